"""A request is what ruin removes and recreate inserts: a stop, a shipment or a week's customer."""

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.axes import NO_TASK, ByNode, ByVehicle, NodeLinks
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.trees import pytree

REQUIRED = 2**29  # the drop penalty of a request that must be served
UNASSIGNED = -1  # the route of a task that no vehicle serves


@pytree
class Requests:
    """A request is a list of tasks, named by its first. A field that nothing needs is None.

    Which vehicles may serve one is the answer of `Rules.admit`.
    """

    leader: NodeLinks = None  # the first task of the node's request
    follower: NodeLinks = None  # the request's next task, in an order in which they can be inserted
    source: NodeLinks = None  # in a shipment, the task that must come earlier on the route
    drop_penalty: ByNode = None  # what leaving the whole request out loses, or `REQUIRED`
    # The task itself, or a free stop in place of a fixed one or of a call at the depot.
    seed: NodeLinks = None
    pool_of_reload: ByNode = None  # counted from 1, for a reload that the search may place
    pool_of_vehicle: ByVehicle = None  # from which it takes its reloads; 0 if it may not reload

    def seed_for(self, task: Array) -> Array:
        """The task that a step works on, when it has drawn this one. A region may lack its seed."""
        if self.seed is None:
            return task
        return jnp.where((seed := take(self.seed, task)) == NO_TASK, task, seed)

    def may_be_ruined(self, task: Array) -> Array | bool:
        """A call at the depot comes and goes with the stops that need it."""
        return self.seed is None or take(self.seed, task) == task

    def is_optional(self, task: Array) -> Array:
        return take(self.drop_penalty, task) < REQUIRED

"""A limit on a route's true length, which a table of its own gives."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.axes import ByNode, ByVehicle, Shared
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import Rule
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import pytree


class Path(NamedTuple):
    """A `Leg` holds no true length, so a segment's summary keeps its two places."""

    first: Array
    last: Array
    metres: Array
    tasks: Array
    profile: Array  # of its vehicle. The middle of a route counts by the first


@pytree
class MaxMetres(Rule[Path]):
    """A limit on the sum of a matrix other than that of the costs."""

    violation_kind = "time"
    depends_on_order = True
    metres: Shared  # [profile, place, place]
    left: ByNode  # the place at which the node is left
    entered: ByNode
    is_task: ByNode
    profile: ByNode  # at the vehicles' nodes
    limits: ByVehicle

    def visit(self, node: Array) -> Path:
        first, last = take(self.entered, node), take(self.left, node)
        tasks, profile = take(self.is_task, node), take(self.profile, node)
        return Path(first, last, jnp.zeros_like(first), tasks, profile)

    def join(self, first: Path, leg: Leg, second: Path) -> Path:
        side, profile = self.metres.shape[-1], jnp.maximum(first.profile, second.profile)
        between = take(self.metres.ravel(), (profile * side + first.last) * side + second.first)
        metres = first.metres + between + second.metres
        return Path(first.first, second.last, metres, first.tasks + second.tasks, profile)

    def excess(self, vehicle: Array, route: Path) -> Array:
        over = jnp.maximum(route.metres - take(self.limits, vehicle), 0)
        return jnp.where(route.tasks > 0, over, 0)  # an idle vehicle does not drive to its end

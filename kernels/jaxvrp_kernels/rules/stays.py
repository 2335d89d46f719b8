"""Times at a stop that depend on the vehicle's type, and on the place that it comes from."""

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.axes import ByNode, ByVehicle, Shared
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.trees import pytree


@pytree
class Stays:
    """What a service takes beyond its least time."""

    row: ByNode  # of the tables; row 0 holds zeros
    column: ByNode  # of the tables, at a vehicle's node
    site: ByNode  # equal for nodes at one place. A vehicle's is that of its start
    services: Shared  # [row, type of vehicle]
    setups: Shared  # the same; a setup is spared after a node at the same place
    rates: ByVehicle  # the cost of a unit of this time; None if it is free

    def extra(self, depot: Array, before: Array, node: Array) -> Array:
        cell = take(self.row, node) * self.services.shape[1] + take(self.column, depot)
        moved = take(self.site, before) != take(self.site, node)
        setup = jnp.where(moved, take(self.setups.ravel(), cell), 0)
        return take(self.services.ravel(), cell) + setup

"""Each task is served by a vehicle that has what it needs."""

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.axes import ByNode, ByVehicle, Shared
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import Rule
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import pytree


@pytree
class Skills(Rule[Array]):
    """The summary counts the tasks that the segment's vehicle may not serve."""

    violation_kind = "rule"
    depends_on_order = False
    depends_on_vehicle = bars_vehicles = True
    needs: ByNode  # a row of `barred`
    offers: ByVehicle  # a column of it
    barred: Shared  # [set of needs, set of offers] 1 if a need is not offered

    def visit(self, node: Array) -> Array:
        return self.visit_by(jnp.int32(0), node)

    def visit_by(self, vehicle: Array, node: Array) -> Array:
        cell = take(self.needs, node) * self.barred.shape[1] + take(self.offers, vehicle)
        return take(self.barred.ravel(), cell).astype(jnp.int32)

    def join(self, first: Array, leg: Leg, second: Array) -> Array:
        return first + second

    def excess(self, vehicle: Array, route: Array) -> Array:
        return route

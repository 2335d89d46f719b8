"""Each task is served by a vehicle that has what it needs."""

from jaxvrp_kernels.arrays import Array, Values, jnp
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import Leg, Rule
from jaxvrp_kernels.trees import pytree


@pytree
class Skills(Rule[Array]):
    """Its summary counts the tasks that the run's vehicle may not serve."""

    fault, additive, by_vehicle = "rule", True, True
    needs: Values  # [node] a row of `barred`
    offers: Values  # [vehicle] a column
    barred: Values

    def visit(self, node: Array) -> Array:
        return self.visit_by(jnp.int32(0), node)

    def visit_by(self, vehicle: Array, node: Array) -> Array:
        cell = take(self.needs, node) * self.barred.shape[1] + take(self.offers, vehicle)
        return take(self.barred.ravel(), cell).astype(jnp.int32)

    def join(self, first: Array, leg: Leg, second: Array) -> Array:
        return first + second

    def excess(self, vehicle: Array, route: Array) -> Array:
        return route

"""A route collects only after its last delivery."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.axes import ByNode, ByVehicle
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import Rule
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import pytree


class Hauls(NamedTuple):
    """Counts of a segment's tasks."""

    deliveries: Array  # before its first reload
    pickups: Array  # after its last
    crossed: Array  # pairs of a pickup and a later delivery of one trip
    reloads: Array | None


@pytree
class Backhauls(Rule[Hauls]):
    """Linehauls come before backhauls. The excess counts the pairs that are out of order."""

    violation_kind = "rule"
    depends_on_order = True
    delivers: ByNode
    collects: ByNode
    must_deliver: ByVehicle  # 1 if no route may have pickups alone
    is_reload: ByNode  # None if no vehicle reloads

    def visit(self, node: Array) -> Hauls:
        delivers = take(self.delivers, node)
        reloads = None if self.is_reload is None else take(self.is_reload, node)
        return Hauls(delivers, take(self.collects, node), jnp.zeros_like(delivers), reloads)

    def join(self, first: Hauls, leg: Leg, second: Hauls) -> Hauls:
        crossed = first.crossed + first.pickups * second.deliveries + second.crossed
        deliveries, pickups, reloads = second.deliveries, first.pickups, None
        if first.reloads is not None and second.reloads is not None:
            deliveries = jnp.where(first.reloads > 0, 0, deliveries)
            pickups = jnp.where(second.reloads > 0, 0, pickups)
            reloads = first.reloads + second.reloads
        return Hauls(first.deliveries + deliveries, pickups + second.pickups, crossed, reloads)

    def excess(self, vehicle: Array, route: Hauls) -> Array:
        alone = jnp.where(route.deliveries == 0, route.pickups, 0)
        return route.crossed + alone * take(self.must_deliver, vehicle)

"""A route collects only after its last delivery."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, Values
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import Leg, Rule
from jaxvrp_kernels.trees import pytree


class Hauls(NamedTuple):
    deliveries: Array
    pickups: Array
    crossed: Array  # pairs of a pickup and a later delivery


@pytree
class Backhauls(Rule[Hauls]):
    fault, additive = "rule", False
    delivers: Values  # [node]
    collects: Values
    must_deliver: Values  # [vehicle] no route has pickups alone

    def visit(self, node: Array) -> Hauls:
        delivers = take(self.delivers, node)
        return Hauls(delivers, take(self.collects, node), delivers * 0)

    def join(self, first: Hauls, leg: Leg, second: Hauls) -> Hauls:
        crossed = first.crossed + first.pickups * second.deliveries + second.crossed
        return Hauls(first.deliveries + second.deliveries, first.pickups + second.pickups, crossed)

    def excess(self, vehicle: Array, route: Hauls) -> Array:
        alone = route.pickups * (route.deliveries == 0)
        return route.crossed + alone * take(self.must_deliver, vehicle)

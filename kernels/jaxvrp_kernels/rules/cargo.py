"""The load fits on every leg, where some of it is collected on the way."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, Values, jnp
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import Leg, Rule
from jaxvrp_kernels.trees import pytree


class Carried(NamedTuple):
    loaded: Array  # at the depot, for this run
    gained: Array  # by its end
    peak: Array  # the most on board, if the route has no other tasks


@pytree
class Cargo(Rule[Carried]):
    fault, additive = "load", False
    loaded: Values  # [node]
    change: Values
    capacity: Values  # [vehicle]

    def visit(self, node: Array) -> Carried:
        loaded, change = take(self.loaded, node), take(self.change, node)
        return Carried(loaded, change, loaded + jnp.maximum(change, 0))

    def join(self, first: Carried, leg: Leg, second: Carried) -> Carried:
        peak = jnp.maximum(first.peak + second.loaded, first.loaded + first.gained + second.peak)
        return Carried(first.loaded + second.loaded, first.gained + second.gained, peak)

    def excess(self, vehicle: Array, route: Carried) -> Array:
        return jnp.maximum(route.peak - take(self.capacity, vehicle), 0)

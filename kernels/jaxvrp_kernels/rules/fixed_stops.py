"""A route begins with the stops that are fixed for it, in their order."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.axes import ByNode
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import Rule
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import pytree


class Links(NamedTuple):
    """What a segment asks of the node before it, and offers the one behind it."""

    asks: Array
    offers: Array
    broken: Array


@pytree
class FixedStops(Rule[Links]):
    """Each node must follow one that offers the label which it asks for.

    All that is free has the label 0. The excess counts the legs on which the two differ.
    """

    violation_kind = "rule"
    depends_on_order = True
    asks: ByNode  # -1 takes any label
    offers: ByNode

    def visit(self, node: Array) -> Links:
        asks = take(self.asks, node)
        return Links(asks, take(self.offers, node), jnp.zeros_like(asks))

    def join(self, first: Links, leg: Leg, second: Links) -> Links:
        broken = (second.asks >= 0) & (second.asks != first.offers)
        broken = first.broken + broken + second.broken
        return Links(*jnp.broadcast_arrays(first.asks, second.offers, broken))

    def excess(self, vehicle: Array, route: Links) -> Array:
        return route.broken

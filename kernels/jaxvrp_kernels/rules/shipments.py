"""A shipment's tasks share a route, and each comes after its source. No summary can tell that."""

from typing import Any

from jaxvrp_kernels.arrays import Array, Values, jnp
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.problem import NO_TASK
from jaxvrp_kernels.rule import Leg, Rule, Walk
from jaxvrp_kernels.trees import pytree

_GRAVITY = 100  # a recreate keeps shipments whole, so the search gains nothing by breaking one


@pytree
class Shipments(Rule[Any]):
    """Only an examined route has a summary: the number of its broken links."""

    fault, additive, walked = "rule", False, True
    source: Values  # [node]
    follower: Values

    def visit(self, node: Array) -> None:
        return None

    def join(self, first: None, leg: Leg, second: None) -> None:
        return None

    def examine(self, walk: Walk, route: None) -> Array:
        def count(before: Array, broken: Array) -> Array:
            task = walk.node(before + 1)
            source, follower = take(self.source, task), take(self.follower, task)
            collected = walk.position(source)
            broken += (source != NO_TASK) & ((collected == 0) | (collected > before))
            return broken + ((follower != NO_TASK) & (walk.position(follower) == 0))

        return walk.fold(walk.size, count, jnp.int32(0))

    def excess(self, vehicle: Array, route: Array | None) -> Array:
        return jnp.zeros_like(vehicle) if route is None else _GRAVITY * route

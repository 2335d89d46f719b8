"""Every leg has a road. One that has none is longer than any real leg."""

from jaxvrp_kernels.arrays import Array, Values, jnp
from jaxvrp_kernels.rule import Leg, Rule
from jaxvrp_kernels.trees import pytree


@pytree
class Roads(Rule[Array]):
    """The summary is the number of legs with no road."""

    fault, additive = "rule", False
    longest_road: Values

    def visit(self, node: Array) -> Array:
        return jnp.zeros_like(node)

    def join(self, first: Array, leg: Leg, second: Array) -> Array:
        return first + (leg.length > self.longest_road) + second

    def excess(self, vehicle: Array, route: Array) -> Array:
        return route

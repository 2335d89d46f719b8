"""A route is no longer than its vehicle may drive."""

from jax import Array

from jaxvrp_kernels.rule import Leg, Sum, pytree


@pytree
class MaxDistance(Sum):
    fault = "time"

    def join(self, first: Array, leg: Leg, second: Array) -> Array:
        return first + leg.length + second

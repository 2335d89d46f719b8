"""A route is no longer than its vehicle may drive."""

from jaxvrp_kernels.arrays import Array
from jaxvrp_kernels.rule import Leg, Sum
from jaxvrp_kernels.trees import pytree


@pytree
class MaxDistance(Sum):
    fault = "time"

    def join(self, first: Array, leg: Leg, second: Array) -> Array:
        return first + leg.length + second

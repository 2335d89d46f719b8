"""What a route wins back of the `Problem.forfeits`, by serving tasks that it might leave out."""

from jaxvrp_kernels.arrays import Array
from jaxvrp_kernels.rule import Sum
from jaxvrp_kernels.trees import pytree


@pytree
class Prizes(Sum):
    fault, wins_back = "cost", True

    def excess(self, vehicle: Array, route: Array) -> Array:
        return -route


@pytree
class Priorities(Prizes):
    fault = "missed"

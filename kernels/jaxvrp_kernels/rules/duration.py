"""A route's driving and service fit its shift, where no vehicle ever waits."""

import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.rule import Leg, Rule


class Duration(Rule[Array]):
    fault, additive = "time", True

    def visit(self, problem: Problem, node: Array) -> Array:
        return take(problem.service, node)

    def join(self, first: Array, leg: Leg, second: Array) -> Array:
        return first + leg.time + second

    def excess(self, problem: Problem, vehicle: Array, route: Array) -> Array:
        return jnp.maximum(route - take(problem.shift, vehicle), 0)

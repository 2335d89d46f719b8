"""A route's load fits its vehicle."""

import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.rule import Leg, Rule


class Load(Rule[Array]):
    fault, additive = "load", True

    def visit(self, problem: Problem, node: Array) -> Array:
        return take(problem.demand, node)

    def join(self, first: Array, leg: Leg, second: Array) -> Array:
        return first + second

    def excess(self, problem: Problem, vehicle: Array, route: Array) -> Array:
        return jnp.maximum(route - take(problem.capacity, vehicle), 0)

"""A route meets every window and fits its shift, waiting included."""

import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.rule import Leg, Rule
from jaxvrp_kernels.rules.segments import Segment


class TimeWindows(Rule[Segment]):
    fault, additive = "time", False

    def visit(self, problem: Problem, node: Array) -> Segment:
        return problem.visit(node)

    def join(self, first: Segment, leg: Leg, second: Segment) -> Segment:
        return first.then(leg.time, second)

    def excess(self, problem: Problem, vehicle: Array, route: Segment) -> Array:
        return problem.overtime(vehicle, route)

    def work(self, problem: Problem, route: Segment, otherwise: Array) -> Array:
        return jnp.where(problem.work_is_duration, route.duration, otherwise)

"""Runs of consecutive nodes, summarised for all of a problem's rules at once."""

from typing import Any, NamedTuple, TypeVar

from jaxvrp_kernels.arrays import Array, jax, jnp
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.rule import Excess, Leg, together

Tree = TypeVar("Tree")


def plus(first: Tree, second: Tree) -> Tree:
    return jax.tree.map(jnp.add, first, second)


def minus(first: Tree, second: Tree) -> Tree:
    return jax.tree.map(jnp.subtract, first, second)


def nothing(like: Tree) -> Tree:
    return jax.tree.map(jnp.zeros_like, like)


def either(condition: Array, first: Tree, second: Tree) -> Tree:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), first, second)


class Tally(NamedTuple):
    """What some tasks add to any route, in whatever order."""

    size: Any
    work: Any
    sums: tuple  # for `Problem.sums`

    @classmethod
    def of(cls, problem: Problem, node: Array, vehicle: Array | int = 0) -> "Tally":
        size = (node < problem.shape.tasks).astype(jnp.int32)
        return cls(size, take(problem.work, node), problem.sums.visit(node, vehicle))

    def driven(self, problem: Problem, length: Array) -> "Tally":
        """With so much more driving."""
        sums = problem.sums.join(self.sums, Leg(length, length), nothing(self.sums))
        return Tally(self.size, self.work + problem.work_of_length * length, sums)


class Run(NamedTuple):
    size: Array  # tasks
    work: Array
    sums: tuple
    length: Array
    ordered: tuple  # for `Problem.ordered`


def visit(problem: Problem, port: Array, vehicle: Array | int) -> Run:
    node = problem.node(port)
    return Run(*Tally.of(problem, node, vehicle), jnp.zeros_like(node), problem.ordered.visit(node))


def join(problem: Problem, first: Run, way: Leg, second: Run) -> Run:
    return Run(
        first.size + second.size,
        first.work + problem.work_of_length * way.length + second.work,
        problem.sums.join(first.sums, way, second.sums),
        first.length + way.length + second.length,
        problem.ordered.join(first.ordered, way, second.ordered),
    )


def excess(problem: Problem, vehicle: Array, route: Run) -> Excess:
    """Of whole routes, as are the functions below."""
    kind = problem.kind(vehicle)
    return together(
        problem.sums.excess(kind, route.sums), problem.ordered.excess(kind, route.ordered)
    )


def workload(problem: Problem, vehicle: Array, route: Run) -> Array:
    return problem.workload(vehicle, problem.ordered.work(route.ordered, route.work))


def cost(problem: Problem, vehicle: Array, route: Run) -> Array:
    """Without what the rules charge."""
    return route.length + problem.opening_cost(vehicle, route.size > 0)

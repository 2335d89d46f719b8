"""A run of consecutive nodes, summarised for all of a problem's rules at once."""

from functools import reduce
from operator import add
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.balance.penalty import Faults
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.rule import Leg
from jaxvrp_kernels.rules import rules_of


class Run(NamedTuple):
    size: Array  # tasks
    length: Array
    work: Array
    summaries: tuple[Any, ...]  # one a rule


def all_additive(problem: Problem) -> bool:
    return all(rule.additive for rule in rules_of(problem.shape))


def leg(problem: Problem, left: Array, right: Array) -> Leg:
    return Leg(problem.length(left, right), problem.travel(left, right))


def visit(problem: Problem, port: Array) -> Run:
    node = problem.node(port)
    summaries = tuple(rule.visit(problem, node) for rule in rules_of(problem.shape))
    size = (node < problem.shape.tasks).astype(jnp.int32)
    return Run(size, jnp.zeros_like(size), take(problem.work, node), summaries)


def join(problem: Problem, first: Run, way: Leg, second: Run) -> Run:
    parts = zip(rules_of(problem.shape), first.summaries, second.summaries, strict=True)
    return Run(
        first.size + second.size,
        first.length + way.length + second.length,
        first.work + problem.work_of_length * way.length + second.work,
        tuple(rule.join(a, way, b) for rule, a, b in parts),
    )


def merged(problem: Problem, sums: Run, ordered: Run) -> Run:
    """`sums`, but with the summaries of `ordered` for the rules that depend on order."""
    parts = zip(rules_of(problem.shape), sums.summaries, ordered.summaries, strict=True)
    return sums._replace(summaries=tuple(a if rule.additive else b for rule, a, b in parts))


def excess(problem: Problem, vehicle: Array, route: Run) -> Faults:
    """Of whole routes. Where vehicles are alike, the first one stands for all."""
    vehicle = vehicle if problem.shape.mixed else jnp.int32(0)
    faults = dict.fromkeys(Faults._fields, jnp.zeros(route.size.shape, jnp.float32))
    for rule, summary in zip(rules_of(problem.shape), route.summaries, strict=True):
        faults[rule.fault] += rule.excess(problem, vehicle, summary)
    return Faults(**faults)


def penalty(problem: Problem, prices: Faults, vehicle: Array, route: Run) -> Array:
    """The priced excess of whole routes."""
    over = excess(problem, vehicle, route)
    faults = sorted({rule.fault for rule in rules_of(problem.shape)})
    return reduce(add, (getattr(prices, fault) * getattr(over, fault) for fault in faults))


def workload(problem: Problem, vehicle: Array, route: Run) -> Array:
    work = route.work
    for rule, summary in zip(rules_of(problem.shape), route.summaries, strict=True):
        work = rule.work(problem, summary, work)
    return problem.workload(vehicle, work)


def cost(problem: Problem, vehicle: Array, route: Run) -> Array:
    if not problem.shape.mixed:
        return route.length
    return route.length + jnp.where(route.size > 0, take(problem.fixed_cost, vehicle), 0)

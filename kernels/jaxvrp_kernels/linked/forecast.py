"""The verdict that a plan would get if two of its routes changed, for many lanes at once."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.balance.judging import balance_after
from jaxvrp_kernels.balance.penalty import Faults, Verdict
from jaxvrp_kernels.balance.steering import Steering, Workloads, growth
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.rules.segments import Segment


class Growth(NamedTuple):
    """What a route would gain. `timing` is its new segment, and whether that is known."""

    length: Array
    size: Array
    load: Array
    work: Array
    service: Array
    timing: tuple[Segment, Array] | None = None


class _Change(NamedTuple):
    cost: Array
    load: Array
    time: Array
    idle: Array
    outside: Array
    work: Workloads
    fits: Array


def after_growth(
    plan: Plan, own: Array, others: Array, mine: Growth, theirs: Growth, steering: Steering,
    now: Verdict,
) -> Verdict:  # fmt: skip
    """`excess.balance` is the change in work outside the window.

    A route with too many tasks costs infinitely much load.
    """
    a, b = _change(plan, own, mine, steering), _change(plan, others, theirs, steering)
    excess = Faults(
        jnp.where(a.fits & b.fits, now.excess.load + a.load + b.load, jnp.inf),
        now.excess.time + a.time + b.time,
        now.excess.rule + a.idle + b.idle,
        a.outside + b.outside,
    )
    balance = balance_after(plan.problem, plan.workloads(), own, others, a.work, b.work, now)
    return Verdict(now.cost + a.cost + b.cost, balance, now.drivers, excess)


def _change(plan: Plan, route: Array, more: Growth, steering: Steering) -> _Change:
    problem, shape, size, work = plan.problem, plan.shape, plan.size[route], plan.work[route]
    new_size, time = size + more.size, jnp.zeros(more.length.shape, jnp.float32)
    new_work = work + problem.work_of_length * more.length + more.work
    opened = (new_size > 0).astype(jnp.int32) - (size > 0)
    if shape.limited:
        time = growth(plan.overtime[route], more.length + more.service)
    if more.timing:
        whole, known = more.timing
        late = problem.overtime(route, whole) - problem.overtime(route, plan.whole[route])
        time = jnp.where(known, late, time)
        new_work = jnp.where(known & problem.work_is_duration, whole.duration, new_work)
    workload, counts = problem.workload(route, new_work), (new_size > 0) | problem.idle_counts
    was = steering.outside(problem.workload(route, work), (size > 0) | problem.idle_counts)
    return _Change(
        more.length + opened * take(problem.fixed_cost, route) if shape.mixed else more.length,
        growth(plan.overload[route], more.load),
        time,
        -opened * problem.idle_forbidden,
        steering.outside(workload, counts) - was,
        Workloads(workload, counts),
        new_size <= shape.route_tasks,
    )

"""The verdict that a plan would get if two of its routes changed, for many lanes at once."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.measures import longest, shortest
from jaxvrp_kernels.memory import take
from jaxvrp_kernels.penalty import Faults, Verdict
from jaxvrp_kernels.plan import Plan
from jaxvrp_kernels.recreate import growth
from jaxvrp_kernels.segments import Segment
from jaxvrp_kernels.steering import Steering

_DENSE_FLEET = 64  # past this, a measure of all workloads is too dear to score in every lane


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
    workload: Array
    counts: Array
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
    b = b._replace(counts=b.counts & (others != own))
    balance = _balance(plan, own, others, a, b, now)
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
        workload,
        counts,
        new_size <= shape.route_tasks,
    )


def _balance(plan: Plan, own: Array, others: Array, a: _Change, b: _Change, now: Verdict) -> Array:
    problem, measure, vehicles = plan.problem, plan.problem.measure, jnp.arange(plan.shape.vehicles)
    if plan.shape.days > 1 or (not measure.extremal and vehicles.size > _DENSE_FLEET):
        return jnp.full(a.cost.shape, now.balance)
    workloads, counts = plan.workloads()
    counts &= vehicles != own
    if not measure.extremal:
        mine, theirs = vehicles == own, (vehicles == others[..., None]) & (vehicles != own)
        w = jnp.where(mine, a.workload[:, None], jnp.where(theirs, b.workload[:, None], workloads))
        on = jnp.where(mine, a.counts[:, None], jnp.where(theirs, b.counts[:, None], counts))
        return measure.of(w, on, problem.target)

    # Two extremes a side are enough, since a lane replaces at most one of them.
    most, least = longest(workloads, counts), shortest(workloads, counts)
    top = jnp.where(counts & (workloads == most), vehicles, -1).max()
    bottom = jnp.where(counts & (workloads == least), vehicles, -1).max()
    most = jnp.where(others == top, longest(workloads, counts & (vehicles != top)), most)
    least = jnp.where(others == bottom, shortest(workloads, counts & (vehicles != bottom)), least)
    for side in (a, b):
        most = jnp.where(side.counts, jnp.maximum(most, side.workload), most)
        least = jnp.where(side.counts, jnp.minimum(least, side.workload), least)
    return measure.of(jnp.stack([most, least], axis=-1), jnp.bool(True), problem.target)

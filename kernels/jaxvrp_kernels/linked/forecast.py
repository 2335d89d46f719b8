"""The verdict that a plan would get if two of its routes changed, for many lanes at once."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.balance.judging import balance_after
from jaxvrp_kernels.balance.penalty import Verdict
from jaxvrp_kernels.balance.steering import Steering, Workloads
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.rule import Excess, together
from jaxvrp_kernels.runs import Tally, either, nothing, plus


class Growth(NamedTuple):
    """What a route would gain."""

    length: Array
    tally: Tally
    ordered: tuple = ()  # its new summary for the rules that depend on order
    known: Array | None = None  # the lanes in which that is true


class _Change(NamedTuple):
    cost: Array
    excess: Excess
    work: Workloads
    fits: Array


def after_growth(
    plan: Plan, own: Array, others: Array, mine: Growth, theirs: Growth, steering: Steering,
    now: Verdict,
) -> Verdict:  # fmt: skip
    """`excess.balance` is the change in work outside the window."""
    a, b = _change(plan, own, mine, steering), _change(plan, others, theirs, steering)
    balance = balance_after(plan.problem, plan.workloads(), own, others, a.work, b.work, now)
    after = now._replace(
        cost=now.cost + a.cost + b.cost, balance=balance, excess=now.excess._replace(balance=0)
    )
    return after.plus(a.excess).plus(b.excess).only(a.fits & b.fits)


def _change(plan: Plan, route: Array, more: Growth, steering: Steering) -> _Change:
    problem, old = plan.problem, plan.totals[route]
    size, work, sums = plus(old, more.tally.driven(problem, more.length))
    excess = plan.sums_growth(route, old.sums, sums)
    if more.known is not None:
        growth = plan.ordered_growth(route, more.ordered)
        excess = together(excess, either(more.known, growth, nothing(growth)))
        work = jnp.where(more.known, plan.work_of(route, more.ordered, work), work)
    opened = (size > 0).astype(jnp.int32) - (old.size > 0)
    new = Workloads(problem.workload(route, work), (size > 0) | problem.idle_counts)
    was = steering.outside(problem.workload(route, old.work), (old.size > 0) | problem.idle_counts)
    others = {"rule": -opened * problem.idle_forbidden, "balance": steering.outside(*new) - was}
    cost = more.length + problem.opening_cost(route, opened)
    return _Change(cost, together(excess, others), new, size <= plan.shape.route_tasks)

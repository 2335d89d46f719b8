"""The verdict on a wide plan, and on each of its neighbours."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels import runs
from jaxvrp_kernels.balance.judging import balance_after, fairness
from jaxvrp_kernels.balance.penalty import Faults, Row, Verdict
from jaxvrp_kernels.balance.steering import Steering, Workloads
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.runs import Run
from jaxvrp_kernels.wide.lanes import pick
from jaxvrp_kernels.wide.plan import Plan


def workloads(problem: Problem, routes: Run, vehicles: Array | None = None) -> Workloads:
    vehicles = jnp.arange(problem.shape.vehicles) if vehicles is None else vehicles
    return Workloads.of(problem, vehicles, runs.workload(problem, vehicles, routes), routes.size)


def judge(problem: Problem, row: Row, steering: Steering, routes: Run) -> Verdict:
    vehicles = jnp.arange(problem.shape.vehicles)
    balance, over, idle = fairness(
        problem, row, steering, workloads(problem, routes), routes.size > 0
    )
    broken = {
        name: values.sum(dtype="float32" if name in Faults._fields else "int32")
        for name, values in runs.excess(problem, vehicles, routes).items()
    }
    excess = Faults.none()._replace(rule=idle, balance=over)
    cost = runs.cost(problem, vehicles, routes).sum()
    plain = Verdict(cost, balance, jnp.int32(1), excess, jnp.int32(0))
    return plain.plus(broken).plus(problem.forfeits)


def shares(problem: Problem, steering: Steering, vehicle: Array, route: Run) -> Verdict:
    """What each route adds to the cost and the excess. Its `balance` is the workload."""
    work, idle = workloads(problem, route, vehicle), (route.size == 0) & problem.idle_forbidden
    zero = route.size * 0
    plain = Verdict(runs.cost(problem, vehicle, route), work.amounts, zero, Faults.none(), zero)
    broken = runs.excess(problem, vehicle, route)
    return plain.plus(broken).plus({"rule": idle, "balance": steering.outside(*work)})


def forecast(
    problem: Problem, plan: Plan, steering: Steering, now: Verdict, own: Array, others: Array,
    mine: Run, theirs: Run,
) -> Verdict:  # fmt: skip
    """By lane, with `mine` as route `own` and `theirs` as the lane's other route, if it has one.

    `excess.balance` is the change in work outside the window.
    """

    def change(vehicle: Array, new: Run) -> Verdict:
        was, becomes = (
            shares(problem, steering, vehicle, r) for r in (pick(plan.routes, vehicle), new)
        )
        return runs.minus(becomes, was)

    before = now._replace(excess=now.excess._replace(balance=0.0))
    after = jax.tree.map(
        lambda total, a, b: total + a + jnp.where(others == own, 0, b),
        before, change(own, mine), change(others, theirs),
    )  # fmt: skip
    sides = workloads(problem, mine, own), workloads(problem, theirs, others)
    present = workloads(problem, plan.routes)
    return after._replace(balance=balance_after(problem, present, own, others, *sides, now))

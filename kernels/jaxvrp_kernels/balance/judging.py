"""From the routes' workloads to the balance and its excess, for a plan or a forecast."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.balance.measures import longest, shortest
from jaxvrp_kernels.balance.penalty import Faults, Row, Verdict, fitness, strict_fitness
from jaxvrp_kernels.balance.steering import Steering, Workloads
from jaxvrp_kernels.problem import Problem

_DENSE_FLEET = 64  # past this, a measure of all workloads is too dear to score in every lane


class Fairness(NamedTuple):
    balance: Array
    over: Array  # the ε excess
    idle: Array  # vehicles that are idle against the rule


def fairness(
    problem: Problem, row: Row, steering: Steering, workloads: Workloads, used: Array
) -> Fairness:
    region = problem.shape.region
    balance = jnp.float32(0) if region else problem.measure.of(*workloads, problem.target)
    if problem.shape.optional:
        balance = jnp.where(workloads.counts.any(), balance, 0)
    outside = steering.outside(*workloads).astype(jnp.int32).sum().astype(jnp.float32)
    drivers = problem.vehicle_count // problem.shape.days
    idle = jnp.maximum((drivers - used.sum()) * problem.idle_forbidden, 0)
    over = _over_epsilon(problem, row, balance, outside)
    return Fairness(balance, over, idle.astype(jnp.float32))


def _over_epsilon(problem: Problem, row: Row, balance: Array, outside: Array) -> Array:
    """Where the window is the constraint, every route outside it counts."""
    if problem.measure.extremal:
        return jnp.where(row.balance_weight > 0, 0, outside)
    return jnp.maximum(balance - row.epsilon, 0)


def rating(problem: Problem, row: Row, penalties: Faults, verdict: Verdict, now: Verdict) -> Array:
    """Of a plan that would replace `now`, on the scale of its fitness."""
    if problem.shape.optional:
        return strict_fitness(row, penalties, verdict, now)
    return fitness(row, penalties, verdict)


def promise(problem: Problem, row: Row, after: Verdict, now: Verdict, steering: Steering) -> Array:
    """The fitness of a forecast. Its `excess.balance` is the change in work outside the window."""
    over = _over_epsilon(problem, row, after.balance, now.excess.balance + after.excess.balance)
    excess = after.excess._replace(balance=over)
    if problem.shape.days > 1:  # prefixes cannot tell the new spread, so hope for the best
        excess = excess._replace(balance=0.0, rule=0.0)
    return rating(problem, row, steering.penalties, after._replace(excess=excess), now)


def balance_after(
    problem: Problem, present: Workloads, own: Array, others: Array, a: Workloads, b: Workloads,
    now: Verdict,
) -> Array:  # fmt: skip
    """By lane, with the route `own` changed to `a` and the lane's other route to `b`."""
    measure, vehicles = problem.measure, jnp.arange(problem.shape.vehicles)
    too_dear = not measure.extremal and vehicles.size > _DENSE_FLEET
    if problem.shape.days > 1 or problem.shape.region or too_dear:
        return jnp.full(a.amounts.shape, now.balance)
    workloads, counts = present.amounts, present.counts & (vehicles != own)
    b = b._replace(counts=b.counts & (others != own))
    if not measure.extremal:
        mine, theirs = vehicles == own, (vehicles == others[..., None]) & (vehicles != own)
        w = jnp.where(mine, a.amounts[:, None], jnp.where(theirs, b.amounts[:, None], workloads))
        on = jnp.where(mine, a.counts[:, None], jnp.where(theirs, b.counts[:, None], counts))
        return measure.of(w, on, problem.target)

    # Two extremes a side are enough, since a lane replaces at most one of them.
    most, least = longest(workloads, counts), shortest(workloads, counts)
    top = jnp.where(counts & (workloads == most), vehicles, -1).max()
    bottom = jnp.where(counts & (workloads == least), vehicles, -1).max()
    most = jnp.where(others == top, longest(workloads, counts & (vehicles != top)), most)
    least = jnp.where(others == bottom, shortest(workloads, counts & (vehicles != bottom)), least)
    for side in (a, b):
        most = jnp.where(side.counts, jnp.maximum(most, side.amounts), most)
        least = jnp.where(side.counts, jnp.minimum(least, side.amounts), least)
    return measure.of(jnp.stack([most, least], axis=-1), jnp.bool(True), problem.target)

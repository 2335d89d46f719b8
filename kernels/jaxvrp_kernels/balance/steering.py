"""What an operator knows of the subproblem while it builds a plan.

The balance of a half-built plan means nothing, so operators steer by a window on each route's
workload instead. The window is part of the chain's state, and follows the plan.
"""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.balance.measures import longest, shortest
from jaxvrp_kernels.balance.penalty import UNBOUNDED, Faults, Row, Verdict
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.problem import Problem


class Workloads(NamedTuple):
    amounts: Array
    counts: Array  # whether each one enters the measure

    @classmethod
    def of(cls, problem: Problem, vehicles: Array, amounts: Array, size: Array) -> "Workloads":
        idle = problem.idle_counts & (vehicles < problem.vehicle_count)
        return cls(amounts, (size > 0) | idle)


class Whim(NamedTuple):
    """How one recreate treats balance."""

    gentle_pull: Array
    opening: Array  # an empty route counts as a short one
    zeal: Array  # in a week, the share of the multiplier that arrivals pay

    @classmethod
    def draw(cls, problem: Problem, steering: "Steering", dice: Dice) -> "Whim":
        gentle_pull = jnp.minimum(steering.slope * steering.lenience, 0.9 * dice.uniform())
        return cls(gentle_pull, problem.idle_counts | (dice.uniform() < 0.05), dice.uniform())


class Steering(NamedTuple):
    penalties: Faults
    low: Array
    high: Array
    slope: Array  # price of a unit of work above the window
    lenience: Array

    def outside(self, workload: Array, counts: Array) -> Array:
        gap = jnp.maximum(
            jnp.maximum(self.lenience * (self.low - workload), workload - self.high), 0
        )
        return jnp.where(counts, gap, 0)

    def insertion_price(
        self, old: Array, new: Array, empty: Array, whim: Whim, last: Array
    ) -> Array:
        """Of a route's workload going from `old` to `new`.

        A short route pulls tasks in, but by less than a detour costs: the tasks still to come will
        lengthen it anyway. Only the `last` task may fill what is left.
        """
        full = self.slope * self.lenience
        pull = jnp.where(last | ((self.lenience < 1) & (full < 1)), full, whim.gentle_pull)
        lacking = jnp.where(empty & ~whim.opening, 0, jnp.maximum(self.low - old, 0))
        over = old - self.high
        above = self.slope * (jnp.maximum(over + (new - old), 0) - jnp.maximum(over, 0))
        return above + pull * (jnp.maximum(self.low - new, 0) - lacking)


def steer(
    problem: Problem, present: Workloads, row: Row, penalties: Faults, now: Verdict, dice: Dice
) -> Steering:
    """Place the window where the plan's routes stick out of it least. A region's is given."""
    if problem.shape.region:
        return Steering(penalties, row.low, row.high, penalties.balance, row.lenience)
    weighted = row.balance_weight > 0
    cost = row.cost_weight * jnp.maximum(now.cost - row.ideal_cost, 0)
    goal = jnp.where(weighted, row.ideal_balance + cost / row.balance_weight, row.epsilon)
    slope = jnp.where(weighted, row.balance_weight, penalties.balance)
    measure, far = problem.measure, jnp.float32(UNBOUNDED)
    if problem.shape.arrivals or measure.bounds == "above":
        return Steering(penalties, -far, goal, slope, row.lenience)
    if measure.bounds == "below":
        return Steering(penalties, -goal, far, slope, row.lenience)

    workloads, counts = present
    most, least = longest(workloads, counts), shortest(workloads, counts)
    least, width = jnp.minimum(least, most), goal  # a plan may have no route
    if not measure.extremal:
        ratio = (most - least + 1) / jnp.maximum(now.balance, 1e-9)
        width = jnp.where(goal < far, jnp.minimum(goal * ratio, far), far)
        slope /= ratio
    tries = jnp.arange(16)
    down = (tries + dice.uniform()) / tries.size
    lows = most - width - (most - least - width) * jnp.where(row.lenience < 1, down**3, down)
    windows = Steering(penalties, lows[:, None], lows[:, None] + width, slope, row.lenience)
    sticking_out = windows.outside(workloads, counts).sum(axis=1)
    noise = (1 + 0.02 * sticking_out) * dice.at(tries).uniform()
    low = take(lows, best_lane(sticking_out + noise))
    return Steering(penalties, low, low + width, slope, row.lenience)

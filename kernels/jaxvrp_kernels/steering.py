"""What an operator knows of the subproblem while it builds a plan.

The balance of a half-built plan means nothing, so operators steer by a window on each route's
workload instead. The window is part of the chain's state, and follows the plan.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.measures import longest, shortest
from jaxvrp_kernels.memory import best_lane, take
from jaxvrp_kernels.penalty import UNBOUNDED, Faults, Row, Verdict
from jaxvrp_kernels.plan import Plan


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


def steer(plan: Plan, row: Row, penalties: Faults, now: Verdict, dice: Dice) -> Steering:
    """Place the window where the plan's routes stick out of it least."""
    weighted = row.balance_weight > 0
    cost = row.cost_weight * jnp.maximum(now.cost - row.ideal_cost, 0)
    goal = jnp.where(weighted, row.ideal_balance + cost / row.balance_weight, row.epsilon)
    slope = jnp.where(weighted, row.balance_weight, penalties.balance)
    measure, far = plan.problem.measure, jnp.float32(UNBOUNDED)
    if plan.shape.days > 1 or measure.bounds == "above":
        return Steering(penalties, -far, goal, slope, row.lenience)
    if measure.bounds == "below":
        return Steering(penalties, -goal, far, slope, row.lenience)

    workloads, counts = plan.workloads()
    most, least = longest(workloads, counts), shortest(workloads, counts)
    width = goal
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

"""What ties the routes of one day together: the balance of their workloads.

Operators leave to a `Day` whatever a `Week` does otherwise.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.balance.judging import fairness
from jaxvrp_kernels.balance.penalty import Row, Verdict
from jaxvrp_kernels.balance.steering import Steering, Whim
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import best_lane
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.ruin import Pool, ruin
from jaxvrp_kernels.operators import OUTLIER_SHARE
from jaxvrp_kernels.rule import Excess, Leg


class Spots(NamedTuple):
    """[lane] where a task might go."""

    route: Array
    before: Array
    inward: Leg
    empty: Array
    old_work: Array
    new_work: Array


class Day:
    def __init__(self, plan: Plan, pool: Pool, row: Row) -> None:
        self.plan, self.pool, self.row, self.problem = plan, pool, row, plan.problem

    def load(self, departures: Array) -> None:
        """After the plan is loaded."""

    def edited(self) -> None:
        """Before an edited plan is judged."""

    def settle(self, keep: Array) -> None:
        self.plan.settle(keep)

    def judge(self, steering: Steering, used: Array) -> tuple[Array, Array, Excess]:
        """The balance, the most drivers of a customer, and the excess that no one route has."""
        balance, over, idle = fairness(
            self.problem, self.row, steering, self.plan.workloads(), used
        )
        return balance, jnp.int32(1), {"balance": over, "rule": idle}

    def focus(self, steering: Steering, now: Verdict, dice: Dice) -> Array:
        """A task at random, but often from a route outside the window if there is one."""
        plan, anywhere = self.plan, dice.below(self.problem.task_count)

        def from_outlier() -> Array:
            outside = steering.outside(plan.workloads().amounts, plan.size.all() > 0)
            route = best_lane(-outside * dice.at(jnp.arange(outside.size)).uniform())
            hops = jnp.minimum(1 + dice.below(plan.size[route]), plan.size[route])
            node = plan.memory.fold(hops, lambda _, n: plan.successor[n], plan.depot(route))
            return jnp.where(plan.is_task(node), node, anywhere)

        wanted = (now.excess.balance > 0) & (dice.uniform() < OUTLIER_SHARE)
        return plan.memory.choose(wanted, from_outlier, anywhere)

    def ruin(self, task: Array, dice: Dice) -> None:
        ruin(self.plan, self.pool, task, self.row.removals, dice)

    def far_routes(
        self, task: Array, other: Array, spare: Array, dice: Dice
    ) -> tuple[Array, Array]:
        """Two routes to try beside those of the task's neighbours; the second is the emptiest."""
        return other, spare

    def price(
        self, task: Array, spots: Spots, steering: Steering, whim: Whim, zeal: Array
    ) -> Array:
        """Of each spot, for balance. `whim` and the uniform `zeal` last for one recreate."""
        old, new = (self.problem.workload(spots.route, w) for w in (spots.old_work, spots.new_work))
        last = (self.pool.count() == 0) & ~self.row.tidy
        return steering.insertion_price(old, new, spots.empty, whim, last)

    def placed(self, task: Array, route: Array, spare: Array, dice: Dice) -> Array:
        """After `task` went to `route`. Returns the spare route for the next task."""
        plan = self.plan
        return plan.memory.choose(route == spare, lambda: plan.spare_route(task, dice), spare)

"""What ties the routes of one day together: the balance of their workloads.

Operators leave to a `Day` whatever a `Week` does otherwise.
"""

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.balance.judging import fairness
from jaxvrp_kernels.balance.penalty import Row, Verdict
from jaxvrp_kernels.balance.steering import Steering, Whim, Workloads
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.ruin import Pool, recall, ruin
from jaxvrp_kernels.linked.shipping import best_behind, place_followers
from jaxvrp_kernels.linked.spots import Quote, Spots, spots_for
from jaxvrp_kernels.operators import OUTLIER_SHARE, Appetite
from jaxvrp_kernels.problem import NO_TASK
from jaxvrp_kernels.rule import Excess

# With time windows a first task never pays for a new route, so merged routes would stay merged.
_FOUNDING = 0.08  # share of the recreates whose first task must take the spare route


class Day:
    def __init__(self, plan: Plan, pool: Pool, row: Row) -> None:
        self.plan, self.pool, self.row, self.problem = plan, pool, row, plan.problem

    def refresh(self, first: Array) -> None:
        """Before a block of steps."""

    def edited(self) -> None:
        """Before an edited plan is judged."""

    def settle(self, keep: Array) -> None:
        self.plan.settle(keep)

    def workloads(self) -> Workloads:
        return self.plan.workloads()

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
        if self.plan.shape.optional:
            recall(self.plan, self.pool, task, dice)
        ruin(self.plan, self.pool, task, self.row.removals, dice)

    def recreate(self, steering: Steering, dice: Dice) -> None:
        """Put each waiting task at its best spot, or leave it out."""
        plan, pool, problem, shape = self.plan, self.pool, self.problem, self.plan.shape
        whim, penalties = Whim.draw(problem, steering, dice), steering.penalties
        founding = dice.uniform() < _FOUNDING if problem.ordered else None
        appetite = Appetite.draw(problem, dice) if shape.optional else None

        def place(turn: Array, task: Array, spare: Array) -> Array:
            luck = dice.at(turn)
            spare = plan.spare_route(task, luck) if problem.sums.by_vehicle else spare
            spots = spots_for(plan, task, luck.below(plan.available), spare, penalties, luck)
            if founding is not None:
                anywhere = ~(founding & (turn == 0))
                spots = spots._replace(usable=spots.usable & (anywhere | (spots.route == spare)))
            last = (turn == pool.count() - 1) & ~self.row.tidy
            scores, behind = self._scores(task, spots, steering, whim, last, appetite)
            lane = best_lane(scores)
            route, before, after, *_ = gap = spots.gap(lane)

            def insert() -> None:
                plan.mark(route)
                plan.insert_at(gap)
                unchanged = after
                if shape.shipment > 1:
                    place_followers(plan, task, take(behind, lane), penalties)
                    alone = take(problem.follower, task) == NO_TASK
                    unchanged = jnp.where(alone, after, plan.depot(route))
                plan.rescan(route, before, unchanged)

            if appetite:
                wanted = appetite.takes(problem, task, take(scores, lane), turn, luck)
                plan.memory.when(wanted, insert)
            else:
                insert()
            if problem.sums.by_vehicle:
                return spare
            return plan.memory.choose(route == spare, lambda: plan.spare_route(task, luck), spare)

        pool.drain(place, plan.spare_route(jnp.int32(0), dice), dice)

    def _scores(
        self,
        task: Array,
        spots: Spots,
        steering: Steering,
        whim: Whim,
        last: Array,
        appetite: Appetite | None,
    ) -> tuple[Array, Array]:
        """By lane. For a shipment's leader they include its follower, behind the node given."""
        problem, penalties = self.problem, steering.penalties

        def appraise(quote: Quote) -> Array:
            old, new = (problem.workload(spots.route, w) for w in (spots.old_work, quote.new_work))
            score = quote.score + steering.insertion_price(old, new, spots.empty, whim, last)
            score -= jnp.where(spots.empty & problem.idle_forbidden, penalties.rule, 0)
            usable = spots.usable
            if appetite:
                usable &= appetite.allows(problem, task, quote.harmless)
            return jnp.where(usable, score, jnp.inf)

        alone = appraise(Quote(spots.score, spots.new_work, spots.harmless))
        if problem.shape.shipment == 1:
            return alone, spots.port
        follower = take(problem.follower, task)

        def with_follower() -> tuple[Array, Array]:
            scores, behind = best_behind(
                self.plan, spots.opening, follower, spots.usable, penalties, appraise
            )
            return scores + problem.opening_cost(spots.route, spots.empty), behind

        return self.plan.memory.choose(follower != NO_TASK, with_follower, (alone, spots.port))

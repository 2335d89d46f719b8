"""What ties the days of a week together: who drives to each customer, and a third objective."""

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.balance.departures import distinct
from jaxvrp_kernels.balance.penalty import Row, Verdict
from jaxvrp_kernels.balance.steering import Steering, Workloads
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.day import Day
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.ruin import Pool, ruin
from jaxvrp_kernels.linked.week.arrivals import Arrivals
from jaxvrp_kernels.linked.week.booking import Booking
from jaxvrp_kernels.linked.week.totals import Totals
from jaxvrp_kernels.operators import OUTLIER_SHARE, UNPLACED
from jaxvrp_kernels.problem import NEIGHBOURS
from jaxvrp_kernels.rule import Excess, together


class Week(Day):
    def __init__(self, plan: Plan, pool: Pool, row: Row) -> None:
        super().__init__(plan, pool, row)
        self._third = (Arrivals if plan.shape.arrivals else Totals)(plan, row)
        self._booking = Booking(plan, row, self._third)

    def refresh(self, first: Array) -> None:
        self._third.refresh(first)

    def edited(self) -> None:
        self._third.edited()

    def settle(self, keep: Array) -> None:
        self._third.settle(keep)
        super().settle(keep)

    def workloads(self) -> Workloads:
        return self._third.workloads()

    def _drivers(self) -> Array:
        """By customer."""
        roster = self.plan.roster.block(0, self.problem.customers.size)
        roster = roster.reshape(self.problem.customers.shape)
        return distinct(roster, roster != UNPLACED)

    def judge(self, steering: Steering, used: Array) -> tuple[Array, Array, Excess]:
        (balance, excess), drivers = self._third.judge(steering), self._drivers()
        strangers = jnp.maximum(drivers - self.row.drivers, 0).sum()
        return balance, drivers.max(), together(excess, {"rule": strangers})

    def focus(self, steering: Steering, now: Verdict, dice: Dice) -> Array:
        """A task in the row's area, but often of a customer past a bound if there is one."""
        problem, row, anywhere = self.problem, self.row, dice.below(self.problem.task_count)
        troubled = (now.excess.balance + now.excess.rule > 0) & (dice.uniform() < OUTLIER_SHARE)

        def ill_served() -> Array:
            ill = (self._drivers() > row.drivers) | self._third.troubled(steering)
            return best_lane(dice.at(jnp.arange(ill.size)).uniform() - ill)

        def chosen() -> Array:
            centre = row.seed % problem.task_count
            near = take(problem.neighbours.ravel(), centre * NEIGHBOURS + dice.below(row.around))
            customer = self.plan.memory.choose(troubled, ill_served, problem.customer(near))
            tasks = problem.visits(customer)
            day = best_lane(dice.at(jnp.arange(tasks.size)).uniform() - (tasks >= 0))
            return jnp.where(take(tasks, day) >= 0, take(tasks, day), anywhere)

        return self.plan.memory.choose(troubled | (row.around > 0), chosen, anywhere)

    def ruin(self, task: Array, dice: Dice) -> None:
        """Turn routes round, or take customers out: on the day of `task`, or on all their days."""
        row, memory = self.row, self.plan.memory
        turning, all_days = dice.uniform() < row.turns, dice.uniform() < row.all_days
        removals = jnp.where(all_days, row.customer_removals, row.removals)
        memory.when(turning, lambda: self._turn_routes(task, dice))
        memory.when(~turning, lambda: ruin(self.plan, self.pool, task, removals, dice))
        memory.repeat(self.pool.count() * all_days * self.plan.shape.days, self._remove_visit)

    def _remove_visit(self, at: Array) -> None:
        """The pool needs one task of a customer, since all that wait are placed together."""
        plan, problem = self.plan, self.problem
        listed, day = jnp.divmod(at, plan.shape.days)
        task = problem.visit(problem.customer(self.pool.tasks[listed]), day)
        route = plan.route[task]

        def remove() -> None:
            plan.mark(route)
            plan.remove(task)

        plan.memory.when((task >= 0) & (route != UNPLACED), remove)

    def _turn_routes(self, task: Array, dice: Dice) -> None:
        """That of `task`, and by chance those of its customer on other days."""
        plan, problem, chance = self.plan, self.problem, 2 * dice.uniform() - 0.7

        def one(day: Array) -> None:
            visit = problem.visit(problem.customer(task), day)
            wanted = (visit == task) | ((visit >= 0) & (dice.at(day).uniform() < chance))
            plan.memory.when(wanted, lambda: plan.turn_round(plan.route[visit]))

        plan.memory.repeat(plan.shape.days, one)

    def recreate(self, steering: Steering, dice: Dice) -> None:
        self._booking.place_all(self.pool, steering, dice)

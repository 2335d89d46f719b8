"""What ties the days of a week together: drivers, and the time of day at each customer.

A task is one customer on one day, and a route is one driver on one day. Departures are part of
the chain's state. They are only good ones; the archive computes the best.
"""

import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.balance.departures import distinct
from jaxvrp_kernels.balance.penalty import Row, Verdict
from jaxvrp_kernels.balance.steering import Steering, Whim
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.linked.day import Day, Spots
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.ruin import Pool, ruin
from jaxvrp_kernels.operators import UNPLACED
from jaxvrp_kernels.problem import NO_LIMIT
from jaxvrp_kernels.rule import Excess

_ALL_DAYS_SHARE = 0.7  # of the ruins, which take their customers out on every day


class Week(Day):
    def __init__(self, plan: Plan, pool: Pool, row: Row) -> None:
        super().__init__(plan, pool, row)
        self._timetables = plan.whole.fields[0]  # a week's first ordered rule is that of time
        self.departure = plan.memory.field(plan.shape.vehicles)
        self._saved_departure = plan.memory.field(plan.shape.vehicles)

    def _arrival(self, task: Array) -> Array:
        return self.departure[self.plan.route[task]] + self.plan.offset[task]

    def _other_days(self, task: Array) -> tuple[Array, Array]:
        siblings = take(self.problem.siblings, task)
        return siblings, (siblings != task) & (self.plan.route[siblings] != UNPLACED)

    def _usual_times(self, task: Array) -> tuple[Array, Array]:
        """The customer's earliest and latest arrival on other days, crossed if there is none."""
        siblings, present = self._other_days(task)
        arrivals = self._arrival(siblings)
        earliest = jnp.where(present, arrivals, NO_LIMIT).min()
        return earliest, jnp.where(present, arrivals, -NO_LIMIT).max()

    def judge(self, steering: Steering, used: Array) -> tuple[Array, Array, Excess]:
        """The balance is the widest spread. No vehicle may wait on its way."""
        plan, row, visits = self.plan, self.row, self.problem.customers
        present = visits >= 0
        arrivals = self._arrival(visits)
        latest = jnp.where(present, arrivals, 0).max(axis=0)
        spreads = jnp.maximum(latest - jnp.where(present, arrivals, NO_LIMIT).min(axis=0), 0)
        drivers = distinct(take(self.problem.driver, self.plan.route[visits]), present)
        busy = plan.offset.block(plan.shape.tasks, plan.shape.vehicles)
        excess = {
            "balance": jnp.maximum(spreads - row.epsilon, 0).sum(),
            "rule": jnp.maximum(drivers - row.drivers, 0).sum(),
            "time": (self._timetables.duration.all() - busy).sum(),
        }
        return spreads.max().astype(jnp.float32), drivers.max(), excess

    def focus(self, steering: Steering, now: Verdict, dice: Dice) -> Array:
        return dice.below(self.problem.task_count)

    def ruin(self, task: Array, dice: Dice) -> None:
        all_days, removals = dice.uniform() < _ALL_DAYS_SHARE, self.row.removals
        ruin(self.plan, self.pool, task, jnp.where(all_days, removals / 3, removals), dice)
        self.plan.memory.when(all_days, self._remove_other_days)

    def _remove_other_days(self) -> None:
        """Take the pool's customers out on all their days, as far as the pool has room."""
        plan, pool, days = self.plan, self.pool, self.plan.shape.days

        def one(at: Array) -> None:
            task = take(self.problem.siblings.ravel(), pool.tasks[at // days] * days + at % days)
            route = plan.route[task]

            def remove() -> None:
                plan.mark(route)
                plan.remove(task)
                pool.add(task)

            plan.memory.when((route != UNPLACED) & (pool.count() < pool.room), remove)

        plan.memory.repeat(pool.count() * days, one)

    def far_routes(
        self, task: Array, other: Array, spare: Array, dice: Dice
    ) -> tuple[Array, Array]:
        """The first is that of a driver whom the customer sees on another day."""
        spare, days = self.plan.spare_route(task, dice), self.plan.shape.days
        siblings, present = self._other_days(task)
        day = jnp.argmax(present + 0.5 * dice.at(jnp.arange(days)).uniform())
        driver = take(self.problem.driver, self.plan.route[take(siblings, day)])
        return jnp.where(present.any(), driver * days + take(self.problem.day, task), spare), spare

    def price(
        self, task: Array, spots: Spots, steering: Steering, whim: Whim, zeal: Array
    ) -> Array:
        """For a driver too many, and in two recreates of three for arriving off the usual time."""
        plan, problem, row, (route, before, inward, *_) = self.plan, self.problem, self.row, spots
        siblings, present = self._other_days(task)
        drivers = take(problem.driver, plan.route[siblings])
        known = (present[:, None] & (drivers[:, None] == take(problem.driver, route))).any(axis=0)
        strangers = ~known & (distinct(drivers, present) >= row.drivers)
        busy = jnp.where(
            plan.is_task(before), plan.offset[before] + take(problem.service, before), 0
        )
        arrival = self.departure[route] + busy + inward.time
        earliest, latest = self._usual_times(task)
        off_time = jnp.maximum(jnp.maximum(latest - arrival, arrival - earliest) - row.epsilon, 0)
        off_time *= jnp.maximum(1.5 * zeal - 0.5, 0) * steering.slope
        return steering.penalties.rule * strangers + jnp.where(spots.empty, 0, off_time)

    def placed(self, task: Array, route: Array, spare: Array, dice: Dice) -> Array:
        """Give a route that `task` has just opened the departure that suits the task."""
        earliest, latest = self._usual_times(task)
        opened = (self.plan.size[route] == 1) & (earliest <= latest)
        wanted = (earliest + latest) // 2 - self.plan.offset[task]
        self._depart(route, jnp.where(opened, wanted, self.departure[route]))
        return spare

    def edited(self) -> None:
        self.plan.memory.repeat(2, lambda _: self.plan.for_marked(self._centre))

    def _centre(self, route: Array) -> None:
        """Set the departure that makes the widest spread among the route's customers least."""
        plan = self.plan

        def widen(_: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            task, low, high = state
            earliest, latest = self._usual_times(task)
            offset = plan.offset[task]
            low, high = jnp.minimum(low, earliest - offset), jnp.maximum(high, latest - offset)
            return plan.successor[task], low, high

        start = (plan.successor[plan.depot(route)], jnp.int32(NO_LIMIT), jnp.int32(-NO_LIMIT))
        _, low, high = plan.memory.fold(plan.size[route], widen, start)
        self._depart(route, jnp.where(low <= high, (low + high) // 2, self.departure[route]))

    def _depart(self, route: Array, wanted: Array) -> None:
        bounds = self._timetables
        self.departure[route] = jnp.clip(wanted, bounds.earliest[route], bounds.latest[route])

    def load(self, departures: Array) -> None:
        self.departure.put(0, departures)
        vehicles = self.plan.shape.vehicles
        self.plan.memory.repeat(vehicles, lambda r: self._depart(r, self.departure[r]))
        self._saved_departure.put(0, self.departure.all())

    def settle(self, keep: Array) -> None:
        super().settle(keep)
        departures = jnp.where(keep, self.departure.all(), self._saved_departure.all())
        self.departure.put(0, departures)
        self._saved_departure.put(0, departures)

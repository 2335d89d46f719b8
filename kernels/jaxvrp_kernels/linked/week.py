"""What ties the days of a week together: drivers, and the time of day at each customer.

A task is one customer on one day, and a route is one driver on one day. Departures are part of
the chain's state. They are only good ones; the archive computes the best.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxvrp_kernels.balance.departures import distinct
from jaxvrp_kernels.balance.penalty import Row
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.ruin import Pool
from jaxvrp_kernels.operators import UNPLACED
from jaxvrp_kernels.problem import NO_LIMIT


class Week:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.problem = plan, plan.problem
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

    def consistency(self, row: Row) -> tuple[Array, Array, Array, Array]:
        """The widest spread, the most drivers, and the summed excess of each over its bound."""
        visits = self.problem.customers
        present = visits >= 0
        arrivals = self._arrival(visits)
        latest = jnp.where(present, arrivals, 0).max(axis=0)
        spreads = jnp.maximum(latest - jnp.where(present, arrivals, NO_LIMIT).min(axis=0), 0)
        drivers = distinct(take(self.problem.driver, self.plan.route[visits]), present)
        return (
            spreads.max().astype(jnp.float32),
            drivers.max(),
            jnp.maximum(spreads - row.epsilon, 0).sum(),
            jnp.maximum(drivers - row.drivers, 0).sum().astype(jnp.float32),
        )

    def remove_other_days(self, pool: Pool) -> None:
        """Take the pool's customers out on all their days, as far as the pool has room."""
        plan, days = self.plan, self.plan.shape.days

        def one(at: Array) -> None:
            task = take(self.problem.siblings.ravel(), pool.tasks[at // days] * days + at % days)
            route = plan.route[task]

            def remove() -> None:
                plan.mark(route)
                plan.remove(task)
                pool.add(task)

            plan.memory.when((route != UNPLACED) & (pool.count() < pool.room), remove)

        plan.memory.repeat(pool.count() * days, one)

    def familiar_route(self, task: Array, otherwise: Array, dice: Dice) -> Array:
        """The route, on the task's day, of a driver whom the customer sees on another day."""
        siblings, present = self._other_days(task)
        days = self.plan.shape.days
        day = jnp.argmax(present + 0.5 * dice.at(jnp.arange(days)).uniform())
        driver = take(self.problem.driver, self.plan.route[take(siblings, day)])
        return jnp.where(present.any(), driver * days + take(self.problem.day, task), otherwise)

    def inconsistency(
        self, task: Array, route: Array, before: Array, travel: Array, row: Row
    ) -> tuple[Array, Array]:
        """For each position: does it add a driver too many, and how far off the time is it?"""
        plan, problem = self.plan, self.problem
        siblings, present = self._other_days(task)
        drivers = take(problem.driver, plan.route[siblings])
        known = (present[:, None] & (drivers[:, None] == take(problem.driver, route))).any(axis=0)
        strangers = ~known & (distinct(drivers, present) >= row.drivers)
        busy = jnp.where(
            plan.is_task(before), plan.offset[before] + take(problem.service, before), 0
        )
        arrival = self.departure[route] + busy + travel
        earliest, latest = self._usual_times(task)
        off_time = jnp.maximum(latest - arrival, arrival - earliest) - row.epsilon
        return strangers.astype(np.float32), jnp.maximum(off_time, 0)

    def align(self, route: Array, task: Array) -> None:
        """Give a route that `task` has just opened the departure that suits the task."""
        earliest, latest = self._usual_times(task)
        opened = (self.plan.size[route] == 1) & (earliest <= latest)
        wanted = (earliest + latest) // 2 - self.plan.offset[task]
        self._depart(route, jnp.where(opened, wanted, self.departure[route]))

    def centre(self, route: Array) -> None:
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
        whole = self.plan.whole[route]
        self.departure[route] = jnp.clip(wanted, whole.earliest, whole.latest)

    def load(self, departures: Array) -> None:
        self.departure.put(0, departures)
        vehicles = self.plan.shape.vehicles
        self.plan.memory.repeat(vehicles, lambda r: self._depart(r, self.departure[r]))
        self._saved_departure.put(0, self.departure.all())

    def settle(self, keep: Array) -> None:
        departures = jnp.where(keep, self.departure.all(), self._saved_departure.all())
        self.departure.put(0, departures)
        self._saved_departure.put(0, departures)

"""Recreate for a week: place all waiting visits of a customer together.

Each day makes its offers. The first day then picks the driver and the time that the other days can
match most cheaply, and they follow.
"""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jnp, lax
from jaxvrp_kernels.balance.departures import distinct
from jaxvrp_kernels.balance.penalty import Row
from jaxvrp_kernels.balance.steering import Steering, Whim
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.memory import Table
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.ruin import Pool
from jaxvrp_kernels.linked.spots import spots_for
from jaxvrp_kernels.linked.week.objective import Objective, Span
from jaxvrp_kernels.operators import UNPLACED


class Offers(NamedTuple):
    """By lane."""

    score: Array
    before: Array
    driver: Array
    arrivals: Span


class Booking:
    def __init__(self, plan: Plan, row: Row, objective: Objective) -> None:
        self._plan, self._problem, self._row, self._objective = plan, plan.problem, row, objective
        days, self._lanes = plan.shape.days, plan.shape.lanes
        self._waiting = plan.memory.field(days + 1)
        self._offers = Table(plan.memory, days * self._lanes, Offers(0, 0, 0, Span(0, 0)))  # type: ignore[arg-type]

    def place_all(self, pool: Pool, steering: Steering, dice: Dice) -> None:
        plan, whim = self._plan, Whim.draw(self._problem, steering, dice)

        def place(turn: Array, task: Array, _: None) -> None:
            waiting, luck = plan.route[task] == UNPLACED, dice.at(turn)
            plan.memory.when(waiting, lambda: self._place(task, steering, whim, luck))

        self._objective.opened()
        pool.drain(place, None, dice)

    def _list_waiting(self, first: Array) -> Array:
        """The customer's tasks without a route, from the day of `first` on. Returns how many."""
        plan, problem, days = self._plan, self._problem, self._plan.shape.days

        def one(turn: Array, count: Array) -> Array:
            day = take(problem.day, first) + turn
            task = problem.visit(problem.customer(first), jnp.where(day < days, day, day - days))
            self._waiting[count] = task
            return count + ((task >= 0) & (plan.route[task] == UNPLACED))

        return plan.memory.fold(days, one, jnp.int32(0))

    def _place(self, first: Array, steering: Steering, whim: Whim, dice: Dice) -> None:
        plan, problem, objective = self._plan, self._problem, self._objective
        count, memory = self._list_waiting(first), plan.memory
        memory.repeat(count, lambda at: objective.removed(self._waiting[at]))
        objective.catch_up()
        known = self._drivers(first)
        usual = take(known, best_lane(dice.at(jnp.arange(known.size)).uniform() - (known >= 0)))
        usual = jnp.where(usual >= 0, usual, dice.below(plan.available // plan.shape.days))

        ties = dice.at(jnp.arange(plan.shape.drivers)).uniform()  # all days open one driver's route

        def invite(at: Array) -> None:
            task = self._waiting[at]
            spare = self._spare_route(task, ties)
            other = usual * plan.shape.days + take(problem.day, task)
            other = jnp.where(problem.same_day(plan.depot(other), task), other, spare)
            spots = spots_for(plan, task, other, spare, steering.penalties, dice.at(at))
            price, arrivals = objective.offer(task, spots, steering, whim)
            score = jnp.where(spots.usable, spots.score + price, jnp.inf)
            driver = problem.driver(spots.route)
            bits = lax.bitcast_convert_type(score, jnp.int32)
            self._offers.put(at * self._lanes, Offers(bits, spots.before, driver, arrivals))

        def book(at: Array) -> None:
            task, offers, known = self._waiting[at], self._offers_of(at), self._drivers(first)
            familiar = (known[:, None] == offers.driver).any(axis=0)
            stranger = ~familiar & (distinct(known, known >= 0) >= self._row.drivers)
            score = offers.score + steering.penalties.rule * stranger
            score += objective.jar(offers.arrivals, objective.wanted(task), steering, whim)
            tied = (self._row.drivers == 1) | objective.ties_days
            others = jnp.where(tied & (at == 0), count - 1, 0)
            score = memory.fold(
                others, lambda k, s: s + self._matching(offers, k + 1, steering, whim), score
            )
            lane = best_lane(score)
            before = take(offers.before, lane)
            route = plan.route[before]
            plan.mark(route)
            plan.insert(task, before)
            plan.rescan(route, before, plan.successor[task])
            objective.placed(task, Span(*(take(end, lane) for end in offers.arrivals)))

        memory.repeat(count, invite)
        memory.repeat(count, book)

    def _spare_route(self, task: Array, ties: Array) -> Array:
        """The emptiest of the task's day."""
        plan, problem = self._plan, self._problem
        routes = jnp.arange(ties.size) * plan.shape.days + take(problem.day, task)
        usable = (routes < plan.available) & problem.same_day(plan.depot(routes), task)
        return take(routes, best_lane(jnp.where(usable, plan.size[routes] + ties / 2, jnp.inf)))

    def _drivers(self, task: Array) -> Array:
        """By day: who serves the customer, or `UNPLACED`."""
        days, customers = self._problem.customers.shape
        return self._plan.roster[self._problem.customer(task) + customers * jnp.arange(days)]

    def _offers_of(self, at: Array) -> Offers:
        offers = self._offers.block(at * self._lanes, self._lanes)
        return offers._replace(score=lax.bitcast_convert_type(offers.score, jnp.float32))

    def _matching(self, first: Offers, at: Array, steering: Steering, whim: Whim) -> Array:
        """For each of the `first` day's offers, the least that another day asks to go with it."""
        other, objective = self._offers_of(at), self._objective
        wanted = Span(*(end[:, None] for end in objective.beside(first.arrivals)))
        price = jnp.where(self._row.drivers == 1, steering.penalties.rule, 0)
        score = jnp.where(first.driver[:, None] == other.driver, other.score, other.score + price)
        return (score + objective.jar(other.arrivals, wanted, steering, whim)).min(axis=1)

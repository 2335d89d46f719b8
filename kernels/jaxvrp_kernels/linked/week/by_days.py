"""The insertion of a week's customer, on all the days on which it is unassigned.

Each day lists its candidate positions. The first day then picks the driver and the time that the
other days can match most cheaply, and they follow one by one.
"""

from functools import partial
from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jnp, lax
from jaxvrp_kernels.axes import NO_TASK
from jaxvrp_kernels.balance.departures import distinct
from jaxvrp_kernels.balance.params import Subproblem
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.candidates import insertion_candidates
from jaxvrp_kernels.linked.memory import Table
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.recreate import Insertion, InsertionForm, RecreateContext
from jaxvrp_kernels.linked.week.objective import Interval, WeekObjective
from jaxvrp_kernels.requests import UNASSIGNED
from jaxvrp_kernels.rng import CounterRng


class DayCandidates(NamedTuple):
    """[lane] the positions for one visit."""

    cost: Array
    before: Array
    driver: Array
    arrivals: Interval


class ByDaysInsertion(InsertionForm):
    """A week's customers are all required, so an insertion needs no cost to be decided on."""

    def __init__(self, plan: Plan, subproblem: Subproblem, objective: WeekObjective) -> None:
        self._plan, self._problem, self._objective = plan, plan.problem, objective
        self._max_drivers, self._lanes = subproblem.max_drivers, plan.config.lanes
        self._visits = plan.memory.field(plan.config.days + 1)  # the customer's unassigned tasks
        like = DayCandidates(0, 0, 0, Interval(0, 0))  # type: ignore[arg-type]
        self._candidates = Table(plan.memory, plan.config.days * self._lanes, like)

    def begin(self, rng: CounterRng) -> None:
        self._objective.ruined()

    def best_insertion(
        self, request: Array, index: Array, context: RecreateContext, rng: CounterRng
    ) -> Insertion:
        """A customer may be listed by several visits, and then the first one inserts them all."""
        memory, unassigned = self._plan.memory, self._plan.route[request] == UNASSIGNED
        count = memory.choose(unassigned, lambda: self._survey(request, context, rng), jnp.int32(0))
        return Insertion(lambda: memory.repeat(count, partial(self._insert, count, context)))

    def _survey(self, first: Array, context: RecreateContext, rng: CounterRng) -> Array:
        """Find the candidates of each unassigned visit, and return the number of visits."""
        plan, problem, objective = self._plan, self._problem, self._objective
        count = self._list_visits(first)
        plan.memory.repeat(count, lambda at: objective.removed(self._visits[at]))
        objective.catch_up()
        known = self._drivers(first)
        usual = take(known, best_lane(rng.at(jnp.arange(known.size)).uniform() - (known >= 0)))
        usual = jnp.where(usual >= 0, usual, rng.below(plan.available // plan.config.days))
        drivers = jnp.arange(plan.config.drivers)
        tie_breaks = rng.at(drivers).uniform()  # shared, so that all days open one driver's route

        def survey_day(at: Array) -> None:
            task = self._visits[at]
            routes = problem.route_of(drivers, task)
            spare = take(routes, plan.emptiest(task, routes, plan.size[routes], tie_breaks))
            other = problem.route_of(usual, task)
            other = jnp.where(problem.same_day(plan.depot(other), task), other, spare)
            found = insertion_candidates(
                plan, task, other, spare, context.band.penalties, rng.at(at)
            )
            penalty, arrivals = objective.insertion_penalty(task, found, context)
            cost = jnp.where(found.usable, found.cost.penalised + penalty, jnp.inf)
            bits, driver = lax.bitcast_convert_type(cost, jnp.int32), problem.driver(found.route)
            self._candidates.put(
                at * self._lanes, DayCandidates(bits, found.before, driver, arrivals)
            )

        plan.memory.repeat(count, survey_day)
        return count

    def _list_visits(self, first: Array) -> Array:
        """List the customer's unassigned tasks from the day of `first` on, and count them."""
        plan, problem, days = self._plan, self._problem, self._plan.config.days

        def one(ahead: Array, count: Array) -> Array:
            day = take(problem.day, first) + ahead
            task = problem.visit(problem.customer(first), jnp.where(day < days, day, day - days))
            self._visits[count] = task
            return count + ((task != NO_TASK) & (plan.route[task] == UNASSIGNED))

        return plan.memory.fold(days, one, jnp.int32(0))

    def _insert(self, count: Array, context: RecreateContext, at: Array) -> None:
        """Insert visit `at` of `count` at its best position, given the days before it."""
        plan, objective, task = self._plan, self._objective, self._visits[at]
        candidates, known = self._candidates_of(at), self._drivers(task)
        familiar = (known[:, None] == candidates.driver).any(axis=0)
        one_too_many = ~familiar & (distinct(known, known >= 0) >= self._max_drivers)
        cost = candidates.cost + jnp.where(one_too_many, context.band.penalties.rule, 0)
        cost += objective.mismatch_penalty(candidates.arrivals, objective.wanted(task), context)
        looks_ahead = ((self._max_drivers == 1) | objective.ties_days) & (at == 0)
        cost = plan.memory.fold(
            jnp.where(looks_ahead, count - 1, 0),
            lambda later, cost: cost + self._best_match(candidates, later + 1, context),
            cost,
        )
        lane = best_lane(cost)
        before = take(candidates.before, lane)
        route = plan.route[before]
        plan.mark(route)
        plan.insert(task, before)
        plan.rescan(route, before, plan.successor[task])
        objective.inserted(task, Interval(*(take(end, lane) for end in candidates.arrivals)))

    def _drivers(self, task: Array) -> Array:
        """[day] who serves the task's customer, or `UNASSIGNED`."""
        days, customers = self._problem.customers.shape
        return self._plan.roster[self._problem.customer(task) + customers * jnp.arange(days)]

    def _candidates_of(self, at: Array) -> DayCandidates:
        stored = self._candidates.block(at * self._lanes, self._lanes)
        return stored._replace(cost=lax.bitcast_convert_type(stored.cost, jnp.float32))

    def _best_match(self, first: DayCandidates, at: Array, context: RecreateContext) -> Array:
        """[lane] the least cost at which visit `at` goes with each candidate of the `first`."""
        other, objective = self._candidates_of(at), self._objective
        wanted = Interval(*(end[:, None] for end in objective.beside(first.arrivals)))
        change = jnp.where(self._max_drivers == 1, context.band.penalties.rule, 0)
        cost = jnp.where(first.driver[:, None] == other.driver, other.cost, other.cost + change)
        return (cost + objective.mismatch_penalty(other.arrivals, wanted, context)).min(axis=1)

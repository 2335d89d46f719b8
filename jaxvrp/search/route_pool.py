"""The route pool: routes met on the way, and the cheapest plan among them by set partitioning."""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.engine.clock import Clock
from jaxvrp.errors import Stopped
from jaxvrp.milp.background import BackgroundSolve
from jaxvrp.milp.model import Model
from jaxvrp.model.archive import Archive
from jaxvrp.model.reloads import with_distinct_reloads
from jaxvrp.model.routes import PAD, completed, drive, plan_of, routes_of
from jaxvrp.model.rules import obeyed, route_costs
from jaxvrp.search.setup import SearchSetup

_ROUTES_A_TASK = 5  # with more, HiGHS finds no better plan in the time
_LONGEST_MEAN, _MOST_TASKS = 8, 1000  # past either, its plans are no cheaper than the search's
_SOLVE_AT = (0.3, 0.6, 0.85)  # of the schedule
_SHARE, _LEAST_SECONDS = 0.08, 2  # of the budget, for each solve


class _Pooled(NamedTuple):
    """A set of tasks for one fleet row."""

    rank: tuple[int, float]  # the missed priorities and the cost of the best plan with it
    cost: float
    ports: list[int]  # in the best order met


class RoutePool:
    """It keeps the routes of the best plans."""

    def __init__(self, setup: SearchSetup) -> None:
        self._setup, self._instance = setup, setup.goal.instance
        self._routes: dict[tuple[int, frozenset[int]], _Pooled] = {}

    def add(self, plans: ndarray) -> None:
        """A feasible route counts even where its plan is not."""
        goal, known, is_spare = self._setup.goal, self._routes, self._instance.tasks.is_spare_reload
        plans = plans[goal.whole(plans)]
        if not len((routes := routes_of(plans)).plan):
            return
        driven = drive(self._instance, routes)
        costs = route_costs(self._instance, driven)
        lost_prizes, missed = goal.drop_penalties(plans)
        totals = np.bincount(routes.plan, costs, len(plans)) + lost_prizes
        for at in np.flatnonzero(obeyed(self._instance, driven)):
            ports, plan = routes.ports[at][routes.ports[at] != PAD], routes.plan[at]
            tasks = ports % self._setup.tasks
            key = int(driven.kind[at]), frozenset(tasks[~is_spare[tasks]].tolist())
            new = _Pooled((missed[plan], totals[plan]), costs[at], ports.tolist())
            old = known.get(key, new)
            known[key] = (new if new.cost < old.cost else old)._replace(
                rank=min(old.rank, new.rank)
            )
        room = _ROUTES_A_TASK * self._setup.tasks
        self._routes = dict(sorted(known.items(), key=lambda pair: pair[1].rank)[:room])

    def cheapest_plan(self, clock: Clock, most_missed: int = 0) -> ndarray | None:
        """The best plan that HiGHS finds before `clock` ends. It may leave optional tasks out."""
        routes, setup, instance = self._routes.copy(), self._setup, self._instance
        kinds, optional = np.array([kind for kind, _ in routes]), ~instance.required
        serving: list[list[int]] = [[] for _ in range(setup.tasks)]
        for at, (_, tasks) in enumerate(routes):
            for task in tasks:
                serving[task].append(at)
        if not routes or not all(
            those or may for those, may in zip(serving, optional, strict=True)
        ):
            return None
        model, listed, found = Model(clock), len(instance.fleet) > 1, list[ndarray | None]()
        chosen, dropped = model.binaries(len(routes)), model.binaries(setup.tasks, optional)
        _, costs, ports = zip(*routes.values(), strict=True)
        with suppress(Stopped):
            for task, those in enumerate(serving):
                model.equate((1, chosen[those]), (1, dropped[task]), to=1)
            if instance.allow_unserved:
                model.require((instance.service_priorities, dropped), high=most_missed)
            most = 1 if listed else setup.vehicles
            least = most if setup.goal.idle == "forbid" else 0
            for kind in np.unique(kinds):
                model.require((1, chosen[kinds == kind]), low=least, high=most)
            objective = (np.array(costs), chosen), (np.nan_to_num(instance.tasks.prizes), dropped)
            found.append(model.minimise(*objective, keep=found.append))
        if not found or found[0] is None:
            return None
        used = enumerate(np.flatnonzero(found[0][chosen] > 0.5))
        plan = plan_of({kinds[at] if listed else number: ports[at] for number, at in used})
        return completed(with_distinct_reloads(instance, plan), setup.tasks)


class SetPartitioning:
    """A few times in a run, HiGHS works on the route pool while the devices go on."""

    def __init__(self, setup: SearchSetup, archive: Archive, seconds: float) -> None:
        self._pool, self._archive, self._solve = RoutePool(setup), archive, BackgroundSolve()
        self._seconds = _SHARE * seconds
        short = setup.tasks <= min(_LONGEST_MEAN * setup.route_count, _MOST_TASKS)
        useful = short and not setup.goal.week and _LEAST_SECONDS <= self._seconds < np.inf
        self._due = list(_SOLVE_AT) if useful else []

    def update(self, plans: list[ndarray], progress: float) -> None:
        """Pool the routes of `plans`, take in a finished solve, and start one if it is due."""
        if self._solve.done:
            self.end()
        if self._due and plans:
            self._pool.add(np.array([*plans, *self._archive.plans[:1]]))
        if self._due and progress >= self._due[0] and self._solve.idle:
            self._due.pop(0)
            solve = partial(self._pool.cheapest_plan, most_missed=self._archive.missed)
            self._solve.start(solve, self._seconds)

    def end(self) -> None:
        if (plan := self._solve.finish()) is not None:
            self._archive.offer(plan[None])

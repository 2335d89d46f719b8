"""Routes met on the way, and the cheapest plan that can be put together from them."""

from concurrent.futures import Future
from contextlib import suppress

import numpy as np
from numpy import ndarray

from jaxvrp.engine.clock import Clock, in_background
from jaxvrp.errors import Stopped
from jaxvrp.milp.model import Model
from jaxvrp.model.archive import Archive
from jaxvrp.model.routes import PAD, UNPLACED, drive, plan_of, routes_of
from jaxvrp.model.rules import obeyed
from jaxvrp.search.outset import Outset

_ROUTES_A_TASK = 5  # with more, HiGHS finds no better cover in the time
_LONGEST_MEAN, _MOST_TASKS = 8, 1000  # past either, covers are no cheaper than the search's plans
_TURNS = (0.3, 0.6, 0.85)  # of the schedule
_SHARE, _LEAST_SECONDS = 0.08, 2  # of the budget, for each turn


class RoutePool:
    """It keeps the routes of the cheapest plans, each in the best order met."""

    def __init__(self, outset: Outset) -> None:
        self._outset, self._instance = outset, outset.goal.instance
        # By the fleet's row and the tasks: the cost of the best plan with it, its own, its ports.
        self._routes: dict[tuple[int, frozenset[int]], tuple[float, float, list[int]]] = {}

    def add(self, plans: ndarray) -> None:
        """A feasible route counts even where its plan is not."""
        routes, known = routes_of(plans[plans[:, 1, 0] != UNPLACED]), self._routes
        if not len(routes.plan):
            return
        driven = drive(self._instance, routes)
        costs = driven.cost
        totals = np.bincount(routes.plan, costs)[routes.plan]
        for at in np.flatnonzero(obeyed(self._instance, driven)):
            ports = routes.ports[at][routes.ports[at] != PAD]
            key = int(driven.kind[at]), frozenset((ports % self._outset.tasks).tolist())
            new = totals[at], costs[at], ports.tolist()
            old = known.get(key, new)
            _, cost, order = min(old, new, key=lambda route: route[1])
            known[key] = min(old[0], new[0]), cost, order
        room = _ROUTES_A_TASK * self._outset.tasks
        self._routes = dict(sorted(known.items(), key=lambda pair: pair[1][0])[:room])

    def cheapest_cover(self, clock: Clock) -> ndarray | None:
        """The best plan that HiGHS finds before `clock` ends."""
        routes, outset = self._routes.copy(), self._outset
        kinds = np.array([kind for kind, _ in routes])
        serving: list[list[int]] = [[] for _ in range(outset.tasks)]
        for at, (_, tasks) in enumerate(routes):
            for task in tasks:
                serving[task].append(at)
        if not all(serving):
            return None
        model, listed, found = Model(clock), len(self._instance.fleet) > 1, list[ndarray | None]()
        chosen, (_, costs, ports) = model.binaries(len(routes)), zip(*routes.values(), strict=True)
        with suppress(Stopped):
            for those in serving:
                model.equate((1, chosen[those]), to=1)
            most = 1 if listed else outset.vehicles
            least = most if outset.goal.idle == "forbid" else 0
            for kind in np.unique(kinds):
                model.require((1, chosen[kinds == kind]), low=least, high=most)
            found.append(model.minimise((np.array(costs), chosen), keep=found.append))
        if not found or found[0] is None:
            return None
        used = enumerate(np.flatnonzero(found[0] > 0.5))
        return plan_of({kinds[at] if listed else number: ports[at] for number, at in used})


class Covering:
    """A few times in a run, HiGHS works on the pool while the devices go on."""

    def __init__(self, outset: Outset, archive: Archive, seconds: float) -> None:
        self._pool, self._archive = RoutePool(outset), archive
        self._turns, self._seconds = list(_TURNS), _SHARE * seconds
        self._clock, self._cover = Clock(), list[Future[ndarray | None]]()
        short = outset.tasks <= min(_LONGEST_MEAN * outset.route_count, _MOST_TASKS)
        coverable = not (outset.goal.week or outset.goal.instance.optional.any())
        if not (short and coverable and _LEAST_SECONDS <= self._seconds < np.inf):
            self._turns = []

    def tend(self, plans: list[ndarray], progress: float) -> None:
        if self._cover and self._cover[0].done():
            self.end()
        if self._turns and plans:
            self._pool.add(np.array([*plans, *self._archive.plans[:1]]))
        if self._turns and progress >= self._turns[0] and not self._cover:
            self._turns.pop(0)
            self._clock = clock = Clock(self._seconds)
            self._cover = [in_background(lambda: self._pool.cheapest_cover(clock))]

    def end(self) -> None:
        """Stop HiGHS, and offer what it has."""
        self._clock.interrupted = True
        if self._cover and (plan := self._cover.pop().result()) is not None:
            self._archive.offer(plan[None])

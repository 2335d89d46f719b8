"""The number of routes as a dimension of the search.

A tight bound is quickest met by one more route, which is seldom the cheapest way. So most jobs may
not open a route, and some get one fewer than the front has at their bound.
"""

from functools import cache

import numpy as np
from numpy import ndarray

from jaxvrp.model.diagnosis import shortfalls
from jaxvrp.model.goal import BALANCE
from jaxvrp.parameters import AutoParameters
from jaxvrp.search.strategies.auto.fleet_fronts import Candidates, FleetFronts
from jaxvrp.search.strategies.auto.jobs import NewJobs
from jaxvrp.search.strategies.base import Strategy
from jaxvrp_kernels.requests import UNASSIGNED

_MOST_CAUTION = 4  # in an estimate; the higher, the nearer to its bound a job starts
_PROMISING_SHARE = 0.7  # of the jobs; the others start beside their bound on the archive's front
_CEILING_SHARE = 0.8  # of the short jobs from a promising plan
_BEYOND = 0.5  # times the chance of each limit, past the fairest plan: there any plan is a gain
_SIZE_NOISE = 1.5  # the shortest route is not always the easiest to empty


class FleetSizes:
    """Chooses each bounded job's number of routes, and a start that has so many."""

    def __init__(self, strategy: Strategy, parameters: AutoParameters) -> None:
        setup, config, goal = strategy.setup, strategy.engine.config, strategy.goal
        self._archive, self._parameters = strategy.archive, parameters
        self.fronts = FleetFronts(setup, strategy.archive)
        # Where idle vehicles count, the fair plans use them all.
        self._free_to_choose = not config.mixed and goal.idle == "ignore"
        self._is_spare = goal.instance.tasks.is_spare_reload
        self._fewest = -(-setup.tasks // config.route_tasks)
        self.may_suffice = cache(
            lambda routes: routes >= self._fewest and not any(shortfalls(goal.instance, routes))
        )

    def choose(
        self, new: NewJobs, bounded: ndarray, candidates: Candidates, rng: np.random.Generator
    ) -> None:
        """Change the starts of the `bounded` jobs, and set their limits."""
        jobs, parameters, these = new.jobs, self._parameters, np.flatnonzero(bounded)
        if not len(these):
            return
        epsilon, long, sizes = jobs.epsilon[these], new.long[these], candidates.routes
        beyond = epsilon < self._archive.points[:, BALANCE].min()
        limiting = np.where(beyond, _BEYOND, 1)

        def drawn(chance: ndarray | float) -> ndarray:
            return rng.random(len(these)) < chance

        routes = self.fronts.routes_at(epsilon)
        spared = [self.may_suffice(int(count) - 1) for count in routes]
        routes -= drawn(parameters.fewer_share) & ~beyond & spared
        held = drawn(limiting * parameters.fleet_share) & self._free_to_choose
        exact = held & long  # a short job has too few steps to empty a route
        fitting = np.where(exact[:, None], sizes == routes[:, None], sizes >= routes[:, None])
        costs = self.fronts.estimates(candidates, epsilon, _MOST_CAUTION ** rng.random(len(these)))
        best = np.where(fitting, costs, np.inf).argmin(axis=1)
        restarts = fitting.any(axis=1) & (exact | drawn(_PROMISING_SHARE)) & parameters.warm_start
        for job, at in zip(these[restarts], best[restarts], strict=True):
            new.plans[job] = candidates.plans[at]
        capped = restarts & ~long & drawn(limiting * _CEILING_SHARE) & self.fronts.pads
        jobs.ceiling[these[capped]] = candidates.workloads[best[capped]].max(axis=1)
        for job, most in zip(these[held], np.where(exact, routes, np.inf)[held], strict=True):
            self._hold(new, job, max(most, self._fewest), rng)

    def _hold(self, new: NewJobs, job: int, most: float, rng: np.random.Generator) -> None:
        """Give the job its start's routes and no other. Short ones past `most` are emptied."""
        ports, vehicles = new.plans[job]
        vehicles = np.unique(vehicles[~self._is_spare[ports % len(ports)]])
        if vehicles[0] != UNASSIGNED and len(vehicles) >= self._fewest:
            new.plans[job] = with_fewer_routes(new.plans[job], most, True, rng)
            new.jobs.max_vehicles[job] = min(len(vehicles), most)


def with_fewer_routes(plan: ndarray, most: float, alike: bool, rng: np.random.Generator) -> ndarray:
    """Short routes past `most` become unassigned. If vehicles are `alike`, the first ones drive."""
    ports, vehicles = plan[0], plan[1].copy()
    served = vehicles != UNASSIGNED
    own, route, sizes = np.unique(vehicles[served], return_inverse=True, return_counts=True)
    rank = np.argsort(np.argsort(-sizes * rng.uniform(1, _SIZE_NOISE, len(sizes))))
    vehicles[served] = np.where(rank < most, rank if alike else own, UNASSIGNED)[route]
    return np.array([ports, vehicles])[:, np.argsort(vehicles, kind="stable")]

"""The plans and multipliers that the default method's jobs start from."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import DRIVERS
from jaxvrp.model.routes import UNPLACED
from jaxvrp.parameters import AutoParameters
from jaxvrp.search.regrouping import graft, on_first_vehicles
from jaxvrp.search.strategies.aiming import Curve
from jaxvrp.search.strategies.base import Strategy

# A job is a chain's subproblem and schedule. Its first `mild` steps have mild penalties.
# With a `level`, it seeks that cost instead of the least.
_FIELDS = ("epsilon", "weight", "drivers", "vehicles", "hot", "length", "mild", "done", "level")
JOB = np.dtype([(name, float) for name in _FIELDS])
_WIDEST_REGION = 24  # neighbours of a task, whose routes are grafted


class Posed(NamedTuple):
    """New jobs, and the lanes that they are for."""

    lanes: ndarray
    jobs: ndarray
    plans: ndarray
    penalties: ndarray


class Starts:
    def __init__(self, strategy: Strategy, parameters: AutoParameters, longs: int) -> None:
        self._strategy, self._parameters, self._longs = strategy, parameters, longs
        self._engine, self._archive = strategy.engine, strategy.archive

    def from_archive(
        self, posed: Posed, these: ndarray, curve: Curve, learnt: ndarray, rng: np.random.Generator
    ) -> None:
        """Start `these` jobs from a plan near their bound, or from a far cheaper one."""
        engine, archive, count = self._engine, self._archive, len(these)
        jobs, lanes = posed.jobs[these], posed.lanes[these]
        at = np.searchsorted(-curve.balance, -jobs["epsilon"]) - (rng.random(count) < 0.5)
        far = (lanes < self._longs) & (rng.random(count) < self._parameters.far_share)
        at -= (at * rng.random(count) * far).astype(int)
        starts = curve.indices[np.clip(at, 0, len(curve.indices) - 1)]
        plans, penalties = archive.stacked(starts), self._strategy.usual_penalties(jobs["epsilon"])
        penalties[:, :2] = np.sqrt(learnt[lanes % self._longs, :2] * penalties[:, :2])
        anew = (archive.points[starts, DRIVERS] > 1) & (jobs["drivers"] == 1)
        if not self._parameters.warm_start:
            plans[:] = engine.first_plan
        elif anew.any():  # build it customer by customer
            plans[anew, 0] = np.argsort(engine.goal.instance.tasks.ids, kind="stable")
            plans[anew, 1] = UNPLACED
            penalties[anew, 2] *= 30
        posed.plans[these], posed.penalties[these] = plans, penalties

    def regroup(
        self, posed: Posed, bounded: ndarray, running: ndarray, rng: np.random.Generator
    ) -> None:
        """Where all vehicles are alike, graft routes onto some starts, and hold some fleets."""
        engine, parameters, count = self._engine, self._parameters, len(posed.lanes)
        if engine.shape.mixed or engine.goal.week:
            return
        crossed = rng.random(count) < parameters.crossover_share * parameters.warm_start
        if crossed.any():
            posed.plans[crossed] = self._grafted(posed.plans[crossed], running, rng)
        chance = parameters.fleet_share * np.where(posed.lanes < self._longs, 1, 0.3)
        held = bounded & (rng.random(count) < chance) & (posed.plans[:, 1, -1] != UNPLACED)
        if held.any() and engine.goal.idle != "forbid":
            self._hold_fleets(posed, np.flatnonzero(held), rng)

    def _grafted(self, mothers: ndarray, running: ndarray, rng: np.random.Generator) -> ndarray:
        engine, archive, count = self._engine, self._archive, len(mothers)
        fathers = running[rng.integers(self._longs, size=count)]
        stored = (rng.random(count) < 0.5) | (fathers[:, 1, 0] == UNPLACED)
        fathers[stored] = archive.stacked(rng.integers(len(archive), size=stored.sum()))
        near = engine.geometry.neighbours[rng.integers(engine.tasks, size=count), :_WIDEST_REGION]
        plan, rank = np.nonzero(
            np.arange(_WIDEST_REGION) < rng.integers(1, _WIDEST_REGION, (count, 1))
        )
        regions = np.zeros((count, engine.tasks), bool)
        regions[plan, near[plan, rank]] = True
        return graft(mothers, fathers, regions, engine.vehicles)

    def _hold_fleets(self, posed: Posed, these: ndarray, rng: np.random.Generator) -> None:
        """A tight bound is quickest met by one more route, which is seldom the cheapest way."""
        engine, plans, instance = self._engine, posed.plans[these], self._engine.goal.instance
        used, usual = (
            np.count_nonzero(np.diff(p[..., 1, :]), axis=-1) + 1
            for p in (plans, self._archive.plans[0])
        )
        possible = used - 1 >= instance.tasks.demand.sum() / instance.fleet.capacity[0]
        fewer = possible & (rng.random(len(these)) < np.where(used > usual, 0.7, 0.2))
        plans, routes = on_first_vehicles(plans, fewer.astype(int), engine.vehicles, rng)
        roomy = routes * engine.shape.route_tasks >= engine.tasks
        posed.plans[these[roomy]], posed.jobs["vehicles"][these[roomy]] = (
            plans[roomy],
            routes[roomy],
        )

"""A front for each number of routes, from which new jobs start.

Each fleet size has plans of its own. The archive drops those that another size dominates, although
the best plans at other bounds may descend from them.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import BALANCE, COST, DRIVEN_WORKLOADS
from jaxvrp.search.chain_params import BALANCE_COLUMN, usual_penalties
from jaxvrp.search.setup import SearchSetup
from jaxvrp_kernels.balance.measures import RANGE

_LEVELS = 16  # bounds on balance, for each of which a fleet size keeps its most promising plan
_DEARER = 1.05  # times the front's cost at a bound: a plan that promises no better is dropped
_MOST_COMPARED = 100  # of the archive's plans
_WITHOUT_PADDING = 10  # times the usual penalty weight, which favours plans near the bound


class Candidates(NamedTuple):
    """[plan] feasible plans that a job may start from."""

    plans: list[ndarray]
    points: ndarray
    workloads: ndarray

    @property
    def routes(self) -> ndarray:
        return np.count_nonzero(self.workloads, axis=1)

    def select(self, indices: ndarray) -> "Candidates":
        plans = [self.plans[at] for at in indices]
        return Candidates(plans, self.points[indices], self.workloads[indices])

    def joined(self, other: "Candidates") -> "Candidates":
        first, second = self.workloads, other.workloads
        workloads = np.zeros((len(first) + len(second), max(first.shape[1], second.shape[1])))
        workloads[: len(first), : first.shape[1]] = first
        workloads[len(first) :, : second.shape[1]] = second
        points = np.vstack([self.points, other.points])
        return Candidates(self.plans + other.plans, points, workloads)


_NONE = Candidates([], np.zeros((0, 3)), np.zeros((0, 1)))


class FleetFronts:
    """The plans, beside the archive's, that promise the least cost for their number of routes."""

    def __init__(self, setup: SearchSetup, archive: Archive) -> None:
        self._setup, self._archive, goal = setup, archive, setup.goal
        self._kept, self._kept_under = _NONE, self._terms
        # A short route can be lengthened at will, and the range rewards that unit for unit.
        driven = goal.work in DRIVEN_WORKLOADS
        self.pads = goal.measure == RANGE and goal.idle != "zero" and driven

    @property
    def _terms(self) -> tuple[int, float | None]:
        """When either of these changes, older plans can no longer be compared with the archive."""
        return self._archive.missed, self._archive.goal.target

    @property
    def kept(self) -> Candidates:
        return self._kept if self._kept_under == self._terms else _NONE

    def restore(self, plans: ndarray) -> None:
        self._kept, self._kept_under = _NONE, self._terms
        if len(plans):
            evaluation = self._archive.goal.evaluate(plans)
            self._kept = Candidates(list(plans), evaluation.points, evaluation.workloads)

    def offer(self, plans: ndarray) -> None:
        """Take in the plans that chains ended on."""
        archive = self._archive
        if not len(archive):
            return
        evaluation = archive.goal.evaluate(plans)
        wanted = evaluation.feasible & (evaluation.missed == archive.missed)
        if not (wanted := wanted & archive.goal.whole(plans)).any():
            return
        copies = [plan.copy() for plan in plans[wanted]]
        new = Candidates(copies, evaluation.points[wanted], evaluation.workloads[wanted])
        known = self.kept.joined(new)
        levels = np.linspace(archive.points[:, BALANCE].min(), archive.points[0, BALANCE], _LEVELS)
        costs, routes = self.estimates(known, levels), known.routes
        promising = costs <= _DEARER * archive.least_cost_within(levels)[:, None]
        keep = np.zeros(len(routes), bool)
        for size in np.unique(routes):
            best = np.where(routes == size, costs, np.inf).argmin(axis=1)
            keep[best[promising[np.arange(_LEVELS), best]]] = True
        self._kept = known.select(np.flatnonzero(keep)[-archive.room :])
        self._kept_under = self._terms

    def candidates(self, rng: np.random.Generator) -> Candidates:
        """The kept plans, and some of the archive's with both its ends."""
        archive, count = self._archive, len(self._archive)
        some = np.unique([0, *rng.permutation(count)[:_MOST_COMPARED], count - 1])
        front = Candidates(archive.plans, archive.points, archive.workloads)
        return front.select(some).joined(self.kept)

    def routes_at(self, epsilon: ndarray) -> ndarray:
        """[bound] the number of routes of the archive's plan for it."""
        archive = self._archive
        return np.count_nonzero(archive.workloads[archive.cheapest_within(epsilon)], axis=1)

    def estimates(
        self, candidates: Candidates, epsilon: ndarray, caution: ndarray | float = 1
    ) -> ndarray:
        """[bound, plan] its cost once it meets the bound. `caution` is a factor on the increase."""
        _, points, workloads = candidates
        if self.pads:
            gaps = np.where(workloads > 0, workloads.max(axis=1, keepdims=True) - workloads, 0)
            lacking = np.array([np.maximum(gaps - bound, 0).sum(axis=1) for bound in epsilon])
            weight = np.full(len(epsilon), self._setup.units.work_cost)
        else:
            lacking = np.maximum(points[:, BALANCE] - epsilon[:, None], 0)
            weight = _WITHOUT_PADDING * usual_penalties(self._setup, epsilon)[:, BALANCE_COLUMN]
        return points[:, COST] + (caution * weight)[:, None] * lacking

    def promise(self, candidates: Candidates, epsilon: ndarray) -> ndarray:
        """[bound] what the front may gain there, from a plan with no fewer routes than it has."""
        archive, enough = self._archive, candidates.routes >= self.routes_at(epsilon)[:, None]
        least = np.where(enough, self.estimates(candidates, epsilon), np.inf).min(axis=1)
        return archive.points[archive.cheapest_within(epsilon), COST] - least

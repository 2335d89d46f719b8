"""The band on the routes' workloads, which moves inward from those of the cheapest plan."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import Routes, drive

_FIRST_PACE = 0.3  # times the mean pace: cheap plans matter most, so the band starts slowly
_LEAD = 4  # rounds that a band may be ahead of a plan that lags
_PADDING = 2.0  # a weight above that of lengthening a short route
_FIRMER = 3  # times the weight, to mend the routes that lag
_FOR_SUMS = 1.5  # a sum gains about as much from a long route as from a short one


class WorkloadBand(NamedTuple):
    """Bounds on each workload. A weight is the cost of a unit outside, in units of driving."""

    low: float = -np.inf
    high: float = np.inf
    low_weight: float = 1.0
    high_weight: float = 1.0
    firm_high: bool = False  # the firm side must be met; the other may be missed at its weight

    def outside(self, workloads: ndarray) -> ndarray:
        below, above = np.maximum(self.low - workloads, 0), np.maximum(workloads - self.high, 0)
        return self.low_weight * below + self.high_weight * above

    def shortfall(self, workloads: ndarray) -> ndarray:
        """By how much each workload misses the firm side."""
        return np.maximum(workloads - self.high if self.firm_high else self.low - workloads, 0)

    @property
    def most_firmness(self) -> float:
        """One long route may be worth any weight. A high one for short routes only overshoots."""
        return 300 if self.firm_high else 5

    def firmer(self, firmness: float) -> "WorkloadBand":
        """The band with a higher weight on its firm side."""
        if self.firm_high:
            return self._replace(high_weight=self.high_weight * _FIRMER * firmness)
        return self._replace(low_weight=self.low_weight * _FIRMER * firmness)


def path(goal: Goal, workloads: ndarray, vehicles: int) -> ndarray:
    """The band's first and last setting: of its width, its high bound, or minus its low bound."""
    least, most = workloads.min(), workloads.max()
    if _is_a_sum(goal):
        centre = _centre(goal, workloads)
        return -np.array([min(least, 2 * centre - most), most if goal.target is None else centre])
    if goal.measure.bounds == "above":
        floor = max(_longest_lone_trip(goal), workloads.sum() / vehicles)
        return np.array([most, min(floor, most)])
    return np.array([-least, -most] if goal.measure.bounds == "below" else [most - least, 0])


def along(path: ndarray, progress: float) -> float:
    """The point of `path` that the band should have reached at this `progress`."""
    done = _FIRST_PACE * progress + (1 - _FIRST_PACE) * progress**2
    return path[0] + (path[1] - path[0]) * min(done, 1)


def towards(goal: Goal, workloads: ndarray, wanted: float, stride: float) -> WorkloadBand:
    """The next band, where the path is now at `wanted` and a round covers `stride` of it."""
    least, most, lead = workloads.min(), workloads.max(), _LEAD * stride
    if _is_a_sum(goal):
        mirrored = 2 * _centre(goal, workloads) + wanted
        return WorkloadBand(-wanted, max(mirrored, -wanted), _PADDING, _FOR_SUMS)
    if goal.measure.bounds == "above":
        return WorkloadBand(high=max(wanted, most - lead), high_weight=_PADDING, firm_high=True)
    if goal.measure.bounds == "below":
        return WorkloadBand(low=min(-wanted, least + lead), low_weight=_PADDING)
    # The long routes get the first try. Together they may pay what padding all short ones costs.
    surplus = most - least - wanted
    low = least + np.clip(surplus - stride, 0, lead)
    high = most - np.clip(surplus, stride, 2 * stride)
    weight = (workloads < low + stride).sum() / max((workloads > high).sum(), 1)
    return WorkloadBand(low, high, _PADDING, max(weight, 1))


def _is_a_sum(goal: Goal) -> bool:
    """Whether every route's distance from the others counts, on both sides."""
    return not goal.measure.extremal and goal.measure.bounds == "both"


def _centre(goal: Goal, workloads: ndarray) -> float:
    return workloads.mean() if goal.target is None else goal.target


def _longest_lone_trip(goal: Goal) -> float:
    tasks = np.arange(len(goal.instance.tasks))
    least = np.full(len(tasks), np.inf)
    for kind in goal.instance.fleet.kinds:
        alone = drive(goal.instance, Routes(tasks[:, None], np.full_like(tasks, kind), tasks))
        least = np.minimum(least, goal.workloads(alone) + goal.carried[kind])
    return max(least.max(), goal.carried.max() if goal.idle != "ignore" else 0)

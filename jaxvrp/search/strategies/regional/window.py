"""The window on the routes' workloads, which moves inward from those of the cheapest plan."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import Routes, drive

_FIRST_PACE = 0.3  # by the mean one: cheap plans matter most, so the window starts slowly
_LEAD = 4  # rounds that a window may be ahead of a plan that lags
_PADDING = 2.0  # a price above that of lengthening a short route
_FIRMER = 3  # times the price, to mend the routes that lag
_FOR_SUMS = 1.5  # a sum gains about as much from a long route as from a short one


class Window(NamedTuple):
    """A price is that of a unit of work outside it, by the cost of driving as much."""

    low: float = -np.inf
    high: float = np.inf
    low_price: float = 1.0
    high_price: float = 1.0
    firm_high: bool = False  # the firm side must be met; the other may be missed at its price

    def outside(self, workloads: ndarray) -> ndarray:
        below, above = np.maximum(self.low - workloads, 0), np.maximum(workloads - self.high, 0)
        return self.low_price * below + self.high_price * above

    def shortfall(self, workloads: ndarray) -> ndarray:
        """On the firm side."""
        return np.maximum(workloads - self.high if self.firm_high else self.low - workloads, 0)

    @property
    def most_urge(self) -> float:
        """One long route may be worth any price. A high one for short routes only overshoots."""
        return 300 if self.firm_high else 5

    def firmer(self, urge: float) -> "Window":
        if self.firm_high:
            return self._replace(high_price=self.high_price * _FIRMER * urge)
        return self._replace(low_price=self.low_price * _FIRMER * urge)


def way(goal: Goal, workloads: ndarray, vehicles: int) -> ndarray:
    """From and to where the window moves: by its width, its high bound, or minus its low one."""
    least, most = workloads.min(), workloads.max()
    if not goal.measure.extremal:
        centre = _centre(goal, workloads)
        return -np.array([min(least, 2 * centre - most), most if goal.target is None else centre])
    if goal.measure.bounds == "above":
        floor = max(_longest_lone_trip(goal), workloads.sum() / vehicles)
        return np.array([most, min(floor, most)])
    return np.array([-least, -most] if goal.measure.bounds == "below" else [most - least, 0])


def along(way: ndarray, progress: float) -> float:
    done = _FIRST_PACE * progress + (1 - _FIRST_PACE) * progress**2
    return way[0] + (way[1] - way[0]) * min(done, 1)


def towards(goal: Goal, workloads: ndarray, wanted: float, stride: float) -> Window:
    """The next window, where the way is now at `wanted` and a round covers `stride` of it."""
    least, most, lead = workloads.min(), workloads.max(), _LEAD * stride
    if not goal.measure.extremal:
        mirrored = 2 * _centre(goal, workloads) + wanted
        return Window(-wanted, max(mirrored, -wanted), _PADDING, _FOR_SUMS)
    if goal.measure.bounds == "above":
        return Window(high=max(wanted, most - lead), high_price=_PADDING, firm_high=True)
    if goal.measure.bounds == "below":
        return Window(low=min(-wanted, least + lead), low_price=_PADDING)
    # The long routes get the first try. Together they may pay what padding all short ones costs.
    surplus = most - least - wanted
    low = least + np.clip(surplus - stride, 0, lead)
    high = most - np.clip(surplus, stride, 2 * stride)
    price = (workloads < low + stride).sum() / max((workloads > high).sum(), 1)
    return Window(low, high, _PADDING, max(price, 1))


def _centre(goal: Goal, workloads: ndarray) -> float:
    return workloads.mean() if goal.target is None else goal.target


def _longest_lone_trip(goal: Goal) -> float:
    tasks = np.arange(len(goal.instance.tasks))
    least = np.full(len(tasks), np.inf)
    for kind in goal.instance.fleet.kinds:
        alone = drive(goal.instance, Routes(tasks[:, None], np.full_like(tasks, kind), tasks))
        least = np.minimum(least, goal.workloads(alone))
    return least.max()

"""Route costs in whole numbers, rounded as VROOM rounds them."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy import ndarray

from jaxvrp.model.instance import Instance

# VROOM rounds a cost down if the problem has no window or break. If it has one, VROOM prices the
# whole seconds of its timetable and rounds to the nearest. It takes no fractions in a matrix, and
# for such input the exact cost is rounded to the nearest.
Rounding = Literal["down", "timetable", "nearest"]
_NOISE = 1e-6  # VROOM's finest step of cost is 1/360,000
CLOCK_NOISE = 1e-4  # and of time, a hundredth of a second


def rounding_of(instance: Instance) -> Rounding:
    return instance.vroom_echo.get("rounding", "nearest")


def rounded_costs(
    instance: Instance, costs: ndarray, kind: ndarray, times: ndarray, starts: Callable[[], ndarray]
) -> ndarray:
    """Of routes with these exact `costs` and fleet rows.

    `times` is the driving by route and leg, and `starts` gives the start of the step before each.
    """
    rounding, unit = rounding_of(instance), instance.travel.unit
    if rounding == "down":
        return np.floor(costs + _NOISE)
    if rounding == "timetable" and unit and (times % 1).any():
        rate = instance.fleet.rate("per-distance" if unit == "s" else "per-driving")[kind]
        # Each moment is cut to its second, so waiting drops the fraction that was driven before.
        fractions = (starts() + CLOCK_NOISE) % 1
        costs = costs - rate * (times - np.floor(fractions + times)).sum(axis=1)
    return np.floor(costs + 0.5 + _NOISE)

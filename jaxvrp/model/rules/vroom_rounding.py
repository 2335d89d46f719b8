"""Route costs in whole numbers, rounded as VROOM rounds them."""

from typing import Literal

import numpy as np
from numpy import ndarray

from jaxvrp.model.instance import Instance
from jaxvrp.model.routes import Driven, timetable
from jaxvrp.model.rules.rule import Rule

# VROOM rounds a cost down if the problem has no window or break. If it has one, VROOM prices the
# whole seconds of its timetable and rounds to the nearest. It takes no fractions in a matrix, and
# for such input the exact cost is rounded to the nearest.
Rounding = Literal["down", "timetable", "nearest"]
_NOISE = 1e-6  # VROOM's finest step of cost is 1/360,000
CLOCK_NOISE = 1e-4  # and of time, a hundredth of a second


def rounding_of(instance: Instance) -> Rounding:
    return instance.vroom_echo.get("rounding", "nearest")


class VroomRounding(Rule):
    """No route breaks it. It comes last, and rounds what the other rules have charged."""

    name = "vroom-rounding"

    def applies(self) -> bool:
        return bool(self.instance.vroom)

    def charged(self, driven: Driven, cost: ndarray) -> ndarray:
        fleet = self.instance.fleet
        if rounding_of(self.instance) == "nearest":
            return np.floor(cost + 0.5 + _NOISE)
        task_time = driven.stays.sum(axis=1) + fleet.break_lengths.sum(axis=1)[driven.kind]
        of_tasks = fleet.per_service[driven.kind] * task_time  # it is rounded down on its own
        return self._rounded(driven, cost - of_tasks) + np.floor(of_tasks + _NOISE)

    def _rounded(self, driven: Driven, cost: ndarray) -> ndarray:
        fleet = self.instance.fleet
        rounding = rounding_of(self.instance)
        unit = self.instance.travel.unit
        if rounding == "down":
            return np.floor(cost + _NOISE)
        if (driven.times % 1).any():
            rate = (fleet.per_driving + (fleet.per_distance if unit == "s" else 0))[driven.kind]
            # Each moment is cut to its second, so waiting drops the fraction driven before it.
            fractions = (self._step_starts(driven) + CLOCK_NOISE) % 1
            cost = cost - rate * (driven.times - np.floor(fractions + driven.times)).sum(axis=1)
        return np.floor(cost + 0.5 + _NOISE)

    def _step_starts(self, driven: Driven) -> ndarray:
        """[route, leg] the departure, and then the start of each service."""
        times = timetable(self.instance, driven, driven.earliest)
        starts = np.column_stack([driven.earliest, times.arrivals + times.waits])
        last = starts[np.arange(len(starts)), driven.size]  # the way home is the last leg of all
        return np.where(np.arange(starts.shape[1]) > driven.size[:, None], last[:, None], starts)

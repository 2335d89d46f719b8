"""In a week, a driver has routes only on their own days. The limit has a bit for each day."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import Driven
from jaxvrp.model.rules.rule import Encoder, Limit


class Workdays(Limit):
    name = "days"

    def excess(self, driven: Driven) -> ndarray:
        instance = self.instance
        day = instance.tasks.day[driven.ports[:, 0] % len(instance.tasks)]
        return driven.size * ~instance.workdays[driven.kind, day]

    def faults(self, route: Route, kind: ndarray) -> Iterator[str]:
        if not self.instance.workdays[kind, route.day - 1]:
            yield "falls on its driver's day off"

    def why_unservable(self, task: int, alone: Driven) -> str:
        return "falls on a day on which no driver works; add that day to a driver's days"

    def kernel(self, encoder: Encoder) -> Any:
        from jaxvrp_kernels.rules.max_stops import MaxStops

        ones = np.ones(len(encoder.tasks), np.int32)
        return MaxStops(encoder.by_node(ones), (len(ones) * encoder.on_duty).astype(np.int32))

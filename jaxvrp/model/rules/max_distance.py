"""A route is no longer than its vehicle may drive."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import Driven
from jaxvrp.model.rules.rule import Encoder, Limit, above


class MaxDistance(Limit):
    name = "max-distance"

    def excess(self, driven: Driven) -> ndarray:
        return above(driven.length, self.limits[driven.kind])

    def faults(self, route: Route, kind: ndarray) -> Iterator[str]:
        if above(route.length, self.limits[kind]):
            yield f"is {route.length:.12g} long, above the limit of {self.limits[kind]:.12g}"

    def why_unservable(self, task: int, alone: Driven) -> str:
        best = self.excess(alone).argmin()
        return (
            f"alone needs a route of {alone.length[best]:g}, above the max distance of "
            f"{self.limits[alone.kind[best]]:g}; raise it or drop the stop"
        )

    def kernel(self, encoder: Encoder) -> Any:
        from jaxvrp_kernels.rules.max_distance import MaxDistance

        units = encoder.units
        limits = units.lengths(encoder.fleet.limits[self.name]) + units.slack(units.length)
        return MaxDistance(encoder.by_node(np.zeros(len(encoder.tasks), np.int32)), limits)

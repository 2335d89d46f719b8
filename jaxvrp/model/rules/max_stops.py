"""A route has no more stops than its vehicle may make."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import Driven
from jaxvrp.model.rules.rule import Encoder, Feature, Limit, Property, above
from jaxvrp.model.tasks import Tasks


class MaxStops(Limit):
    """A limit on the number of a route's tasks."""

    name = "max-stops"
    features = (
        Feature("max stops", Property.NONE, lambda i: i.fleet.limits.max_stops is not None),
    )

    def column(self) -> ndarray | None:
        return self.instance.fleet.limits.max_stops

    def excess(self, driven: Driven) -> ndarray:
        return above(driven.stops, self.limits[driven.kind])

    def violations(self, route: Route, kind: ndarray) -> Iterator[str]:
        if above(len(route.stops), self.limits[kind]):
            yield f"has {len(route.stops)} stops, above the limit of {self.limits[kind]:g}"

    def why_unservable(self, task: int, alone: Driven) -> str:
        return "fits no vehicle, since each has max stops 0; leave the cell empty for no limit"

    def shortfall(self, kinds: ndarray, tasks: Tasks) -> str:
        most, stops = self.limits[kinds].sum(), tasks.is_stop.sum()
        text = f"may make {most:g} stops, and there are {stops}; add vehicles or raise max stops"
        return text if above(stops, most) else ""

    def kernels(self, encoder: Encoder) -> list[Any]:
        from jaxvrp_kernels.rules.max_stops import MaxStops

        limits = np.minimum(self.limits[encoder.rows], len(encoder.tasks)).astype(np.int32)
        return [MaxStops(encoder.by_node(encoder.tasks.is_stop.astype(np.int32)), limits)]

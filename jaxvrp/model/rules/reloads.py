"""A vehicle makes no more trips than it may, and reloads at its own depot."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.itinerary import Route
from jaxvrp.model.reloads import NO_POOL, pools
from jaxvrp.model.routes import Driven
from jaxvrp.model.rules.rule import Encoder, Feature, Property, Rule
from jaxvrp.model.trips import along


class Reloads(Rule):
    """The excess counts the reloads that are too many, or are meant for other vehicles."""

    name, holds_alone = "trips", False
    features = (
        Feature(
            "reloads", Property.DEPENDS_ON_ORDER | Property.TRIPS, lambda i: i.tasks.has_reloads
        ),
    )

    def excess(self, driven: Driven) -> ndarray:
        instance, (by_task, by_row) = self.instance, pools(self.instance)
        trips = 1 + along(instance.tasks.is_reload, driven.ports).sum(axis=1)
        own = along(by_task - NO_POOL, driven.ports)
        foreign = (own > 0) & (own != by_row[driven.kind, None] - NO_POOL)
        return np.maximum(trips - instance.fleet.most_trips[driven.kind], 0) + foreign.sum(axis=1)

    def violations(self, route: Route, kind: ndarray) -> Iterator[str]:
        trips, most = 1 + len(route.reloads), self.instance.fleet.most_trips[kind]
        if trips > most == 1:
            yield "goes back to the depot and on again, and its vehicle may not reload"
        elif trips > most:
            yield f"makes {trips} trips, above the limit of {most:g}"

    def kernels(self, encoder: Encoder) -> list[Any]:
        from jaxvrp_kernels.rules.max_stops import MaxStops

        tasks, most = encoder.tasks, encoder.fleet.most_trips
        if not (np.isfinite(most) & (most > 1)).any():  # a chain keeps to its vehicles' pools
            return []
        limits = np.minimum(most - 1, len(tasks)).astype(np.int32)
        return [MaxStops(encoder.by_node(tasks.is_reload.astype(np.int32)), limits)]

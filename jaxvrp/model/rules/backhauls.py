"""A route collects only after its last delivery."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.fleet import Fleet
from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import PAD, Driven
from jaxvrp.model.rules.rule import Encoder, Feature, Limit, Property

PICKUPS_LAST, NEVER_ALONE = 1, 2  # the limit; with the second, no route has pickups alone


class Backhauls(Limit):
    """The excess counts the pairs of a pickup and a later delivery."""

    name, holds_alone = "backhauls", False
    features = (
        Feature(
            "backhauls", Property.DEPENDS_ON_ORDER, lambda i: i.fleet.limits.backhauls is not None
        ),
    )

    def column(self) -> ndarray | None:
        return self.instance.fleet.limits.backhauls

    def scarcity(self, driven: Driven) -> str:
        return "routes that deliver first"

    def _hauls(self, ports: ndarray) -> list[ndarray]:
        tasks = self.instance.tasks
        kinds = (tasks.demands, tasks.pickups)
        return [(each.sum(axis=1) > 0)[ports % len(tasks)] & (ports != PAD) for each in kinds]

    def excess(self, driven: Driven) -> ndarray:
        delivers, collects = self._hauls(driven.ports)
        crossed = (delivers * (collects.cumsum(axis=1) - collects)).sum(axis=1)
        alone = ~delivers.any(axis=1) & (self.limits[driven.kind] == NEVER_ALONE)
        return crossed + np.where(alone, collects.sum(axis=1), 0)

    def violations(self, route: Route, kind: ndarray) -> Iterator[str]:
        delivers, collects = self._hauls(np.array([visit.task for visit in route.visits]))
        first = route.visits[collects.argmax()].stop
        for at in np.flatnonzero(delivers & (collects.cumsum() > collects))[:1]:
            yield f"collects at {first!r} before it delivers to {route.visits[at].stop!r}"
        if self.limits[kind] == NEVER_ALONE and collects.any() and not delivers.any():
            yield "has pickups and no delivery"

    def kernels(self, encoder: Encoder) -> list[Any]:
        from jaxvrp_kernels.rules.backhauls import Backhauls

        delivers, collects = (
            encoder.by_node(a.astype(np.int32)) for a in self._hauls(encoder.order)
        )
        must_deliver = (self.limits[encoder.rows] == NEVER_ALONE).astype(np.int32)
        return [Backhauls(delivers, collects, must_deliver)]


def with_backhauls(fleet: Fleet, limit: float) -> Fleet:
    return fleet.including(backhauls=np.full(len(fleet), float(limit)))

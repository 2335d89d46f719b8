"""A route collects only after its last delivery."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.fleet import Fleet
from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import PAD, Driven
from jaxvrp.model.rules.rule import Encoder, Feature, Limit, Property
from jaxvrp.model.trips import along

PICKUPS_LAST, NEVER_ALONE = 1, 2  # the limit; with the second, no route has pickups alone


class Backhauls(Limit):
    """The excess counts the pairs of a pickup and a later delivery of one trip."""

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

    def _crossed(self, ports: ndarray) -> ndarray:
        """[route, position] the pickups of its own trip that a delivery follows."""
        delivers, collects = self._hauls(ports)
        collected = collects.cumsum(axis=1) - collects
        unloaded = np.where(along(self.instance.tasks.is_reload, ports), collected, 0)
        return delivers * (collected - np.maximum.accumulate(unloaded, axis=1))

    def excess(self, driven: Driven) -> ndarray:
        delivers, collects = self._hauls(driven.ports)
        alone = ~delivers.any(axis=1) & (self.limits[driven.kind] == NEVER_ALONE)
        return self._crossed(driven.ports).sum(axis=1) + np.where(alone, collects.sum(axis=1), 0)

    def violations(self, route: Route, kind: ndarray) -> Iterator[str]:
        ports = np.array([visit.task for visit in route.visits])
        (delivers, collects), [crossed] = self._hauls(ports), self._crossed(ports[None])
        for at in np.flatnonzero(crossed)[:1]:
            first = route.visits[np.flatnonzero(collects[:at])[-crossed[at]]].stop
            yield f"collects at {first!r} before it delivers to {route.visits[at].stop!r}"
        if self.limits[kind] == NEVER_ALONE and collects.any() and not delivers.any():
            yield "has pickups and no delivery"

    def kernels(self, encoder: Encoder) -> list[Any]:
        from jaxvrp_kernels.rules.backhauls import Backhauls

        delivers, collects = (
            encoder.by_node(a.astype(np.int32)) for a in self._hauls(encoder.order)
        )
        must_deliver = (self.limits[encoder.rows] == NEVER_ALONE).astype(np.int32)
        is_reload = encoder.by_node(encoder.tasks.is_reload.astype(np.int32))
        return [Backhauls(delivers, collects, must_deliver, is_reload if is_reload.any() else None)]


def with_backhauls(fleet: Fleet, limit: float) -> Fleet:
    return fleet.including(backhauls=np.full(len(fleet), float(limit)))

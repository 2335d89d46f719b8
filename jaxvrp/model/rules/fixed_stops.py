"""In a replan, a route begins with the stops that its vehicle has served or is driving to."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import PAD, Driven
from jaxvrp.model.rules.rule import Encoder, Feature, Property, Rule
from jaxvrp.model.trips import along, trips_of

_FREE, _ANY = 0, -1


class FixedStops(Rule):
    """Each task asks for a label of the one before it. The excess counts those that miss it."""

    name, holds_alone = "fixed-stops", False
    features = (
        Feature(
            "a replan's fixed stops",
            Property.DEPENDS_ON_ORDER | Property.DEPENDS_ON_VEHICLE,
            lambda i: i.tasks.extras.fixed_rank is not None,
        ),
    )

    def _labels(self) -> tuple[ndarray, ndarray, ndarray]:
        """[task] what it asks for and what it offers, and [fleet row] what its start offers."""
        tasks, fleet = self.instance.tasks, self.instance.fleet
        rank, row = np.asarray(tasks.extras.fixed_rank), np.asarray(tasks.extras.fixed_row)
        counts = np.bincount(row[tasks.is_fixed], minlength=len(fleet))
        starts = 1 + np.cumsum(counts + 1) - (counts + 1)
        own = starts[row] + rank
        asks = np.where(tasks.is_fixed, own - 1, _FREE)
        offers = np.where(tasks.is_fixed & (rank < counts[row]), own, _FREE)
        return asks, offers, np.where(counts > 0, starts, _FREE)

    def _misplaced(self, ports: ndarray, kind: ndarray) -> ndarray:
        asks, offers, starts = self._labels()
        tasks = ports % len(asks)
        return (asks[tasks] != np.column_stack([starts[kind], offers[tasks[:, :-1]]])) & (
            ports != PAD
        )

    def scarcity(self, driven: Driven) -> str:
        return "vehicles that can still take stops"

    def excess(self, driven: Driven) -> ndarray:
        return self._misplaced(driven.ports, driven.kind).sum(axis=1)

    def violations(self, route: Route, kind: ndarray) -> Iterator[str]:
        ports = np.array([[visit.task for visit in route.visits]])
        for at in np.flatnonzero(self._misplaced(ports, np.atleast_1d(kind)))[:1]:
            yield f"has {route.visits[at].stop!r} in a place that changes what was driven already"

    def kernels(self, encoder: Encoder) -> list[Any]:
        from jaxvrp_kernels.rules.fixed_stops import FixedStops

        asks, offers, starts = (labels.astype(np.int32) for labels in self._labels())
        return [
            FixedStops(
                encoder.by_node(asks[encoder.order], _ANY),
                encoder.by_node(offers[encoder.order], starts[encoder.rows]),
            )
        ]


class DepartedTrips(Rule):
    """Goods that lie at the depot need a trip that has not left. The excess counts the others."""

    name, holds_alone = "departed-trips", False

    def applies(self) -> bool:
        return bool(self.instance.tasks.waits_at_depot.any())

    def _unloaded(self, ports: ndarray) -> ndarray:
        """[route, position] whether its goods would have to be on a trip that has left."""
        tasks, trips = self.instance.tasks, trips_of(self.instance, ports)[:, :-1]
        has_left = along(tasks.is_fixed & ~tasks.is_reload, ports)
        latest = np.where(has_left, trips, -1).max(axis=1, keepdims=True)
        return along(tasks.waits_at_depot, ports) & (trips <= latest)

    def scarcity(self, driven: Driven) -> str:
        return "vehicles that may still load at the depot"

    def excess(self, driven: Driven) -> ndarray:
        return self._unloaded(driven.ports).sum(axis=1)

    def violations(self, route: Route, kind: ndarray) -> Iterator[str]:
        for at in np.flatnonzero(self._unloaded(np.array([[v.task for v in route.visits]]))):
            yield f"delivers to {route.visits[at].stop!r} without having loaded at the depot"

    def kernels(self, encoder: Encoder) -> list[Any]:
        from jaxvrp_kernels.rules.trip_load import DepartedTrips

        tasks, full = encoder.tasks, len(encoder.tasks)
        amounts = tasks.waits_at_depot.astype(np.int32)
        amounts[[task for task in tasks.last_fixed.values() if not tasks.is_reload[task]]] = full
        nothing, room = encoder.by_node(np.zeros_like(amounts)), np.full(len(encoder.rows), full)
        loaded, flags = encoder.by_node(amounts), encoder.depot_flags()
        return [DepartedTrips(flags, loaded, nothing, nothing, encoder.capacities(room))]

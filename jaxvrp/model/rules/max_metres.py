"""A limit on a route's true length, where the instance's distances are costs."""

from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import Driven, leg_ends
from jaxvrp.model.rules.max_distance import MaxDistance
from jaxvrp.model.rules.rule import Encoder, Feature, Property

_ROOM = 2**30  # for the sum over any plan


class MaxMetres(MaxDistance):
    """A limit on the sum of `Travel.metres`, which the search does not minimise."""

    name, unit = "max-metres", " m"

    features = (
        Feature(
            "a max distance beside costs",
            Property.DEPENDS_ON_ORDER,
            lambda i: i.fleet.limits.max_metres is not None,
        ),
    )

    def column(self) -> ndarray | None:
        return self.instance.fleet.limits.max_metres

    def _metres(self, ports: ndarray, kind: ndarray) -> ndarray:
        ends = leg_ends(self.instance, ports, kind)
        return self.instance.travel_of(kind[:, None]).true_length(*ends).sum(axis=1)

    def lengths(self, driven: Driven) -> ndarray:
        return self._metres(driven.ports, driven.kind)

    def length(self, route: Route, kind: ndarray) -> float:
        ports = np.array([[visit.task for visit in route.visits]])
        return self._metres(ports, np.atleast_1d(kind))[0]

    def kernels(self, encoder: Encoder) -> list[Any]:
        from jaxvrp_kernels.rules.max_metres import MaxMetres

        tasks, fleet, limits = encoder.tasks, encoder.fleet, self.limits[encoder.rows]
        too_long = limits.max(where=np.isfinite(limits), initial=0) + 1
        # The last row and column serve a route that does not return.
        tables = np.array([each.metres for each in self.instance.travel.profiles])
        metres = np.pad(np.minimum(tables, too_long), [(0, 0), (0, 1), (0, 1)])
        unit = 2.0 ** np.floor(np.log2(_ROOM / (2 * len(tasks) + 2) / max(metres.max(), 1)))
        left = encoder.by_node(tasks.exit, fleet.start)
        entered = encoder.by_node(tasks.entry, fleet.end % metres.shape[1])
        is_task = encoder.by_node(np.ones(len(tasks), int))
        profiles = encoder.by_node(np.zeros(len(tasks), int), fleet.profile)
        most = np.minimum(limits * unit, _ROOM)
        columns = metres * unit, left, entered, is_task, profiles, most
        return [MaxMetres(*(column.astype(np.int32) for column in columns))]

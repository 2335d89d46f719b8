"""What vehicles charge for distance and for time at the wheel, and a limit on that time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.instance import Instance
from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import Driven
from jaxvrp.model.rules.rule import Encoder, Feature, Limit, Property, Rule, above


def _pays_own_times(instance: Instance) -> bool:
    return instance.fleet.pays_time and not instance.travel.times_follow_distances


class Tariff(Rule):
    """A vehicle's fixed cost and its cost per distance. No route breaks it."""

    name = "tariff"
    features = (
        Feature("costs per distance and hour", Property.NONE, lambda i: i.fleet.has_rates),
        Feature(
            "a cost per hour beside travel times of their own",
            Property.DEPENDS_ON_ORDER,
            _pays_own_times,
        ),
    )

    def applies(self) -> bool:
        return True

    def charged(self, driven: Driven, cost: ndarray) -> ndarray:
        fleet, kind = self.instance.fleet, driven.kind
        return fleet.fixed_cost[kind] + fleet.per_distance[kind] * driven.length + cost

    def kernels(self, encoder: Encoder) -> list[Any]:
        """The kernels count the fixed cost and the length themselves, so a twin adds the rest."""
        from jaxvrp_kernels.rules.tariff import Metered

        if not encoder.fleet.has_rates:
            return []
        rates = encoder.units.rates(encoder.fleet.per_distance, encoder.units.length) - 1
        return [Metered(encoder.by_node(np.zeros(len(encoder.tasks), np.int32)), rates)]


class Driving(Limit):
    """A cost and a limit on the time at the wheel."""

    name, charges_time = "driving-time", True
    features = (
        Feature(
            "max driving time",
            Property.DEPENDS_ON_ORDER,
            lambda i: i.fleet.limits.max_driving is not None,
        ),
    )

    def applies(self) -> bool:
        return super().applies() or self.instance.fleet.limits.per_driving is not None

    def column(self) -> ndarray | None:
        return self.instance.fleet.limits.max_driving

    def charged(self, driven: Driven, cost: ndarray) -> ndarray:
        return cost + self.instance.fleet.per_driving[driven.kind] * driven.times.sum(axis=1)

    def excess(self, driven: Driven) -> ndarray:
        return above(driven.times.sum(axis=1), self.limits[driven.kind])

    def violations(self, route: Route, kind: ndarray) -> Iterator[str]:
        if above(time := sum(route.driving), self.limits[kind]):
            yield f"drives for {time:.12g}, above the limit of {self.limits[kind]:.12g}"

    def why_unservable(self, task: int, alone: Driven) -> str:
        best = self.excess(alone).argmin()
        return (
            f"alone takes {alone.times[best].sum():g} of driving, above the limit of "
            f"{self.limits[alone.kind[best]]:g}; raise it or drop the stop"
        )

    def kernels(self, encoder: Encoder) -> list[Any]:
        from jaxvrp_kernels.rules.tariff import Driving

        units = encoder.units
        limits = units.times(self.limits[encoder.rows]) + units.slack(units.time)
        return [Driving(units.rates(encoder.fleet.per_driving, units.time), limits)]

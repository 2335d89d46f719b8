"""What vehicles charge for distance and for time at the wheel, and a limit on that time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import Driven
from jaxvrp.model.rules.rule import Encoder, Feature, Limit, Rule, above


class Mileage(Limit):
    """No route breaks it. The kernels count length as cost, and this twin adds the difference."""

    name = "per-distance"

    def applies(self) -> bool:
        return any(name.startswith("per-") for name in self.instance.fleet.limits)

    def features(self) -> list[Feature]:
        """An optimal tour is the shortest, and where time is paid it may not be the cheapest."""
        fleet, travel = self.instance.fleet, self.instance.travel
        paid_by_time = (fleet.rate("per-duration") + fleet.rate("per-driving")).any()
        if paid_by_time and not travel.times_follow_distances:
            return [Feature("a cost per hour beside travel times of their own", ("optimal tours",))]
        return []

    def kernel(self, encoder: Encoder) -> Any:
        from jaxvrp_kernels.rules.tariff import Metered

        rates = encoder.units.rates(encoder.fleet.rate(self.name), encoder.units.length) - 1
        return Metered(encoder.by_node(np.zeros(len(encoder.tasks), np.int32)), rates)


class Driving(Rule):
    name = "driving-time"

    def applies(self) -> bool:
        return bool(self.instance.fleet.limits.keys() & {"per-driving", "max-driving"})

    @property
    def limits(self) -> ndarray:
        fleet = self.instance.fleet
        return fleet.limits.get("max-driving", np.full(len(fleet), np.inf))

    def excess(self, driven: Driven) -> ndarray:
        return above(driven.times.sum(axis=1), self.limits[driven.kind])

    def faults(self, route: Route, kind: ndarray) -> Iterator[str]:
        if above(time := sum(route.driving), self.limits[kind]):
            yield f"drives for {time:.12g}, above the limit of {self.limits[kind]:.12g}"

    def why_unservable(self, task: int, alone: Driven) -> str:
        best = self.excess(alone).argmin()
        return (
            f"alone takes {alone.times[best].sum():g} of driving, above the limit of "
            f"{self.limits[alone.kind[best]]:g}; raise it or drop the stop"
        )

    def kernel(self, encoder: Encoder) -> Any:
        from jaxvrp_kernels.rules.tariff import Driving

        units = encoder.units
        limits = units.times(self.limits[encoder.rows]) + units.slack(units.time)
        return Driving(units.rates(encoder.fleet.rate("per-driving"), units.time), limits)

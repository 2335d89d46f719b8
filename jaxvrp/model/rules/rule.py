"""What a rule is on the host: it judges routes in float64, explains, and builds its kernel twin."""

from collections.abc import Iterator
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy import ndarray

from jaxvrp.model.instance import Fleet, Instance, Tasks, tolerance
from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import Driven


class Encoder(Protocol):
    """The engine's side. `tasks` and `fleet` are in the kernels' order, with a row a vehicle."""

    goal: Any
    units: Any
    tasks: Tasks
    fleet: Fleet
    on_duty: ndarray  # by vehicle: false on a driver's day off

    def hours(self) -> tuple[ndarray, ndarray]: ...

    def by_node(self, of_tasks: ndarray, of_vehicles: ndarray | int = 0) -> ndarray: ...


class Rule(Protocol):
    """Its texts are the ends of sentences about a route, a task or the fleet."""

    name: ClassVar[str]
    instance: Instance

    def __init__(self, instance: Instance) -> None:
        self.instance = instance

    def applies(self) -> bool:
        return True

    def excess(self, driven: Driven) -> ndarray:
        """By route, and 0 where rounding alone explains it."""

    def faults(self, route: Route, kind: ndarray) -> Iterator[str]:
        """How the route breaks the rule, with the fleet's row `kind`."""

    def why_unservable(self, task: int, alone: Driven) -> str:
        """For a task whose trips `alone` break the rule with every vehicle."""

    def shortfall(self, kinds: ndarray, tasks: Tasks) -> str:
        """What vehicles of these fleet rows lack for a day's `tasks`, if that is plain."""
        return ""

    def kernel(self, encoder: Encoder) -> Any:
        """The twin, or None. Import it here, so that commands without a search load no JAX."""


class Limit(Rule):
    """A rule with a column of the fleet, under its `name`."""

    @property
    def limits(self) -> ndarray:
        return self.instance.fleet.limits[self.name]

    def applies(self) -> bool:
        return self.name in self.instance.fleet.limits


def above(totals: Any, limits: Any) -> ndarray:
    return np.where(totals > limits + tolerance(limits), totals - limits, 0)

"""What a rule is on the host: it judges routes in float64, explains, and builds its kernel twin."""

from collections.abc import Iterator
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

import numpy as np
from numpy import ndarray

from jaxvrp.model.columns import tolerance
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.instance import Instance
from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import Driven
from jaxvrp.model.tasks import Tasks

Means = Literal["wide form", "regions", "other methods", "optimal tours"]


class Feature(NamedTuple):
    """Something that an instance uses, and the means of search that cannot take it."""

    name: str
    rules_out: tuple[Means, ...]


class Encoder(Protocol):
    """The engine's side. `tasks` and `fleet` are in the kernels' order, with a row a vehicle."""

    goal: Any
    units: Any
    order: ndarray  # the instance's task for each of `tasks`
    rows: ndarray  # and its fleet row for each of `fleet`
    tasks: Tasks
    fleet: Fleet
    on_duty: ndarray  # by vehicle: false on a driver's day off

    def hours(self) -> tuple[ndarray, ndarray]: ...

    def by_node(self, of_tasks: ndarray, of_vehicles: ndarray | int = 0) -> ndarray: ...

    def shipments(self) -> dict[str, ndarray]: ...


class Rule(Protocol):
    """Its texts are the ends of sentences about a route, a task or the fleet."""

    name: ClassVar[str]
    holds_alone: ClassVar[bool] = True  # a task that breaks it on a trip of its own always does
    instance: Instance

    def __init__(self, instance: Instance) -> None:
        self.instance = instance

    def applies(self) -> bool:
        return True

    def features(self) -> list[Feature]:
        return []

    def scarcity(self, driven: Driven) -> str:
        """What these routes, which break the rule, are short of."""
        return self.name.replace("-", " ")

    def excess(self, driven: Driven) -> ndarray:
        """By route, and 0 where rounding alone explains it."""
        return np.zeros(len(driven.kind))

    def faults(self, route: Route, kind: ndarray) -> Iterator[str]:
        """How the route breaks the rule, with the fleet's row `kind`."""
        yield from ()

    def why_unservable(self, task: int, alone: Driven) -> str:
        """For a task whose trips `alone` break the rule with every vehicle."""
        raise NotImplementedError

    def shortfall(self, kinds: ndarray, tasks: Tasks) -> str:
        """What vehicles of these fleet rows lack for a day's `tasks`, if that is plain."""
        return ""

    def kernel(self, encoder: Encoder) -> Any:
        """The twin, a list of them, or None. Import it here, so that only a search loads JAX."""


class Limit(Rule):
    """A rule with a column of the fleet, under its `name`."""

    @property
    def limits(self) -> ndarray:
        return self.instance.fleet.limits[self.name]

    def applies(self) -> bool:
        return self.name in self.instance.fleet.limits


def above(totals: Any, limits: Any) -> ndarray:
    return np.where(totals > limits + tolerance(limits), totals - limits, 0)

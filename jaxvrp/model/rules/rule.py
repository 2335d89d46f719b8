"""A rule on the host: it evaluates routes in float64, explains, and builds its kernel twin."""

from collections.abc import Callable, Iterator
from enum import Flag, auto
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy import ndarray

from jaxvrp.model.columns import or_default, tolerance
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.instance import Instance
from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import Driven
from jaxvrp.model.tasks import Tasks
from jaxvrp_kernels.requests import Requests


class Property(Flag):
    """What a feature asks of a search. Forms and methods say which of these they support."""

    NONE = 0
    DEPENDS_ON_ORDER = auto()  # a route's shortest order may break it, or cost more than another
    DEPENDS_ON_VEHICLE = auto()  # some vehicles may not serve some tasks
    NEEDS_WHOLE_ROUTE = auto()  # no summary of fixed size evaluates it
    PAIRED_REQUESTS = auto()  # several tasks must share a route
    OPTIONAL_REQUESTS = auto()  # tasks may stay unassigned
    TRIPS = auto()  # the search places reloads, which cut a route into trips
    OWN_TRAVEL = auto()  # a leg depends on the vehicle that drives it
    ONE_DAY_TIMES = auto()  # a route's times are no fixed offsets from a departure that is free


class Feature(NamedTuple):
    """Something that users can ask of a rule."""

    name: str  # as it reads in a sentence
    properties: Property
    is_used: Callable[[Instance], Any]


class Encoder(Protocol):
    """The engine's side. `tasks` and `fleet` are in the kernels' order, with a row a vehicle."""

    goal: Any
    units: Any
    order: ndarray  # the instance's task for each of `tasks`
    rows: ndarray  # and its fleet row for each of `fleet`
    tasks: Tasks
    fleet: Fleet
    on_duty: ndarray  # [vehicle] false on a driver's day off

    @property
    def requests(self) -> Requests: ...

    def hours(self) -> tuple[ndarray, ndarray]: ...

    def depot_flags(self) -> ndarray: ...

    def capacities(self, of_vehicles: ndarray) -> ndarray: ...

    def by_node(self, of_tasks: ndarray, of_vehicles: ndarray | int = 0) -> ndarray: ...


class Rule(Protocol):
    """A constraint or a cost. Its texts are the ends of sentences about a route, task or fleet."""

    name: ClassVar[str]
    features: ClassVar[tuple[Feature, ...]] = ()
    holds_alone: ClassVar[bool] = True  # a task that breaks it on a trip of its own always does
    charges_time: ClassVar[bool] = False  # so a longer order of a route may be the cheaper one
    instance: Instance

    def __init__(self, instance: Instance) -> None:
        self.instance = instance

    def applies(self) -> bool:
        return any(feature.is_used(self.instance) for feature in self.features)

    def excess(self, driven: Driven) -> ndarray:
        """[route] by how much it breaks the rule, and 0 where rounding alone explains that."""
        return np.zeros(len(driven.kind))

    def charged(self, driven: Driven, cost: ndarray) -> ndarray:
        """[route] the `cost` by the earlier rules, with this rule's part."""
        return cost

    def scarcity(self, driven: Driven) -> str:
        """What these routes, which break the rule, are short of."""
        return self.name.replace("-", " ")

    def violations(self, route: Route, kind: ndarray) -> Iterator[str]:
        """How the route breaks the rule, with the fleet's row `kind`."""
        yield from ()

    def why_unservable(self, task: int, alone: Driven) -> str:
        """The reason for a task whose trips `alone` break the rule with every vehicle."""
        raise NotImplementedError

    def shortfall(self, kinds: ndarray, tasks: Tasks) -> str:
        """What vehicles of these fleet rows lack for a day's `tasks`, if that is plain."""
        return ""

    def kernels(self, encoder: Encoder) -> list[Any]:
        """The rule's twins. Import them here, so that only a search pays for that."""
        return []


class Limit(Rule):
    """A rule with one number for each fleet row."""

    def column(self) -> ndarray | None:
        raise NotImplementedError

    @property
    def limits(self) -> ndarray:
        return or_default(self.column(), len(self.instance.fleet), np.inf)


def above(totals: Any, limits: Any) -> ndarray:
    return np.where(totals > limits + tolerance(limits), totals - limits, 0)

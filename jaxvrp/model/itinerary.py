"""One route as users see it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Visit(NamedTuple):
    """One stop of a route, with its times and the load."""

    stop: str
    label: str
    place: int  # where it is entered
    exit: int
    demand: float
    leg: float  # distance from the visit before, with a street's own length
    arrival: float
    wait: float
    late: float
    task: int
    on_board: tuple[float, ...]  # afterwards, by kind of load
    service: float = 0.0
    is_stop: bool = True  # else a call at the depot
    is_reload: bool = False
    setup: float = 0.0  # the first part of its service

    @property
    def start(self) -> float:
        return self.arrival + self.wait

    @property
    def leaves(self) -> float:
        return self.start + self.service


class Break(NamedTuple):
    """One break that a route takes."""

    after: str | None  # the stop before it
    start: float
    length: float
    stops_before: int
    number: int  # among its vehicle's, from 0
    late: float
    wait: float = 0.0  # with nothing left to drive, until it may start


class TimeSpent(NamedTuple):
    """What a route's duration is made of. Each is a number, or an array by route."""

    driving: Any
    service: Any
    waiting: Any
    breaks: Any

    def titled(self) -> dict[str, Any]:
        """As the outputs name them."""
        return dict(zip(("driving", "service", "waiting", "break"), self, strict=True))


@dataclass(frozen=True)
class Route:
    """One vehicle's day."""

    stops: tuple[str, ...]
    vehicle: str
    length: float
    load: float  # the most on board
    duration: float
    workload: float = field(repr=False)
    departure: float = field(repr=False)
    reversed: tuple[str, ...] = field(repr=False)  # two-way streets served from their second node
    day: int = field(repr=False)
    driver: int = field(repr=False)
    start: int = field(repr=False)
    end: int = field(repr=False)
    visits: tuple[Visit, ...] = field(repr=False)
    cost: float = field(repr=False)
    loaded: tuple[float, ...] = field(repr=False)  # at the start, by kind of load
    breaks: tuple[Break, ...] = field(repr=False)
    driving: tuple[float, ...] = field(repr=False)  # the time of each leg, the way home included
    spent: TimeSpent = field(repr=False, default=TimeSpent(0.0, 0.0, 0.0, 0.0))
    overtime: float = field(repr=False, default=0.0)

    @property
    def reloads(self) -> tuple[Visit, ...]:
        return tuple(visit for visit in self.visits if visit.is_reload)

    @property
    def late(self) -> dict[str, float]:
        """The stops that it reaches after their window, and by how much."""
        return {visit.stop: visit.late for visit in self.visits if visit.late}

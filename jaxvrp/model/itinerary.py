"""One route as users see it."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Visit(NamedTuple):
    stop: str
    label: str
    place: int  # where it is entered
    exit: int
    demand: float
    leg: float  # distance from the visit before, with a street's own length
    arrival: float
    wait: float
    late: float


@dataclass(frozen=True)
class Route:
    stops: tuple[str, ...]
    vehicle: str
    length: float
    load: float
    duration: float
    workload: float = field(repr=False)
    departure: float = field(repr=False)
    reversed: tuple[str, ...] = field(repr=False)  # two-way streets served from their second node
    day: int = field(repr=False)
    driver: int = field(repr=False)
    start: int = field(repr=False)
    end: int = field(repr=False)
    visits: tuple[Visit, ...] = field(repr=False)

"""An instance: tasks, a fleet, and the travel between their places."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.model.missing_roads import LARGEST_NUMBER
from jaxvrp.model.travel import Travel

MOST_TASKS = 30_000
MOST_MATRIX_PLACES = 5_000
MOST_SPARE_VEHICLES = 1_000  # each takes room in every plan, though none can be used


def check_size(tasks: int, source: str, most: int = MOST_TASKS) -> None:
    if tasks > most:
        raise InputError(
            f"{source} has {tasks:,} stops, and the limit for such input is {most:,}; "
            "split it into regions."
        )


def check_fleet_size(vehicles: int, tasks: int, source: str, cure: str = "") -> None:
    if vehicles > (most := min(max(tasks, MOST_SPARE_VEHICLES), MOST_TASKS)):
        raise InputError(
            f"{source} has {vehicles:,} vehicles for {tasks:,} stops, and the limit is {most:,}; "
            f"give fewer{cure}."
        )


def tolerance(size: Any) -> Any:
    """How far rounding may take a sum of about this size."""
    return np.maximum(1e-7 * np.minimum(size, 1), 1e-14 * size)


class _Columns:
    """Arrays of one length, read-only."""

    @classmethod
    def _filled(cls, size: int, columns: dict[str, Any], kinds: dict[str, type]) -> Self:
        arrays: dict[str, ndarray] = {}
        for name, values in columns.items():
            arrays[name] = np.broadcast_to(np.asarray(values, kinds.get(name, float)), size).copy()
            arrays[name].flags.writeable = False
        return cls(**arrays)

    def select(self, rows: ndarray) -> Self:
        def selected(column: Any) -> Any:
            if isinstance(column, dict):
                return {name: values[rows] for name, values in column.items()}
            return column[rows]

        return type(self)(**{f.name: selected(getattr(self, f.name)) for f in fields(self)})  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Tasks(_Columns):
    """A stop enters and leaves at one place, a street at two. In a week, a task is one visit."""

    ids: ndarray
    entry: ndarray
    exit: ndarray
    two_way: ndarray
    length: ndarray  # travelled while serving
    demand: ndarray
    service: ndarray
    opens: ndarray
    closes: ndarray  # latest start of service
    day: ndarray
    labels: ndarray  # a name or an address for the route sheet

    @classmethod
    def of(cls, ids: Sequence[str] | ndarray, entry: Any, **columns: Any) -> "Tasks":
        defaults = {"exit": entry, "two_way": False, "length": 0, "demand": 0, "service": 0}
        defaults |= {"opens": 0, "closes": np.inf, "day": 0, "labels": ""}
        kinds = {"ids": str, "labels": str, "entry": int, "exit": int, "day": int, "two_way": bool}
        return cls._filled(len(ids), {"ids": ids, "entry": entry} | defaults | columns, kinds)

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Fleet(_Columns):
    """A row a vehicle or a week's driver, or one row for any number of like ones."""

    names: ndarray
    start: ndarray
    end: ndarray
    capacity: ndarray
    shift: ndarray  # longest duration
    opens: ndarray  # earliest departure
    closes: ndarray  # latest return
    fixed_cost: ndarray
    limits: dict[str, ndarray] = field(default_factory=dict)  # further rules' columns, by name

    @classmethod
    def of(cls, start: Any, **columns: Any) -> "Fleet":
        defaults = {"names": "", "end": start, "capacity": np.inf, "shift": np.inf}
        defaults |= {"opens": 0, "closes": np.inf, "fixed_cost": 0}
        kinds = {"names": str, "start": int, "end": int}
        return cls._filled(np.size(start), {"start": start} | defaults | columns, kinds)

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def room(self) -> ndarray:
        """The greatest load that counts as within the capacity."""
        return self.capacity + tolerance(self.capacity)

    @cached_property
    def kinds(self) -> ndarray:
        """The first row of each kind of vehicle."""
        return np.sort(np.unique(self._traits(*self.limits), axis=0, return_index=True)[1])

    @cached_property
    def interchangeable(self) -> ndarray:
        """[row, row] whether one can drive the other's route, on a day when both work."""
        traits = self._traits(*self.limits.keys() - {"days"})
        kind = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
        return kind[:, None] == kind

    def _traits(self, *limits: str) -> ndarray:
        columns = [getattr(self, f.name) for f in fields(self)[1:-1]]
        return np.column_stack(columns + [self.limits[name] for name in limits])


@dataclass(frozen=True, eq=False)
class Links:
    """Every link of a street network, required or not."""

    tail: ndarray
    head: ndarray
    length: ndarray
    two_way: ndarray


@dataclass(frozen=True, eq=False)
class Instance:
    """A routing problem. Make one with `jaxvrp.read`, `from_arrays` or `from_streets`."""

    name: str
    place_ids: ndarray
    travel: Travel
    tasks: Tasks
    fleet: Fleet
    vehicles: int | None = None  # None is unlimited
    days: int = 1
    links: Links | None = None
    notes: tuple[str, ...] = ()  # how the input was understood
    warnings: tuple[str, ...] = ()  # where the user may have meant otherwise
    day_names: tuple[str, ...] = ()  # as a week's sheet has them

    def __post_init__(self) -> None:
        if not len(self.tasks):
            raise InputError(f"{self.name} has no stops besides the depot; add at least one.")
        check_size(len(self.tasks), self.name)
        tasks = self.tasks
        for what, values in [("demand", tasks.demand), ("service time", tasks.service)]:
            for at in np.flatnonzero(~((values >= 0) & (values < LARGEST_NUMBER)))[:1]:
                raise InputError(f"{self.describe(at)} has {what} {values[at]:g}; give 0 or more.")
        for at in np.flatnonzero(~(tasks.opens <= tasks.closes))[:1]:
            raise InputError(f"{self.describe(at)} closes before it opens; correct its window.")
        travel = self.travel
        if travel.points is not None and not (abs(travel.points) < LARGEST_NUMBER).all():
            raise InputError(f"{self.name} has a coordinate that is not finite.")
        if any(m is not None and not m.min() >= 0 for m in (travel.distances, travel.durations)):
            raise InputError(
                f"{self.name} has a distance or time that is negative or NaN; give 0 or more, or "
                "inf where there is no road."
            )

    def describe(self, task: int | np.integer) -> str:
        noun = "Task" if self.links else "Customer" if self.days > 1 else "Stop"
        day = f" on {self.describe_day(self.tasks.day[task])}" if self.days > 1 else ""
        return f"{noun} {str(self.tasks.ids[task])!r}{day} in {self.name}"

    @property
    def day_titles(self) -> tuple[str, ...]:
        return self.day_names or tuple(f"Day {day + 1}" for day in range(self.days))

    def describe_day(self, day: int | np.integer) -> str:
        name, number = self.day_titles[day], f"day {day + 1}"
        return number if name.lower() == number else f"{number} ({name})"

    def fleet_row(self, vehicles: ndarray) -> ndarray:
        return vehicles // self.days * (len(self.fleet) > 1)

    def noting(self, *notes: str) -> "Instance":
        return replace(self, notes=(*self.notes, *notes))

    @cached_property
    def entries(self) -> ndarray:
        """By port: task `t` is port `t`, or port `t + len(tasks)` when served backwards."""
        return np.concatenate([self.tasks.entry, self.tasks.exit])

    @cached_property
    def exits(self) -> ndarray:
        return np.concatenate([self.tasks.exit, self.tasks.entry])

    @cached_property
    def turned(self) -> ndarray:
        """By port: the same task from its other end, where that is allowed."""
        ports = np.arange(2 * len(self.tasks))
        return np.where(np.tile(self.tasks.two_way, 2), np.roll(ports, len(self.tasks)), ports)

    @cached_property
    def customer(self) -> ndarray:
        """By task: a number that all visits to one customer share."""
        return np.unique(self.tasks.ids, return_inverse=True)[1]

    @cached_property
    def visits(self) -> ndarray:
        """[day, customer]: the customer's task on that day, or -1."""
        visits = np.full((self.days, self.customer.max() + 1), -1)
        visits[self.tasks.day, self.customer] = np.arange(len(self.tasks))
        return visits

    @cached_property
    def workdays(self) -> ndarray:
        """[fleet row, day] whether that driver works."""
        bits = self.fleet.limits.get("days", np.full(len(self.fleet), -1)).astype(np.int64)
        return (bits[:, None] >> np.arange(self.days)) & 1 > 0

    @cached_property
    def vehicle_names(self) -> ndarray:
        return np.array([name or str(at) for at, name in enumerate(self.fleet.names.tolist(), 1)])

    @cached_property
    def has_windows(self) -> bool:
        closing = np.concatenate([self.tasks.closes, self.fleet.closes])
        return bool(np.isfinite(closing).any() or self.tasks.opens.any())

    @property
    def shows_clock(self) -> bool:
        """Are its moments best shown as times of day?"""
        times_of_day = self.travel.clock and self.tasks.opens.max() < 1e6
        return self.has_windows and bool(times_of_day or self.travel.first_day)

    @cached_property
    def reach(self) -> tuple[float, float]:
        """Bounds on the length and the time of any leg of a feasible plan."""
        tasks, fleet = self.tasks, self.fleet
        length, time = self.travel.reach(np.concatenate([self.entries, fleet.start, fleet.end]))
        return length + tasks.length.max(), time + tasks.length.max() / (self.travel.speed or 1)

    @cached_property
    def dawn(self) -> float:
        """No route gains by leaving earlier. Sums count time from here, to keep their digits."""
        tasks, fleet, start = self.tasks, self.fleet, self.fleet.opens.min()
        opening = np.concatenate([tasks.opens, fleet.opens])
        if opening.max() > start:
            first = min(opening[opening > start].min(), tasks.closes.min(), fleet.closes.min())
            lead = (np.count_nonzero(tasks.opens <= start) + 1) * (
                self.reach[1] + tasks.service.max()
            )
            start = max(start, first - lead)
        return float(np.floor(start))

    @cached_property
    def has_time_limits(self) -> bool:
        return self.has_windows or bool(np.isfinite(self.fleet.shift).any())

    @cached_property
    def mixed(self) -> bool:
        """Do vehicles differ, pay to start, or end away from their start?"""
        fleet = self.fleet
        return bool(len(fleet.kinds) > 1 or fleet.fixed_cost[0] or fleet.start[0] != fleet.end[0])

"""An instance: tasks, a fleet, and the travel between their places."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.model.columns import or_default
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.missing_roads import LARGEST_NUMBER
from jaxvrp.model.road_paths import RoadPaths
from jaxvrp.model.tasks import Tasks
from jaxvrp.model.travel import ANYWHERE, NOWHERE, Travel, VehicleTravel
from jaxvrp_kernels.axes import NO_TASK
from jaxvrp_kernels.requests import UNASSIGNED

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
    load_names: tuple[str, ...] = ()  # where there are several kinds
    skill_names: tuple[str, ...] = ()  # as in "the skill 'gas'" or "the vehicle 'Ann'"
    allow_unserved: bool = False  # serve as many as fit
    vroom: str = ""  # what an answer in that format must repeat of the input, as JSON
    paths: RoadPaths | None = None  # with `travel.roads`; it grows as plans need more
    details: str = ""  # the user's own columns, as JSON: {header: {stop: text}}
    dropped_stops: tuple[tuple[str, str], ...] = ()  # by a replan: each one's driver, and its id
    worked_dimension: str = ""  # "time", "length" and so on, if the fleet's `worked` names a unit
    # Reads it again with the stops that are done, if any was left out for that.
    with_done_stops: "Callable[[], Instance] | None" = None

    def __post_init__(self) -> None:
        if not len(self.tasks):
            raise InputError(f"{self.name} has no stops besides the depot; add at least one.")
        check_size(len(self.tasks), self.name)
        tasks = self.tasks
        for what, values in [
            ("demand", tasks.demands),
            ("pickup", tasks.pickups),
            ("service time", tasks.service),
            ("prize", np.nan_to_num(tasks.prizes)),
        ]:
            for at in np.argwhere(~((values >= 0) & (values < LARGEST_NUMBER)))[:1]:
                raise InputError(
                    f"{self.describe(at[0])} has {what} {values[*at]:g}; give 0 or more."
                )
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
        return vehicles // self.days if len(self.fleet) > 1 else np.zeros_like(vehicles)

    def row_of_driver(self, driver: int) -> int:
        """The fleet row of a driver, who is counted from 1 as in a `Route`."""
        return driver - 1 if len(self.fleet) > 1 else 0

    def travel_of(self, rows: Any) -> VehicleTravel:
        """The travel of these fleet rows."""
        return VehicleTravel(self.travel, self.fleet.profile[rows], self.fleet.pace[rows])

    @property
    def has_own_times(self) -> bool:
        """Whether travel times are other than the distances at one speed for all."""
        return self.travel.durations is not None or self.fleet.limits.pace is not None

    @cached_property
    def sites(self) -> ndarray:
        """[place] a number that equal places share. VROOM's are equal only to themselves."""
        travel = self.travel
        if self.vroom:
            return np.arange(travel.places)
        traits = np.asarray(travel.distances if travel.points is None else travel.points)
        return np.unique(traits, axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def stays_vary(self) -> bool:
        """Whether the time at some stop depends on its vehicle, or on the stop before it."""
        tasks, extras = self.tasks, self.tasks.extras
        if extras.setups is None or extras.services is None:
            return False
        sites = self.sites[np.append(tasks.entry, np.unique(self.fleet.start))]
        is_shared = np.bincount(sites)[sites[: len(tasks)]] > 1
        by_type = np.ptp(extras.services + extras.setups, axis=1).any()
        return bool(by_type or extras.setups[is_shared].any())

    def noting(self, *notes: str) -> "Instance":
        return replace(self, notes=(*self.notes, *notes))

    @cached_property
    def is_on_map(self) -> ndarray:
        """[place] false for the made-up ends of an open route. `NOWHERE` indexes it too."""
        return np.append(self.place_ids != ANYWHERE, False)

    def with_open_starts(self) -> "Instance":
        """Let the vehicles that start `NOWHERE` begin at their first stop."""
        if not (startless := self.fleet.start == NOWHERE).any():
            return self
        return replace(
            self,
            place_ids=np.append(self.place_ids, ANYWHERE),
            travel=self.travel.with_anywhere(),
            fleet=replace(
                self.fleet, start=np.where(startless, self.travel.places, self.fleet.start)
            ),
        )

    def needing(self, names: list[str], needs: ndarray, offers: ndarray) -> "Instance":
        """Add skills, given as `needs` [task, skill] and `offers` [fleet row, skill]."""
        if not (wanted := needs.any(axis=0) & ~offers.all(axis=0)).any():
            return self
        return replace(
            self,
            tasks=self.tasks.including(needs=np.hstack([self.needs, needs[:, wanted]])),
            fleet=self.fleet.including(offers=np.hstack([self.offers, offers[:, wanted]])),
            skill_names=(*self.skill_names, *np.array(names)[wanted].tolist()),
        )

    @property
    def needs(self) -> ndarray:
        """[task, skill] whether the task needs it."""
        return or_default(self.tasks.extras.needs, (len(self.tasks), 0), False)

    @property
    def offers(self) -> ndarray:
        """[fleet row, skill] whether the vehicle has it."""
        return or_default(self.fleet.limits.offers, (len(self.fleet), 0), False)

    def bars(self, tasks: ndarray, rows: ndarray) -> ndarray:
        """Whether those fleet `rows` lack a skill for `tasks`. The two broadcast together."""
        if not self.needs.size:
            return np.zeros(np.broadcast_shapes(np.shape(tasks), np.shape(rows)), bool)
        table, by_task, by_row = self.barred
        return table[by_task[tasks], by_row[rows]]

    def tied(self, allowed: ndarray) -> "Instance":
        """Restrict each task to its `allowed` fleet rows."""
        sets, which = np.unique(allowed, axis=0, return_inverse=True)
        names = [list(map(repr, self.vehicle_names[each].tolist())) for each in sets]
        named = [
            f"the vehicle {' or '.join(each[:5])}{' or another of its list' if each[5:] else ''}"
            if each
            else "a permit to serve it"
            for each in names
        ]
        return self.needing(named, which.reshape(-1, 1) == np.arange(len(sets)), sets.T)

    @cached_property
    def vroom_echo(self) -> dict[str, Any]:
        return json.loads(self.vroom or "{}")

    @cached_property
    def vroom_vehicles(self) -> list[dict[str, Any]]:
        """[fleet row] its record. The echo also has those of absent vehicles."""
        records = {str(each["id"]): each for each in self.vroom_echo["vehicles"]}
        return [records[name] for name in self.vehicle_names.tolist()]

    @cached_property
    def own_columns(self) -> dict[str, dict[str, str]]:
        return json.loads(self.details or "{}")

    @property
    def is_replan(self) -> bool:
        return self.tasks.extras.earlier_driver is not None

    def with_vehicles(self, rows: ndarray) -> "Instance":
        """Keep these fleet rows."""
        fleet = replace(self.fleet, names=self.vehicle_names).select(rows)
        return replace(
            self, fleet=fleet, vehicles=len(rows) if self.vehicles or len(rows) == 1 else None
        )

    @cached_property
    def earlier_rows(self) -> ndarray:
        """[task] the fleet row that had it before a replan, or `UNASSIGNED` if there is none."""
        rows = {name: row for row, name in enumerate(self.vehicle_names.tolist())}
        names = or_default(self.tasks.extras.earlier_driver, len(self.tasks), "").tolist()
        return np.array([rows.get(name, UNASSIGNED) for name in names])

    @cached_property
    def entries(self) -> ndarray:
        """[port] its entry place. Task `t` is port `t`, or `t + len(tasks)` if it is reversed."""
        return np.concatenate([self.tasks.entry, self.tasks.exit])

    @cached_property
    def exits(self) -> ndarray:
        return np.concatenate([self.tasks.exit, self.tasks.entry])

    @cached_property
    def turned(self) -> ndarray:
        """[port] the port of the same task from its other end, where that is allowed."""
        ports = np.arange(2 * len(self.tasks))
        return np.where(np.tile(self.tasks.two_way, 2), np.roll(ports, len(self.tasks)), ports)

    @cached_property
    def customer(self) -> ndarray:
        """[task] a number that all visits to one customer share."""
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
        bits = or_default(self.fleet.limits.days, len(self.fleet), -1).astype(np.int64)
        return (bits[:, None] >> np.arange(self.days)) & 1 > 0

    @cached_property
    def vehicle_names(self) -> ndarray:
        return np.array([name or str(at) for at, name in enumerate(self.fleet.names.tolist(), 1)])

    @cached_property
    def optional(self) -> ndarray:
        """[task] whether it may be left out. A shipment is served whole or not at all."""
        leaders = self.leaders
        required = np.bincount(leaders, np.isnan(self.tasks.prizes))[leaders] > 0
        begun = np.bincount(leaders, self.tasks.is_fixed)[leaders] > 0
        return (~required | self.allow_unserved) & ~begun & ~self.tasks.is_reload

    @cached_property
    def required(self) -> ndarray:
        """[task] whether every plan holds it."""
        return ~self.optional & ~self.tasks.is_spare_reload

    @cached_property
    def leaders(self) -> ndarray:
        """[task] the first task of its request: of its shipment, or of its customer's week."""
        if self.days == 1:
            return self.tasks.lineage[0]
        first_days = (self.visits != NO_TASK).argmax(axis=0)
        return self.visits[first_days[self.customer], self.customer]

    @cached_property
    def service_priorities(self) -> ndarray:
        """[task] what leaving it out counts as missed: its priority first, and then 1 for itself.

        All are 0 unless as many stops as fit are to be served.
        """
        tasks = self.tasks
        usual = np.isnan(tasks.prizes) & tasks.has_prizes
        given = tasks.extras.priority
        priority = (usual if given is None else given).astype(np.int64)
        steps = priority // max(np.gcd.reduce(priority), 1)
        return np.where(tasks.is_stop & self.allow_unserved, steps * (len(tasks) + 1) + 1, 0)

    @cached_property
    def barred(self) -> tuple[ndarray, ndarray, ndarray]:
        """A table of who may not serve what, with its row by task and its column by fleet row."""
        needs, rows = np.unique(self.needs, axis=0, return_inverse=True)
        offers, columns = np.unique(self.offers, axis=0, return_inverse=True)
        lacking = needs.astype(np.float32) @ (offers == 0).T.astype(np.float32)
        return lacking > 0, rows.ravel(), columns.ravel()

    @property
    def has_breaks_or_several_windows(self) -> bool:
        """Whether a route has to choose its windows, or where to take a break."""
        return self.tasks.extras.windows is not None or bool(self.fleet.break_lengths.size)

    @property
    def prices_timetables(self) -> bool:
        """Whether a route's briefest timetable may not be its cheapest."""
        paid_overtime = self.fleet.limits.per_overtime is not None
        return self.tasks.has_soft_windows or (paid_overtime and self.has_breaks_or_several_windows)

    @property
    def chooses_timetables(self) -> bool:
        """Whether a route's timetable has to be searched for."""
        return self.has_breaks_or_several_windows or self.tasks.has_soft_windows

    @cached_property
    def has_windows(self) -> bool:
        closing = np.concatenate([self.tasks.closes, self.fleet.closes])
        return bool(
            np.isfinite(closing).any()
            or self.tasks.opens.any()
            or self.tasks.ready.any()
            or self.has_breaks_or_several_windows
        )

    @property
    def shows_clock(self) -> bool:
        """Are its moments best shown as times of day?"""
        times_of_day = self.travel.clock and self.tasks.opens.max() < 1e6
        has_hours = self.has_windows or self.fleet.opens.any()
        return bool(has_hours and (times_of_day or self.travel.first_day))

    @cached_property
    def reach(self) -> tuple[float, float]:
        """Bounds on the length and the time of any leg of a feasible plan."""
        tasks, fleet = self.tasks, self.fleet
        places = np.concatenate([self.entries, fleet.start, fleet.end])
        lengths, times = np.array([each.reach(places) for each in self.travel.profiles]).T
        times = (times + tasks.length.max() / (self.travel.speed or 1))[fleet.profile] * fleet.pace
        return lengths.max() + tasks.length.max(), times.max()

    @cached_property
    def time_origin(self) -> float:
        """No route gains by leaving earlier. Sums count time from here, to keep their digits."""
        tasks, fleet, start = self.tasks, self.fleet, self.fleet.opens.min()
        spans = np.concatenate([t.reshape(-1, 2) for t in (tasks.windows, fleet.break_windows)])
        opening = np.concatenate([spans[:, 0], fleet.opens, tasks.ready])
        if opening.max() > start:
            first = min(
                opening[opening > start].min(), spans[:, 1].min(), fleet.regular[:, 1].min()
            )
            lead = (np.count_nonzero(tasks.opens <= start) + 1) * (
                self.reach[1] + tasks.service.max()
            )
            start = max(start, first - lead - fleet.break_lengths.sum(axis=1).max())
        return float(np.floor(start))

    @cached_property
    def has_time_limits(self) -> bool:
        return self.has_windows or bool(np.isfinite(self.fleet.shift).any())

    @cached_property
    def mixed(self) -> bool:
        """Do vehicles differ, pay to start, or end away from their start?"""
        fleet = self.fleet
        differ = len(fleet.kinds) > 1 or self.is_replan
        return bool(differ or fleet.fixed_cost[0] or fleet.start[0] != fleet.end[0])

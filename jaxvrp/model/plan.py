"""One plan as users see it: routes, timetables and broken constraints."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import BALANCE, COST, Assessment, Goal
from jaxvrp.model.routes import PAD, drive, routes_of, time_tolerance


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


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    _goal: Goal
    _array: ndarray
    number: int = 0  # its place on the front, from 1

    def __repr__(self) -> str:
        pairs = zip(self._goal.objectives, self.objectives, strict=True)
        return f"<Plan: {', '.join(f'{name} {value:g}' for name, value in pairs)}>"

    @cached_property
    def _assessment(self) -> Assessment:
        return self._goal.assess(self._array[None])

    @property
    def objectives(self) -> tuple[float, ...]:
        return tuple(self._goal.stated(self._assessment.points[0]).tolist())

    @property
    def cost(self) -> float:
        return float(self._assessment.points[0, COST])

    @property
    def balance(self) -> float:
        """The balance measure, or a week's arrival spread."""
        return (
            self.objectives[-1]
            if not self._goal.week
            else float(self._assessment.points[0, BALANCE])
        )

    @cached_property
    def routes(self) -> list[Route]:
        goal, instance, table = self._goal, self._goal.instance, routes_of(self._array[None])
        driven, routes = drive(instance, table), []
        workloads = goal.workloads(table, driven)
        for at, vehicle in enumerate(table.vehicle.tolist()):
            ports, kind = (
                table.ports[at][table.ports[at] != PAD],
                int(instance.fleet.row(np.array(vehicle))),
            )
            departure = float(self._assessment.departures[0, vehicle])
            visits = tuple(self._visits(ports, departure + driven.offsets[at], driven.legs[at]))
            driver, day = divmod(vehicle, instance.days)
            named = str(instance.fleet.names[kind]) if len(instance.fleet) == goal.vehicles else ""
            counted = driver if goal.week or len(instance.fleet) > 1 else at
            backwards = instance.tasks.ids[
                ports[ports >= len(instance.tasks)] - len(instance.tasks)
            ]
            route = Route(
                tuple(visit.stop for visit in visits), named or str(counted + 1),
                float(driven.length[at]), float(driven.load[at]), float(driven.duration[at]),
                float(workloads[at]), departure, tuple(backwards.tolist()), day + 1, driver + 1,
                int(instance.fleet.start[kind]), int(instance.fleet.end[kind]), visits,
            )  # fmt: skip
            routes.append(route)
        return routes

    def _visits(self, ports: ndarray, unhindered: ndarray, legs: ndarray) -> Iterator[Visit]:
        instance, waited = self._goal.instance, 0.0
        tasks = instance.tasks
        for port, time, leg in zip(
            ports.tolist(), unhindered.tolist(), legs.tolist(), strict=False
        ):
            task, arrival = port % len(tasks), time + waited
            wait = max(float(tasks.opens[task]) - arrival, 0)
            waited += wait
            yield Visit(
                str(tasks.ids[task]), str(tasks.labels[task]), int(instance.entries[port]),
                int(instance.exits[port]), float(tasks.demand[task]), leg, arrival, wait,
                max(arrival - float(tasks.closes[task]), 0),
            )  # fmt: skip

    @cached_property
    def faults(self) -> list[str]:
        """A sentence for each broken constraint."""
        goal, instance = self._goal, self._goal.instance
        served = np.bincount(self._array[0] % len(instance.tasks), minlength=len(instance.tasks))
        faults = [
            f"{instance.describe(task)} is not served." for task in np.flatnonzero(served == 0)
        ]
        faults += [
            f"{instance.describe(t)} is served {served[t]} times."
            for t in np.flatnonzero(served > 1)
        ]
        if self._assessment.missing[0]:
            used = len({route.driver for route in self.routes})
            faults.append(f"The plan uses {used} vehicles, and the fleet has {goal.vehicles}.")
        for route in self.routes:
            faults += self._faults_of(route)
        return faults

    def missing_roads(self, route: Route) -> list[tuple[str, str]]:
        """The ids at the ends of each leg of `route` that has no road."""
        instance = self._goal.instance
        if (missing := instance.travel.missing) is None:
            return []
        left = [route.start, *(visit.exit for visit in route.visits)]
        entered = [*(visit.place for visit in route.visits), route.end]
        legs = ((a, b) for a, b in zip(left, entered, strict=True) if missing[a, b])
        return [(str(instance.place_ids[a]), str(instance.place_ids[b])) for a, b in legs]

    def _faults_of(self, route: Route) -> Iterator[str]:
        instance, fleet, week = self._goal.instance, self._goal.instance.fleet, self._goal.week
        noise = time_tolerance(instance, route.duration)
        kind = fleet.row(np.array(route.driver - 1))
        name = f"Route {route.vehicle}" + f" on day {route.day}" * week
        if route.load > fleet.room[kind]:
            capacity = fleet.capacity[kind]
            yield f"{name} carries {route.load:.12g}, above the capacity of {capacity:.12g}."
        for start, end in self.missing_roads(route):
            yield f"{name} drives from {start!r} to {end!r}, where there is no road."
        if route.duration > fleet.shift[kind] + noise:
            yield f"{name} lasts {route.duration:g}, above the limit of {fleet.shift[kind]:g}."
        if (back := route.departure + route.duration) > fleet.closes[kind] + 10 * noise:
            back, closes = round(back, 3), fleet.closes[kind]
            yield f"{name} returns at {back:.13g}, after the end of the day at {closes:.13g}."
        for visit in route.visits:
            if visit.late > 10 * noise:
                yield f"{name} reaches {visit.stop!r} {visit.late:g} after its time window closes."
            if week and visit.wait > 10 * noise:
                yield f"{name} reaches {visit.stop!r} {visit.wait:g} before its half of the day."

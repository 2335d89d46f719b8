"""An instance with its objectives: the one judge of feasibility, cost and balance."""

from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.instance import Instance
from jaxvrp.model.routes import PAD, Driven, Routes, drive, routes_of
from jaxvrp.model.rules import rules_of
from jaxvrp_kernels.balance.departures import best_departures, distinct, leads
from jaxvrp_kernels.balance.measures import MEASURES, Measure

COST, BALANCE, DRIVERS = range(3)  # the columns of a point, all minimised
WORKLOADS = ("distance", "duration", "load", "stops")
_REMEMBERED = 20_000


class Assessment(NamedTuple):
    """By plan."""

    points: ndarray
    feasible: ndarray
    excess: dict[str, ndarray]  # by the name of the rule
    missing: ndarray  # vehicles that stay idle against the rule, or that the fleet lacks
    workloads: ndarray  # [plan, vehicle]
    departures: ndarray  # [plan, vehicle]


@dataclass(frozen=True, eq=False)
class Goal:
    instance: Instance
    balance: str = "range"
    workload: str = "distance"
    vehicles: int | None = None
    idle: str = "ignore"
    tours: str = "2opt"
    target: float | None = None
    relative: bool = False  # workloads are shares of each vehicle's shift or capacity
    service_cost: bool = False

    @property
    def week(self) -> bool:
        return self.instance.days > 1

    @property
    def measure(self) -> Measure:
        return MEASURES[self.balance]

    @property
    def objectives(self) -> tuple[str, ...]:
        return ("cost", "drivers", "arrival-spread") if self.week else ("cost", self.balance)

    @property
    def work(self) -> str:
        return "duration" if self.service_cost or self.week else self.workload

    @property
    def needs_times(self) -> bool:
        return self.instance.has_time_limits or self.work == "duration"

    @property
    def own_times(self) -> bool:
        """Travel times matter, and do not follow from the distances."""
        return self.needs_times and self.instance.travel.durations is not None

    @property
    def counted(self) -> int:
        """Vehicles that enter the measure even if idle. An extremal one needs only one that is."""
        if self.idle != "zero" or not self.vehicles:
            return 0
        few = self.measure.extremal and len(self.instance.fleet) == 1
        return min(self.vehicles, len(self.instance.tasks) + 1) if few else self.vehicles

    @cached_property
    def allowance(self) -> ndarray:
        """By fleet row: what a workload is a share of."""
        fleet = self.instance.fleet
        if not self.relative:
            return np.ones(len(fleet))
        if self.workload == "load":
            return fleet.capacity
        return np.minimum(fleet.shift, fleet.closes - fleet.opens)

    def stated(self, points: ndarray) -> ndarray:
        """Points as users see them: in the order of `objectives`, with their own signs."""
        if self.week:
            return points[..., [COST, DRIVERS, BALANCE]]
        return points[..., :2] * [1, -1 if self.measure.maximised else 1] + 0.0

    def workloads(self, driven: Driven) -> ndarray:
        kinds = (driven.length, driven.duration, driven.load, driven.size)
        return kinds[WORKLOADS.index(self.work)] / self.allowance[driven.kind]

    def usual_target(self, cheapest: ndarray) -> float:
        """The plan's mean workload, rounded up unless it is a share."""
        counted = self.vehicles if self.idle == "zero" else len(np.unique(cheapest[1]))
        mean = float(self.assess(cheapest[None]).workloads.sum() / counted)
        return mean if self.relative else float(np.ceil(mean - 1e-9))

    def assess(self, plans: ndarray) -> Assessment:
        fleet, routes = self.instance.fleet, routes_of(plans)
        driven = drive(self.instance, routes)

        def total(values: ndarray | None) -> ndarray:
            return np.bincount(routes.plan, values, len(plans))

        def by_vehicle(values: ndarray) -> ndarray:
            table = np.zeros((len(plans), max(routes.vehicle.max(initial=0) + 1, self.counted)))
            table[routes.plan, routes.vehicle] = values
            return table

        cost = total(driven.length + fleet.fixed_cost[driven.kind])
        workloads, departures = by_vehicle(self.workloads(driven)), driven.earliest
        used, drivers = total(None), np.ones(len(plans))
        if self.week:
            balance, drivers, departures = self._consistency(plans, routes, driven)
            used = plans[:, 1, -1] // self.instance.days + 1
        else:
            counts = by_vehicle(driven.size) > 0
            if self.idle == "zero":
                counts[:, : self.vehicles] = True
            balance = self.measure.of(workloads, counts, self.target or 0)
        missing = np.maximum(used - (self.vehicles or np.inf), 0)
        if self.idle == "forbid":
            missing = abs(used - self.vehicles)
        excess = {rule.name: total(rule.excess(driven)) for rule in rules_of(self.instance)}
        points, feasible = np.column_stack([cost, balance, drivers]), sum(excess.values()) == 0
        feasible &= missing == 0
        return Assessment(points, feasible, excess, missing, workloads, by_vehicle(departures))

    @cached_property
    def _timetables(self) -> dict[bytes, tuple[float, int, ndarray]]:
        """Finding the best departures is dear, and chains start from the same plans again."""
        return {}

    def _consistency(self, plans: ndarray, routes: Routes, driven: Driven) -> list[ndarray]:
        """Each plan's least spread and most drivers, and each route's departure."""
        known, found = self._timetables, []
        if len(known) > _REMEMBERED:
            known.clear()
        bounds = np.searchsorted(routes.plan, np.arange(len(plans) + 1))
        for plan, rows in zip(plans, map(slice, bounds[:-1], bounds[1:]), strict=True):
            if (key := blake2b(plan.tobytes()).digest()) not in known:
                known[key] = self._timetable(routes, driven, rows)
            found.append(known[key])
        return [np.hstack(column) for column in zip(*found, strict=True)]

    def _timetable(self, routes: Routes, driven: Driven, rows: slice) -> tuple[float, int, ndarray]:
        instance, ports = self.instance, routes.ports[rows]
        visits, present, served = instance.visits, instance.visits >= 0, ports != PAD
        route, offset = np.zeros(len(instance.tasks), int), np.zeros(len(instance.tasks))
        route[ports[served]] = served.nonzero()[0]
        offset[ports[served]] = driven.offsets[rows][served]
        lead = leads(route[visits], offset[visits], present, len(ports))
        spread, leaving = best_departures(lead, driven.earliest[rows], driven.latest[rows])
        driver = routes.vehicle[rows][route[visits]] // instance.days
        return spread, distinct(driver, present).max(), leaving

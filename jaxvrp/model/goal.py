"""An instance with its objectives: the one exact evaluation of feasibility, cost and balance."""

from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import blake2b
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError, unknown
from jaxvrp.model.columns import or_default
from jaxvrp.model.instance import Instance
from jaxvrp.model.routes import PAD, Driven, Routes, drive, left_out, routes_of
from jaxvrp.model.rules import route_costs, rules_of
from jaxvrp_kernels.balance.departures import best_departures, distinct, leads
from jaxvrp_kernels.balance.measures import CHANGES, MEASURES, RANGE, VEHICLES, Measure, level_value
from jaxvrp_kernels.requests import UNASSIGNED

COST, BALANCE, THIRD = range(3)  # the columns of a point, all minimised
DRIVERS = THIRD  # of a week. On a day with two objectives, that column holds 1
WORKLOADS = ("distance", "duration", "load", "stops", "work")
TIMED_WORKLOADS = ("duration", "work")
DRIVEN_WORKLOADS = ("distance", *TIMED_WORKLOADS)  # a detour adds to these
KEPT = "kept"  # what a replan's changes follow from: the stops that stay with their driver
_REMEMBERED = 20_000
_SPREAD = 0.1  # of the mean, in workloads on which a measure is tried


class PlanEvaluation(NamedTuple):
    """[plan] all that `Goal.evaluate` finds."""

    points: ndarray
    feasible: ndarray
    excess: dict[str, ndarray]  # by the name of the rule
    missing: ndarray  # vehicles that stay idle against the rule, or that the fleet lacks
    workloads: ndarray  # [plan, vehicle], and by driver where a week balances their totals
    departures: ndarray  # [plan, vehicle]
    missed: ndarray  # the service priorities of the tasks left out


class ThirdObjective(NamedTuple):
    """What one day minimises beside its cost and its balance."""

    measure: Measure
    workload: str
    target: float | None = None

    @classmethod
    def named(cls, name: str, target: float | None = None) -> "ThirdObjective":
        """From `vehicles` or `MEASURE:WORKLOAD`."""
        if name == VEHICLES.name:
            return cls(VEHICLES, "stops")
        measure, colon, workload = name.partition(":")
        if not colon:
            raise InputError(
                f"--third is {name!r}; give vehicles, or a measure and a workload as in range:load."
            )
        if measure not in MEASURES:
            raise unknown("measure in --third:", measure, MEASURES)
        if workload not in WORKLOADS:
            raise unknown("workload in --third:", workload, WORKLOADS)
        return cls(MEASURES[measure], workload, target if MEASURES[measure].uses_target else None)

    @classmethod
    def changes(cls, instance: Instance) -> "ThirdObjective":
        return cls(CHANGES, KEPT, float(instance.tasks.was_planned.sum()))

    @property
    def name(self) -> str:
        measure = self.measure
        return measure.name if measure.is_count else f"{measure.name}:{self.workload}"


@dataclass(frozen=True, eq=False)
class Goal:
    """What is to be solved: an instance, the measure of its balance, and limits on its plans."""

    instance: Instance
    measure: Measure = RANGE
    workload: str = "distance"
    vehicles: int | None = None
    idle: str = "ignore"
    tours: str = "2opt"
    target: float | None = None
    relative: bool = False  # workloads are shares of each vehicle's shift or capacity
    service_cost: bool = False
    week_balance: bool = False  # a week balances its drivers' totals, and not its arrivals
    third: ThirdObjective | None = None

    @cached_property
    def on_third(self) -> "Goal":
        """A goal whose balance is this one's third objective."""
        assert self.third
        instance, is_count = self.instance, self.third.measure.is_count
        if self.carried.any() and (is_count or self.third.workload != self.workload):
            instance = replace(instance, fleet=instance.fleet.including(worked=None))
        return replace(
            self,
            **self.third._asdict(),
            instance=instance,
            relative=self.relative and not is_count,
            service_cost=self.service_cost and self.third.workload in ("distance", "duration"),
            third=None,
        )

    @property
    def columns(self) -> list[int]:
        """The columns of a point that are objectives, in the order of `objectives`."""
        if self.week:
            return [COST, DRIVERS, BALANCE]
        return [COST, BALANCE, THIRD] if self.third else [COST, BALANCE]

    @property
    def signs(self) -> ndarray:
        """[column] -1 where users want more of the objective."""
        maximised = (
            False,
            self.measure.maximised,
            bool(self.third and self.third.measure.maximised),
        )
        return np.where(maximised, -1, 1)

    @property
    def week(self) -> bool:
        return self.instance.days > 1

    @property
    def arrivals(self) -> bool:
        """The balance is the arrival spread."""
        return self.week and not self.week_balance

    @property
    def balance_name(self) -> str:
        return "arrival-spread" if self.arrivals else self.measure.name

    @property
    def objectives(self) -> tuple[str, ...]:
        names = ("cost", self.balance_name, self.third.name if self.third else "drivers")
        return tuple(names[column] for column in self.columns)

    def measures(self, *workloads: str) -> bool:
        """Whether the balance or the third objective is of one of these `workloads`."""
        return self.work in workloads or bool(self.third and self.on_third.measures(*workloads))

    @property
    def work(self) -> str:
        return "duration" if self.service_cost or self.arrivals else self.workload

    @property
    def unit(self) -> str:
        """That of a workload before it becomes a share, if it is known."""
        travel = self.instance.travel
        if self.work in TIMED_WORKLOADS:
            return "min" if travel.clock else ""
        return travel.unit if self.work == "distance" else ""

    @property
    def needs_times(self) -> bool:
        fleet = self.instance.fleet
        limited = self.instance.has_time_limits or fleet.limits.max_driving is not None
        return limited or fleet.pays_time or self.measures(*TIMED_WORKLOADS) or self.week

    @property
    def shows_times(self) -> bool:
        """Whether the outputs state times."""
        tasks, travel = self.instance.tasks, self.instance.travel
        known = travel.speed is not None or travel.durations is not None
        return known and bool(self.needs_times or tasks.service.any() or travel.roads)

    @property
    def own_times(self) -> bool:
        """Travel times matter, and do not follow from the distances."""
        return self.needs_times and self.instance.has_own_times

    @property
    def counted(self) -> int:
        """Vehicles that enter the measure even if idle. An extremal one needs only one that is."""
        if self.idle != "zero" or not self.vehicles:
            return 0
        few = self.measure.extremal and len(self.instance.fleet) == 1
        own = min(self.vehicles, len(self.instance.tasks) + 1) if few else self.vehicles
        return max(own, self.on_third.counted) if self.third else own

    @cached_property
    def allowance(self) -> ndarray:
        """[fleet row] the shift or capacity that a relative workload is a share of."""
        fleet = self.instance.fleet
        if not self.relative:
            return np.ones(len(fleet))
        if self.workload == "load":
            return fleet.capacities[:, self.instance.tasks.main_load]
        return fleet.working_time

    @cached_property
    def carried(self) -> ndarray:
        """[fleet row] what earlier days add to its workload before the balance is measured."""
        worked = or_default(self.instance.fleet.limits.worked, len(self.allowance), 0.0)
        return worked * self.full_week / self.allowance

    def stated(self, points: ndarray) -> ndarray:
        """Points as users see them: in the order of `objectives`, with their own signs."""
        return (points * self.signs + 0.0)[..., self.columns]

    def listed(self, points: ndarray) -> list[list[float]]:
        """The same as lists, in which counts are whole numbers."""
        rows = self.stated(points).tolist()
        if self.week or (self.third and self.third.measure.is_count):
            at = self.columns.index(THIRD)
            for row in rows:
                row[at] = int(row[at])
        return rows

    def points_of(self, stated: ndarray) -> ndarray:
        """The reverse of `stated`."""
        points = np.ones((len(stated), 3))
        points[:, self.columns] = stated
        return points * self.signs + 0.0

    def sensitivity(self, mean: float, routes: int) -> tuple[float, float]:
        """A small spread of so many workloads around `mean`, and what it adds to the measure."""
        pattern = mean * np.linspace(1 - _SPREAD / 2, 1 + _SPREAD / 2, max(routes, 2))
        pattern = pattern[: self.vehicles] if self.measure.is_own else pattern

        def measured(workloads: ndarray, counts: ndarray) -> ndarray:
            return self.measure.of(workloads, counts, mean)

        level = level_value(measured, pattern, pattern > 0) if self.measure.is_own else 0
        added = measured(pattern, pattern > 0) - level
        return _SPREAD * mean, float(added) if 0 < added < np.inf else _SPREAD * mean

    @cached_property
    def full_week(self) -> ndarray:
        """[fleet row] the factor that scales a driver's total to all days of the week."""
        workdays = self.instance.workdays
        return 1 / workdays.mean(axis=1) if self.week_balance else np.ones(len(workdays))

    def workloads(self, driven: Driven) -> ndarray:
        """[route] the workload of its own day."""
        if self.work == KEPT:
            rows = self.instance.earlier_rows[driven.ports % len(self.instance.tasks)]
            return ((rows == driven.kind[:, None]) & (driven.ports != PAD)).sum(axis=1) * 1.0
        kinds = (driven.length, driven.worked, driven.load, driven.stops, driven.busy)
        return kinds[WORKLOADS.index(self.work)] / self.allowance[driven.kind]

    def usual_target(self, cheapest: ndarray) -> float:
        """The plan's mean workload, rounded up unless it is a share."""
        used = max(len(np.unique(cheapest[1, cheapest[1] != UNASSIGNED] // self.instance.days)), 1)
        counted = self.vehicles if self.idle == "zero" else used
        mean = float(self.evaluate(cheapest[None]).workloads.sum() / counted)
        return mean if self.relative else float(np.ceil(mean - 1e-9))

    def whole(self, plans: ndarray) -> ndarray:
        """[plan] whether it serves every task that it must."""
        required = self.instance.required
        if required.all():
            return plans[:, 1, 0] != UNASSIGNED
        return ~(left_out(plans, len(required)) & required).any(axis=1)

    def evaluate(self, plans: ndarray) -> PlanEvaluation:
        instance, routes = self.instance, routes_of(plans)
        driven, driver = drive(instance, routes), routes.vehicle // instance.days

        def total(values: ndarray) -> ndarray:
            return np.bincount(routes.plan, values, len(plans))

        def summed(values: ndarray, by: ndarray) -> ndarray:
            table = np.zeros((len(plans), max(by.max(initial=0) + 1, self.counted)))
            np.add.at(table, (routes.plan, by), values)
            return table

        lost_prizes, missed = self.drop_penalties(plans)
        cost = total(route_costs(instance, driven)) + lost_prizes
        work = self.workloads(driven) * self.full_week[driven.kind]
        workloads = summed(work, routes.vehicle if self.arrivals else driver)
        counts = summed(driven.size, driver) > 0
        used, third, departures = counts.sum(axis=1), np.ones(len(plans)), driven.earliest
        if self.week:
            balance, third, departures = self._consistency(plans, routes, driven)
            used = used if self.idle == "forbid" else plans[:, 1, -1] // instance.days + 1
        if not self.arrivals:
            counts[:, : self.vehicles] |= self.idle == "zero"
            balance = self._balance(workloads := self._with_carried(workloads, counts), counts)
        if self.third:
            own = self.on_third
            amounts = own._with_carried(summed(own.workloads(driven), driver), counts)
            third = own._balance(amounts, counts)
        missing = np.maximum(used - (self.vehicles or np.inf), 0)
        if self.idle == "forbid":
            missing = abs(used - self.vehicles)
        excess = {rule.name: total(rule.excess(driven)) for rule in rules_of(instance)}
        return PlanEvaluation(
            points=np.column_stack([cost, balance, third]),
            feasible=(sum(excess.values()) == 0) & (missing == 0),
            excess=excess,
            missing=missing,
            workloads=workloads,
            departures=summed(departures, routes.vehicle),
            missed=missed,
        )

    def _with_carried(self, workloads: ndarray, counts: ndarray) -> ndarray:
        rows = self.instance.fleet_row(np.arange(workloads.shape[1]) * self.instance.days)
        return workloads + counts * self.carried.take(rows, mode="clip")

    def _balance(self, workloads: ndarray, counts: ndarray) -> ndarray:
        defined = counts.any(axis=1) | self.measure.is_count
        return np.where(defined, self.measure.of(workloads, counts, self.target or 0), 0)

    def drop_penalties(self, plans: ndarray) -> tuple[ndarray, ndarray]:
        """[plan] the prizes and the service priorities of the tasks that it leaves out."""
        instance = self.instance
        if not instance.optional.any():
            return np.zeros(len(plans)), np.zeros(len(plans), int)
        absent = left_out(plans, len(instance.tasks))
        return absent @ np.nan_to_num(instance.tasks.prizes), absent @ instance.service_priorities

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

"""One plan as users see it: routes, timetables and broken constraints."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import BALANCE, COST, Goal, PlanEvaluation
from jaxvrp.model.itinerary import Route, TimeSpent, Visit
from jaxvrp.model.reloads import first_of_pool
from jaxvrp.model.routes import (
    breaks_of,
    drive,
    lateness,
    most_on_board,
    overtime_of,
    routes_of,
    timetable,
)
from jaxvrp.model.rules import route_costs, rules_of
from jaxvrp.model.trips import on_board, setups_of
from jaxvrp.model.unserved import Reasons
from jaxvrp_kernels.requests import UNASSIGNED


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A plan of a front: its objectives, its routes, and what it leaves out or breaks."""

    _goal: Goal
    _array: ndarray
    number: int = 0  # its place on the front, from 1
    _known_point: ndarray | None = None  # a saved front may lack the function that measured it

    def __repr__(self) -> str:
        pairs = zip(self._goal.objectives, self.objectives, strict=True)
        return f"<Plan: {', '.join(f'{name} {value:g}' for name, value in pairs)}>"

    @cached_property
    def _evaluation(self) -> PlanEvaluation:
        return self._goal.evaluate(self._array[None])

    @property
    def _point(self) -> ndarray:
        return self._evaluation.points[0] if self._known_point is None else self._known_point

    @property
    def objectives(self) -> tuple[float, ...]:
        return tuple(self._goal.stated(self._point).tolist())

    @property
    def cost(self) -> float:
        return float(self._point[COST])

    @property
    def balance(self) -> float:
        """The balance measure, or a week's arrival spread."""
        return self.objectives[self._goal.columns.index(BALANCE)]

    @cached_property
    def routes(self) -> list[Route]:
        goal, instance, table = self._goal, self._goal.instance, routes_of(self._array[None])
        driven, routes, count = drive(instance, table), [], len(instance.tasks)
        workloads, leaving = goal.workloads(driven), self._evaluation.departures[0, table.vehicle]
        times, loads = timetable(instance, driven, leaving), on_board(instance, table.ports)
        durations = times.back - leaving if instance.chooses_timetables else driven.duration
        most, costs = most_on_board(instance, driven)[:, 0], route_costs(instance, driven)
        spent, overtime = driven.spent, overtime_of(instance, driven)
        by_stop = {
            "leg": driven.legs,
            "arrival": times.arrivals,
            "wait": times.waits,
            "late": lateness(instance, driven, times),
            "service": driven.stays,
            "setup": setups_of(instance, driven.ports, driven.kind),
        }
        for at, vehicle in enumerate(table.vehicle.tolist()):
            ports, kind = driven.ports[at, : driven.size[at]], driven.kind[at]
            figures = np.column_stack([column[at] for column in by_stop.values()]).tolist()
            visits = tuple(
                self._visit(port, load, dict(zip(by_stop, own, strict=True)))
                for port, load, own in zip(
                    ports.tolist(), loads[at, 1:].tolist(), figures, strict=False
                )
            )
            driver, day = divmod(vehicle, instance.days)
            named = str(instance.fleet.names[kind]) if len(instance.fleet) == goal.vehicles else ""
            counted = driver if goal.week or len(instance.fleet) > 1 else at
            route = Route(
                stops=tuple(visit.stop for visit in visits if visit.is_stop),
                vehicle=named or str(counted + 1),
                length=float(driven.length[at]),
                load=float(most[at]),
                duration=float(durations[at]),
                workload=float(workloads[at]),
                departure=float(leaving[at]),
                reversed=tuple(instance.tasks.ids[ports[ports >= count] - count].tolist()),
                day=day + 1,
                driver=driver + 1,
                start=int(instance.fleet.start[kind]),
                end=int(instance.fleet.end[kind]),
                visits=visits,
                cost=float(costs[at]),
                loaded=tuple(loads[at, 0].tolist()),
                breaks=breaks_of(instance, driven, times, at),
                driving=tuple(driven.times[at, [*range(len(ports)), -1]].tolist()),
                spent=TimeSpent(*(float(part[at]) for part in spent)),
                overtime=float(overtime[at]),
            )
            routes.append(route)
        return routes

    @cached_property
    def _like_tasks(self) -> ndarray:
        """Routes that differ only in which of a pool's reloads they take are equal."""
        return first_of_pool(self._goal.instance)

    def _visit(self, port: int, load: list[float], figures: dict[str, float]) -> Visit:
        instance = self._goal.instance
        tasks, task = instance.tasks, port % len(instance.tasks)
        return Visit(
            stop=str(tasks.ids[task]),
            label=str(tasks.labels[task]),
            place=int(instance.entries[port]),
            exit=int(instance.exits[port]),
            demand=float(tasks.demand[task]),
            task=int(self._like_tasks[task]),
            on_board=tuple(load),
            is_stop=bool(tasks.is_stop[task]),
            is_reload=bool(tasks.is_reload[task]),
            **figures,
        )

    @cached_property
    def _reasons(self) -> dict[int, str]:
        return Reasons(self._goal).of(self._array)

    @cached_property
    def unserved(self) -> dict[str, str]:
        """The id of each stop that it leaves out and may, with the reason."""
        ids = self._goal.instance.tasks.ids
        return {str(ids[task]): why for task, why in self._reasons.items()}

    @cached_property
    def changes(self) -> dict[str, tuple[str, str]]:
        """After a replan, each stop that changed driver: from whom, and to whom or to ""."""
        tasks = self._goal.instance.tasks
        if tasks.extras.earlier_driver is None:
            return {}
        drivers = {stop: route.vehicle for route in self.routes for stop in route.stops}
        earlier = zip(tasks.ids.tolist(), tasks.extras.earlier_driver.tolist(), strict=True)
        return {
            stop: (driver, drivers.get(stop, ""))
            for stop, driver in earlier
            if driver and driver != drivers.get(stop)
        }

    @cached_property
    def faults(self) -> list[str]:
        """A sentence for each broken constraint."""
        goal, instance = self._goal, self._goal.instance
        ports = self._array[0, self._array[1] != UNASSIGNED]
        served = np.bincount(ports % len(instance.tasks), minlength=len(instance.tasks))
        lacking = np.flatnonzero((served == 0) & ~instance.optional & instance.tasks.is_stop)
        faults = [f"{instance.describe(task)} is not served." for task in lacking]
        for task in np.flatnonzero((served > 1) & ~instance.tasks.is_reload):
            faults.append(f"{instance.describe(task)} is served {served[task]} times.")
        if self._evaluation.missing[0]:
            used = len({route.driver for route in self.routes})
            faults.append(f"The plan uses {used} vehicles, and the fleet has {goal.vehicles}.")
        for route in self.routes:
            name = f"Route {route.vehicle}"
            if goal.week:
                name += f" on {instance.describe_day(route.day - 1)}"
            kind = instance.fleet_row(np.array((route.driver - 1) * instance.days))
            for rule in rules_of(instance):
                faults += [f"{name} {fault}." for fault in rule.violations(route, kind)]
        return faults

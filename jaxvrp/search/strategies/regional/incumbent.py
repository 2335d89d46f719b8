"""The one plan that the regions improve, with the exact evaluation of each of its routes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.engine.regions import Region
from jaxvrp.model.goal import Goal
from jaxvrp.model.instance import Instance
from jaxvrp.model.routes import drive, left_out, routes_of
from jaxvrp.model.rules import obeyed, route_costs
from jaxvrp.search.setup import SearchSetup
from jaxvrp.search.strategies.regional.band import WorkloadBand
from jaxvrp_kernels.requests import UNASSIGNED
from jaxvrp_kernels.trees import map_leaves


class RouteEvaluations(NamedTuple):
    """[vehicle] what the host says of its route."""

    sizes: ndarray
    costs: ndarray
    workloads: ndarray
    infeasible: ndarray
    counts: ndarray  # whether its workload enters the measure

    @classmethod
    def of(cls, goal: Goal, part: ndarray, vehicles: int) -> "RouteEvaluations":
        instance, routes = goal.instance, routes_of(part[None])
        driven, at = drive(instance, routes), routes.vehicle
        sizes, (costs, workloads) = np.zeros(vehicles, int), np.zeros((2, vehicles))
        sizes[at], costs[at] = driven.size, route_costs(instance, driven)
        infeasible = np.full(vehicles, goal.idle == "forbid")
        workloads[at], infeasible[at] = goal.workloads(driven), ~obeyed(instance, driven)
        workloads += goal.carried[instance.fleet_row(np.arange(vehicles))]
        return cls(sizes, costs, workloads, infeasible, (sizes > 0) | (goal.idle != "ignore"))

    def penalised(self, band: WorkloadBand, work_cost: float) -> ndarray:
        return self.costs + work_cost * np.where(self.counts, band.outside(self.workloads), 0)


class Losses(NamedTuple):
    """What some unassigned tasks stand for."""

    required: int  # their number that must be served
    missed: int
    prizes: float

    @classmethod
    def of(cls, instance: Instance, part: ndarray) -> "Losses":
        tasks = unassigned_tasks(instance, part)
        return cls(
            required=instance.required[tasks].sum(),
            missed=instance.service_priorities[tasks].sum(),
            prizes=np.nansum(instance.tasks.prizes[tasks]),
        )


class Incumbent:
    """Routes and unassigned requests. A request is never partly unassigned."""

    def __init__(self, setup: SearchSetup, plan: ndarray, most_tasks: int) -> None:
        """Tasks past `most_tasks` on a route become unassigned, since a region has no room."""
        self.setup, self._instance = setup, setup.goal.instance
        self._adopt(plan, _positions(plan[1]) >= most_tasks)

    def _adopt(self, plan: ndarray, released: ndarray) -> None:
        """Take `plan` without the requests of the `released` positions."""
        leaders = self._instance.leaders[plan[0] % self.setup.tasks]
        unassigned = np.isin(leaders, leaders[released | (plan[1] == UNASSIGNED)])
        self.plan = _by_vehicle(np.array([plan[0], np.where(unassigned, UNASSIGNED, plan[1])]))
        self.routes = RouteEvaluations.of(self.setup.goal, self.plan, self.setup.vehicles)

    def release_barred(self) -> None:
        """Unassign the requests on vehicles that may not serve them, so that others can."""
        ports, vehicles = self.plan
        barred = self._instance.bars(ports % self.setup.tasks, self._instance.fleet_row(vehicles))
        if (barred := barred & (vehicles != UNASSIGNED)).any():
            self._adopt(self.plan, barred)

    @property
    def unassigned(self) -> ndarray:
        return unassigned_tasks(self._instance, self.plan)

    @property
    def losses(self) -> Losses:
        return Losses.of(self._instance, self.plan)

    @property
    def feasible(self) -> bool:
        return not (self.routes.infeasible.any() or self.losses.required)

    def ports(self, vehicles: ndarray, positions: ndarray) -> ndarray:
        return self.plan[0, np.searchsorted(self.plan[1], vehicles) + positions]

    def region(self, vehicles: ndarray, unassigned: ndarray) -> Region:
        vehicles = np.sort(vehicles)
        owners = np.repeat(vehicles, self.routes.sizes[vehicles])
        ports = np.append(unassigned, self.ports(owners, _positions(owners)))
        owners = np.append(np.full(len(unassigned), UNASSIGNED), owners)
        return Region(vehicles, np.array([ports, owners], np.int32))

    def take(
        self,
        regions: list[Region],
        band: WorkloadBand | None = None,
        without_detours: Callable[[ndarray], ndarray] = lambda plans: plans,
    ) -> None:
        """Accept each reworked region, unless it has become infeasible or misses more.

        With a `band`, it must also be an improvement under that band.
        """
        setup, old = self.setup, self.routes
        [parts] = without_detours(_by_vehicle(np.hstack([region.part for region in regions]))[None])
        new, gains = RouteEvaluations.of(setup.goal, parts, setup.vehicles), None
        if band:
            gains = old.penalised(band, setup.units.work_cost) - new.penalised(
                band, setup.units.work_cost
            )
        was_unassigned = left_out(self.plan[None], setup.tasks)[0]
        taken_tasks, taken_vehicles = np.zeros(setup.tasks, bool), np.zeros(setup.vehicles, bool)
        for vehicles, part in regions:
            tasks = part[0] % setup.tasks
            before = Losses.of(
                self._instance, np.array([tasks, np.where(was_unassigned[tasks], UNASSIGNED, 0)])
            )
            after = Losses.of(self._instance, part)
            gains_enough = gains is None or gains[vehicles].sum() > after.prizes - before.prizes
            better = after.missed < before.missed or (
                after.missed == before.missed and gains_enough
            )
            was_infeasible = before.required or old.infeasible[vehicles].any()
            taken = was_infeasible or (better and not new.infeasible[vehicles].any())
            taken_tasks[tasks], taken_vehicles[vehicles] = taken, taken
        kept = self.plan[:, ~taken_tasks[self.plan[0] % setup.tasks]]
        self.plan = _by_vehicle(np.hstack([kept, parts[:, taken_tasks[parts[0] % setup.tasks]]]))
        self.routes = map_leaves(partial(np.where, taken_vehicles), new, old)


def unassigned_tasks(instance: Instance, part: ndarray) -> ndarray:
    return part[0, part[1] == UNASSIGNED] % len(instance.tasks)


def _positions(vehicles: ndarray) -> ndarray:
    return np.arange(len(vehicles)) - np.searchsorted(vehicles, vehicles)


def _by_vehicle(plan: ndarray) -> ndarray:
    return plan[:, np.argsort(plan[1], kind="stable")]

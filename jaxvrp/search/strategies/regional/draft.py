"""The plan in work, and what the judge says of each of its routes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.engine.regions import Region
from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import UNPLACED, drive, routes_of
from jaxvrp.model.rules import obeyed
from jaxvrp.search.outset import Outset
from jaxvrp.search.strategies.regional.window import Window

Tidy = Callable[[ndarray], ndarray]


class Judged(NamedTuple):
    """By vehicle."""

    sizes: ndarray
    costs: ndarray
    workloads: ndarray
    faulty: ndarray
    counts: ndarray  # whether its workload enters the measure

    @classmethod
    def of(cls, goal: Goal, part: ndarray, vehicles: int) -> "Judged":
        instance, routes = goal.instance, routes_of(part[None])
        driven, at = drive(instance, routes), routes.vehicle
        sizes, (costs, workloads) = (
            np.bincount(part[1], minlength=vehicles),
            np.zeros((2, vehicles)),
        )
        costs[at] = driven.cost
        faulty = np.full(vehicles, goal.idle == "forbid")
        workloads[at], faulty[at] = goal.workloads(driven), ~obeyed(instance, driven)
        return cls(sizes, costs, workloads, faulty, (sizes > 0) | (goal.idle != "ignore"))

    def values(self, window: Window, price: float) -> ndarray:
        return self.costs + price * window.outside(self.workloads) * self.counts


class Draft:
    def __init__(self, outset: Outset, plan: ndarray) -> None:
        self.outset, self.plan = outset, plan
        self.routes = Judged.of(outset.goal, plan, outset.vehicles)

    def ports(self, vehicles: ndarray, positions: ndarray) -> ndarray:
        sizes = self.routes.sizes
        return self.plan[0, (np.cumsum(sizes) - sizes)[vehicles] + positions]

    def region(self, vehicles: ndarray) -> Region:
        vehicles = np.sort(vehicles)
        owners = np.repeat(vehicles, self.routes.sizes[vehicles])
        return Region(vehicles, np.array([self.ports(owners, _positions(owners)), owners]))

    def take(
        self, regions: list[Region], window: Window | None = None, tidy: Tidy = lambda plans: plans
    ) -> None:
        """Those that bring no first fault, and that gain under the `window` if there is one."""
        outset, old = self.outset, self.routes
        [part] = tidy(_by_vehicle(np.hstack([region.part for region in regions]))[None])
        new, taken = Judged.of(outset.goal, part, outset.vehicles), np.zeros(outset.vehicles, bool)
        gains = np.ones(outset.vehicles)
        if window:
            price = outset.units.work_price
            gains = old.values(window, price) - new.values(window, price)
        for at, _ in regions:
            taken[at] = old.faulty[at].any() or (gains[at].sum() > 0 and not new.faulty[at].any())
        kept = self.plan[:, ~taken[self.plan[1]]]
        self.plan = _by_vehicle(np.hstack([kept, part[:, taken[part[1]]]]))
        self.routes = Judged(*(np.where(taken, *pair) for pair in zip(new, old, strict=True)))


def seated(plan: ndarray, outset: Outset, most: int) -> ndarray:
    """The plan with up to `most` tasks a route. A task that has none joins a neighbour's."""
    plan, tasks = plan.copy(), plan[0] % outset.tasks
    plan[1, _positions(plan[1]) >= most] = UNPLACED
    routes = np.empty_like(tasks)
    routes[tasks] = plan[1]
    sizes = np.bincount(plan[1][plan[1] != UNPLACED], minlength=outset.vehicles)
    for task in tasks[plan[1] == UNPLACED]:
        near = routes[outset.geometry.neighbours[task]]
        roomy = near[(near != UNPLACED) & (sizes[near] < min(outset.longest_route, most))]
        routes[task] = roomy[0] if len(roomy) else sizes.argmin()
        sizes[routes[task]] += 1
    return _by_vehicle(np.array([plan[0], routes[tasks]]))


def _positions(vehicles: ndarray) -> ndarray:
    return np.arange(len(vehicles)) - np.searchsorted(vehicles, vehicles)


def _by_vehicle(plan: ndarray) -> ndarray:
    return plan[:, np.argsort(plan[1], kind="stable")]

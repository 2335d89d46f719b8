"""Why a plan leaves a stop out: found by trying to put it in."""

import numpy as np
from numpy import ndarray

from jaxvrp.model.columns import row_blocks
from jaxvrp.model.diagnosis import scarcities, unservable
from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import PAD, Driven, Routes, drive, left_out, leg_ends, routes_of
from jaxvrp.model.rules import route_costs, rules_of

_CELLS = 2_000_000  # stops driven for one plan; past it, only the nearest positions are tried
_FEWEST_POSITIONS = 4
_COPIES = 8  # about how many tables of a route's size driving it takes


class Reasons:
    """Explains the stops that plans leave out, and remembers those that no plan can serve."""

    def __init__(self, goal: Goal) -> None:
        self._goal, self._instance, tasks = goal, goal.instance, goal.instance.tasks
        self._hopeless: dict[int, str] = {}
        self._known = np.zeros(len(tasks), bool)
        self._leaders, links = tasks.lineage
        self._by_shipment = np.lexsort([links, self._leaders])

    def absent(self, plan: ndarray) -> ndarray:
        """The optional tasks that the plan leaves out."""
        instance = self._instance
        return np.flatnonzero(
            left_out(plan[None], len(instance.tasks))[0]
            & instance.optional
            & instance.tasks.is_stop
        )

    def of(
        self, plan: ndarray, absent: ndarray | None = None, cells: int = _CELLS
    ) -> dict[int, str]:
        """The reason for each `absent` task, or all. It ends a sentence that names the stop."""
        if absent is None:
            absent = self.absent(plan)
        self._learn(absent[~self._known[absent]])
        reasons = {task: self._hopeless.get(task, "") for task in absent.tolist()}
        leaders = np.unique(self._leaders[[task for task, why in reasons.items() if not why]])
        if not len(leaders):
            return reasons
        routes = self._with_idle(routes_of(plan[None]))
        width = routes.ports.shape[1]
        most = max(cells // (len(leaders) * width), _FEWEST_POSITIONS)
        positions = (routes.ports != PAD).sum() + len(routes.ports)
        blocks = row_blocks(len(leaders), max(positions, _COPIES * min(most, positions) * width))
        tried = [why for rows in blocks for why in self._tried(routes, leaders[rows], most)]
        found = dict(zip(leaders.tolist(), tried, strict=True))
        return {task: why or found[self._leaders[task]] for task, why in reasons.items()}

    def _members(self, leader: int) -> ndarray:
        bounds = np.searchsorted(self._leaders[self._by_shipment], [leader, leader + 1])
        return self._by_shipment[slice(*bounds)]

    def _learn(self, tasks: ndarray) -> None:
        ids, self._known[tasks] = self._instance.tasks.ids.tolist(), True
        for task, why in unservable(self._instance, tasks) if len(tasks) else ():
            for other in self._members(self._leaders[task]).tolist():
                self._hopeless.setdefault(other, f"goes with {ids[task]!r}, which cannot be served")
            self._hopeless[task] = why.partition("; ")[0]

    def _with_idle(self, routes: Routes) -> Routes:
        """Add one empty route for each kind of vehicle that stays at home."""
        fleet, vehicles = self._instance.fleet, self._goal.vehicles or np.inf
        idle = np.zeros(int(len(routes.plan) < vehicles), int)
        if len(fleet) > 1:
            idle = np.setdiff1d(np.arange(len(fleet)), routes.vehicle)
            idle = idle[fleet.select(idle).kinds] if len(idle) else idle
        ports = np.pad(routes.ports, [(0, len(idle)), (0, 0)], constant_values=PAD)
        vehicle = np.append(routes.vehicle, idle)
        return Routes(ports, vehicle, np.zeros_like(vehicle))

    def _tried(self, routes: Routes, leaders: ndarray, most: int) -> list[str]:
        """A shipment is tried with its stops one after another."""
        instance, before = self._instance, drive(self._instance, routes)
        route, at, barred = self._positions(before, leaders, most)
        groups, owners = list(map(self._members, leaders)), route.ravel()
        width = routes.ports.shape[1] + max(map(len, groups))
        ports = [
            _inserted(routes.ports[r], own, group, width)
            for r, own, group in zip(route, at, groups, strict=True)
        ]
        after = drive(instance, Routes(np.vstack(ports), routes.vehicle[owners], owners))
        cost_before = np.where(before.size > 0, route_costs(instance, before), 0)
        broken = np.reshape(sum(r.excess(after) > 0 for r in rules_of(instance)), route.shape)
        extra = (route_costs(instance, after) - cost_before[owners]).reshape(route.shape)
        least = np.where(broken > 0, np.inf, extra).min(axis=1)
        nearest = np.where(barred, np.inf, broken).argmin(axis=1)
        nearest += np.arange(len(leaders)) * route.shape[1]
        where = "nearby route" if route.shape[1] < (before.size + 1).sum() else "route"
        return [
            self._sentence(group, cost, Driven(*(column[[row]] for column in after)), where)
            for group, cost, row in zip(groups, least, nearest, strict=True)
        ]

    def _positions(
        self, routes: Driven, tasks: ndarray, most: int
    ) -> tuple[ndarray, ndarray, ndarray]:
        """[task, rank] route and position of the least detours, and whether a skill is lacking."""
        instance = self._instance
        route, at = np.nonzero(np.arange(routes.ports.shape[1] + 1) <= routes.size[:, None])
        left, entered = (e[route, at] for e in leg_ends(instance, routes.ports, routes.kind))
        place = instance.tasks.entry[tasks, None]
        distance = instance.travel_of(routes.kind[route]).distance_or_big_m
        detours = distance(left, place) + distance(place, entered) - distance(left, entered)
        detours[instance.bars(tasks[:, None], routes.kind[route])] = np.inf
        positions = np.argsort(detours, axis=1)[:, :most]
        return route[positions], at[positions], np.isinf(np.take_along_axis(detours, positions, 1))

    def _sentence(self, group: ndarray, extra: float, nearest: Driven, where: str) -> str:
        instance, prize = self._instance, np.nansum(self._instance.tasks.prizes[group])
        if extra == np.inf:
            lack = " and ".join(scarcities(instance, nearest))
            return f"fits into no {where}, for lack of {lack}"
        if instance.allow_unserved:
            return "would fit, so a longer search may serve it"
        if extra >= prize:
            return f"would add {extra:.4g} to the cost, and its prize is {prize:g}"
        return f"is left out for balance or by chance: it would add {extra:.4g}, below its prize"


def _inserted(ports: ndarray, at: ndarray, group: ndarray, width: int) -> ndarray:
    """Each row of `ports` with the `group` at its position of `at`."""
    into = np.arange(width) - at[:, None]
    old = np.where(into < 0, into, np.maximum(into - len(group), 0)) + at[:, None]
    padded = np.pad(ports, [(0, 0), (0, width - ports.shape[1])], constant_values=PAD)
    inside = (into >= 0) & (into < len(group))
    return np.where(inside, group[into.clip(0, len(group) - 1)], np.take_along_axis(padded, old, 1))

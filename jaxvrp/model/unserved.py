"""Why a plan leaves a stop out: found by trying to put it in."""

import numpy as np
from numpy import ndarray

from jaxvrp.model.diagnosis import scarcities, unservable
from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import PAD, Driven, Routes, drive, left_out, leg_ends, routes_of
from jaxvrp.model.rules import obeyed, rules_of

_CELLS = 2_000_000  # stops driven for one plan; past it, only the nearest spots are tried
_FEWEST_SPOTS = 4


class Reasons:
    def __init__(self, goal: Goal) -> None:
        self._goal, self._instance, tasks = goal, goal.instance, goal.instance.tasks
        self._hopeless: dict[int, str] = {}
        self._known = np.zeros(len(tasks), bool)
        self._leaders, links = tasks.lineage
        self._by_shipment = np.lexsort([links, self._leaders])

    def of(
        self, plan: ndarray, absent: ndarray | None = None, cells: int = _CELLS
    ) -> dict[int, str]:
        """For those `absent` tasks, or all. Each ends a sentence that starts with the stop."""
        instance, count = self._instance, len(self._instance.tasks)
        if absent is None:
            absent = np.flatnonzero(left_out(plan[None], count)[0] & instance.optional)
        self._learn(absent[~self._known[absent]])
        reasons = {task: self._hopeless.get(task, "") for task in absent.tolist()}
        leaders = np.unique(self._leaders[[task for task, why in reasons.items() if not why]])
        if not len(leaders):
            return reasons
        routes = self._with_idle(routes_of(plan[None]))
        tried = self._tried(routes, leaders, cells // (len(leaders) * routes.ports.shape[1]))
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
        """And one empty route for each kind of vehicle that stays at home."""
        fleet, vehicles = self._instance.fleet, self._goal.vehicles or np.inf
        idle = np.zeros(int(len(routes.plan) < vehicles), int)
        if len(fleet) > 1:
            idle = np.setdiff1d(np.arange(len(fleet)), routes.vehicle)
            idle = idle[fleet.select(idle).kinds] if len(idle) else idle
        ports = np.pad(routes.ports, [(0, len(idle)), (0, 0)], constant_values=PAD)
        vehicle = np.append(routes.vehicle, idle)
        return Routes(ports, vehicle, vehicle * 0)

    def _tried(self, routes: Routes, leaders: ndarray, most: int) -> list[str]:
        """A shipment is tried with its stops one after another."""
        instance, before = self._instance, drive(self._instance, routes)
        route, at = np.nonzero(np.arange(routes.ports.shape[1] + 1) <= before.size[:, None])
        left, entered = (e[route, at] for e in leg_ends(instance, routes.ports, before.kind))
        place, distance = instance.tasks.entry[leaders, None], instance.travel.deterrent
        detours = distance(left, place) + distance(place, entered) - distance(left, entered)
        if "needs" in instance.tasks.extras:
            table, rows, columns = instance.barred
            detours[table[rows[leaders, None], columns[before.kind[route]]]] = np.inf
        spots = np.argsort(detours, axis=1)[:, : max(most, _FEWEST_SPOTS)]
        groups = list(map(self._members, leaders))
        trials = [
            self._inserted(routes, route[s], at[s], g) for s, g in zip(spots, groups, strict=True)
        ]
        width = max(each.shape[1] for each in trials)
        ports = np.vstack(
            [np.pad(t, [(0, 0), (0, width - t.shape[1])], constant_values=PAD) for t in trials]
        )
        owners = route[spots].ravel()
        after = drive(instance, Routes(ports, routes.vehicle[owners], owners))
        extra = (after.cost - (before.cost * (before.size > 0))[owners]).reshape(spots.shape)
        extra[~obeyed(instance, after).reshape(spots.shape)] = np.inf
        broken = sum(rule.excess(after) > 0 for rule in rules_of(instance))
        broken = np.where(
            np.isinf(np.take_along_axis(detours, spots, 1)), 99, np.reshape(broken, spots.shape)
        )
        nearest = np.arange(len(leaders)) * spots.shape[1] + broken.argmin(axis=1)
        where = "nearby route" if spots.shape[1] < len(route) else "route"
        return [
            self._sentence(group, least, Driven(*(column[[row]] for column in after)), where)
            for group, least, row in zip(groups, extra.min(axis=1), nearest, strict=True)
        ]

    @staticmethod
    def _inserted(routes: Routes, route: ndarray, at: ndarray, group: ndarray) -> ndarray:
        into = np.arange(routes.ports.shape[1] + len(group)) - at[:, None]
        old = np.where(into < 0, into, np.maximum(into - len(group), 0)) + at[:, None]
        ports = routes.ports[route[:, None], np.minimum(old, routes.ports.shape[1] - 1)]
        return np.where(
            (into >= 0) & (into < len(group)), group[into.clip(0, len(group) - 1)], ports
        )

    def _sentence(self, group: ndarray, extra: float, nearest: Driven, where: str) -> str:
        instance, prize = self._instance, np.nansum(self._instance.tasks.prizes[group])
        if extra == np.inf:
            lack = " and ".join(scarcities(instance, nearest))
            return f"fits into no {where}, for lack of {lack}"
        if instance.allow_unserved:
            return "would fit, so a longer search may serve it"
        if extra >= prize:
            return f"would add {extra:.4g} to the cost, and its prize is {prize:g}"
        return f"is left out for balance: it would add {extra:.4g}, and its prize is {prize:g}"

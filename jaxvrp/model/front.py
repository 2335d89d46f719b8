"""The result: every good plan from the cheapest to the fairest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy import ndarray

from jaxvrp.arguments import number_of, whole_number_of
from jaxvrp.errors import InputError, NoFeasiblePlan
from jaxvrp.model.goal import BALANCE, COST, THIRD, Goal
from jaxvrp.model.plan import Plan
from jaxvrp_kernels.requests import UNASSIGNED


@dataclass(frozen=True, eq=False, repr=False)
class Front(Sequence[Plan]):
    """Mutually non-dominated plans, cheapest first."""

    _goal: Goal
    _plans: ndarray
    _points: ndarray
    info: Mapping[str, Any] = field(default_factory=dict)  # method, seed, rounds and so on
    start: Plan | None = None  # the user's own plan, if the search began from one

    def __len__(self) -> int:
        return len(self._plans)

    @overload
    def __getitem__(self, at: int) -> Plan: ...
    @overload
    def __getitem__(self, at: slice) -> list[Plan]: ...
    def __getitem__(self, at: int | slice) -> Plan | list[Plan]:
        return self.plans[at]

    def __repr__(self) -> str:
        return f"<Front of {len(self)} plans: {', '.join(self.objectives)}>"

    def _repr_html_(self) -> str:
        """A notebook shows its chart and the summary's plans."""
        from jaxvrp.report.notebook import front_html

        return front_html(self)

    @cached_property
    def plans(self) -> list[Plan]:
        points = self._points if self._goal.measure.is_own else [None] * len(self)
        pairs = enumerate(zip(self._plans, points, strict=True), 1)
        return [Plan(self._goal, plan, number, point) for number, (plan, point) in pairs]

    @property
    def objectives(self) -> tuple[str, ...]:
        return self._goal.objectives

    @property
    def warnings(self) -> tuple[str, ...]:
        """Where the input may not have been understood as it was meant."""
        return tuple(self.info.get("warnings", self._goal.instance.warnings))

    @property
    def points(self) -> ndarray:
        """A row a plan, a column an objective."""
        return self._goal.stated(self._points)

    def cheapest(self) -> Plan:
        return self[0]

    def fairest(self) -> Plan:
        return self[int(self._points[:, BALANCE].argmin())]

    def knee(self) -> Plan:
        """The plan with the least sum of objectives, each scaled to the front's extent."""
        return self[int(self._scaled().sum(axis=1).argmin())]

    def _scaled(self) -> ndarray:
        extent = np.ptp(self._points, axis=0)
        return (self._points - self._points.min(axis=0)) / np.where(extent > 0, extent, 1)

    def pick(
        self,
        max_extra_cost: float | None = None,
        max_balance: float | None = None,
        max_drivers: int | None = None,
        max_third: float | None = None,
        max_changes: int | None = None,
    ) -> Plan:
        """The fairest plan within `max_extra_cost` (0.02 is 2%), or else the cheapest in bounds."""
        goal, (cost, balance, third) = self._goal, self._points.T
        allowed = np.ones(len(self), bool)
        if max_drivers is not None:
            if goal.third:
                raise InputError(
                    f"max_drivers is for a week; bound {goal.third.name} with --max-third."
                )
            allowed &= third <= (number_of(max_drivers, "max_drivers") or np.inf)
        if max_third is not None:
            if not goal.third:
                raise InputError("This front has no --third objective; leave --max-third out.")
            allowed &= third <= goal.signs[THIRD] * number_of(max_third, "max_third") + 1e-9
        if max_changes is not None:
            if not goal.instance.is_replan:
                raise InputError("This front is no replan's; leave --max-changes out.")
            allowed &= third <= number_of(max_changes, "max_changes")
        if max_balance is not None:
            allowed &= balance <= goal.signs[BALANCE] * number_of(max_balance, "max_balance") + 1e-9
        if max_extra_cost is not None:
            share = number_of(max_extra_cost, "max_extra_cost (0.02 for 2%)")
            allowed &= cost <= cost[0] * (1 + share) + 1e-9
        if not allowed.any():
            best = self.fairest()
            finding = (
                f"the fairest has {goal.balance_name} {best.balance:g} at a cost of {best.cost:g}"
            )
            if goal.third:
                finding += (
                    f", and the best {goal.third.name} is {goal.signs[THIRD] * third.min():g}"
                )
            raise NoFeasiblePlan(f"No plan meets these bounds; {finding}.")
        return self[
            int(np.where(allowed, cost if max_extra_cost is None else balance, np.inf).argmin())
        ]

    def reduced(self, count: int) -> "Front":
        """The `count` plans that represent the front best: the ends, and the most hypervolume."""
        if (count := whole_number_of(count, "count", least=-np.inf)) < 1:
            raise InputError(f"A front cannot be reduced to {count} plans; ask for 1 or more.")
        kept = representatives(self._scaled(), count) if count > 1 else [self.knee().number - 1]
        return replace(self, _plans=self._plans[kept], _points=self._points[kept])

    def table(self) -> list[dict[str, Any]]:
        """A row a plan; `pandas.DataFrame` takes it as it is."""
        cheapest = self._points[0, COST] or 1
        routes = (np.diff(self._plans[:, 1], prepend=UNASSIGNED) != 0).sum(axis=1)
        rows, is_stop = [], self._goal.instance.tasks.is_stop
        for at, point in enumerate(self._goal.listed(self._points)):
            row = {"plan": at + 1, **dict(zip(self.objectives, point, strict=True))}
            extra = float(100 * (point[0] - self._points[0, COST]) / cheapest)
            row |= {"extra_cost_percent": extra, "routes": int(routes[at])}
            if self._goal.instance.optional.any():
                ports, vehicles = self._plans[at]
                row["unserved"] = int(is_stop[ports[vehicles == UNASSIGNED] % len(ports)].sum())
            rows.append(row)
        return rows


def representatives(points: ndarray, count: int) -> list[int]:
    """Indices of `count` points of a front scaled to [0, 1], in ascending order of cost."""
    if count >= len(points):
        return list(range(len(points)))
    if np.ptp(points[:, 2:], axis=0).any():
        return _greedy_representatives(points, count)
    # Exact for two objectives: the least area lost, by dynamic programming over the last pick.
    cost, balance = points[:, :2].T
    lost, choices = np.where(np.arange(len(points)) == 0, 0, np.inf), []
    for _ in range(count - 1):
        options = [lost[:k] + (cost[k] - cost[:k]) * balance[:k] for k in range(1, len(points))]
        choices.append([0, *(int(option.argmin()) for option in options)])
        lost = np.array([np.inf, *map(np.min, options)])
    picked = [len(points) - 1]
    for before in reversed(choices):
        picked.append(int(before[picked[-1]]))
    return picked[::-1]


def _greedy_representatives(points: ndarray, count: int) -> list[int]:
    from moocore import hypervolume

    picked = list(dict.fromkeys(points.argmin(axis=0).tolist()))[:count]
    while len(picked) < count:
        rest = [k for k in range(len(points)) if k not in picked]
        picked.append(max(rest, key=lambda k: hypervolume(points[[*picked, k]], ref=1.1)))
    return sorted(picked)

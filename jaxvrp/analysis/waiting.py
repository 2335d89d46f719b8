"""Whether waiting, and not work, is what makes a plan's days even."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.formats.results.amounts import workload_text
from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import drive, routes_of

_NOTABLE = 0.1  # of the mean workload, by which the gap widens at least without the waiting
_MUCH = 1.5  # and by this factor


def _gaps(goal: Goal, plans: ndarray) -> tuple[ndarray, ndarray]:
    """[2, plan] the gap between its drivers with and without waiting, and [plan] their mean day."""
    routes = routes_of(plans)
    driven, drivers = drive(goal.instance, routes), routes.vehicle // goal.instance.days
    days = np.zeros((2, len(plans), drivers.max(initial=0) + 1))
    for table, each in zip(days, (goal, replace(goal, workload="work")), strict=True):
        np.add.at(
            table, (routes.plan, drivers), each.workloads(driven) * goal.full_week[driven.kind]
        )
    works, mean = days[0] > 0, days[0].sum(axis=1) / (days[0] > 0).sum(axis=1).clip(1)
    days += goal.carried[goal.instance.fleet_row(np.arange(days.shape[2]) * goal.instance.days)]
    most = days.max(axis=2, where=works, initial=0)
    return most - np.minimum(days.min(axis=2, where=works, initial=np.inf), most), mean


def evened_by_waiting(goal: Goal, plans: ndarray) -> dict[int, tuple[float, float]]:
    """By the index of each such plan: the gap between its drivers with waiting, and without."""
    if goal.workload != "duration" or not goal.instance.has_windows:
        return {}
    (gap, bare), mean = _gaps(goal, plans)
    these = np.flatnonzero((bare - gap > _NOTABLE * mean) & (bare > _MUCH * gap))
    return {plan: (float(gap[plan]), float(bare[plan])) for plan in these.tolist()}


def waiting_notice(goal: Goal, gaps: tuple[float, float], subject: str = "this plan") -> str:
    gap, bare = (workload_text(goal, each) for each in gaps)
    return (
        f"Waiting makes up much of the fairness of {subject}: the gap between drivers is {gap} "
        f"with it, and {bare} in driving and service alone. --workload work balances those."
    )

"""Name what makes an instance infeasible, before any search."""

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.model.goal import Goal
from jaxvrp.model.instance import Instance
from jaxvrp.model.routes import TOLERANCE, Routes, drive
from jaxvrp.model.tours import LONGEST_OPTIMAL


def diagnose(goal: Goal) -> None:
    instance, tasks, fleet = goal.instance, goal.instance.tasks, goal.instance.fleet
    _check_each_task(instance)
    if not goal.vehicles:
        return
    room = fleet.capacity[fleet.row(np.arange(goal.vehicles))].sum()
    if (demand := np.bincount(tasks.day, tasks.demand).max()) > room + TOLERANCE:
        raise InputError(
            f"The fleet is too small: {goal.vehicles} vehicles have a capacity of {room:g}, and "
            "the "
            f"demand is {demand:g}; add vehicles or capacity."
        )
    if goal.idle == "forbid" and goal.vehicles > len(tasks):
        raise InputError(
            f"{goal.vehicles} vehicles cannot all work with {len(tasks)} stops; "
            "use fewer vehicles or --idle zero."
        )
    if goal.tours == "optimal" and len(tasks) > LONGEST_OPTIMAL * goal.vehicles:
        raise InputError(
            f"--tours optimal takes up to {LONGEST_OPTIMAL} stops a route; use --tours 2opt."
        )


def _check_each_task(instance: Instance) -> None:
    tasks, fleet = instance.tasks, instance.fleet
    for task in np.flatnonzero(tasks.demand > fleet.capacity.max() + TOLERANCE)[:1]:
        raise InputError(
            f"{instance.describe(task)} has a demand of {tasks.demand[task]:g}, above the vehicle "
            f"capacity of {fleet.capacity.max():g}; split it or raise the capacity."
        )
    if not instance.has_time_limits:
        return
    unserved, least = np.arange(len(tasks)), np.full(len(tasks), np.inf)
    for kind in fleet.kinds:
        for turn in (False, True):
            ports = instance.turned[unserved] if turn else unserved
            alone = drive(instance, Routes(ports[:, None], np.full(len(ports), kind), ports))
            least[unserved] = np.minimum(least[unserved], alone.duration)
            unserved = unserved[~alone.feasible]
    for task in unserved[:1]:
        raise InputError(f"{instance.describe(task)} {_why_late(instance, task, least)}.")


def _why_late(instance: Instance, task: int, least: ndarray) -> str:
    tasks, fleet = instance.tasks, instance.fleet
    opens, closes, limit = tasks.opens[task], tasks.closes[task], fleet.shift.max()
    if instance.days == 1 and not opens and closes == np.inf or instance.days > 1:
        limit = np.minimum(fleet.shift, fleet.closes - fleet.opens).max()
    if least[task] > limit:
        return (
            f"alone takes {least[task]:g} there and back, above the duration limit of {limit:g}; "
            "raise the limit or drop it"
        )
    arrival = (fleet.opens + instance.travel.time(fleet.start, tasks.entry[[task]])).min()
    window = "its half of the day" if instance.days > 1 else "its time window"
    if arrival > closes:
        return f"cannot be reached before {arrival:g}, and {window} closes at {closes:g}; widen it"
    if (tasks.demand[task] > fleet.capacity).any():
        return "fits no vehicle: those with the capacity for it lack the time; lengthen a shift"
    return (
        f"cannot be served in {window} with a return within the shift; move it or lengthen a shift"
    )

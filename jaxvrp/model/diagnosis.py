"""Name what makes an instance infeasible, before any search."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.model.goal import Goal
from jaxvrp.model.instance import MOST_MATRIX_PLACES, Instance, tolerance
from jaxvrp.model.routes import Routes, drive
from jaxvrp.model.tours import LONGEST_OPTIMAL
from jaxvrp.model.travel import NOWHERE


def diagnose(goal: Goal) -> None:
    instance, tasks, fleet = goal.instance, goal.instance.tasks, goal.instance.fleet
    _check_roads(instance)
    _check_each_task(instance)
    if not goal.vehicles:
        return
    room = fleet.capacity.sum() * goal.vehicles / len(fleet)
    if (demand := np.bincount(tasks.day, tasks.demand).max()) > room + tolerance(room):
        raise InputError(
            f"The fleet is too small: {goal.vehicles} vehicles have a capacity of {room:.12g}, "
            f"and the demand is {demand:.12g}; add vehicles or capacity."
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
    for task in np.flatnonzero(tasks.demand > fleet.room.max())[:1]:
        raise InputError(
            f"{instance.describe(task)} has a demand of {tasks.demand[task]:g}, above the vehicle "
            f"capacity of {fleet.capacity.max():g}; split it or raise the capacity."
        )
    if not instance.has_time_limits:
        return
    unserved, least = _late_alone(instance)
    travel = instance.travel
    bent = travel.distances is not None or travel.durations is not None or travel.rounding != "none"
    if len(unserved) and bent and not instance.links and travel.places <= MOST_MATRIX_PLACES:
        instance = _with_quickest_ways(instance)
        unserved, least = _late_alone(instance, directly=False)
    for task in unserved[:1]:
        raise InputError(f"{instance.describe(task)} {_why_late(instance, task, least)}.")


def _late_alone(instance: Instance, directly: bool = True) -> tuple[ndarray, ndarray]:
    """The tasks that no vehicle can serve on a trip of their own, and each task's least time."""
    unserved, least = np.arange(len(instance.tasks)), np.full(len(instance.tasks), np.inf)
    for kind in instance.fleet.kinds:
        for turn in (False, True):
            ports = instance.turned[unserved] if turn else unserved
            alone = drive(instance, Routes(ports[:, None], np.full(len(ports), kind), ports))
            least[unserved] = np.minimum(least[unserved], alone.duration)
            unserved = unserved[alone.overload + alone.overtime + alone.roadless * directly > 0]
    return unserved, least


def _quickest(times: ndarray, sources: ndarray, stay: ndarray) -> ndarray:
    """[place] the least time from any source, where passing a place takes its `stay`."""
    least, left = times[sources].min(axis=0), np.isfinite(stay)
    while left.any() and np.isfinite(least[nearest := np.flatnonzero(left)[least[left].argmin()]]):
        least, left[nearest] = (
            np.minimum(least, least[nearest] + stay[nearest] + times[nearest]),
            False,
        )
    return least


def _ways(instance: Instance) -> tuple[ndarray, ndarray]:
    """[place] the least time from a start and to an end, perhaps by way of other stops."""
    tasks, fleet, travel = instance.tasks, instance.fleet, instance.travel
    places, stay = np.arange(travel.places), np.full(travel.places, np.inf)
    np.minimum.at(stay, tasks.entry, tasks.service)
    times = travel.time(places[:, None], places)
    if travel.missing is not None:
        times[travel.missing[:-1, :-1]] = np.inf
    back = (
        np.zeros(len(places))
        if NOWHERE in fleet.end
        else _quickest(times.T, np.unique(fleet.end), stay)
    )
    return _quickest(times, np.unique(fleet.start), stay), back


def _with_quickest_ways(instance: Instance) -> Instance:
    """A relaxation, for where a detour can be quicker than the direct leg."""
    fleet, (out, back) = instance.fleet, _ways(instance)
    times = np.zeros((len(out), len(out)))
    times[:, fleet.end[fleet.end != NOWHERE]] = np.nan_to_num(back, posinf=0)[:, None]
    times[fleet.start] = np.nan_to_num(out, posinf=0)
    travel = replace(instance.travel, distances=times * 0, durations=times)
    return replace(instance, travel=travel)


def _check_roads(instance: Instance) -> None:
    if instance.travel.missing is None or instance.links:
        return
    ids, places, (out, back) = instance.place_ids.tolist(), instance.tasks.entry, _ways(instance)
    for task in np.flatnonzero(np.isinf(out + back)[places])[:1]:
        place, fleet = places[task], instance.fleet
        a, b = (fleet.start[0], place) if np.isinf(out[place]) else (place, fleet.end[0])
        raise InputError(
            f"{instance.describe(task)} is cut off: there is no road from {ids[a]!r} to "
            f"{ids[b]!r}, nor a way through other stops; give that leg in the matrix."
        )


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
    if (arrival := round(arrival, 3)) > closes:
        return (
            f"cannot be reached before {arrival:.12g}, and {window} closes at {closes:.12g}; "
            "widen it"
        )
    if (tasks.demand[task] > fleet.capacity).any():
        return "fits no vehicle: those with the capacity for it lack the time; lengthen a shift"
    return (
        f"cannot be served in {window} with a return within the shift; move it or lengthen a shift"
    )

"""The reloads that plans may use. Like ones form a pool, from which a route takes any."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.model.columns import or_default
from jaxvrp.model.depot_calls import GRANTED_RELOAD, Call, main_depot, with_calls
from jaxvrp.model.instance import MOST_TASKS, Instance
from jaxvrp_kernels.requests import UNASSIGNED

NO_POOL = -1
_FEW_STOPS = 16  # up to so many, each stop could have a trip of its own
_ROOM = 2  # times the full trips that the load needs


def _traits(instance: Instance) -> ndarray:
    """[fleet row] the place, time and hours of its reloads."""
    fleet, limits = instance.fleet, instance.fleet.limits
    hours = or_default(limits.depot_hours, (len(fleet), 2), [0, np.inf])
    return np.column_stack([limits.depot, limits.reload, hours])  # type: ignore[list-item]


def pools(instance: Instance) -> tuple[ndarray, ndarray]:
    """The pool of each spare reload by task, and of each vehicle by fleet row; else `NO_POOL`."""
    tasks, fleet = instance.tasks, instance.fleet
    by_task, by_row = np.full(len(tasks), NO_POOL), np.full(len(fleet), NO_POOL)
    if not (spare := tasks.is_spare_reload).any():
        return by_task, by_row
    own = np.column_stack([tasks.entry, tasks.service])[spare]
    kinds, by_task[spare] = np.unique(own, axis=0, return_inverse=True)
    alike = (_traits(instance)[:, None, :2] == kinds).all(axis=2) & (fleet.most_trips > 1)[:, None]
    return by_task, np.where(alike.any(axis=1), alike.argmax(axis=1), NO_POOL)


def first_of_pool(instance: Instance) -> ndarray:
    """[task] the task itself, or for a spare reload the first of its pool."""
    by_task = pools(instance)[0]
    _, firsts, own = np.unique(by_task, return_index=True, return_inverse=True)
    return np.where(by_task == NO_POOL, np.arange(len(by_task)), firsts[own])


def _pool_size(instance: Instance, rows: ndarray) -> int:
    """More reloads than these vehicles will want: goods that are ready late add trips too."""
    tasks, fleet, stops = instance.tasks, instance.fleet, int(instance.tasks.is_stop.sum())
    smallest = fleet.capacities[rows].min(axis=0)
    loads = np.maximum(tasks.loaded.sum(axis=0), tasks.pickups.sum(axis=0))
    full_trips = (loads / np.where(smallest > 0, smallest, np.inf)).max()
    listed = len(fleet) > 1 or instance.vehicles == 1
    share = min(_ROOM * len(rows) / len(fleet), 1)  # of the load that they might carry
    wanted = share * (_ROOM * full_trips + np.sqrt(stops)) + len(rows) + _FEW_STOPS / len(fleet)
    allowed = (fleet.most_trips[rows] - 1).sum() if listed else np.inf
    return int(min(stops if stops <= _FEW_STOPS else wanted, stops, allowed))


def with_reloads(instance: Instance, name: str = "") -> Instance:
    """Add a pool for each depot and loading time. A reload has its depot's id, or this `name`."""
    fleet, calls = instance.fleet, list[Call]()
    if not (reloading := fleet.most_trips > 1).any():
        return instance
    traits = _traits(instance)
    for kind in np.unique(traits[reloading], axis=0):
        place, (minutes, opens, closes) = int(kind[0]), kind[1:].tolist()
        own = name or str(instance.place_ids[place])
        call = Call(own, place, opens=opens, closes=closes, service=minutes, is_reload=True)
        calls += [call] * _pool_size(instance, np.flatnonzero((traits == kind).all(axis=1)))
    return with_calls(instance, calls[: MOST_TASKS - len(instance.tasks)])


def with_granted_reloads(instance: Instance) -> Instance:
    """In a replan whose fleet says nothing of reloads, each vehicle may make them in no time.

    It goes to its start if others start there too, and else to the main depot.
    """
    fleet = instance.fleet
    if fleet.limits.reload is not None:
        return instance
    is_depot = (np.bincount(fleet.start)[fleet.start] > 1) & instance.is_on_map[fleet.start]
    depots = np.where(is_depot, fleet.start, main_depot(instance))
    fleet = fleet.including(reload=np.zeros(len(fleet)), depot=depots)
    return with_reloads(replace(instance, fleet=fleet), GRANTED_RELOAD)


def with_distinct_reloads(instance: Instance, plan: ndarray) -> ndarray:
    """The plan's routes with the right task for each reload: a fixed one, or one of their pool.

    If a pool runs out, its reloads repeat. A vehicle without one keeps the task that stands there.
    """
    tasks, (ports, vehicles) = instance.tasks, (plan := plan[:, plan[1] != UNASSIGNED])
    is_open = tasks.is_reload[ports % len(tasks)]
    for task in np.flatnonzero(tasks.is_reload & tasks.is_fixed):
        row, rank = (np.asarray(c)[task] for c in (tasks.extras.fixed_row, tasks.extras.fixed_rank))
        at = np.flatnonzero(vehicles == row)[rank - 1 : rank]
        ports[at[is_open[at]]], is_open[at] = task, False
    by_task, by_row = pools(instance)
    wanted = np.where(is_open, by_row[instance.fleet_row(vehicles)], NO_POOL)
    for pool in np.unique(wanted[wanted != NO_POOL]):
        ports[wanted == pool] = np.resize(np.flatnonzero(by_task == pool), (wanted == pool).sum())
    return plan

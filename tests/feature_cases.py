"""For each feature of the rules, a day of any size that needs it and little else."""

from dataclasses import replace

import numpy as np
import twins

from jaxvrp.model.fleet import Fleet
from jaxvrp.model.goal import Goal
from jaxvrp.model.reloads import with_reloads
from jaxvrp.model.rules.backhauls import PICKUPS_LAST


def _with_tasks(instance, **extras):
    return replace(instance, tasks=instance.tasks.including(**extras))


def _with_matrices(instance, **names):
    """Each is the distances, stretched at random by up to a half, times its factor."""
    places, rng = np.arange(instance.travel.places), np.random.default_rng(0)
    lines = instance.travel.distance(places[:, None], places)
    matrices = {name: k * lines * rng.uniform(1, 1.5, lines.shape) for name, k in names.items()}
    return replace(instance, travel=replace(instance.travel, **matrices))


def _plain(count, **columns):
    return twins.stops(count, capacity=18, **columns)


def _kinds_of_load(count):
    instance = _with_tasks(_plain(count), demands=np.arange(count)[:, None] % 5.0)
    return replace(instance, fleet=instance.fleet.including(capacities=np.array([[8.0]])))


def _pickups(count):
    return _with_tasks(_plain(count), pickups=np.arange(count)[:, None] % 10.0)


def _backhauls(count):
    instance, collects = twins.stops(count, capacity=14), np.arange(count) % 3 == 0
    demand = instance.tasks.demand
    tasks = replace(instance.tasks, demand=np.where(collects, 0, demand))
    tasks = tasks.including(pickups=np.where(collects, demand, 0)[:, None])
    return twins.limited(replace(instance, tasks=tasks), backhauls=PICKUPS_LAST)


def _skills(count):
    """One skill is common, and only two vehicles have the other."""
    tasks, vehicles = np.arange(count), np.arange(count // 2)
    fleet = Fleet.of(np.zeros(len(vehicles)), capacity=18)
    instance = replace(_plain(count), fleet=fleet, vehicles=len(fleet))
    needs = np.column_stack([tasks % 4 == 1, tasks % (count // 3) == 0])
    return instance.needing(
        ["gas", "lift"], needs, np.column_stack([vehicles % 2, vehicles < 2]) > 0
    )


def _fixed_stops(count):
    """The first vehicle has served two stops, and the second one."""
    fleet = Fleet.of(np.zeros(count // 2), capacity=18)
    ranks, rows = np.zeros((2, count), int)
    ranks[[3, 1, 5]], rows[5] = (1, 2, 1), 1
    instance = replace(_plain(count), fleet=fleet, vehicles=len(fleet))
    allowed = (ranks == 0)[:, None] | (rows[:, None] == np.arange(len(fleet)))
    return _with_tasks(instance, fixed_rank=ranks, fixed_row=rows).tied(allowed)


def _several_windows(count):
    instance, opens = _plain(count, service=5), np.arange(count) % 7 * 20.0
    windows = opens[:, None, None] + [[60, 150], [260, 300]]
    return replace(instance, tasks=instance.tasks.with_windows(windows))


def _breaks(count):
    instance = _plain(count, service=5, shift=330)
    lunch = np.array([[30.0]]), np.array([[[[100.0, 140.0]]]])
    return replace(instance, fleet=instance.fleet.with_breaks(*lunch))


def _shipments(count):
    instance, tasks = _plain(count), np.arange(count)
    sources = np.where(tasks % 3 == 1, np.roll(instance.tasks.ids, 1), "")
    return _with_tasks(instance, source_id=sources)


def _prizes(count):
    tasks = np.arange(count)
    return _with_tasks(_plain(count), prize=np.where(tasks % 3, 6.0 * (tasks % 7), np.nan))


def _reloads(count, **limits):
    """Few small vans, which need several trips."""
    fleet = Fleet.of(np.zeros(max(count // 5, 2)), capacity=14)
    instance = replace(_plain(count, service=5), fleet=fleet, vehicles=len(fleet))
    fleet = fleet.including(depot=fleet.start)
    return with_reloads(twins.limited(replace(instance, fleet=fleet), reload=5, **limits))


def with_ready_times(instance):
    tasks = instance.tasks
    return _with_tasks(instance, ready=np.arange(len(tasks)) % 4 * 30.0 * tasks.is_stop)


def with_overtime(instance, shift, end):
    regular = np.tile([shift, end], (len(instance.fleet), 1))
    instance = replace(instance, fleet=instance.fleet.including(regular=regular))
    return twins.limited(instance, per_overtime=0.7)


def with_soft_windows(instance):
    tasks = np.arange(len(instance.tasks))
    return _with_tasks(instance, late_rates=np.where(tasks % 3, tasks % 5 / 4, np.nan))


def _profiles(count):
    """Every other vehicle has other roads, and each third is slow."""
    rows, instance = np.arange(count // 2), _with_matrices(_plain(count), distances=1, durations=1)
    other = replace(instance.travel, distances=instance.travel.distances.T * 0.9)
    fleet = Fleet.of(0 * rows, capacity=18, shift=420)
    fleet = fleet.including(profile=rows % 2, pace=np.where(rows % 3, 1, 1.25))
    travel = instance.travel.with_profiles([other])
    return replace(instance, travel=travel, fleet=fleet, vehicles=len(fleet))


def _setups(count):
    """Stops share their places in pairs, and one type of vehicle serves more slowly."""
    instance, rows, tasks = twins.windows(count), np.arange(count // 2), np.arange(count)
    places = instance.tasks.entry[tasks // 2 * 2]
    paired = replace(instance.tasks, entry=places, exit=places)
    paired = paired.with_stays(np.tile([5.0, 12.0], (count, 1)), np.outer(tasks % 3, [9.0, 4.0]))
    fleet = Fleet.of(0 * rows, capacity=25, closes=600).including(vehicle_type=rows % 2)
    instance = replace(instance, tasks=paired, fleet=fleet, vehicles=len(fleet))
    return twins.limited(instance, per_service=0.3)


def _break_loads(count):
    instance = _breaks(count)
    return replace(instance, fleet=instance.fleet.including(break_loads=np.array([[[6.0]]])))


CASES = {
    "skills": _skills,
    "kinds of load": _kinds_of_load,
    "pickups": _pickups,
    "breaks": _breaks,
    "several windows": _several_windows,
    "time windows": twins.windows,
    "a shift beside travel times of their own": lambda n: _with_matrices(
        _plain(n, shift=400), durations=1
    ),
    "max stops": lambda n: twins.limited(_plain(n), max_stops=3),
    "max distance": lambda n: twins.limited(_plain(n, shift=900), max_distance=240),
    "a max distance beside costs": lambda n: twins.limited(
        _with_matrices(_plain(n), metres=10), max_metres=3500
    ),
    "max driving time": lambda n: twins.limited(
        _with_matrices(_plain(n), durations=1), max_driving=350, per_driving=0.5
    ),
    "backhauls": _backhauls,
    "shipments": _shipments,
    "a replan's fixed stops": _fixed_stops,
    "costs per distance and hour": lambda n: twins.limited(
        _plain(n, service=5), per_distance=1.5, per_duration=0.4
    ),
    "a cost per hour beside travel times of their own": lambda n: twins.limited(
        _with_matrices(_plain(n), durations=1), per_duration=0.4
    ),
    "unserved stops": lambda n: replace(_plain(n), vehicles=max(n // 5, 1), allow_unserved=True),
    "prizes": _prizes,
    "reloads": _reloads,
    "ready times": lambda n: with_ready_times(twins.windows(n, width=200)),
    "paid overtime": lambda n: with_overtime(twins.windows(n), 200, 380),
    "soft windows": lambda n: with_soft_windows(twins.limited(twins.windows(n), per_duration=0.3)),
    "speeds and profiles by vehicle": _profiles,
    "setups at a shared place, or times by type": _setups,
    "a break's max load": _break_loads,
}


def goal_of(instance, **options):
    return Goal(instance, vehicles=instance.vehicles, **options)


def as_a_week(instance):
    """Two days, with every other stop on both."""
    tasks = instance.tasks
    again = np.arange(0, len(tasks), 2)
    both = tasks.select(np.append(np.arange(len(tasks)), again))
    days = np.repeat([0, 1], [len(tasks), len(again)])
    return replace(instance, tasks=replace(both, day=days), days=2)

"""For each feature of the rules, a day of any size that needs it and little else."""

from dataclasses import replace

import numpy as np
import twins

from jaxvrp.model.fleet import Fleet
from jaxvrp.model.goal import Goal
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

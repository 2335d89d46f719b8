"""Which tasks lie near one another, and the scales that follow from it."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.engine.neighbours import nearest_tasks
from jaxvrp.model.columns import row_blocks
from jaxvrp.model.instance import Instance

_SPARE_DIGITS = 2**15
_NEAREST = 6


class Geometry(NamedTuple):
    """The granular neighbour lists of an instance, and its scales of length."""

    neighbours: ndarray  # [task, rank], on the same day; padded with the task itself
    remoteness: ndarray  # [task] distance from the nearest start
    order: ndarray  # tasks in an order that keeps near ones close in memory
    longest: float  # no leg is longer, and one with no road is as long
    typical_leg: float  # between near neighbours


def survey(instance: Instance, count: int) -> Geometry:
    tasks, travel = instance.tasks, instance.travel
    neighbours, order = _neighbour_lists(instance, count)
    starts = np.unique(instance.fleet.start)
    longest, legs = instance.reach[0], 2 * len(tasks) + 2
    remoteness = np.full(len(tasks), longest)
    for rows in row_blocks(len(starts), len(tasks)):
        away = travel.distance_or_big_m(starts[rows, None], tasks.entry)
        remoteness = np.minimum(remoteness, away.min(axis=0))
    if travel.lacks_roads:  # as dear as a whole plan, if that leaves enough digits
        longest = (longest or 1) * np.clip(_SPARE_DIGITS / legs, 4, legs)
    typical_leg = _nearby(instance, neighbours) + 0.02 * remoteness.mean() or 1.0
    return Geometry(neighbours, remoteness, order, longest, typical_leg)


def _neighbour_lists(instance: Instance, count: int) -> tuple[ndarray, ndarray]:
    """The lists, and the order of the tasks. In a replan, the fixed stops come last in a list.

    Its loading calls all lie at the depot, so each takes the neighbours of its delivery, or their
    calls: the routes that pass there are the ones that could load for it. A reload is no one's
    neighbour, and takes the list of any stop.
    """
    tasks = instance.tasks
    neighbours = np.repeat(np.arange(len(tasks))[:, None], count, axis=1)
    is_loading = ~tasks.is_stop & ~tasks.is_fixed & tasks.has_goods
    order, reloads = [], np.flatnonzero(tasks.is_spare_reload)
    for day in np.unique(tasks.day):
        members = np.flatnonzero((tasks.day == day) & ~is_loading & ~tasks.is_spare_reload)
        wanted = min(count + 1, len(members))
        nearest, own_order = nearest_tasks(instance, members, wanted)
        near = members[nearest]
        order.append(members[own_order])
        last = np.where(near == members[:, None], np.int8(2), tasks.is_fixed[near])
        ranked = np.take_along_axis(near, np.argsort(last, axis=1, kind="stable"), axis=1)
        neighbours[members, : wanted - 1] = ranked[:, :-1]
    calls = np.flatnonzero(is_loading)
    if len(calls):
        awaits_call = np.isin(tasks.sources, calls)
        call_or_itself = np.where(awaits_call, tasks.sources, np.arange(len(tasks)))
        neighbours[tasks.sources[awaits_call]] = call_or_itself[neighbours[awaits_call]]
    neighbours[reloads] = neighbours[np.resize(order[0], len(reloads))]
    return neighbours, np.concatenate([*order, calls, reloads])


def _nearby(instance: Instance, neighbours: ndarray) -> float:
    """The mean leg to one of a task's six nearest, whatever their windows.

    Those that fit in time lie further off. A temperature on that scale merges routes for good.
    """
    tasks, others = instance.tasks, max((~instance.tasks.is_spare_reload).sum() - 1, 1)
    own = np.flatnonzero(~tasks.is_spare_reload)[:, None]
    near = neighbours[own[:, 0], : others if instance.has_windows else min(_NEAREST, others)]
    gaps = instance.travel.distance_or_big_m(tasks.exit[own], tasks.entry[near])
    if instance.has_windows:
        gaps = np.sort(np.where(near == own, np.inf, gaps))[:, :_NEAREST]
    roads = gaps[gaps <= instance.reach[0]]
    return (roads.mean() if roads.size else 0) + tasks.length.mean()

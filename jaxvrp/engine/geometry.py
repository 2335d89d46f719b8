"""Which tasks lie near one another, and the scales that follow from it."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.instance import Instance

_SPARE_DIGITS = 2**15
_NEAREST = 6
_MOST_DENSE, _MOST_DENSE_WITH_WINDOWS = 1200, 2000  # tasks whose pairs are all compared


class Geometry(NamedTuple):
    neighbours: ndarray  # [task, rank], on the same day; padded with the task itself
    remoteness: ndarray  # [task] distance from the nearest start
    order: ndarray  # tasks in an order that keeps near ones close in memory
    longest: float  # no leg is longer, and one with no road is as long
    link: float  # a typical leg


def survey(instance: Instance, count: int) -> Geometry:
    tasks, travel = instance.tasks, instance.travel
    neighbours = np.repeat(np.arange(len(tasks))[:, None], count, axis=1)
    order, most_dense = [], _MOST_DENSE_WITH_WINDOWS if instance.has_windows else _MOST_DENSE
    for day in np.unique(tasks.day):
        members = np.flatnonzero(tasks.day == day)
        wanted = min(count + 1, len(members))
        if travel.distances is None and len(members) > most_dense:
            from scipy.spatial import KDTree  # slow to import, and only large instances need it

            tree = KDTree(travel.cartesian[tasks.entry[members]])
            near = members[tree.query(tree.data, np.arange(wanted) + 1)[1]]
            order.append(members[tree.indices])
        else:
            near = members[_least(_gaps(instance, members), wanted)]
            order.append(members)
        itself_last = np.argsort(near == members[:, None], axis=1, kind="stable")
        neighbours[members, : wanted - 1] = np.take_along_axis(near, itself_last, axis=1)[:, :-1]
    starts = np.unique(instance.fleet.start)
    longest, legs = instance.reach[0], 2 * len(tasks) + 2
    remoteness = np.minimum(travel.deterrent(starts[:, None], tasks.entry).min(axis=0), longest)
    if travel.missing is not None:  # as dear as a whole plan, if that leaves enough digits
        longest = (longest or 1) * np.clip(_SPARE_DIGITS / legs, 4, legs)
    link = _nearby(instance, neighbours) + 0.02 * remoteness.mean() or 1.0
    return Geometry(neighbours, remoteness, np.concatenate(order), longest, link)


def _least(gaps: ndarray, count: int) -> ndarray:
    """The first `count` of each row's stable order, without sorting the rest."""
    rows, columns = np.nonzero(gaps <= np.partition(gaps, count - 1)[:, count - 1, None])
    columns = columns[np.lexsort([gaps[rows, columns], rows])]
    return columns[np.searchsorted(rows, np.arange(len(gaps)))[:, None] + np.arange(count)]


def _nearby(instance: Instance, neighbours: ndarray) -> float:
    """The mean leg to one of a task's six nearest, whatever their windows.

    Those that fit in time lie further off. A heat on that scale merges routes for good.
    """
    tasks, others = instance.tasks, max(len(instance.tasks) - 1, 1)
    near = neighbours[:, : others if instance.has_windows else min(_NEAREST, others)]
    gaps = instance.travel.deterrent(tasks.exit[:, None], tasks.entry[near])
    if instance.has_windows:
        gaps = np.sort(np.where(near == np.arange(len(tasks))[:, None], np.inf, gaps))[:, :_NEAREST]
    roads = gaps[gaps <= instance.reach[0]]
    return (roads.mean() if roads.size else 0) + tasks.length.mean()


def _gaps(instance: Instance, members: ndarray) -> ndarray:
    """How badly two tasks fit one behind the other, the better way round."""
    tasks, travel = instance.tasks.select(members), instance.travel
    gaps = travel.deterrent(tasks.exit[:, None], tasks.entry)
    if tasks.two_way.any():
        other_entry = np.where(tasks.two_way, tasks.exit, tasks.entry)
        other_exit = np.where(tasks.two_way, tasks.entry, tasks.exit)
        for a, b in [
            (other_exit, tasks.entry),
            (tasks.exit, other_entry),
            (other_exit, other_entry),
        ]:
            gaps = np.minimum(gaps, travel.deterrent(a[:, None], b))
    if instance.has_windows:
        time = np.minimum(travel.time(tasks.exit[:, None], tasks.entry), instance.reach[1])
        reach = tasks.service[:, None] + time
        wait = np.maximum(tasks.opens - tasks.closes[:, None] - reach, 0)
        late = np.maximum(tasks.opens[:, None] + reach - tasks.closes, 0)
        gaps = gaps + (0.2 * wait + late) * np.minimum(gaps, instance.reach[0]).sum() / max(
            time.sum(), 1e-9
        )
    return np.minimum(gaps, gaps.T)

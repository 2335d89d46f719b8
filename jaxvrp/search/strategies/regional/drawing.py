"""Which routes form the next regions."""

from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from jaxvrp.engine.regions import Region
from jaxvrp.search.strategies.regional.draft import Draft
from jaxvrp_kernels.problem import Shape

_SAMPLED = 4  # tasks that stand for a route
_UNEVEN = 1.25  # the most tasks of a region, by an equal share of all
_SPARES = 2  # idle vehicles that a region has room for, at least


def drawn(
    draft: Draft, urgency: ndarray, corridors: ndarray, shape: Shape,
    rng: np.random.Generator,
) -> list[Region]:  # fmt: skip
    """Disjoint ones around the most urgent routes: one for each of `corridors`, if routes last.

    With a corridor of 0, a region is compact. Towards 1, it stretches from the depot outwards.
    """
    groups = list(_groups(draft, urgency, corridors, shape, rng))
    idle = rng.permutation(np.flatnonzero(draft.routes.sizes == 0))
    return [
        draft.region(np.append(group, idle[at :: len(groups)])[: shape.vehicles])
        for at, group in enumerate(groups)
    ]


def _groups(
    draft: Draft, urgency: ndarray, corridors: ndarray, shape: Shape,
    rng: np.random.Generator,
) -> Iterator[ndarray]:  # fmt: skip
    instance, sizes = draft.outset.goal.instance, draft.routes.sizes
    free, remoteness = np.flatnonzero(sizes), draft.outset.geometry.remoteness
    along = (np.arange(_SAMPLED)[:, None] + rng.random(len(free))) / _SAMPLED
    tasks = draft.ports(free, (along * sizes[free]).astype(int)) % len(instance.tasks)
    room = min(shape.tasks, _UNEVEN * len(instance.tasks) / len(corridors))
    for corridor in corridors:
        seed = urgency[free].argmax()
        centre = tasks[rng.integers(_SAMPLED), seed]
        gaps = instance.travel.deterrent(instance.tasks.exit[centre], instance.tasks.entry[tasks])
        gaps = (gaps - corridor * abs(remoteness[tasks] - remoteness[centre])).min(axis=0)
        gaps[seed] = -np.inf
        nearest = np.argsort(gaps)[: shape.vehicles - _SPARES]
        taken = nearest[: max((sizes[free[nearest]].cumsum() <= room).sum(), 1)]
        yield free[taken]
        free, tasks = np.delete(free, taken), np.delete(tasks, taken, axis=1)
        if not len(free):
            return

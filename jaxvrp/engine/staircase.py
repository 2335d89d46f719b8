"""The archive as the kernels see it: the cost to beat in each band of balance."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from jaxvrp.engine.units import Units
from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import BALANCE, COST
from jaxvrp_kernels.balance.penalty import UNBOUNDED
from jaxvrp_kernels.population.harvest import BANDS, Staircase
from jaxvrp_kernels.problem import Shape

_TIES = 64  # up to this many tasks, plans that only equal the front are harvested too


def staircase(archives: Sequence[Archive | None], shape: Shape, units: Units) -> Staircase:
    """With a shelf for each archive."""
    shelves = [_shelf(archive, shape.days, units) for archive in archives]
    edges, bars = map(np.array, zip(*shelves, strict=True))
    missed = np.array([-1 if each is None else each.missed for each in archives], np.int32)
    return Staircase.of(edges, bars, missed if shape.serve_most else None)


def _shelf(archive: Archive | None, days: int, units: Units) -> tuple[ndarray, ndarray]:
    """Bands start at the archive's own balances, and evenly between and beyond them.

    Without an archive, no plan is wanted.
    """
    edges, bars = np.full(BANDS, UNBOUNDED), np.zeros((days, BANDS))
    if archive is not None and not len(archive):
        bars[:] = np.inf
    elif archive is not None:
        known = np.unique(archive.points[:, BALANCE])
        blur = 1e-6 * abs(known) + units.grain
        own = (known - blur)[np.unique(np.linspace(0, len(known) - 1, BANDS * 3 // 4).astype(int))]
        span = np.ptp(known) or abs(known[0]) or 1
        beyond = known[0] - np.geomspace(1e-4, 1, 96) * min(span, abs(known[0]) or span)
        even = np.linspace(known[0], known[-1] + span / 8, BANDS // 8)
        used = np.unique(np.concatenate([[-UNBOUNDED], own, beyond, even]))
        edges[: len(used)] = np.maximum(used * units.balance, -UNBOUNDED)
        for level in range(days):
            bars[level, : len(used)] = archive.bar(used + 2 * blur.max(), level + 1) * units.cost
        bars += (
            2
            if len(archive.goal.instance.tasks) <= _TIES
            else -0.5 - 2e-7 * archive.points[0, COST] * units.cost
        )
    return edges.astype(np.float32), np.clip(bars, 0, 2**31 - 128).astype(np.int32)

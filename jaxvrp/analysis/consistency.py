"""What consistency over a week costs, as Kovacs, Parragh and Hartl analyse it.

Points are rows of cost, drivers and arrival spread.
"""

import numpy as np
from numpy import ndarray

LEVELS = (10, 30, 50, 70, 90)


def curve(points: ndarray, drivers: float) -> ndarray:
    """The front of cost and spread among the plans with so many drivers, cheapest first."""
    within = points[points[:, 1] <= drivers]
    within = within[np.lexsort([within[:, 2], within[:, 0]])]
    return within[within[:, 2] < np.minimum.accumulate(np.append(np.inf, within[:-1, 2]))]


def cost_of_consistency(points: ndarray, drivers: float = np.inf) -> dict[int, float | None]:
    """Percent more travel for each percent less spread than the cheapest plan has, if reached."""
    cost, _, spread = curve(points, drivers).T
    reached = {level: cost[spread <= spread[:1].sum() * (1 - level / 100)] for level in LEVELS}
    return {
        level: float(100 * (c[0] / cost[0] - 1)) if len(c) and cost[0] else None
        for level, c in reached.items()
    }


def cost_of_one_driver(points: ndarray) -> tuple[float, float] | None:
    """Percent more travel and less spread of the cheapest plan with one driver a customer."""
    free, single = curve(points, np.inf)[0], curve(points, 1)
    if not len(single):
        return None
    less_spread = 1 - single[0, 2] / free[2] if free[2] else 0
    return float(100 * (single[0, 0] / free[0] - 1)) if free[0] else 0.0, float(100 * less_spread)


def quantile_epsilon(points: ndarray, drivers: int, quantile: float) -> float | None:
    """The factor by which plans with `drivers` fall behind those with one more, at a quantile.

    Plans with a spread below 1% of the widest are left out, since ratios to them mean nothing.
    """
    points = points[points[:, 2] >= max(0.01 * points[:, 2].max(), 1e-12)]
    strict, loose = (curve(points, bound)[:, [0, 2]] for bound in (drivers, drivers + 1))
    if not len(strict):
        return None
    return float(np.quantile((strict[:, None] / loose).max(axis=2).min(axis=0), quantile))

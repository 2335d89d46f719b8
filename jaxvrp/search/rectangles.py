"""Heuristic rectangle splitting: Algorithm 1 of Matl, Hartl and Vidal, for any ε-solver."""

from collections.abc import Callable

import numpy as np
from numpy import ndarray

Point = tuple[float, float]
LEFT, TOP, RIGHT, BOTTOM = range(4)  # cost runs to the right, balance upwards


def split(rectangles: ndarray, bound: float, found: Point | None) -> ndarray:
    """The rectangles left once the search within `bound` has `found` a new point, or none."""
    left, top, right, bottom = rectangles.T
    searched = (bottom < bound) & (bound < top)
    rest = rectangles.copy()
    if found is None:
        rest[searched, BOTTOM] = bound
        return rest
    cost, balance = found
    above = rest[(left < cost) & (cost <= right)]
    above[:, RIGHT], above[:, BOTTOM] = cost, np.maximum(above[:, BOTTOM], bound)
    below = rest[(top >= balance) & (balance >= bottom)]
    below[:, LEFT], below[:, TOP] = np.maximum(below[:, LEFT], cost), balance
    gone = (left < cost) & (cost <= right) | (top >= balance) & (balance >= bottom)
    gone |= (cost <= left) & (balance <= top)
    rest[searched, BOTTOM] = bound
    return np.concatenate([rest[~gone], above, below])


def largest(rectangles: ndarray, resolution: float) -> ndarray:
    """The bounds that halve the rectangles, the largest one's first."""
    left, top, right, bottom = rectangles.T
    open_ = (top - bottom > resolution) & (right > left)
    return ((top + bottom) / 2)[open_][
        np.argsort(((left - right) * (top - bottom))[open_], kind="stable")
    ]


def split_rectangles(
    solver: Callable[[float], Point | None],
    worst_cost: float,
    best_balance: float = 0.0,
    resolution: float = 1e-6,
    subproblems: int | None = None,
) -> list[Point]:
    """The front of `solver`, which returns the cheapest (cost, balance) within a bound, or None.

    No plan of interest may cost `worst_cost` or more, or have a balance below `best_balance`.
    """
    first = solver(np.inf)
    if first is None:
        return []
    points = [first]
    rectangles = np.array([[*first, worst_cost, best_balance - 2 * resolution]], float)
    solved = 1
    while len(bounds := largest(rectangles, resolution)) and solved != subproblems:
        found, solved = solver(bounds[0]), solved + 1
        if found is not None and any(c <= found[0] and b <= found[1] for c, b in points):
            found = None
        if found is not None:
            points = [p for p in points if p[0] < found[0] or p[1] < found[1]] + [found]
        rectangles = split(rectangles, bounds[0], found)
    return sorted(points)

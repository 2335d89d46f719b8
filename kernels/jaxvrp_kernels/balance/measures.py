"""Every balance measure, written once for NumPy and JAX. To add one, add it to `MEASURES`.

A measure takes workloads `w` and a mask `on` of the vehicles that count, both with vehicles on
the last axis, and the target workload. Lower is fairer.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from jaxvrp_kernels.arrays import Values

_FAR = 1e30


def _where(on: Values, w: Values, otherwise: float) -> Values:
    return w.__array_namespace__().where(on, w, otherwise)


def longest(w: Values, on: Values, target: Values = 0) -> Values:
    return _where(on, w, 0).max(axis=-1)


def shortest(w: Values, on: Values) -> Values:
    return _where(on, w, _FAR).min(axis=-1)


def _total(w: Values, on: Values) -> Values:
    return _where(on, w, 0).sum(axis=-1)


def _mean(w: Values, on: Values) -> Values:
    return _total(w, on) / on.sum(axis=-1).clip(1)


def _variance(w: Values, on: Values, target: Values) -> Values:
    return _mean((w - _mean(w, on)[..., None]) ** 2, on)


def _gini(w: Values, on: Values, target: Values) -> Values:
    return _sum_of_gaps(w, on) / (2 * on.sum(axis=-1) * _total(w, on)).clip(1 / _FAR)


def _sum_of_gaps(w: Values, on: Values) -> Values:
    """Over all ordered pairs. A kernel fuses their table away, and cannot sort. NumPy sorts."""
    if not isinstance(w, np.ndarray):
        return _total(_total(abs(w[..., None] - w[..., None, :]), on[..., None, :]), on)
    steps = np.diff(np.sort(np.where(on, w, _FAR)))
    below = np.arange(1, w.shape[-1])
    above = (np.sum(on, axis=-1, keepdims=True) - below).clip(0)
    return 2 * (steps * below * above).sum(axis=-1)


@dataclass(frozen=True)
class Measure:
    """`power` is the measure's degree in the workloads, which converts its units.

    `bounds` says which side of the workloads a limit on the measure presses on. An `extremal`
    measure depends on the longest and the shortest route alone. A `maximised` one is negated here.
    """

    of: Callable[[Values, Values, Values], Values]
    meaning: str
    power: int = 1
    bounds: Literal["both", "above", "below"] = "both"
    extremal: bool = False
    maximised: bool = False


MEASURES = {
    "range": Measure(
        lambda w, on, _: longest(w, on) - shortest(w, on),
        "the gap between longest and shortest route",
        extremal=True,
    ),
    "longest": Measure(longest, "the longest route", bounds="above", extremal=True),
    "shortest": Measure(
        lambda w, on, _: -shortest(w, on),
        "the shortest route",
        bounds="below",
        extremal=True,
        maximised=True,
    ),
    "target": Measure(
        lambda w, on, target: _total(abs(w - target), on), "the total deviation from the target"
    ),
    "mad": Measure(
        lambda w, on, _: _mean(abs(w - _mean(w, on)[..., None]), on),
        "the mean deviation from the average route",
    ),
    "std": Measure(
        lambda w, on, target: _variance(w, on, target) ** 0.5, "the routes' standard deviation"
    ),
    "variance": Measure(_variance, "the routes' variance", power=2),
    "gini": Measure(_gini, "the routes' Gini coefficient", power=0),
    "above-shortest": Measure(
        lambda w, on, _: _total(w - shortest(w, on)[..., None], on),
        "the total work above the shortest route",
    ),
}

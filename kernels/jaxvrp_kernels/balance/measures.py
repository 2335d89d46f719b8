"""Every balance measure, written once for NumPy and JAX. To add one, add it to `MEASURES`.

A measure takes workloads `w` and a mask `on` of the vehicles that count, both with vehicles on
the last axis, and the target workload. Lower is fairer.

A sum also has an influence function: what one more route, of workload `x`, adds to its present
`value`, to first order. That scores a move in a large fleet.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from jaxvrp_kernels.arrays import Values

_FAR = 1e30


def _where(on: Values, w: Values, otherwise: float) -> Values:
    return w.__array_namespace__().where(on, w, otherwise)


def longest(w: Values, on: Values, target: Values = 0) -> Values:
    return _where(on, w, 0).max(axis=-1)


def shortest(w: Values, on: Values) -> Values:
    return _where(on, w, _FAR).min(axis=-1)


def level_value(measured: Callable[[Values, Values], Values], w: Values, on: Values) -> Values:
    """The measure if all routes were alike: as the shortest, the mean or the longest, at best."""
    xp, most = w.__array_namespace__(), longest(w, on)
    levels = xp.stack([xp.minimum(shortest(w, on), most), _mean(w, on), most])
    return measured(xp.where(on, levels[:, None], 0), xp.stack([on] * len(levels))).min()


def _total(w: Values, on: Values) -> Values:
    return _where(on, w, 0).sum(axis=-1)


def _mean(w: Values, on: Values) -> Values:
    return _total(w, on) / _count(on)


def _range(w: Values, on: Values, target: Values) -> Values:
    return longest(w, on) - shortest(w, on)


def _minus_shortest(w: Values, on: Values, target: Values) -> Values:
    return -shortest(w, on)


def _deviation_from_target(w: Values, on: Values, target: Values) -> Values:
    return _total(abs(w - target), on)


def _mean_deviation(w: Values, on: Values, target: Values) -> Values:
    return _mean(abs(w - _mean(w, on)[..., None]), on)


def _above_shortest(w: Values, on: Values, target: Values) -> Values:
    return _total(w - shortest(w, on)[..., None], on)


def _standard_deviation(w: Values, on: Values, target: Values) -> Values:
    return _variance(w, on, target) ** 0.5


def _variance(w: Values, on: Values, target: Values) -> Values:
    return _mean((w - _mean(w, on)[..., None]) ** 2, on)


def _gini(w: Values, on: Values, target: Values) -> Values:
    return _sum_of_gaps(w, on) / (2 * on.sum(axis=-1) * _total(w, on)).clip(1 / _FAR)


def _sum_of_gaps(w: Values, on: Values) -> Values:
    """The sum over all ordered pairs. A kernel fuses their table away, and NumPy sorts instead."""
    if not isinstance(w, np.ndarray):
        return _total(_total(abs(w[..., None] - w[..., None, :]), on[..., None, :]), on)
    steps = np.diff(np.sort(np.where(on, w, _FAR)))
    below = np.arange(1, w.shape[-1])
    above = (np.sum(on, axis=-1, keepdims=True) - below).clip(0)
    return 2 * (steps * below * above).sum(axis=-1)


def _busy(w: Values, on: Values, target: Values) -> Values:
    return (w > 0).sum(axis=-1).astype(w.dtype)


def _changes(w: Values, on: Values, target: Values) -> Values:
    return target - _total(w, on)


def _count(on: Values) -> Values:
    return on.sum(axis=-1).clip(1)


def _target_influence(x: Values, w: Values, on: Values, target: Values, value: Values) -> Values:
    return abs(x - target)


def _mad_influence(x: Values, w: Values, on: Values, target: Values, value: Values) -> Values:
    mean = _mean(w, on)
    lean = ((w < mean) & on).sum() * 2 / _count(on) - 1  # how the others gain as the mean rises
    return (abs(x - mean) + lean * (x - mean) - value) / _count(on)


def _variance_influence(x: Values, w: Values, on: Values, target: Values, value: Values) -> Values:
    return ((x - _mean(w, on)) ** 2 - value) / _count(on)


def _std_influence(x: Values, w: Values, on: Values, target: Values, value: Values) -> Values:
    return _variance_influence(x, w, on, target, value**2) / (2 * value).clip(1)


def _gini_influence(x: Values, w: Values, on: Values, target: Values, value: Values) -> Values:
    total = _total(w, on).clip(1)
    return (_mean(abs(x[..., None] - w), on) - value * x) / total - value / _count(on)


def _above_shortest_influence(
    x: Values, w: Values, on: Values, target: Values, value: Values
) -> Values:
    above = x - shortest(w, on)
    return above.clip(0) - _count(on) * above.clip(None, 0)


def _busy_influence(x: Values, w: Values, on: Values, target: Values, value: Values) -> Values:
    return (x > 0).astype(x.dtype)


def _changes_influence(x: Values, w: Values, on: Values, target: Values, value: Values) -> Values:
    return -x


@dataclass(frozen=True, repr=False)
class Measure:
    """An inequality measure, and what the search may assume of it."""

    name: str
    of: Callable[[Values, Values, Values], Values]
    meaning: str
    power: int = 1  # its degree in the workloads, which converts its units
    bounds: Literal["both", "above", "below"] = "both"  # the side of the workloads that it limits
    extremal: bool = False  # it depends on the longest and the shortest route alone
    maximised: bool = False  # users want more of it, so `of` negates it
    uses_target: bool = False
    is_count: bool = False  # a whole number of the plan, and no inequality
    influence: Callable[[Values, Values, Values, Values, Values], Values] | None = None
    is_own: ClassVar[bool] = False  # a user's function, which takes the instance's units

    def __repr__(self) -> str:
        """It is part of a stored program's key, so it holds no address."""
        return f"Measure({self.name!r})"


RANGE = Measure("range", _range, "the gap between longest and shortest route", extremal=True)
LONGEST = Measure("longest", longest, "the longest route", bounds="above", extremal=True)
SHORTEST = Measure(
    "shortest", _minus_shortest, "the shortest route", bounds="below", extremal=True, maximised=True
)
TARGET = Measure(
    "target",
    _deviation_from_target,
    "the total deviation from the target",
    uses_target=True,
    influence=_target_influence,
)
MAD = Measure(
    "mad", _mean_deviation, "the mean deviation from the average route", influence=_mad_influence
)
STD = Measure(
    "std", _standard_deviation, "the routes' standard deviation", influence=_std_influence
)
VARIANCE = Measure(
    "variance", _variance, "the routes' variance", power=2, influence=_variance_influence
)
GINI = Measure("gini", _gini, "the routes' Gini coefficient", power=0, influence=_gini_influence)
ABOVE_SHORTEST = Measure(
    "above-shortest",
    _above_shortest,
    "the total work above the shortest route",
    influence=_above_shortest_influence,
)
MEASURES = {
    measure.name: measure
    for measure in (RANGE, LONGEST, SHORTEST, TARGET, MAD, STD, VARIANCE, GINI, ABOVE_SHORTEST)
}
# Only a third objective. Its workloads are the routes' stops.
VEHICLES = Measure(
    "vehicles",
    _busy,
    "the number of vehicles",
    power=0,
    bounds="above",
    is_count=True,
    influence=_busy_influence,
)
# Only a replan's third. A route's workload is the stops that it keeps, of `target` earlier ones.
CHANGES = Measure(
    "changes",
    _changes,
    "the number of stops that change driver",
    bounds="above",
    is_count=True,
    influence=_changes_influence,
)

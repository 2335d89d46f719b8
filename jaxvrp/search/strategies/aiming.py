"""Where on the front the default method's next chain goes."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import BALANCE, COST, DRIVERS
from jaxvrp.search.parameters import AutoParameters

_AT_EACH_END = 0.08  # share of the chains


class Aim(NamedTuple):
    """A bound on balance. With a `weight` on cost, the bound only chooses the starting plan."""

    epsilon: float = np.inf
    weight: float = 0.0


class Curve(NamedTuple):
    """The archive's best plans with so many drivers, cheapest first."""

    indices: ndarray
    cost: ndarray
    balance: ndarray

    @classmethod
    def of(cls, points: ndarray, drivers: int) -> "Curve":
        """If no plan has so few `drivers`, those with the fewest stand in."""
        within = np.flatnonzero(points[:, DRIVERS] <= max(drivers, points[:, DRIVERS].min()))
        balance = points[within, BALANCE]
        within = within[balance < np.minimum.accumulate(np.append(np.inf, balance[:-1]))]
        return cls(within, points[within, COST], points[within, BALANCE])


def aim(
    curve: Curve, floor: float, long: bool, parameters: AutoParameters, rng: np.random.Generator
) -> Aim:
    _, cost, balance = curve
    if (luck := rng.random()) < _AT_EACH_END:
        return Aim()
    if luck < 2 * _AT_EACH_END:
        return Aim(balance[-1] - (balance[-1] - floor) * rng.uniform(0, 0.5))
    if long and rng.random() < parameters.fair_share:
        return Aim(floor + 0.7 * (balance[0] - floor) * rng.random() ** 2)
    if len(cost) == 1:
        return Aim(balance[0])
    dearer, fairer = (cost - cost[0]) / np.ptp(cost), (balance - balance[-1]) / np.ptp(balance)
    if not long and rng.random() < parameters.weighted_share:
        at = int(rng.integers(len(cost)))
        return Aim(balance[at], (fairer[at] + 0.02) / (fairer[at] + dearer[at] + 0.04))
    if rng.random() < parameters.rectangle_share:
        areas = np.diff(dearer) * -np.diff(fairer)
        at = rng.choice(len(areas), p=areas / areas.sum())
        return Aim(rng.uniform(balance[at + 1], balance[at]))
    # Evenly along the front as a plot shows it, so that both of its arms get their turn.
    return Aim(np.interp(rng.uniform(-1, 1), dearer - fairer, balance))

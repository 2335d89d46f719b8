"""Where on the front the default method's next chains go."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import BALANCE, COST, DRIVERS
from jaxvrp.parameters import AutoParameters

_AT_EACH_END = 0.08  # share of the chains


class Aim(NamedTuple):
    """Bounds on balance. With a `weight` on cost, a bound only chooses the starting plan."""

    epsilon: ndarray
    weight: ndarray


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
    curve: Curve, floor: float, long: ndarray, parameters: AutoParameters, rng: np.random.Generator
) -> Aim:
    balance, count = curve.balance, len(long)
    epsilon, weight = _between_ends(curve, long, parameters, rng)
    luck = rng.random(count)
    leaning = long & (rng.random(count) < parameters.fair_share)
    choices = [
        (luck < _AT_EACH_END, np.full(count, np.inf)),
        (luck < 2 * _AT_EACH_END, balance[-1] - (balance[-1] - floor) * rng.uniform(0, 0.5, count)),
        (leaning, floor + 0.7 * (balance[0] - floor) * rng.random(count) ** 2),
    ]
    cases, bounds = map(list, zip(*choices, strict=True))
    return Aim(np.select(cases, bounds, epsilon), np.where(np.any(cases, axis=0), 0, weight))


def _between_ends(
    curve: Curve, long: ndarray, parameters: AutoParameters, rng: np.random.Generator
) -> Aim:
    (_, cost, balance), count = curve, len(long)
    if len(cost) == 1:
        return Aim(np.full(count, balance[0]), np.zeros(count))
    dearer, fairer = (cost - cost[0]) / np.ptp(cost), (balance - balance[-1]) / np.ptp(balance)
    # Evenly along the front as a plot shows it, so that both of its arms get their turn.
    epsilon = np.interp(rng.uniform(-1, 1, count), dearer - fairer, balance)
    areas = np.diff(dearer) * -np.diff(fairer)
    at = rng.choice(len(areas), count, p=areas / areas.sum())
    splitting = rng.random(count) < parameters.rectangle_share
    epsilon = np.where(splitting, rng.uniform(balance[at + 1], balance[at]), epsilon)
    weighted = ~long & (rng.random(count) < parameters.weighted_share)
    at = rng.integers(len(cost), size=count)
    weight = (fairer[at] + 0.02) / (fairer[at] + dearer[at] + 0.04)
    return Aim(np.where(weighted, balance[at], epsilon), weight * weighted)

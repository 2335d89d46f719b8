"""Where on the front the next jobs go."""

from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import BALANCE, COST, DRIVERS
from jaxvrp.search.strategies.base import Strategy

_AT_EACH_END = 0.08  # share of the jobs
_BEYOND = 0.5  # at the fair end, the most of the way left to the floor that a bound asks for
_FAIR_PART = 0.7  # of the way from the floor to the cheapest plan, in which a leaning bound lies
_ONE_MORE_DRIVER = 0.2  # share of a week's jobs that may exceed the most drivers of the front
_DEAREST, _PAST_FRONT = 1.8, 1.1  # the highest level, by the least and by the greatest cost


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


def bounds(
    curve: Curve, floor: float, long: ndarray, fair_share: float, rng: np.random.Generator
) -> ndarray:
    """Most lie along the front, some at or past its ends, and some long ones lean to fairness."""
    count, cheapest, fairest = len(long), curve.balance[0], curve.balance[-1]
    luck, leaning = rng.random(count), long & (rng.random(count) < fair_share)
    beyond = fairest - (fairest - floor) * rng.uniform(0, _BEYOND, count)
    fair = floor + _FAIR_PART * (cheapest - floor) * rng.random(count) ** 2
    cases = [luck < _AT_EACH_END, luck < 2 * _AT_EACH_END, leaning]
    return np.select(cases, [np.inf, beyond, fair], _along(curve, count, rng))


def _along(curve: Curve, count: int, rng: np.random.Generator) -> ndarray:
    """Evenly along the front as a plot shows it, so that both of its arms get their turn."""
    _, cost, balance = curve
    if len(cost) == 1:
        return np.full(count, balance[0])
    dearer, fairer = (cost - cost[0]) / np.ptp(cost), (balance - balance[-1]) / np.ptp(balance)
    return np.interp(rng.uniform(-1, 1, count), dearer - fairer, balance)


def driver_bounds(points: ndarray, days: int, count: int, rng: np.random.Generator) -> ndarray:
    most = points[:, DRIVERS].max() + (rng.random(count) < _ONE_MORE_DRIVER)
    return 1 + rng.integers(np.minimum(most, days).astype(int))


def dear_levels(curve: Curve, count: int, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
    """With no detours, the fairest plans may lie far above the rest, where no descent goes.

    These are costs to hold, each with the balance to beat there.
    """
    _, cost, balance = curve
    levels = rng.uniform(cost[0], max(_DEAREST * cost[0], _PAST_FRONT * cost[-1]), count)
    return balance[np.searchsorted(cost, levels, "right") - 1], levels


def objectives(strategy: Strategy, jobs: ndarray) -> dict[str, Any]:
    """Row columns for what each job seeks."""
    weighted = jobs["weight"] > 0
    columns = strategy.tchebycheff(np.where(weighted, jobs["weight"], 1))
    columns["cost_weight"] = jobs["weight"]
    columns["cost_slope"] = np.where(weighted, columns["cost_slope"], 1)
    away: dict[str, Any] = {"ideal_cost": jobs["level"], "cost_slope": -1, "cost_weight": 2}
    for name, value in away.items():  # together, |cost - level|
        columns[name] = np.where(jobs["level"] > 0, value, columns[name])
    # A chain that only seeks cost has no use for a detour.
    columns["tidy"] = (weighted | (jobs["epsilon"] < np.inf)) & (strategy.goal.tours != "any")
    return columns | {name: jobs[name] for name in ("epsilon", "drivers", "vehicles")}

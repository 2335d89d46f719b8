"""Where on the front the next jobs go."""

from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import BALANCE, COST, DRIVERS
from jaxvrp.parameters import AutoParameters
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


def aim(
    curve: Curve, floor: float, long: ndarray, parameters: AutoParameters, rng: np.random.Generator
) -> Aim:
    balance, count = curve.balance, len(long)
    epsilon, weight = _between_ends(curve, long, parameters, rng)
    luck = rng.random(count)
    leaning = long & (rng.random(count) < parameters.fair_share)
    choices = [
        (luck < _AT_EACH_END, np.full(count, np.inf)),
        (
            luck < 2 * _AT_EACH_END,
            balance[-1] - (balance[-1] - floor) * rng.uniform(0, _BEYOND, count),
        ),
        (leaning, floor + _FAIR_PART * (balance[0] - floor) * rng.random(count) ** 2),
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

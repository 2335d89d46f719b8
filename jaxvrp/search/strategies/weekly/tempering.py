"""How hot and how stern a week's job is. The tighter its bounds, the more of a plan must melt."""

from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.search.strategies.weekly.agenda import LINE_UP

_LOOSEST, _TIGHTEST = 0.95, 0.05  # the parts of the cheapest plan's spread that are told apart
# Temperatures are in legs. One driver moves a customer on all days at once, so its steps are large.
_BASE_HEAT, _HEAT_BY_TIGHTNESS = 0.08, 0.45
_ONE_DRIVER_HEAT, _ONE_DRIVER_WARMTH, _FEW_DRIVERS_HEAT = 12.0, 1.5, 1.0
_COOLING = 30.0  # the most that a job cools by; colder steps would change nothing
_FIRST_PRICE, _PRICE_RISE = 0.04, 50.0  # of a minute's excess: at first over the part, then times
_STERN, _MILD = 30.0, 0.3  # on a driver too many, by the usual price
_LINE_UP_HEAT = 0.3  # at first, as minutes of excess by the bound
_ALL_DAYS = (0.1, 0.55, 0.8)  # of the ruins: under the loosest bound, the tightest, and one driver
_CUSTOMERS = (3.5, 7.0)  # that those remove: usually, and for one driver's cost
_TURNS, _MOVES = 0.07, 0.2  # of the steps under a bound on spread


def _part(jobs: ndarray) -> ndarray:
    return np.clip(jobs["part"], _TIGHTEST, _LOOSEST)


def full_heat(jobs: ndarray, days: int, for_cost: ndarray) -> ndarray:
    """Of long jobs, given that of a job for cost alone."""
    free, part, drivers = jobs["epsilon"] == np.inf, _part(jobs), jobs["drivers"]
    heat = np.where(free, for_cost, _BASE_HEAT + _HEAT_BY_TIGHTNESS * (1 - part) / part)
    one = np.where(free, _ONE_DRIVER_HEAT, _ONE_DRIVER_WARMTH)
    return np.maximum(heat, np.select([drivers == 1, drivers < days], [one, _FEW_DRIVERS_HEAT], 0))


def last_heat(jobs: ndarray, cold: float) -> ndarray:
    return np.maximum(jobs["hot"] / _COOLING, cold)


def line_up_heat(jobs: ndarray, price: float) -> ndarray:
    return _LINE_UP_HEAT * jobs["epsilon"] * price * _FIRST_PRICE / _LOOSEST


def spread_prices(jobs: ndarray, progress: ndarray) -> ndarray:
    """By the usual one. They rise as the heat falls, so that the last customers yield too."""
    return _FIRST_PRICE / _part(jobs) * _PRICE_RISE**progress


def driver_prices(jobs: ndarray, progress: ndarray) -> ndarray:
    """By the usual one. One driver is not reached by degrees, but two or three are."""
    return np.where(jobs["drivers"] == 1, _STERN, _MILD * (_STERN / _MILD) ** progress)


def operators(jobs: ndarray, days: int, move_share: float, arrivals: bool) -> dict[str, Any]:
    """Row columns. For cost alone the days are independent, and a step keeps to one."""
    bounded, one, lining_up = (
        jobs["epsilon"] < np.inf,
        jobs["drivers"] == 1,
        jobs["part"] == LINE_UP,
    )
    loosest, tightest, for_one = _ALL_DAYS
    all_days = (loosest + (tightest - loosest) * (1 - _part(jobs))) * bounded
    all_days = np.where(jobs["drivers"] < days, np.maximum(all_days, tightest / 2), all_days)
    moves = np.where(bounded & arrivals, _MOVES, move_share)
    return {
        "all_days": np.where(one, for_one, all_days),
        "customer_removals": np.where(one & ~bounded, _CUSTOMERS[1], _CUSTOMERS[0]),
        "turns": np.where(lining_up, 1, _TURNS * bounded * arrivals),
        "move_share": np.where(lining_up | (one & ~bounded), 0, moves),
    }

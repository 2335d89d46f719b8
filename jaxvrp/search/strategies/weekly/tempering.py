"""How hot and how stern a week's job is. The tighter its bounds, the more of a plan must melt.

A job's `warmth` is its first heat by the full one. At 1 it melts its plan, and below it refines.
At 0 it is not tempered here, and runs as a job of one day does.
"""

from typing import Any

import numpy as np
from numpy import ndarray

Columns = dict[str, Any]

_LOOSEST, _TIGHTEST = 0.95, 0.05  # the parts of the cheapest plan's spread that are told apart
# Temperatures are in legs. One driver moves a customer on all days at once, so its steps are large.
_BASE_HEAT, _HEAT_BY_TIGHTNESS = 0.08, 0.35
_ONE_DRIVER_HEAT, _ONE_DRIVER_WARMTH, _FEW_DRIVERS_HEAT = 5.0, 1.5, 1.0
# Factors over a job: all the way, and at its very end, which leaves the plan clean.
_COOLING, _PRICE_RISE = (1 / 14, 1 / 6), (50.0, 4.0)
_FIRST_PRICE = 0.04  # of a minute's excess, over the part
_HALF_WAY = 0.4  # where the prices begin for a job that only refines
_STERN, _MILD = 30.0, 0.3  # on a driver too many, by the usual price
_CALM, _CALMEST = 0.04, 0.002  # adaptation: each swing breaks up a plan whose routes are full
_ALL_DAYS = (0.1, 0.55, 0.8)  # of the ruins: under the loosest bound, the tightest, and one driver
_CUSTOMERS = (3.5, 11.0)  # that those remove: usually, and for one driver's cost
_TURNS, _MOVES = 0.07, 0.2  # of the steps under a bound on spread
# A melted plan must pass through overloads to regroup.
_FEASIBLE, _FEASIBLE_MELTED, _MELTED_UNTIL = 0.65, 0.3, 0.8
_STEP_TIMES = (0.45, 1.5, 2.1)  # for cost alone, one driver under a bound, and its cost


def _part(jobs: ndarray) -> ndarray:
    return np.clip(jobs["part"], _TIGHTEST, _LOOSEST)


def full_heat(jobs: ndarray, days: int, for_cost: float) -> ndarray:
    """Given that of a job for cost alone."""
    free, part, drivers = jobs["epsilon"] == np.inf, _part(jobs), jobs["drivers"]
    heat = np.where(free, for_cost, _BASE_HEAT + _HEAT_BY_TIGHTNESS * (1 - part) / part)
    one = np.where(free, _ONE_DRIVER_HEAT, _ONE_DRIVER_WARMTH)
    return np.maximum(heat, np.select([drivers == 1, drivers < days], [one, _FEW_DRIVERS_HEAT], 0))


def _grown(factors: tuple[float, float], progress: ndarray) -> ndarray:
    return factors[0] ** progress * factors[1] ** progress**10


def cooling(jobs: ndarray, steps: ndarray, cold: float, usual: Columns) -> Columns:
    """For the tempered jobs, in place of the `usual` columns."""
    ends = (np.minimum(at / jobs["length"], 1) for at in (jobs["done"], jobs["done"] + steps))
    hot, end = (np.maximum(jobs["hot"] * _grown(_COOLING, at), cold) for at in ends)
    own = {"hot": hot, "cold": end, "kicks": 0}
    return {name: np.where(jobs["warmth"] > 0, own[name], usual[name]) for name in own}


def spread_prices(jobs: ndarray, progress: ndarray) -> ndarray:
    """By the usual one. They rise as the heat falls, so that the last customers yield too."""
    begun = np.where(jobs["warmth"] < 1, np.maximum(progress, _HALF_WAY), progress)
    return _FIRST_PRICE / _part(jobs) * _grown(_PRICE_RISE, begun)


def driver_prices(jobs: ndarray, progress: ndarray) -> ndarray:
    """By the usual one. One driver is not reached by degrees, but two or three are."""
    return np.where(jobs["drivers"] == 1, _STERN, _MILD * (_STERN / _MILD) ** progress)


def adapting(jobs: ndarray, progress: ndarray, usual: Columns) -> Columns:
    """How the multipliers of the rules move, in place of the `usual` columns."""
    one, free = jobs["drivers"] == 1, jobs["epsilon"] == np.inf
    melted = (jobs["warmth"] == 1) & (one | ~free) & (progress < _MELTED_UNTIL)
    most = np.select([melted & one & free, jobs["warmth"] > 0], [_CALMEST, _CALM], np.inf)
    share = np.where(melted, _FEASIBLE_MELTED, np.maximum(usual["feasible_share"], _FEASIBLE))
    return {"adaptation": np.minimum(usual["adaptation"], most), "feasible_share": share}


def step_times(jobs: ndarray, days: int) -> ndarray:
    """Lanes take fewer steps where those are slow, or one core would wait for another."""
    free, one = jobs["epsilon"] == np.inf, jobs["drivers"] == 1
    return np.select([free & (jobs["drivers"] == days), one & ~free, one & free], _STEP_TIMES, 1)


def operators(jobs: ndarray, days: int, move_share: float, arrivals: bool) -> Columns:
    """Row columns. For cost alone the days are independent, and a step keeps to one."""
    bounded, one = jobs["epsilon"] < np.inf, jobs["drivers"] == 1
    loosest, tightest, for_one = _ALL_DAYS
    all_days = (loosest + (tightest - loosest) * (1 - _part(jobs))) * bounded
    all_days = np.where(jobs["drivers"] < days, np.maximum(all_days, tightest / 2), all_days)
    refining = (jobs["warmth"] > 0) & (jobs["warmth"] < 0.5)
    moves = np.where(bounded & arrivals, _MOVES, move_share)
    return {
        "all_days": np.where(one, np.where(refining, for_one / 2, for_one), all_days),
        "customer_removals": np.where(one & ~bounded & ~refining, _CUSTOMERS[1], _CUSTOMERS[0]),
        "turns": _TURNS * bounded * arrivals,
        "move_share": np.where(one & ~bounded, 0, moves),
        "around": jobs["around"],
    }

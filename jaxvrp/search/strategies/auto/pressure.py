"""The jobs' multipliers. Stern ones from the start would freeze the first feasible structure, so
a long job begins with a mild phase, in which they are fixed and low.
"""

from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.parameters import AutoParameters
from jaxvrp.search.outset import Outset
from jaxvrp.search.rows import ADAPTATION, usual_penalties

_SHORTFALL = 0.95  # in the mild phase a route below the window pays less than a detour costs
_MILD_COUNTS = 3  # times the usual price: a driver too many is not mended by degrees
# Quick multipliers on the rules swing, and each swing melts a plan whose routes are full.
_CALM = 0.01  # the adaptation of a long job
_FEASIBLE_FOR_COST = 0.8  # the share to aim for where no bound on balance competes
_BOUNDS = (30, 100)  # how many times below and above the usual ones they may stray


def pressing(
    outset: Outset, parameters: AutoParameters, jobs: ndarray, steps: ndarray, learnt: ndarray
) -> dict[str, Any]:
    """Row columns for this round."""
    goal, mild = outset.goal, jobs["done"] + steps / 2 < jobs["mild"]
    pressure = parameters.pressure * (outset.route_count / goal.instance.days)
    fixed = usual_penalties(outset, jobs["epsilon"]) * [1, 1, _MILD_COUNTS, pressure]
    lenient = mild & (goal.balance == "range")
    unbounded = jobs["epsilon"] == np.inf
    return {
        "penalties": np.where(mild[:, None], fixed, learnt),
        "lenience": np.where(lenient, min(_SHORTFALL / pressure, 1), 1),
        "adaptation": np.where(jobs["length"] > steps, _CALM, ADAPTATION) * ~mild,
        "balance_adaptation": ADAPTATION * ~mild,
        "feasible_share": np.where(unbounded, _FEASIBLE_FOR_COST, parameters.feasible_share),
    }


def bounded(learnt: ndarray, usual: ndarray) -> ndarray:
    return np.clip(learnt, usual / _BOUNDS[0], usual * _BOUNDS[1])

"""Subproblems with the usual columns, and the multipliers that they start from."""

from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.search.outset import Outset
from jaxvrp_kernels.balance.penalty import Faults, Row
from jaxvrp_kernels.operators import Move
from jaxvrp_kernels.trees import map_leaves

ADAPTATION = 0.3  # of the multipliers' logarithm a block, if no plan of it is feasible
_LEGS_A_FAULT = 3  # the price of one mean demand too many, or of one broken count
_LATENESS = 2  # the price of a unit of time, by that of driving for as long
_STRICT = 30  # where tasks may be left out, a chain keeps to the rules, and their prices stay put


def usual_rows(outset: Outset, count: int, rng: np.random.Generator, **given: Any) -> Row:
    """`count` subproblems that minimise cost and do nothing, but for the `given` columns."""
    columns: dict[str, Any] = dict.fromkeys(Row._fields, 0.0) | {
        "seed": rng.integers(2**31, size=count),
        "epsilon": np.inf,
        "low": -np.inf,
        "high": np.inf,
        "drivers": outset.goal.instance.days,
        "vehicles": outset.vehicles,
        "cost_slope": 1.0,
        "penalties": usual_penalties(outset, given.get("epsilon", np.inf)),
        "lenience": 1.0,
        "adaptation": ADAPTATION,
        "feasible_share": 0.4,
        "hot": 1e-4 * outset.link,
        "cold": 1e-4 * outset.link,
        "moves": (1 << len(Move)) - 1,
        "reach": 2,
        "removals": 10,
        "all_days": 0.7,
        "customer_removals": 4,
        "turns": 0.05,
        "mating": 1.0,
        "tidy": outset.goal.tours != "any",
    }
    columns |= {"balance_adaptation": given.get("adaptation", ADAPTATION)} | given
    if outset.goal.instance.optional.any():
        columns["adaptation"] = 0
    columns["penalties"] = Faults(*np.transpose(columns["penalties"]))
    return map_leaves(lambda v: np.full(count, v, float), Row(**columns))


def usual_penalties(outset: Outset, epsilon: Any = np.inf) -> ndarray:
    """[bound, fault] the cost of a unit of excess."""
    goal, units, link = outset.goal, outset.units, outset.link
    work, days = np.full(np.shape(epsilon), units.work_price), goal.instance.days
    if not (goal.arrivals or goal.measure.extremal):
        # Price the measure by how far routes must spread to change it by one.
        length = link * outset.tasks / outset.route_count
        length += units.rate * outset.geometry.remoteness.mean()
        mean, drivers = days * length / units.work_price, outset.route_count // days
        pattern = mean * np.linspace(0.95, 1.05, max(drivers, 2))
        typical = goal.measure.of(pattern, pattern > 0, mean)
        size = np.clip(epsilon / typical, 0.01, 100) ** (1 / max(goal.measure.power, 1) - 1)
        work = work * 0.1 * mean / typical * size
    load = _LEGS_A_FAULT * link / (goal.instance.tasks.bulk.mean() or 1)
    time, stern = (
        _LATENESS * units.time / units.cost,
        _STRICT if goal.instance.optional.any() else 1,
    )
    return as_table(Faults(stern * load, stern * time, stern * _LEGS_A_FAULT * link, work))


def as_table(faults: Faults) -> ndarray:
    return np.array(np.broadcast_arrays(*faults), float).T

"""The fixed-point units in which the kernels count."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import Goal
from jaxvrp.model.instance import Instance
from jaxvrp_kernels.balance.penalty import Faults
from jaxvrp_kernels.problem import NO_LIMIT

_ROOM = 2.0**30


class Units(NamedTuple):
    """How many kernel units make one of the instance's."""

    cost: float
    time: float
    load: float
    work: float  # before it becomes a share
    workload: float
    balance: float
    grain: float  # the balance, in the instance's units, that rounding can blur

    @property
    def faults(self) -> Faults:
        return Faults(self.load, self.time, 1.0, self.balance)


def fixed(values: ndarray, unit: float) -> ndarray:
    return np.clip(np.rint(np.asarray(values) * unit), -NO_LIMIT, NO_LIMIT).astype(np.int32)


def _finest(total: float, values: ndarray) -> float:
    """The finest unit in which `total` fits. Short decimals among `values` stay exact."""
    most = _ROOM / (total or 1)
    for decimal in (1, 10, 100, 1000):
        scaled = values * decimal
        if decimal <= most and np.allclose(scaled, scaled.round(), rtol=0, atol=1e-6):
            return decimal * 2.0 ** np.floor(np.log2(most / decimal))
    return 2.0 ** np.floor(np.log2(most))


def _load_unit(demand: ndarray) -> float:
    """Large whole loads stay exact if they are multiples of one size."""
    whole = not (demand % 1).any() and 4 * demand.sum() > _ROOM
    size = float(np.gcd.reduce(demand.astype(np.int64))) if whole else 1.0
    return _finest(4 * demand.sum() / size, demand / size) / size


def precision_warnings(instance: Instance) -> list[str]:
    demand = instance.tasks.demand
    step, limited = 1 / _load_unit(demand), (instance.fleet.capacity < demand.sum()).any()
    if not limited or np.allclose(demand / step, np.round(demand / step), rtol=0, atol=1e-4):
        return []
    if (step <= 1 or (demand % 1).any()) and step < 1e-3 * np.median(demand[demand > 0]):
        return []
    return [
        f"The loads need more precision than the search has, which counts them in steps of "
        f"{step:g}; it may miss plans that fill a vehicle so closely, so round the loads"
    ]


def choose_units(goal: Goal, longest: float, link: float) -> Units:
    """No sum over a plan may overflow, however bad the plan. `link` is a typical leg."""
    instance = goal.instance
    tasks, fleet, travel = instance.tasks, instance.fleet, instance.travel
    legs, pace, (real, slowest) = 2 * len(tasks) + 2, travel.speed or 1.0, instance.reach
    if travel.durations is not None:
        pace = 2.0 ** round(np.log2((real or 1) / (slowest or 1)))
    opening = np.concatenate([tasks.opens, fleet.opens]).max()
    horizon = max(opening, tasks.closes.max(where=np.isfinite(tasks.closes), initial=0))
    horizon = min(horizon, opening + legs * (slowest + tasks.service.max())) - instance.dawn
    time = max(slowest, longest / pace) + tasks.service.max() + horizon
    sample = travel.distance(tasks.exit[:64, None], tasks.entry[:64])
    sample = sample[sample <= real]
    cost = _finest(legs * max(longest + fleet.fixed_cost.max(), pace * time), sample)
    load = _load_unit(tasks.demand)
    work = {"distance": cost, "duration": cost * pace}.get(goal.work)
    if work is None:  # a task's work weighs about as much as a leg, so one penalty scale serves
        each = tasks.demand if goal.work == "load" else np.ones(len(tasks))
        work = _finest(max(each.mean() / (cost * link) * _ROOM, 4 * each.sum()), each)
    workload = work * goal.allowance.mean()
    balance = workload if goal.week else workload**goal.measure.power
    return Units(
        cost,
        cost * pace,
        load,
        work,
        workload,
        balance,
        4 / balance if goal.measure.power else 1e-7,
    )

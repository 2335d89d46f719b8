"""The fixed-point units in which the kernels count."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.engine.geometry import Geometry
from jaxvrp.model.goal import Goal
from jaxvrp.model.instance import Instance
from jaxvrp_kernels.balance.penalty import Faults, Row, Verdict
from jaxvrp_kernels.problem import NO_LIMIT

_ROOM = 2.0**30


class Units(NamedTuple):
    """How many kernel units make one of the instance's."""

    cost: float
    length: float
    time: float
    load: float
    work: float  # before it becomes a share
    workload: float
    balance: float
    grain: float  # the balance, in the instance's units, that rounding can blur
    dawn: float  # the moment that the kernels count time from

    @property
    def faults(self) -> Faults:
        return Faults(self.load, self.time, 1.0, self.balance)

    @property
    def rate(self) -> float:
        """The typical cost of a unit of length."""
        return self.length / self.cost

    @property
    def work_price(self) -> float:
        """The cost of the driving that weighs as much as a unit of workload."""
        return self.workload / self.cost

    def for_load(self, amounts: ndarray) -> "Units":
        """Each kind fills the same range of numbers, so one price serves all."""
        return self._replace(load=_load_unit(amounts))

    def loads(self, values: ndarray) -> ndarray:
        return fixed(np.floor(values * self.load + 1e-3), 1)

    def lengths(self, values: ndarray) -> ndarray:
        return fixed(values, self.length)

    def costs(self, values: ndarray) -> ndarray:
        return fixed(values, self.cost)

    def rates(self, prices: ndarray, unit: float) -> ndarray:
        """Of costs for something that is counted in `unit`."""
        return (prices * self.cost / unit).astype(np.float32)

    def times(self, values: ndarray) -> ndarray:
        return fixed(values, self.time)

    def moments(self, values: ndarray) -> ndarray:
        return self.times(np.maximum(values - self.dawn, 0))

    def slack(self, unit: float) -> int:
        """Rounding must not hide a plan that just fits; the archive rejects those that do not."""
        return 0 if 1 <= unit <= 1000 else 3

    def encoded(self, rows: Row) -> Row:
        cost, balance = self.cost, self.balance
        factors = dict.fromkeys(("ideal_cost", "hot", "cold"), cost)
        factors |= {"epsilon": balance, "ideal_balance": balance}
        factors |= dict.fromkeys(("low", "high"), self.workload)
        factors |= dict.fromkeys(("balance_slope", "balance_weight"), cost / balance)
        prices = (p * cost / unit for p, unit in zip(rows.penalties, self.faults, strict=True))
        scaled = {name: getattr(rows, name) * factor for name, factor in factors.items()}
        return rows._replace(penalties=Faults(*prices), **scaled)

    def decoded(self, verdicts: Verdict, penalties: Faults) -> tuple[Verdict, Faults]:
        excess = Faults(*(e / unit for e, unit in zip(verdicts.excess, self.faults, strict=True)))
        prices = (p * unit / self.cost for p, unit in zip(penalties, self.faults, strict=True))
        cost, balance = verdicts.cost / self.cost, verdicts.balance / self.balance
        return Verdict(cost, balance, verdicts.drivers, excess, verdicts.missed), Faults(*prices)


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
    amounts, capacities = instance.tasks.demands + instance.tasks.pickups, instance.fleet.capacities
    return [text for pair in zip(amounts.T, capacities.T, strict=True) for text in _coarse(*pair)]


def _coarse(demand: ndarray, capacity: ndarray) -> list[str]:
    step, limited = 1 / _load_unit(demand), (capacity < demand.sum()).any()
    if not limited or np.allclose(demand / step, np.round(demand / step), rtol=0, atol=1e-4):
        return []
    if (step <= 1 or (demand % 1).any()) and step < 1e-3 * np.median(demand[demand > 0]):
        return []
    return [
        f"The loads need more precision than the search has, which counts them in steps of "
        f"{step:g}; it may miss plans that fill a vehicle so closely, so round the loads"
    ]


def choose_units(goal: Goal, geometry: Geometry) -> Units:
    """No sum over a plan may overflow, however bad the plan."""
    instance, longest, link = goal.instance, geometry.longest, geometry.link
    tasks, fleet, travel = instance.tasks, instance.fleet, instance.travel
    legs, pace, (real, slowest) = 2 * len(tasks) + 2, travel.speed or 1.0, instance.reach
    if travel.durations is not None:
        pace = 2.0 ** round(np.log2((real or 1) / (slowest or 1)))
    opening = max(a.max(initial=0) for a in (tasks.windows[..., 0], fleet.break_windows[..., 0]))
    opening = max(opening, fleet.opens.max()) + fleet.break_lengths.sum(axis=1).max()
    horizon = max(opening, tasks.closes.max(where=np.isfinite(tasks.closes), initial=0))
    horizon = min(horizon, opening + legs * (slowest + tasks.service.max())) - instance.dawn
    time = max(slowest, longest / pace) + tasks.service.max() + horizon
    sample = travel.distance(tasks.exit[:64, None], tasks.entry[:64])
    sample = sample[sample <= real]
    by_length = fleet.rate("per-distance")
    by_time = fleet.rate("per-duration") + fleet.rate("per-driving")
    rate = float((by_length + by_time / pace).mean()) or 1.0
    dearest = (by_length * longest + by_time * time + fleet.fixed_cost).max() / rate
    prizes = 2 * np.nansum(tasks.prizes) / rate
    length = _finest(legs * max(longest, dearest, pace * time) + prizes, sample)
    load = _load_unit(tasks.bulk)
    work = {"distance": length, "duration": length * pace}.get(goal.work)
    if work is None:  # a task's work weighs about as much as a leg, so one penalty scale serves
        each = tasks.bulk if goal.work == "load" else np.ones(len(tasks))
        work = _finest(max(each.mean() / (length * link) * _ROOM, 4 * each.sum()), each)
    workload = work * goal.allowance.mean()
    balance = workload if goal.arrivals else workload**goal.measure.power
    grain = 4 / balance if goal.measure.power else 1e-7
    return Units(
        length / rate, length, length * pace, load, work, workload, balance, grain, instance.dawn
    )

"""The fixed-point units in which the kernels count."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.engine.geometry import Geometry
from jaxvrp.model.goal import TIMED_WORKLOADS, Goal
from jaxvrp.model.instance import Instance
from jaxvrp_kernels.balance.evaluation import Evaluation, Third
from jaxvrp_kernels.balance.params import ChainParams, ThirdTerms
from jaxvrp_kernels.balance.penalties import PenaltyWeights, Violations
from jaxvrp_kernels.problem import NO_LIMIT
from jaxvrp_kernels.rules.timetables import MOST_LATE_COST
from jaxvrp_kernels.trees import map_leaves

_ROOM = 2.0**30
_LATE_ROOM = _ROOM / MOST_LATE_COST
_FLOAT_NOISE = 2.5e-7  # of a workload in float32, which a large carried one makes coarse
_TYPICAL_TASKS = 10  # on a route, for trying a user's measure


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
    time_origin: float  # the moment that the kernels count time from
    third: "Units | None" = None  # in which `balance` is that of a third objective

    @property
    def violations(self) -> Violations:
        return Violations(self.load, self.time, 1.0, self.balance)

    @property
    def rate(self) -> float:
        """The typical cost of a unit of length."""
        return self.length / self.cost

    @property
    def work_cost(self) -> float:
        """The cost of the driving that weighs as much as a unit of workload."""
        return self.workload / self.cost

    def for_load(self, amounts: ndarray) -> "Units":
        """Each kind fills the same range of numbers, so one penalty weight serves all."""
        return self._replace(load=_load_unit(amounts))

    def loads(self, values: ndarray) -> ndarray:
        return fixed(np.floor(values * self.load + 1e-3), 1)

    def lengths(self, values: ndarray) -> ndarray:
        return fixed(values, self.length)

    def costs(self, values: ndarray) -> ndarray:
        return fixed(values, self.cost)

    def rates(self, costs: ndarray, unit: float) -> ndarray:
        """The `costs` of something that the kernels count in `unit`."""
        return (costs * self.cost / unit).astype(np.float32)

    def times(self, values: ndarray) -> ndarray:
        return fixed(values, self.time)

    def moments(self, values: ndarray) -> ndarray:
        return self.times(np.maximum(values - self.time_origin, 0))

    def slack(self, unit: float) -> int:
        """Rounding must not hide a plan that just fits; the archive rejects those that do not."""
        return 0 if 1 <= unit <= 1000 else 3

    def encoded(self, params: ChainParams) -> ChainParams:
        cost = self.cost
        balance = self.balance
        subproblem = params.subproblem
        schedule = params.schedule
        weights = zip(params.penalties, self.violations, strict=True)
        return params._replace(
            subproblem=subproblem._replace(
                epsilon=subproblem.epsilon * balance,
                band_low=subproblem.band_low * self.workload,
                band_high=subproblem.band_high * self.workload,
                balance_slope=subproblem.balance_slope * (cost / balance),
                balance_weight=subproblem.balance_weight * (cost / balance),
                ideal_cost=subproblem.ideal_cost * cost,
                ideal_balance=subproblem.ideal_balance * balance,
                third=self._encoded_third(subproblem.third),
            ),
            schedule=schedule._replace(
                start_temperature=schedule.start_temperature * cost,
                end_temperature=schedule.end_temperature * cost,
            ),
            penalties=PenaltyWeights._make(weight * cost / unit for weight, unit in weights),
        )

    def _encoded_third(self, terms: ThirdTerms) -> ThirdTerms:
        if not self.third:
            return terms
        unit = self.third.balance
        return ThirdTerms(
            epsilon=terms.epsilon * unit,
            penalty_share=terms.penalty_share * (self.balance / unit),
            slope=terms.slope * (self.cost / unit),
            weight=terms.weight * (self.cost / unit),
            ideal=terms.ideal * unit,
        )

    def decoded(
        self, evaluations: Evaluation, penalties: PenaltyWeights
    ) -> tuple[Evaluation, PenaltyWeights]:
        evaluations = evaluations._replace(
            cost=evaluations.cost / self.cost,
            balance=evaluations.balance / self.balance,
            excess=map_leaves(np.divide, evaluations.excess, self.violations),
        )
        if self.third and evaluations.third:
            third = Third(*(each / self.third.balance for each in evaluations.third))
            evaluations = evaluations._replace(third=third)
        weights = zip(penalties, self.violations, strict=True)
        return evaluations, PenaltyWeights._make(
            weight * unit / self.cost for weight, unit in weights
        )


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


def _most_late_cost(instance: Instance, horizon: float) -> float:
    """A bound for a feasible plan. Lateness delays the later stops, so it may pass the horizon."""
    tasks, fleet = instance.tasks, instance.fleet
    if tasks.extras.late_rates is None:
        return 0
    longest_day = min(len(tasks) * (instance.reach[1] + tasks.service.max()), fleet.shift.max())
    latest = min(horizon + longest_day, fleet.closes.max() - instance.time_origin)
    return float(np.nansum(tasks.extras.late_rates)) * latest


def choose_units(goal: Goal, geometry: Geometry) -> Units:
    """No sum over a plan may overflow, however bad the plan."""
    instance, longest, typical_leg = goal.instance, geometry.longest, geometry.typical_leg
    tasks, fleet, travel = instance.tasks, instance.fleet, instance.travel
    legs, pace, (real, slowest) = 2 * len(tasks) + 2, travel.speed or 1.0, instance.reach
    if travel.durations is not None:
        pace = 2.0 ** round(np.log2((real or 1) / (slowest or 1)))
    opening = max(a.max(initial=0) for a in (tasks.windows[..., 0], fleet.break_windows[..., 0]))
    opening = (
        max(opening, fleet.opens.max(), tasks.ready.max()) + fleet.break_lengths.sum(axis=1).max()
    )
    horizon = max(opening, tasks.closes.max(where=np.isfinite(tasks.closes), initial=0))
    horizon = min(horizon, opening + legs * (slowest + tasks.service.max())) - instance.time_origin
    time = max(slowest, longest / pace) + tasks.service.max() + horizon
    sample = travel.distance(tasks.exit[:64, None], tasks.entry[:64])
    sample = sample[sample <= real]
    by_length = fleet.per_distance
    by_time = fleet.per_duration + fleet.per_driving
    rate = float((by_length + by_time / pace).mean()) or 1.0
    by_any_time = by_time + fleet.per_service + fleet.per_overtime
    dearest = (by_length * longest + by_any_time * time + fleet.fixed_cost).max() / rate
    prizes = (2 * np.nansum(tasks.prizes) + _LATE_ROOM * _most_late_cost(instance, time)) / rate
    carried = goal.carried.sum() * goal.allowance.mean()
    lengths_a_unit = {"distance": 1.0, **dict.fromkeys(TIMED_WORKLOADS, pace)}.get(goal.work, 0)
    total = legs * max(longest, dearest, pace * time) + prizes + carried * lengths_a_unit
    length, load = _finest(total, sample), _load_unit(tasks.primary_load)
    work = length * lengths_a_unit
    if not work:  # a task's work weighs about as much as a leg, so one penalty scale serves
        each = tasks.primary_load if goal.work == "load" else np.ones(len(tasks))
        work = _finest(
            max(each.mean() / (length * typical_leg) * _ROOM, 4 * each.sum() + carried), each
        )
    workload = work * goal.allowance.mean()
    balance = workload if goal.arrivals else workload**goal.measure.power
    grain = 4 / balance if goal.measure.power else 1e-7
    grain += _FLOAT_NOISE * goal.carried.max() if goal.measure.power == 1 else 0
    if goal.measure.is_own:
        spread, added = goal.sensitivity(_TYPICAL_TASKS * typical_leg * length / workload, 2)
        grain = 4 / workload * added / spread
    return Units(
        cost=length / rate,
        length=length,
        time=length * pace,
        load=load,
        work=work,
        workload=workload,
        balance=balance,
        grain=grain,
        time_origin=instance.time_origin,
        third=choose_units(goal.on_third, geometry) if goal.third else None,
    )

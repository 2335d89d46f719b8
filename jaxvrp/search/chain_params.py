"""A batch of `ChainParams`, and the penalty weights that chains start from."""

from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.engine.units import Units
from jaxvrp.model.goal import Goal
from jaxvrp.search.setup import SearchSetup
from jaxvrp_kernels.balance.measures import CHANGES, VEHICLES
from jaxvrp_kernels.balance.params import ChainParams, OperatorParams, Schedule, Subproblem
from jaxvrp_kernels.balance.penalties import PenaltyParams, PenaltyWeights, Violations
from jaxvrp_kernels.trees import map_leaves

# On the host, penalty weights and violations are tables [chain, kind]. These are their columns.
LOAD_COLUMN, TIME_COLUMN, RULE_COLUMN, BALANCE_COLUMN = range(len(PenaltyWeights._fields))

_LEGS_A_VIOLATION = 3  # the weight of one mean demand too many, or of one broken count
_LATENESS = 2  # the weight of a unit of time, relative to the cost of driving for as long
_STRICT = 30  # times the usual weights, where a chain may leave requests out
_LEAST_TEMPERATURE = 1e-4  # in legs, for a schedule that names none
_USUAL = ChainParams()


def chain_params(
    setup: SearchSetup,
    count: int,
    rng: np.random.Generator,
    subproblem: Subproblem = _USUAL.subproblem,
    schedule: Schedule = _USUAL.schedule,
    operators: OperatorParams = _USUAL.operators,
    penalties: ndarray | None = None,
    adaptation: PenaltyParams = _USUAL.adaptation,
) -> ChainParams:
    """The parameters of `count` chains. Each leaf is one value for all, or one for each.

    By default they minimise cost, take no steps, and start from the usual penalty weights.
    """
    if penalties is None:
        penalties = usual_penalties(setup, subproblem.epsilon)
    if setup.goal.tours == "any":
        operators = operators._replace(removes_detours=False)
    if not np.any(schedule.start_temperature):
        least = _LEAST_TEMPERATURE * setup.leg_cost
        schedule = schedule._replace(start_temperature=least, end_temperature=least)
    if setup.goal.third and setup.units.third:
        own = _balance_weight(
            setup, setup.goal.on_third, setup.units.third, subproblem.third.epsilon
        )
        share = own / _balance_weight(setup, setup.goal, setup.units, subproblem.epsilon)
        subproblem = subproblem._replace(third=subproblem.third._replace(penalty_share=share))
    weights = PenaltyWeights(*np.transpose(penalties))
    params = ChainParams(
        rng.integers(2**31, size=count), subproblem, schedule, operators, weights, adaptation
    )
    params = map_leaves(lambda values: np.full(count, values, float), params)
    return made_strict(setup, params) if setup.goal.instance.optional.any() else params


def made_strict(setup: SearchSetup, params: ChainParams) -> ChainParams:
    """A chain that may leave requests out keeps to the rules, under high and fixed weights."""
    usual, these = usual_penalties(setup), params.operators.keeps_served == 0
    weights = as_table(params.penalties)
    weights[these, :BALANCE_COLUMN] = _STRICT * usual[:BALANCE_COLUMN]
    adaptation = params.adaptation._replace(rate=np.where(these, 0, params.adaptation.rate))
    return params._replace(penalties=PenaltyWeights(*weights.T), adaptation=adaptation)


def usual_penalties(setup: SearchSetup, epsilon: Any = np.inf) -> ndarray:
    """[bound, kind] the cost of a unit of each violation, for each bound `epsilon`."""
    units, mean_load = setup.units, setup.goal.instance.tasks.primary_load.mean() or 1
    weights = PenaltyWeights(
        load=_LEGS_A_VIOLATION * setup.leg_cost / mean_load,
        time=_LATENESS * units.time / units.cost,
        rule=_LEGS_A_VIOLATION * setup.leg_cost,
        balance=_balance_weight(setup, setup.goal, units, epsilon),
    )
    return as_table(weights)


def _balance_weight(setup: SearchSetup, goal: Goal, units: Units, epsilon: Any) -> ndarray:
    """The cost of the driving that spreads the routes enough to change the measure by one."""
    days, weight = goal.instance.days, np.full(np.shape(epsilon), units.work_cost)
    if goal.arrivals or goal.measure.extremal or goal.measure == CHANGES:
        return weight
    route_cost = setup.leg_cost * setup.tasks / setup.route_count
    route_cost += units.rate * setup.geometry.remoteness.mean()
    if goal.measure == VEHICLES:
        return np.full_like(weight, route_cost)
    mean = days * route_cost / units.work_cost
    spread, added = goal.sensitivity(mean, setup.route_count // days)
    size = np.clip(epsilon / added, 0.01, 100) ** (1 / max(goal.measure.power, 1) - 1)
    return weight * spread / added * size


def as_table(by_kind: PenaltyWeights | Violations) -> ndarray:
    return np.array(np.broadcast_arrays(*by_kind), float).T

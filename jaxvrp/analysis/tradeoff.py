"""What each step of balance costs, in plain words."""

from typing import NamedTuple

import numpy as np

from jaxvrp.analysis.consistency import cost_of_consistency, cost_of_one_driver
from jaxvrp.model.front import Front
from jaxvrp.model.goal import BALANCE, THIRD, Goal

_BUDGETS = (0, 0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, np.inf)
_SUBJECTS = {"duration": "day", "work": "working day"}
_TITLES = {
    "range": "gap between drivers",
    "longest": "heaviest workload",
    "shortest": "lightest workload",
    "target": "deviation from the target",
    "mad": "mean deviation",
    "std": "standard deviation",
    "gini": "Gini coefficient",
    "above-shortest": "work above the lightest",
    "vehicles": "number of vehicles",
    "changes": "stops that change driver",
}


class Step(NamedTuple):
    """A plan of the summary, compared with the cheapest."""

    plan: int  # its number, from 1
    extra_cost: float  # percent
    gain: float  # percent better balance than the cheapest plan
    sentence: str


def cost_noun(goal: Goal) -> str:
    fleet, tasks = goal.instance.fleet, goal.instance.tasks
    priced = fleet.fixed_cost.any() or fleet.has_rates or tasks.has_prizes
    return "cost" if priced or goal.instance.vroom else "travel" if goal.week else "distance"


def balance_noun(goal: Goal) -> str:
    if goal.arrivals:
        return "the widest arrival spread"
    if goal.measure.is_count:
        return goal.measure.meaning
    subject = "driver week" if goal.week else _SUBJECTS.get(goal.workload, "route")
    noun = goal.measure.meaning.replace("route", subject)
    if goal.workload != "distance" and (goal.week or goal.workload not in _SUBJECTS):
        noun += f" (in {goal.workload})"
    if goal.relative:
        noun += f" as a share of {'the capacity' if goal.workload == 'load' else 'the shift'}"
    return f"{noun} (with earlier days)" if goal.carried.any() else noun


def third_noun(goal: Goal) -> str:
    noun = balance_noun(goal.on_third)
    return f"{noun} (in distance)" if goal.on_third.workload == "distance" else noun


def balance_title(goal: Goal) -> str:
    """Short enough for a column's head."""
    return "arrival spread" if goal.arrivals else _TITLES.get(goal.measure.name, goal.measure.name)


def percent(value: float) -> str:
    if value and value < 0.01:
        return "under 0.01%"
    return f"{value:.0f}%" if value >= 10 else f"{value:.2g}%"


def steps(front: Front) -> list[Step]:
    """The cheapest plan, the fairest within each of a few budgets, the knee and the ends."""
    goal, (cost, balance) = front._goal, front._points[:, :2].T
    numbers = {front.pick(max_extra_cost=b if b < np.inf else None).number for b in _BUDGETS}
    numbers |= {front.knee().number, front.fairest().number}
    third, found = front._points[:, THIRD], []
    for number in sorted(numbers | {int(third.argmin()) + 1} if goal.third else numbers):
        extra = 100 * (cost[number - 1] - cost[0]) / (cost[0] or 1)
        gain, effect = _effect(goal, balance_noun(goal), balance[0], balance[number - 1])
        sentence = f"{percent(extra)} more {cost_noun(goal)} {effect}"
        if goal.third and third[number - 1] != third[0]:
            _, effect = _effect(goal.on_third, third_noun(goal), third[0], third[number - 1])
            sentence += f", and {effect}"
        sentence = "The cheapest plan" if number == 1 else sentence
        found.append(Step(number, float(extra), gain, sentence))
    return found


def _effect(goal: Goal, noun: str, before: float, after: float) -> tuple[float, str]:
    """The percent by which a measure gets better, and that as a clause."""
    gain = 100 * (before - after) / (abs(before) or np.nan)
    verb = "raises" if goal.measure.maximised == (after <= before) else "cuts"
    shown = np.floor(abs(gain) * 10) / 10
    change = f"by {shown:g}%" if 99 < shown < 100 else f"by {percent(abs(gain))}"
    if np.isnan(gain) or goal.measure.is_count:
        change = f"to {goal.signs[BALANCE] * after + 0:.4g}"
    return float(np.nan_to_num(gain)), f"{verb} {noun} {change}"


def week_findings(front: Front) -> list[str]:
    goal = front._goal
    if not goal.week:
        return []
    cost, single = cost_noun(goal), cost_of_one_driver(front.points)
    if not goal.arrivals:
        return (
            [f"One driver for each customer takes {percent(single[0])} more {cost}."]
            if single
            else []
        )
    findings = [
        f"{level}% better arrival consistency costs {percent(extra)} more travel."
        for level, extra in cost_of_consistency(front.points).items()
        if extra is not None
    ]
    if single:
        effect = "narrows" if single[1] >= 0 else "widens"
        findings.append(
            f"One driver for each customer costs {percent(single[0])} more travel, "
            f"and {effect} the arrival spread by {percent(abs(single[1]))}."
        )
    return findings


def summarised_first(front: Front) -> list[int]:
    """The indices of all plans: the cheapest, the knee, the other `steps`, and then the rest."""
    first = [0, front.knee().number - 1, *(step.plan - 1 for step in steps(front))]
    return list(dict.fromkeys([*first, *range(len(front))]))

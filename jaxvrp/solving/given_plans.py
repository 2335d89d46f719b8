"""Plans that users bring, to start from or to check."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.arguments import expect, path_of
from jaxvrp.errors import InputError, warn_of_input
from jaxvrp.formats.remarks import Remarks
from jaxvrp.formats.sheets.earlier_plan import with_named_calls
from jaxvrp.formats.sheets.listed import Listed, listed_json, listed_plan
from jaxvrp.formats.sheets.plan_builder import PlanBuilder
from jaxvrp.formats.sheets.plans import at_stated_times, read_listed
from jaxvrp.model.front import Front
from jaxvrp.model.goal import Goal
from jaxvrp.model.instance import Instance
from jaxvrp.model.plan import Plan
from jaxvrp.settings import Objectives

Plans = str | Path | Plan | Sequence[Any]  # plans, as in a front, or routes as lists of ids


def _plans_of(given: Any) -> list[Plan]:
    """Those that are given as such, and not as a file or as ids."""
    plans = [given] if isinstance(given, Plan) else given
    listed = isinstance(plans, Front | list | tuple) and all(isinstance(p, Plan) for p in plans)
    return list(plans) if listed else []


def source_of(given: Any, name: str) -> str:
    """What messages call it. `name` is that of the argument."""
    return str(given) if isinstance(given, str | os.PathLike) else f"The {name}"


def listed_plans(instance: Instance, given: Any, name: str, remarks: Remarks) -> list[list[Listed]]:
    if isinstance(given, str | os.PathLike):
        return read_listed(path_of(given, name), instance, remarks)
    if plans := _plans_of(given):
        return list(map(listed_plan, plans))
    rule = f"{name} is a plan, a front, a file, or routes as lists of stop ids"
    expect(given, list | tuple | dict | ndarray, rule)
    return [listed_json(given, source_of(given, name), len(instance.fleet) > 1)]


def _as_they_are(goal: Goal, given: Any) -> list[ndarray]:
    """The arrays of plans that have the goal's stops and vehicles. Else none."""

    def fits(other: Goal) -> bool:
        theirs, ours = other.instance, goal.instance
        pairs = [
            (getattr(theirs.tasks, k), getattr(ours.tasks, k)) for k in ("ids", "day", "two_way")
        ]
        pairs.append((theirs.vehicle_names, ours.vehicle_names))
        return all(np.array_equal(*pair) for pair in pairs) and other.vehicles == goal.vehicles

    plans = _plans_of(given)
    return [plan._array for plan in plans] if all(map(fits, {p._goal for p in plans})) else []


def start_plans(goal: Goal, given: Any, remarks: Remarks) -> list[ndarray]:
    """The plans, without the stops and the drivers that are gone."""
    instance, builder = (
        goal.instance,
        PlanBuilder(goal.instance, source_of(given, "start"), remarks),
    )
    return _as_they_are(goal, given) or [
        builder.without_gone(builder.resolve(routes, by_name=True))
        for routes in listed_plans(instance, given, "start", remarks)
    ]


def checked_plans(goal: Goal, given: Plans, remarks: Remarks) -> list[Plan]:
    """The plans exactly as they are given. An open target follows the first."""
    if not (arrays := _as_they_are(goal, given)):
        plans = listed_plans(goal.instance, given, "plan", remarks)
        if not goal.instance.is_replan:
            goal = replace(goal, instance=with_named_calls(goal.instance, list(chain(*plans))))
        arrays = list(
            map(PlanBuilder(goal.instance, source_of(given, "plan"), remarks).build, plans)
        )
    goal = replace(goal, instance=goal.instance.noting(*remarks.notes))
    if goal.measure.uses_target and goal.target is None:
        goal = replace(goal, target=goal.usual_target(arrays[0]))
    if len(arrays) > 1:
        return [Plan(goal, array, number) for number, array in enumerate(arrays, 1)]
    plan = Plan(goal, arrays[0])
    return [at_stated_times(plan, Path(given)) if isinstance(given, str | os.PathLike) else plan]


def check(instance: Instance, routes: Plans, **options: Any) -> Plan:
    """Score `routes`: lists of stop ids, a plan, or a file. What they break is in `faults`.

    The options are those of `solve` that say what is balanced, as in `balance="gini"`.
    """
    expect(instance, Instance, "check takes an instance, which jaxvrp.read makes")
    goal = Objectives().updated(options).goal(instance)
    plans = checked_plans(goal, routes, remarks := Remarks())
    if len(plans) > 1:
        raise InputError(f"check scores one plan, and was given {len(plans)}; give each alone.")
    warn_of_input([*goal.instance.warnings[len(instance.warnings) :], *remarks.warnings])
    return plans[0]

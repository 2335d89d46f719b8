"""report.html: one file that works offline."""

import html
import json
import re
import time
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.analysis.tradeoff import (
    balance_noun,
    balance_title,
    cost_noun,
    steps,
    summarised_first,
    week_findings,
)
from jaxvrp.analysis.waiting import evened_by_waiting, waiting_notice
from jaxvrp.formats.results.front_files import distinct_routes
from jaxvrp.model.front import Front
from jaxvrp.model.goal import Goal
from jaxvrp.model.instance import Instance
from jaxvrp.model.routes import (
    Driven,
    breaks_of,
    drive,
    lateness,
    left_out,
    leg_ends,
    overtime_of,
    timetable,
)
from jaxvrp.model.streets import path, predecessors
from jaxvrp.model.travel import NOWHERE
from jaxvrp.model.trips import on_board
from jaxvrp.model.unserved import Reasons
from jaxvrp.report.globe import globe_data, is_on_globe, leaflet
from jaxvrp.report.layout import positions
from jaxvrp_kernels.requests import UNASSIGNED

_SCRIPTS = ("draw.js", "chart.js", "plan.js", "globe.js", "week.js", "drivers.js", "page.js")
_WORK_WORDS = {"work": "driving and service", "duration": "time on duty"}
_EXPLAINED, _CELLS_A_STOP = 3000, 300  # left-out stops of all plans, and the work spent on each
_MOST_EXPLAINED = 60  # plans
_MOST_TIMED = 200_000  # stops of all routes, past which the page holds only the times that it must


def _short(values: ndarray) -> list[Any]:
    return np.round(values, 4).tolist()


def _ragged(table: ndarray, driven: Driven) -> list[list[Any]]:
    return [row[:size].tolist() for row, size in zip(table, driven.size, strict=True)]


def _times(instance: Instance, driven: Driven, leaving: ndarray) -> dict[str, list[Any]]:
    times = timetable(instance, driven, leaving)
    service = driven.stays
    by_stop = {"arrivals": times.arrivals}
    if times.waits.any():
        by_stop["waits"] = times.waits
    if service.any() or times.waits.any():
        by_stop["leaves"] = times.arrivals + times.waits + service
    if instance.tasks.has_soft_windows:
        by_stop["late"] = lateness(instance, driven, times)
    columns = {name: _ragged(table.round(2), driven) for name, table in by_stop.items()}
    columns["span"] = np.column_stack([leaving, leaving + driven.duration]).round(2).tolist()
    columns["spent"] = np.column_stack(driven.spent).round(2).tolist()
    if instance.fleet.limits.regular is not None:
        columns["overtime"] = overtime_of(instance, driven).round(2).tolist()
    if instance.fleet.break_lengths.size:
        columns["breaks"] = [
            [
                (each.stops_before, round(each.start, 2), each.length, round(each.wait, 2))
                for each in breaks_of(instance, driven, times, row)
            ]
            for row in range(len(leaving))
        ]
    return columns


def _routes(goal: Goal, plans: ndarray) -> dict[str, Any]:
    instance, (routes, members) = goal.instance, distinct_routes(goal, plans)
    driven = drive(instance, routes)
    columns = {"ports": _ragged(routes.ports, driven), "vehicle": routes.vehicle.tolist()}
    totals = {"work": goal.workloads(driven), "length": driven.length, "load": driven.load}
    columns |= {name: _short(values) for name, values in totals.items()}
    needs_them = goal.week or instance.has_windows or instance.travel.roads
    if needs_them or (goal.shows_times and driven.size.sum() <= _MOST_TIMED):
        leaving = driven.earliest
        if goal.week:
            leaving = goal.evaluate(plans).departures[routes.plan, routes.vehicle]
        columns |= _times(instance, driven, leaving)
    if not instance.tasks.has_plain_load:
        columns["aboard"] = _ragged(on_board(instance, routes.ports)[:, 1:].round(4), driven)
    return {"routes": columns, "plans": members, "paths": _street_paths(goal, driven)}


def _street_paths(goal: Goal, driven: Driven) -> dict[str, list[int]]:
    """The nodes between the ends of each deadhead that passes any."""
    if (before := predecessors(goal.instance)) is None:
        return {}
    legs = np.reshape(leg_ends(goal.instance, driven.ports, driven.kind), (2, -1)).T
    legs = np.unique(legs[legs.min(axis=1) >= 0], axis=0).tolist()
    return {f"{a}-{b}": between for a, b in legs if (between := path(before, a, b)[1:-1])}


def _reasons(front: Front) -> dict[int, dict[int, str]]:
    """For as many plans as is quick, why each of their unserved tasks is left out."""
    instance, reasons = front._goal.instance, Reasons(front._goal)
    found: dict[int, dict[int, str]] = {}
    counts = (left_out(front._plans, len(instance.tasks)) & instance.optional).sum(axis=1)
    room = _EXPLAINED
    for plan in summarised_first(front):
        if 0 < counts[plan] <= room and len(found) < _MOST_EXPLAINED:
            found[plan] = _explained(reasons, front._plans[plan])
            room -= counts[plan]
    return found


def _explained(reasons: Reasons, plan: ndarray) -> dict[int, str]:
    """Why the plan leaves out each task that it does, with the effort that the page spends."""
    return reasons.of(plan, cells=_CELLS_A_STOP * max((plan[1] == UNASSIGNED).sum(), 50))


class ExplainingTime:
    """How long the page will take to find its reasons, which a run must keep in reserve."""

    def __init__(self, goal: Goal) -> None:
        self._goal, self._seconds_a_plan = goal, 0.0

    def seconds(self, plans: Sequence[ndarray]) -> float:
        """The first plan that leaves a task out is timed, and stands for all."""
        if not self._goal.instance.optional.any():
            return 0
        optional = self._goal.instance.optional
        absent = (plan[0, plan[1] == UNASSIGNED] % len(optional) for plan in plans)
        counts = np.array([optional[tasks].sum() for tasks in absent], int)
        explained = (counts > 0) & (counts <= _EXPLAINED)
        if not explained.any():
            return 0
        if not self._seconds_a_plan:
            began = time.monotonic()
            _explained(Reasons(self._goal), plans[int(explained.argmax())])
            self._seconds_a_plan = time.monotonic() - began
        most = min(_MOST_EXPLAINED, _EXPLAINED / counts[explained].mean())
        return self._seconds_a_plan * min(explained.sum(), most)


def _week(goal: Goal) -> dict[str, Any]:
    days = {"names": goal.instance.day_titles, "workdays": goal.instance.workdays.tolist()}
    return days | {"totals": goal.week_balance}


def _work_unit(goal: Goal) -> str:
    return "%" if goal.relative else goal.unit


def _balance_unit(goal: Goal) -> str:
    return _work_unit(goal) if goal.measure.power == 1 else ""


def _third(goal: Goal) -> dict[str, Any]:
    own, title = goal.on_third, balance_title(goal.on_third)
    return {
        "words": title if own.measure.is_count else f"{title} (in {own.workload})",
        "unit": _balance_unit(own),
        "maximised": own.measure.maximised,
    }


def _fleet(goal: Goal) -> dict[str, Any]:
    instance, fleet = goal.instance, goal.instance.fleet
    return {
        "names": instance.vehicle_names.tolist(),
        "named": len(fleet) > 1 or bool(fleet.names.any()),
        "start": np.where(instance.is_on_map[fleet.start], fleet.start, NOWHERE).tolist(),
        "end": fleet.end.tolist(),
        "carried": _short(goal.carried) if goal.carried.any() and not goal.arrivals else None,
        "recorded": None if fleet.limits.recorded is None else _short(fleet.limits.recorded),
    }


def _replan(instance: Instance) -> dict[str, Any]:
    tasks = instance.tasks
    return {
        "earlier": np.asarray(tasks.extras.earlier_driver).tolist(),
        "fixed": tasks.is_fixed.tolist(),
    }


def _data(front: Front) -> dict[str, Any]:
    goal, instance, start = front._goal, front._goal.instance, front.start
    points = positions(instance)
    points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
    own = start is not None and start._array.shape == front._plans.shape[1:]
    plans = np.concatenate([front._plans, start._array[None]]) if own and start else front._plans
    priced = (
        instance.fleet.has_rates or instance.tasks.has_prizes or instance.tasks.has_soft_windows
    )
    travel, links = instance.travel, instance.links
    notes = list(instance.notes)
    if front.info.get("proven"):
        notes.append("The front is proven complete")
    return _routes(goal, plans) | {
        "points": front.points.tolist(),
        "knee": front.knee().number - 1,
        "start": start and {"point": start.objectives, "faults": start.faults[:5]},
        "steps": [{"plan": s.plan, "extra": s.extra_cost, "gain": s.gain} for s in steps(front)],
        "optional": bool(instance.optional.any()),
        "reasons": _reasons(front) if instance.optional.any() else {},
        "loads": instance.load_names,
        "findings": week_findings(front),
        "words": {
            "cost": cost_noun(goal),
            "balance": balance_title(goal),
            "meaning": balance_noun(goal),
            "work": _WORK_WORDS.get(goal.work, goal.work),
        },
        "maximised": goal.measure.maximised,
        "waiting": {
            plan: waiting_notice(goal, gaps)
            for plan, gaps in evened_by_waiting(goal, front._plans).items()
        },
        "replan": instance.is_replan and _replan(instance),
        "calls": np.flatnonzero(~instance.tasks.is_stop).tolist(),
        "reloads": np.flatnonzero(instance.tasks.is_reload).tolist(),
        "units": {
            "cost": "" if priced else travel.unit,
            "work": _work_unit(goal),
            "balance": _balance_unit(goal),
            "amount": goal.unit,
            "time": "min" if travel.clock else "",
        },
        "third": goal.third and _third(goal),
        "notes": notes,
        "drawn": instance.travel.points is None,
        "warnings": front.warnings,
        "clock": instance.shows_clock,
        "firstDay": instance.travel.first_day,
        "days": instance.days,
        "week": goal.week and _week(goal),
        "idle": goal.vehicles if goal.idle == "zero" else 0,
        "places": _short(points),
        "globe": globe_data(front) if is_on_globe(instance) else None,
        "links": np.column_stack([links.tail, links.head]).tolist() if links else [],
        "tasks": {key: getattr(instance.tasks, key).tolist() for key in ("ids", "entry", "exit")},
        "fleet": _fleet(goal),
    }


def report_html(front: Front) -> str:
    assets = files("jaxvrp.report")
    parts = {
        "title": html.escape(Path(front._goal.instance.name).name),
        "style": (assets / "page.css").read_text("utf-8"),
        "script": "\n".join((assets / name).read_text("utf-8") for name in _SCRIPTS),
        "data": json.dumps(_data(front), separators=(",", ":")).replace("<", "\\u003c"),
    }
    library = dict.fromkeys(("library_style", "library", "images"), "")
    parts |= leaflet() if is_on_globe(front._goal.instance) else library
    return re.sub(
        r"\{\{(\w+)\}\}", lambda found: parts[found[1]], (assets / "page.html").read_text("utf-8")
    )

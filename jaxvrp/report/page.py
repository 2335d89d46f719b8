"""report.html: one file that works offline."""

import html
import json
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.analysis.tradeoff import balance_noun, cost_noun, steps, week_findings
from jaxvrp.formats.results.front_files import distinct_routes
from jaxvrp.model.front import Front
from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import PAD, drive
from jaxvrp.model.streets import path, predecessors
from jaxvrp.report.layout import positions

_SCRIPTS = ("draw.js", "chart.js", "plan.js", "page.js")


def _short(values: ndarray) -> list[Any]:
    return np.round(values, 4).tolist()


def _routes(goal: Goal, plans: ndarray) -> dict[str, Any]:
    instance, (routes, members) = goal.instance, distinct_routes(goal, plans)
    driven, served = drive(instance, routes), routes.ports != PAD
    ports = [row[:size].tolist() for row, size in zip(routes.ports, driven.size, strict=True)]
    columns = {
        "ports": ports,
        "vehicle": routes.vehicle.tolist(),
        "work": _short(goal.workloads(driven)),
    }
    columns |= {"length": _short(driven.length), "load": _short(driven.load)}
    if goal.week or instance.has_windows:
        leaving = (
            goal.assess(plans).departures[routes.plan, routes.vehicle]
            if goal.week
            else driven.earliest
        )
        unhindered = leaving[:, None] + driven.offsets
        early = (
            np.maximum(instance.tasks.opens[routes.ports % len(instance.tasks)] - unhindered, 0)
            * served
        )
        waited = np.maximum.accumulate(early, axis=1)
        waits = np.diff(waited, axis=1, prepend=0)
        for name, table in {"arrivals": unhindered + waited - waits, "waits": waits}.items():
            if table.any() or name == "arrivals":
                columns[name] = [
                    row[:size].tolist()
                    for row, size in zip(table.round(2), driven.size, strict=True)
                ]
    return {
        "routes": columns,
        "plans": members,
        "paths": _street_paths(goal, routes.ports, routes.vehicle),
    }


def _street_paths(goal: Goal, ports: ndarray, vehicles: ndarray) -> dict[str, list[int]]:
    """The nodes between the ends of each deadhead that passes any."""
    instance, paths = goal.instance, {}
    if (before := predecessors(instance)) is None:
        return {}
    kind = instance.fleet.row(vehicles)
    left = np.column_stack(
        [instance.fleet.start[kind], np.where(ports != PAD, instance.exits[ports], -1)]
    )
    padded = np.pad(ports, [(0, 0), (0, 1)], constant_values=PAD)
    entered = np.where(padded != PAD, instance.entries[padded], instance.fleet.end[kind, None])
    for a, b in set(zip(left.ravel().tolist(), entered.ravel().tolist(), strict=True)):
        if min(a, b) >= 0 and (between := path(before, a, b)[1:-1]):
            paths[f"{a}-{b}"] = between
    return paths


def _data(front: Front) -> dict[str, Any]:
    goal, instance, start = front._goal, front._goal.instance, front.start
    points = positions(instance)
    points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
    own = start is not None and start._array.shape == front._plans.shape[1:]
    plans = np.concatenate([front._plans, start._array[None]]) if own and start else front._plans
    unit = {"distance": instance.travel.unit, "duration": "min" * instance.travel.clock}.get(
        goal.work, ""
    )
    unit = "" if goal.relative else unit
    return _routes(goal, plans) | {
        "points": front.points.tolist(),
        "knee": front.knee().number - 1,
        "start": start and {"point": start.objectives, "faults": start.faults[:5]},
        "steps": [step._asdict() for step in steps(front)],
        "findings": week_findings(front),
        "words": {"cost": cost_noun(goal), "balance": balance_noun(goal), "work": goal.work},
        "units": {
            "cost": instance.travel.unit,
            "work": unit,
            "balance": unit * (goal.measure.power == 1),
        },
        "notes": [
            *instance.notes,
            *(["The front is proven complete"] if front.info.get("proven") else []),
        ],
        "drawn": instance.travel.points is None,
        "warnings": front.warnings,
        "clock": instance.shows_clock,
        "firstDay": instance.travel.first_day,
        "days": instance.days,
        "idle": goal.vehicles if goal.idle == "zero" else 0,
        "places": _short(points),
        "links": np.column_stack([instance.links.tail, instance.links.head]).tolist()
        if instance.links
        else [],
        "tasks": {
            name: getattr(instance.tasks, name).tolist() for name in ("ids", "entry", "exit")
        },
        "fleet": {"names": instance.vehicle_names.tolist()}
        | {end: getattr(instance.fleet, end).tolist() for end in ("start", "end")},
    }


def report_html(front: Front) -> str:
    assets = files("jaxvrp.report")
    parts = {
        "title": html.escape(Path(front._goal.instance.name).name),
        "style": (assets / "page.css").read_text("utf-8"),
        "script": "\n".join((assets / name).read_text("utf-8") for name in _SCRIPTS),
        "data": json.dumps(_data(front), separators=(",", ":")).replace("<", "\\u003c"),
    }
    return re.sub(
        r"\{\{(\w+)\}\}", lambda found: parts[found[1]], (assets / "page.html").read_text("utf-8")
    )

"""The rows of a route sheet: one for each stop, break and depot."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.formats.results.amounts import span_text
from jaxvrp.formats.sheets.moments import time_text
from jaxvrp.formats.sheets.plans import own_titles
from jaxvrp.formats.tables.writing import Link, Marked
from jaxvrp.model.depot_calls import GRANTED_RELOAD
from jaxvrp.model.instance import Instance
from jaxvrp.model.itinerary import Break, Route, Visit
from jaxvrp.model.plan import Plan
from jaxvrp.model.streets import path, predecessors
from jaxvrp.model.travel import NOWHERE

Row = dict[str, Any]
# Phones hand this address to a maps app, where iOS would not open a geo: link.
MAPS_LINK = "https://www.google.com/maps/search/?api=1&query="


def sheet_rows(plan: Plan) -> list[list[Row]]:
    """The rows of each route."""
    instance = plan._goal.instance
    before = predecessors(instance)
    return [_rows(plan, route, before) for route in plan.routes]


def _rows(plan: Plan, route: Route, before: ndarray | None) -> list[Row]:
    instance, rows = plan._goal.instance, list[Row]()
    travel, ids = instance.travel, instance.place_ids.tolist()
    timed, titles = plan._goal.shows_times, own_titles(instance)
    owner: Row = {"route": route.vehicle}
    if plan._goal.week:
        owner = {
            "driver": route.driver if route.vehicle == str(route.driver) else route.vehicle,
            "day": route.day,
        }

    def add(stop: str, place: int, distance: float, time: float | None, **more: Any) -> None:
        row = owner | {"order": len(rows), "stop": stop, **more}
        row["distance"] = round(float(distance), 3)
        if timed and time is not None:
            row["arrival"] = time_text(instance, time)
        if travel.points is not None and before is None and instance.is_on_map[place]:
            axes = ("longitude", "latitude") if travel.geographic else ("x", "y")
            row |= dict(zip(axes, travel.points[place].tolist(), strict=True))
            if travel.roads:
                row["map"] = Link(f"{MAPS_LINK}{row['latitude']:.6f}%2C{row['longitude']:.6f}")
        rows.append(row)

    def deadhead(start: int, end: int) -> None:
        assert before is not None and travel.distances is not None
        for a, b in pairwise(path(before, start, end)):
            ends = {"from": ids[a], "to": ids[b]}
            add("", b, travel.distances[a, b], None, action="deadhead", **ends)

    def add_breaks(stops_before: int) -> None:
        for rest in (each for each in route.breaks if each.stops_before == stops_before):
            rows.append(owner | {"order": len(rows), "stop": ""} | _of_break(instance, rest))

    at = route.start
    if before is None:
        name = {"name": ""} if instance.tasks.labels.any() else {}
        add(ids[at], at, 0, route.departure, **name, **_on_board(instance, route.loaded))
    for count, visit in enumerate(route.visits):
        add_breaks(count)
        more: Row = {"name": visit.label} if visit.label else {}
        leg = visit.leg
        if before is not None and travel.distances is not None:
            deadhead(at, visit.place)
            leg -= travel.distances[at, visit.place]
            more |= {"action": "serve", "from": ids[visit.place], "to": ids[visit.exit]}
            more["reversed"] = "yes" if visit.stop in route.reversed else ""
        more |= _handled(instance, visit) | _on_board(instance, visit.on_board)
        more |= {"wait": round(visit.wait, 2)} if instance.has_windows else {}
        if timed:
            more |= _times(instance, visit) | {"driving": round(route.driving[count], 2)}
        more |= {
            titles[header]: cells.get(visit.stop, "")
            for header, cells in instance.own_columns.items()
        }
        more |= {"change": _change(plan, visit)} if instance.is_replan else {}
        add(visit.stop, visit.place, leg, visit.arrival, **more)
        at = visit.exit
    add_breaks(len(route.visits))
    if route.end != NOWHERE and before is not None:
        deadhead(at, route.end)
    elif route.end != NOWHERE:
        home = route.length - sum(visit.leg for visit in route.visits)
        more = {"driving": round(route.driving[-1], 2)} if timed else {}
        if route.overtime:
            more["note"] = f"overtime of {span_text(instance, route.overtime)}"
        add(ids[route.end], route.end, home, route.departure + route.duration, **more)
    for text in _taken_away(plan, route.vehicle):
        rows.append(owner | {"order": len(rows), "stop": "", "change": Marked(text)})
    return rows


def _of_break(instance: Instance, rest: Break) -> Row:
    note = f"break of {span_text(instance, rest.length)}"
    row = {"arrival": time_text(instance, rest.start - rest.wait), "note": note}
    if wait := round(rest.wait, 2):
        row |= {"wait": wait, "note": f"{note} from {time_text(instance, rest.start)}"}
    return row | {"break": rest.length, "leaves": time_text(instance, rest.start + rest.length)}


def _times(instance: Instance, visit: Visit) -> Row:
    row: Row = {}
    if instance.has_windows:
        given = instance.tasks.extras.given_windows
        spans = (instance.tasks.windows if given is None else given)[visit.task]
        texts = (_window(instance, *span) for span in np.unique(spans, axis=0).tolist())
        row["window"] = "; ".join(texts)
    if instance.tasks.has_soft_windows:
        row["late"] = round(visit.late, 2) or ""
    if instance.tasks.ready[visit.task]:
        row["ready"] = time_text(instance, instance.tasks.ready[visit.task])
    if instance.tasks.extras.setups is not None and not instance.vroom:
        row["setup"] = round(visit.setup, 2)
    return row | {
        "service": round(visit.service - row.get("setup", 0), 2),
        "leaves": time_text(instance, visit.leaves),
    }


def _window(instance: Instance, opens: float, closes: float) -> str:
    if closes == np.inf:
        return f"from {time_text(instance, opens)}" if opens else ""
    until = time_text(instance, closes)
    return f"{time_text(instance, opens)} to {until}" if opens else f"by {until}"


def _change(plan: Plan, visit: Visit) -> str:
    tasks = plan._goal.instance.tasks
    if visit.is_reload and visit.stop != GRANTED_RELOAD and not tasks.is_fixed[visit.task]:
        return ""
    if tasks.is_fixed[visit.task] and (visit.is_stop or visit.is_reload):
        return "done or under way"
    if visit.stop in plan.changes:
        return Marked(f"from {plan.changes[visit.stop][0]}")
    return "" if tasks.was_planned[visit.task] else Marked("new")


def _taken_away(plan: Plan, driver: str) -> list[str]:
    return [
        f"no longer {row['stop']}: {row['to']}"
        for row in change_rows(plan)
        if row["from"] == driver
    ]


def change_rows(plan: Plan) -> list[Row]:
    """The stops that a replan takes from their driver."""
    moved = [(stop, old, new or "not served") for stop, (old, new) in plan.changes.items()]
    dropped = [(stop, old, "cancelled") for old, stop in plan._goal.instance.dropped_stops]
    return [dict(zip(("stop", "from", "to"), row, strict=True)) for row in moved + dropped]


def _by_kind(instance: Instance, title: str, amounts: Iterable[float]) -> Row:
    names = [f"{title} {name}" for name in instance.load_names] or [title]
    return {name: round(float(amount), 9) for name, amount in zip(names, amounts, strict=True)}


def _handled(instance: Instance, visit: Visit) -> Row:
    tasks, task = instance.tasks, visit.task
    row = _by_kind(instance, "demand", tasks.demands[task])
    if tasks.load_can_rise:
        row |= _by_kind(instance, "pickup", tasks.changes[task] + tasks.demands[task])
    if tasks.extras.source_id is not None:
        row["from"] = str(tasks.extras.source_id[task])
    return row


def _on_board(instance: Instance, loads: Iterable[float]) -> Row:
    """The columns of the load on board, which are left out if it only ever falls."""
    tasks = instance.tasks
    return _by_kind(instance, "on board", loads) if tasks.load_can_rise or tasks.has_reloads else {}


def unserved_rows(plan: Plan) -> list[Row]:
    return [{"route": "unserved", "stop": stop, "note": why} for stop, why in plan.unserved.items()]

"""Route sheets: what each driver is handed."""

import json
from collections.abc import Callable
from functools import partial
from itertools import chain, count
from pathlib import Path

import numpy as np

from jaxvrp.arguments import expect, path_of
from jaxvrp.atomic import write_atomically
from jaxvrp.errors import InputError, unknown
from jaxvrp.formats.results.amounts import extra_times, spent_text
from jaxvrp.formats.results.front_files import plan_lines
from jaxvrp.formats.results.geojson import geojson
from jaxvrp.formats.results.gpx import gpx
from jaxvrp.formats.results.lines import route_lines
from jaxvrp.formats.results.route_rows import Row, change_rows, sheet_rows, unserved_rows
from jaxvrp.formats.sheets.moments import time_text
from jaxvrp.formats.sheets.plans import ALL_ROUTES, own_titles
from jaxvrp.formats.tables.writing import Page, csv_text, workbook
from jaxvrp.formats.vroom.solution import vroom_solution
from jaxvrp.model.goal import Goal
from jaxvrp.model.itinerary import Route
from jaxvrp.model.plan import Plan
from jaxvrp.model.week_views import customer_weeks, driver_weeks
from jaxvrp_kernels.requests import UNASSIGNED

_UNPRINTED = ("driving", "break", "x", "y", "longitude", "latitude", "map")
# The order on a driver's own sheet. All other columns stand at the empty name.
_HANDOUT = (
    *("route", "driver", "day", "order", "stop", "name", "change"),
    *("window", "ready", "arrival", "late", "wait", "setup", "service", "leaves"),
    *("", "note", "distance", *_UNPRINTED),
)


def write_plan(plan: Plan, file: str | Path) -> Path:
    """Write its route sheet; the suffix chooses .csv, .xlsx, .sol, .json, .geojson or .gpx.

    Returns the file, which lies beside the one named if another program holds that open.
    """
    expect(plan, Plan, "write_plan takes one plan, such as front.knee()")
    file = path_of(file, "file")
    writers: dict[str, Callable[[Plan], str | bytes]] = {
        ".csv": _csv,
        ".xlsx": _xlsx,
        ".sol": _sol,
        ".json": _json,
        ".geojson": geojson,
        ".gpx": gpx,
    }
    if (suffix := file.suffix.lower()) not in writers:
        raise unknown("kind of route sheet", suffix, writers)
    return write_atomically(file, writers[suffix](plan))


def _json(plan: Plan) -> str:
    instance = plan._goal.instance
    makes_calls = any(not visit.is_stop for route in plan.routes for visit in route.visits)
    if (echo := instance.vroom_echo) and not makes_calls:
        return vroom_solution(plan, route_lines(plan) if echo.get("geometry") else ())
    document = json.loads(plan_lines(plan._goal, plan._array[None], plan._evaluation.points)[0])
    for record, route in zip(document["routes"], plan.routes, strict=True):
        if plan._goal.shows_times:  # a replan goes by these, whatever stops are gone by then
            record["starts"] = [visit.start for visit in route.visits if visit.is_stop]
    return json.dumps(document, ensure_ascii=False) + "\n"


def _arranged(rows: list[Row], rank: Callable[[str], int]) -> list[Row]:
    """The rows with their columns in the order of their `rank`."""
    header = sorted(dict.fromkeys(name for row in rows for name in row), key=rank)
    return [dict.fromkeys(header) | row for row in rows[:1]] + rows[1:]


def _all_rows(plan: Plan, by_route: list[list[Row]]) -> list[Row]:
    """The columns that programs have long read keep their places."""
    last = {"window", "late", "ready", "setup", "service", "leaves", "driving", "break", "change"}
    last |= set(own_titles(plan._goal.instance).values())
    return _arranged([*chain(*by_route), *unserved_rows(plan)], last.__contains__)


def _csv(plan: Plan) -> str:
    return csv_text(_all_rows(plan, sheet_rows(plan)), marked=True)


def _xlsx(plan: Plan) -> bytes:
    by_route, goal = sheet_rows(plan), plan._goal
    tables = {ALL_ROUTES: _all_rows(plan, by_route)}
    tables |= _week_pages(plan) if goal.week else {}
    tables |= {"Unserved": unserved_rows(plan), "Changes": change_rows(plan)}
    pages = {title: Page(rows) for title, rows in tables.items() if rows or title == ALL_ROUTES}
    own: dict[str, list[Row]] = {}
    for route, rows in zip(plan.routes, by_route, strict=True):
        title = f"{'Driver' if goal.week else 'Route'} {route.vehicle}"
        own.setdefault(title, []).extend(_numbered_by_stop(rows))
        footer = "" if goal.week else spent_text(goal, route)
        pages[title] = Page(_arranged(own[title], _place_on_a_handout), footer, _UNPRINTED)
    if goal.shows_times and plan.routes:
        pages["Hours"] = Page(list(map(partial(_hours, goal), plan.routes)))
    return workbook(pages)


def _numbered_by_stop(rows: list[Row]) -> list[Row]:
    """As on the report's map, where a break has no number."""
    numbers = count(0 if rows[0]["stop"] and "action" not in rows[0] else 1)
    return [row | {"order": next(numbers) if row["stop"] else None} for row in rows]


def _place_on_a_handout(name: str) -> int:
    return _HANDOUT.index(name) if name in _HANDOUT else _HANDOUT.index("")


def _hours(goal: Goal, route: Route) -> Row:
    instance, day = goal.instance, {"day": route.day} if goal.week else {}
    unit = " (min)" if instance.travel.clock else ""
    row = {"driver": route.vehicle, **day, "leaves": time_text(instance, route.departure)}
    row["ends"] = time_text(instance, route.departure + route.duration)
    times = route.spent.titled() | extra_times(instance, route)
    return row | {title + unit: round(time, 1) for title, time in times.items()}


def _week_pages(plan: Plan) -> dict[str, list[Row]]:
    instance, drivers, customers = plan._goal.instance, list[Row](), list[Row]()
    days = {day + 1: instance.describe_day(day) for day in range(instance.days)}
    for own in driver_weeks(plan):
        work = {name: round(own.workloads.get(day, 0), 3) for day, name in days.items()}
        totals = {"total": round(own.total, 3), "as a full week": round(own.scaled, 3)}
        drivers.append({"driver": own.name} | work | totals)
    for week in customer_weeks(plan):
        row = {"customer": week.name, "spread": round(week.spread, 2), "drivers": week.driver_count}
        for day, name in days.items():
            row[name] = time_text(instance, week.arrivals[day]) if day in week.arrivals else ""
            row[f"driver on {name}"] = week.drivers.get(day, "")
        customers.append(row)
    return {"Drivers": drivers, "Customers": customers}


def _sol(plan: Plan) -> str:
    instance = plan._goal.instance
    if instance.links or instance.days > 1:
        raise InputError("A .sol file cannot hold days or street directions; write .csv or .xlsx.")
    if instance.is_replan and not instance.tasks.is_stop.all():
        raise InputError("A .sol file cannot hold a replan's calls at the depot; write .csv.")
    ports, vehicles = plan._array
    numbers = np.where(instance.tasks.is_reload[ports], 0, ports + 1)
    listed = (
        range(len(instance.fleet))
        if len(instance.fleet) > 1
        else sorted(set(vehicles) - {UNASSIGNED})
    )
    lines = [
        " ".join([f"Route #{at}:", *map(str, numbers[vehicles == v])])
        for at, v in enumerate(listed or [0], 1)
    ]
    return "\n".join([*lines, f"Cost {plan.cost:.12g}\n"])

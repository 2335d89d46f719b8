"""Plans as users bring them: a .sol file, a route sheet, a JSON plan or a whole front."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from jaxvrp.errors import InputError
from jaxvrp.formats.json_files import read_json
from jaxvrp.formats.remarks import Remarks, listing
from jaxvrp.formats.sheets.listed import Listed, listed_json
from jaxvrp.formats.sheets.moments import typed_moment
from jaxvrp.formats.tables.cells import is_placeholder, narrow, typed_number
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.grid import Grid
from jaxvrp.formats.tables.grid_files import is_workbook, open_workbook, read_grid
from jaxvrp.formats.tables.headers import Roles, plain
from jaxvrp.formats.tables.layout import data_rows
from jaxvrp.formats.tables.roles import recognised
from jaxvrp.formats.tables.text import read_bytes, read_text, whole_number
from jaxvrp.formats.vroom.stated_times import with_stated_times
from jaxvrp.model.depot_calls import RELOAD
from jaxvrp.model.instance import Instance
from jaxvrp.model.plan import Plan

ALL_ROUTES = "All routes"  # the sheet of our workbooks that holds the plan
_COLUMNS: Roles = {
    "route": "route vehicle driver van truck tour",
    "stop": "stop id stopid task customer name store",
    "order": "order sequence seq position",
    "day": "day",
    "reversed": "reversed",
}
_DERIVED = re.compile(
    "name|distance|arrival|wait|action|from|to|x|y|longitude|latitude|note|map|window|service"
    "|leaves|driving|break|change|late|ready|setup|(demand|pickup|onboard).*"
)


def own_titles(instance: Instance) -> dict[str, str]:
    """The header of each of the user's own columns on a route sheet. None is one of ours."""
    ours = {alias for aliases in _COLUMNS.values() for alias in aliases.split()}
    return {
        header: f"your {header}"
        if plain(header) in ours or _DERIVED.fullmatch(plain(header))
        else header
        for header in instance.own_columns
    }


def read_listed(path: Path, instance: Instance, remarks: Remarks) -> list[list[Listed]]:
    """One plan, or all plans of a front."""
    path = path / "front.json" if path.is_dir() else path
    if is_workbook(content := read_bytes(path)):
        return [_workbook_routes(content, str(path), instance, remarks)]
    text = read_text(path)
    if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
        document = read_json(path)
        plans = document.get("plans") if isinstance(document, dict) else None
        plans = plans if isinstance(plans, list) and plans else [document]
        return [listed_json(plan, str(path), len(instance.fleet) > 1) for plan in plans]
    if lines := re.findall(r"^[ \t]*Route[ \t#]*\d+\s*:(.*)", text, re.M | re.I):
        # CVRPLIB numbers the stops from 1 in the file's order, whatever their ids are.
        numbered = {str(at): stop for at, stop in enumerate(["", *instance.tasks.ids.tolist()])}
        if instance.tasks.has_reloads:
            numbered = {
                at: stop for at, stop in numbered.items() if int(at) <= instance.tasks.is_stop.sum()
            }
            numbered["0"] = RELOAD
        routes = [
            [numbered.get(cell, f"#{cell}" if cell.isdigit() else cell) for cell in line.split()]
            for line in lines
        ]
        return [list(map(Listed, routes))]
    return [_sheet_routes(read_grid(path, remarks), instance)]


def at_stated_times(plan: Plan, path: Path) -> Plan:
    """Where `path` is a solution in VROOM's format, the plan with its windows and breaks.

    If those times break a rule, as after a change by hand, the plan keeps the best ones.
    """
    goal = plan._goal
    with suppress(InputError):
        if goal.instance.vroom and goal.instance.has_breaks_or_several_windows:
            instance = with_stated_times(goal.instance, read_json(path))
            stated = replace(plan, _goal=replace(goal, instance=instance))
            return plan if stated.faults else stated
    return plan


def _workbook_routes(
    content: bytes, source: str, instance: Instance, remarks: Remarks
) -> list[Listed]:
    """Our own workbook repeats each route on its driver's sheet, where a change would be missed."""
    book = open_workbook(content, source)
    if ALL_ROUTES not in book.titles:
        return _sheet_routes(book.grid(book.chosen(None, remarks), remarks), instance)
    routes = _sheet_routes(book.grid(book.chosen(ALL_ROUTES, remarks), remarks), instance)
    listed: dict[str, list[Listed]] = defaultdict(list)
    for route in routes:
        listed[route.vehicle].append(route)

    def agrees(title: str) -> bool:
        with suppress(InputError):
            own = _sheet_routes(book.grid(title, Remarks()), instance)
            return list(map(_course, own)) == list(map(_course, listed[own[0].vehicle]))
        return False

    own_sheets = [title for title in book.titles if title.startswith(("Route ", "Driver "))]
    if changed := [repr(title) for title in own_sheets if not agrees(title)]:
        remarks.warn(
            f"{source}: the sheet {listing(changed)} differs from {ALL_ROUTES!r}, which alone is "
            "read; make each change there"
        )
    return routes


def _course(route: Listed) -> tuple:
    return [stop for stop in route.stops if stop], route.vehicle, route.day, route.reversed


def _sheet_routes(grid: Grid, instance: Instance) -> list[Listed]:
    """A row for each stop under a header, or without one, a row for each route."""
    try:
        sheet = Sheet.of(grid._replace(remarks=Remarks()), _COLUMNS)
        titles = set(own_titles(instance).values())
        own = {
            f"label {at}": at
            for at, name in enumerate(sheet.header)
            if name.removeprefix("'") in titles
        }
        sheet = recognised(sheet.including(own), _COLUMNS)
    except InputError:
        if any({"route", "stop"} <= set(map(plain, cells[:50])) for _, cells in grid.rows[:1]):
            raise
        return [Listed(cells) for _, cells in grid.rows]
    if "route" not in sheet or "stop" not in sheet:
        return [Listed(cells) for _, cells in grid.rows]
    sheet = data_rows(replace(sheet, remarks=grid.remarks))
    others = (name for at, name in enumerate(sheet.header) if at not in sheet.roles.values())
    if unused := [name for name in others if name and not _DERIVED.fullmatch(plain(name))]:
        grid.remarks.note(f"Plan columns not used: {listing(unused, 100)}")
    routes, stops, backwards = defaultdict(list), sheet.texts("stop"), sheet.flags("reversed")
    days = sheet.parsed("day", 1, lambda c, where: whole_number(c, where, 1), is_placeholder)
    order = sheet.parsed("order", 0, lambda c, where: typed_number(c, where, "."), is_placeholder)
    names = sheet.texts("route")
    owners = [(narrow(name) or "-", int(day)) for name, day in zip(names, days, strict=True)]
    if unplaced := [
        repr(stop) for stop, name in zip(stops, names, strict=True) if stop and not name
    ]:
        grid.remarks.warn(f"{sheet.source} gives no route for {listing(unplaced)}")
    for row in order.argsort(kind="stable"):
        routes[owners[row]].append(row)

    starts = _stated_starts(sheet, instance)

    def one(name: str, day: int) -> Listed:
        turned = frozenset(stops[row] for row in routes[name, day] if backwards[row])
        own = tuple(starts[row] for row in routes[name, day])
        return Listed([stops[row] for row in routes[name, day]], name, day, turned, own)

    return [one(*owner) for owner in dict.fromkeys(owners)]


def _stated_starts(sheet: Sheet, instance: Instance) -> list[float | None]:
    """[row] the earliest that its rounded arrival and wait allow its service to start."""
    columns = {role: sheet.index.named(role)[:1] for role in ("arrival", "wait")}
    arrivals, waits = (sheet.column(at[0]) if at else [""] * len(sheet) for at in columns.values())

    def start(arrival: str, wait: str) -> float | None:
        with suppress(InputError):
            rounding = 0.5 if ":" in arrival else 0.005
            return (
                typed_moment(arrival, "", instance.travel)
                - rounding
                + typed_number(wait or "0", "", "")
            )
        return None

    return [start(*cells) if cells[0] else None for cells in zip(arrivals, waits, strict=True)]

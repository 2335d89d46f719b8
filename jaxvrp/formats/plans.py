"""Plans as users bring them: a .sol file, a route sheet, a JSON plan or a whole front."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.columns import Roles, Sheet, match_key
from jaxvrp.formats.grid import Grid, is_workbook, read_grid
from jaxvrp.formats.text import read_bytes, read_text
from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import plan_of

_COLUMNS: Roles = {
    "route": "route vehicle driver van truck tour",
    "stop": "stop id stopid task customer name store",
    "order": "order sequence seq position",
    "day": "day",
    "reversed": "reversed",
}


class Listed(NamedTuple):
    """A route as a file lists it."""

    stops: list[str]
    vehicle: str = ""
    day: int = 1
    reversed: frozenset[str] = frozenset()


class PlanBuilder:
    def __init__(self, goal: Goal, source: str) -> None:
        self._instance, self._source = goal.instance, source
        tasks, fleet = goal.instance.tasks, goal.instance.fleet
        visits = list(zip(tasks.ids.tolist(), (tasks.day + 1).tolist(), strict=True))
        self._tasks = {(match_key(stop), day): task for task, (stop, day) in enumerate(visits)}
        self._tasks |= {visit: task for task, visit in enumerate(visits)}
        homes = [*fleet.start, *fleet.end[fleet.end >= 0]]
        self._depots = set(map(match_key, goal.instance.place_ids[homes].tolist()))

    def from_json(self, plan: Any) -> ndarray:
        try:
            routes = [
                r if isinstance(r, dict) else {"stops": r}
                for r in (plan["routes"] if isinstance(plan, dict) else plan)
            ]
            listed = [
                Listed(
                    list(map(str, r["stops"])),
                    str(r.get("driver", r.get("vehicle", ""))),
                    int(r.get("day", 1)),
                    frozenset(r.get("reversed", ())),
                )
                for r in routes
            ]
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f'{self._source} is not a plan; write {{"routes": [{{"stops": [...]}}]}}.'
            ) from None
        return self.build(listed)

    def build(self, routes: Iterable[Listed]) -> ndarray:
        instance, ports, drivers = self._instance, dict[int, list[int]](), dict[str, int]()
        names = list(map(match_key, instance.vehicle_names.tolist()))
        for at, route in enumerate(routes):
            vehicle = sum(map(bool, ports.values()))
            if instance.days > 1:
                driver = drivers.setdefault(route.vehicle or f"#{at}", len(drivers))
                if route.vehicle.isdigit() and 0 < int(route.vehicle) <= len(instance.tasks):
                    driver = int(route.vehicle) - 1
                vehicle = driver * instance.days + route.day - 1
            elif len(names) > 1:
                label = match_key(route.vehicle) or str(at + 1)
                vehicle = (
                    names.index(label)
                    if label in names
                    else int(label) - 1
                    if label.isdigit()
                    else -1
                )
                if not 0 <= vehicle < len(names):
                    raise InputError(
                        f"{self._source} has a route for {label!r}, which is not in the fleet; "
                        "name one of its vehicles."
                    )
            if ports.get(vehicle):
                raise InputError(f"{self._source} has two routes for {route.vehicle!r}; join them.")
            ports[vehicle] = [port for stop in route.stops for port in self._port(stop, route)]
        if not any(ports.values()):
            raise InputError(f"{self._source} lists no stops; give a route and a stop in each row.")
        return plan_of(ports)

    def _port(self, stop: str, route: Listed) -> list[int]:
        for name in (stop, match_key(stop), stop.removeprefix("'")):
            if (task := self._tasks.get((name, route.day))) is not None:
                if stop in route.reversed and not self._instance.tasks.two_way[task]:
                    raise InputError(
                        f"{self._source} reverses {stop!r}, which has one direction; correct it."
                    )
                return [task + len(self._instance.tasks) * (stop in route.reversed)]
        if match_key(stop.removeprefix("'")) in self._depots or not stop:
            return []
        day = f" on day {route.day}" * (self._instance.days > 1)
        raise InputError(
            f"{self._source} names {stop!r}, which is no stop{day} in {self._instance.name}; "
            "correct it."
        )


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}); restore or correct it.") from None


def read_plans(path: Path, goal: Goal) -> list[ndarray]:
    """One plan, or all plans of a front."""
    path = path / "front.json" if path.is_dir() else path
    builder = PlanBuilder(goal, str(path))
    text = "" if is_workbook(read_bytes(path)) else read_text(path)
    if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
        document = read_json(path)
        plans = document.get("plans") if isinstance(document, dict) else None
        return list(
            map(builder.from_json, plans if isinstance(plans, list) and plans else [document])
        )
    if lines := re.findall(r"^\s*Route\s*#?\s*\d+\s*:(.*)", text, re.M | re.I):
        # CVRPLIB numbers the stops from 1 in the file's order, whatever their ids are.
        numbered = {
            str(at): stop for at, stop in enumerate(goal.instance.tasks.ids.tolist(), 1)
        } | {"0": ""}
        routes = [
            [numbered.get(cell, f"#{cell}" if cell.isdigit() else cell) for cell in line.split()]
            for line in lines
        ]
        return [builder.build(map(Listed, routes))]
    return [builder.build(_sheet_routes(read_grid(path)))]


def _sheet_routes(grid: Grid) -> list[Listed]:
    """A row for each stop under a header, or without one, a row for each route."""
    try:
        sheet = Sheet.of(grid, _COLUMNS).recognised(_COLUMNS)
    except InputError:
        sheet = Sheet(grid.source, [], [])
    if "route" not in sheet or "stop" not in sheet:
        return [Listed(cells) for _, cells in grid.rows]
    routes, stops, backwards = defaultdict(list), sheet.texts("stop"), sheet.flags("reversed")
    owners = list(
        zip(
            sheet.texts("route", required=True),
            sheet.numbers("day", 1, least=1).astype(int).tolist(),
            strict=True,
        )
    )
    for row in sheet.numbers("order", 0).argsort(kind="stable"):
        routes[owners[row]].append(row)
    return [
        Listed(
            [stops[row] for row in routes[owner]],
            owner[0].removeprefix("'"),
            owner[1],
            frozenset(stops[row] for row in routes[owner] if backwards[row]),
        )
        for owner in dict.fromkeys(owners)
    ]

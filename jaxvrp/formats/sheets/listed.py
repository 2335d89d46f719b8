"""A plan as a list of routes that name their vehicles and stops."""

from numbers import Integral
from typing import Any, NamedTuple

from jaxvrp.errors import InputError
from jaxvrp.formats.vroom.problem import task_name
from jaxvrp.model.depot_calls import RELOAD, listed_name
from jaxvrp.model.plan import Plan


class Listed(NamedTuple):
    """A route as a file lists it."""

    stops: list[str]
    vehicle: str = ""
    day: int = 1
    reversed: frozenset[str] = frozenset()
    starts: tuple[float | None, ...] = ()  # by stop, if it says that service starts no earlier
    departure: float | None = None


def listed_plan(plan: Plan) -> list[Listed]:
    return [
        Listed(
            stops=[listed_name(visit.stop, visit.is_reload) for visit in route.visits],
            vehicle=route.vehicle,
            day=route.day,
            reversed=frozenset(route.reversed),
            starts=tuple(visit.start for visit in route.visits),
            departure=route.departure,
        )
        for route in plan.routes
    ]


def listed_json(plan: Any, source: str, has_fleet: bool) -> list[Listed]:
    """From our JSON, VROOM's, or lists of ids."""
    keys = ("vehicle", "driver") if has_fleet else ("driver", "vehicle")
    try:
        if isinstance(plan, dict) and "routes" not in plan:  # VROOM's input, with steps
            plan = [
                each | {"vehicle": each["id"]} for each in plan["vehicles"] if "steps" in each
            ] or None
        routes = plan["routes"] if isinstance(plan, dict) else plan
        if routes is plan and len(plan) and all(isinstance(s, str | Integral) for s in routes):
            routes = [routes]  # the stops of one route
        routes = [route if isinstance(route, dict) else {"stops": route} for route in routes]
        return [_route(r, str(r.get(keys[0], r.get(keys[1], "")))) for r in routes]
    except (KeyError, TypeError, ValueError, OverflowError, AttributeError):
        raise InputError(
            f'{source} is not a plan; write {{"routes": [{{"stops": [...]}}]}}.'
        ) from None


def _time(value: Any) -> float | None:
    return float(value) if isinstance(value, int | float) else None


def _route(route: dict[str, Any], vehicle: str) -> Listed:
    if "steps" in route:
        steps = [s for s in route["steps"] if s["type"] not in ("start", "end", "break")]
        return Listed([task_name(s["type"], s.get("id", s.get("job"))) for s in steps], vehicle)
    stops = list(map(str, route["stops"]))
    starts = list(map(_time, route.get("starts", ())))
    if len(starts) != len(stops):  # as after a change by hand
        starts = [None] * len(stops)
    for reload in reversed(route.get("reloads", ())):
        at = 0 if reload["after"] is None else stops.index(str(reload["after"])) + 1
        stops[at:at] = calls = list(map(str, reload.get("calls", [RELOAD])))
        starts[at:at] = [_time(reload.get("start"))] * len(calls)
    backwards, departure = frozenset(route.get("reversed", ())), _time(route.get("departure"))
    return Listed(stops, vehicle, int(route.get("day", 1)), backwards, tuple(starts), departure)

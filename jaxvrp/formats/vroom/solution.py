"""A plan in VROOM's solution format."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.columns import or_default
from jaxvrp.model.instance import Instance
from jaxvrp.model.itinerary import Route
from jaxvrp.model.plan import Plan
from jaxvrp.model.rules.vroom_rounding import CLOCK_NOISE, rounding_of
from jaxvrp.model.travel import NOWHERE, Travel

Json = dict[str, Any]
_AMOUNTS = ("delivery", "amount", "pickup")  # "amount" is the older name of "delivery"
_TOTALS = ("setup", "service", "duration", "waiting_time", "priority")
_PLACE_KEYS = ("location", "location_index")


def vroom_solution(plan: Plan, lines: Sequence[ndarray] = ()) -> str:
    """The plan in VROOM's JSON. With `lines`, each route gets its own as its geometry."""
    instance = plan._goal.instance
    echo = instance.vroom_echo
    routes = [_route(instance, route) for route in plan.routes]
    for route, line in zip(routes, lines, strict=False):
        route["geometry"] = _polyline(line)
    tasks = dict(zip(instance.tasks.ids.tolist(), echo["tasks"], strict=True))
    unassigned = [
        {key: value for key, value in tasks[name].items() if key != "setup"} | {"reason": why}
        for name, why in plan.unserved.items()
    ]

    def total(key: str, nothing: Any = 0) -> Any:
        return np.sum([nothing, *(route[key] for route in routes)], axis=0).tolist()

    summary: Json = {"cost": total("cost"), "routes": len(routes), "unassigned": len(unassigned)}
    if echo["kinds"]:
        summary |= {key: total(key, [0] * echo["kinds"]) for key in _AMOUNTS}
    summary |= {key: total(key) for key in _TOTALS}
    if _metres(instance.travel) is not None:
        summary["distance"] = total("distance")
    # A plan is one of a front, and has no time of its own.
    summary |= {"violations": [], "computing_times": {"loading": 0, "solving": 0, "routing": 0}}
    document = {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}
    return json.dumps(document, ensure_ascii=False, indent=1) + "\n"


def _metres(travel: Travel) -> ndarray | None:
    return travel.distances if travel.unit == "m" else travel.metres


def _whole(values: Any) -> Any:
    """VROOM counts in whole numbers. An input with fractions gets them back."""
    exact = np.round(values, 6)
    return exact.astype(np.int64).tolist() if not (exact % 1).any() else exact.tolist()


def _route(instance: Instance, route: Route) -> Json:
    tasks, vehicle = instance.tasks, instance.vroom_vehicles[route.driver - 1]
    served, steps = [visit.task for visit in route.visits], _Steps(instance, route).all()
    found = {"vehicle": vehicle["id"], "cost": int(route.cost)}
    if "description" in vehicle:
        found["description"] = vehicle["description"]
    if instance.vroom_echo["kinds"]:
        delivered = tasks.demands[served].sum(axis=0)
        found["delivery"] = found["amount"] = _whole(delivered)
        found["pickup"] = _whole(delivered + tasks.changes[served].sum(axis=0))
    for key in ("setup", "service", "waiting_time"):
        found[key] = _whole(sum(step[key] for step in steps))
    found |= {key: steps[-1][key] for key in ("duration", "distance") if key in steps[-1]}
    found["priority"] = _whole(or_default(tasks.extras.priority, len(tasks), 0.0)[served].sum())
    return found | {"steps": steps, "violations": []}


class _Steps:
    """Goes along one route, and lists its start, tasks, breaks and end."""

    def __init__(self, instance: Instance, route: Route) -> None:
        self._instance, self._route, self._echo = instance, route, instance.vroom_echo
        self._vehicle = instance.vroom_vehicles[route.driver - 1]
        profile = instance.fleet.profile[instance.row_of_driver(route.driver)]
        self._metres, self._steps = _metres(instance.travel.profiles[profile]), list[Json]()
        self._clock, self._load = route.departure, route.loaded
        self._driven = self._covered = 0.0

    def all(self) -> list[Json]:
        route, tasks = self._route, self._echo["tasks"]
        self._add(self._terminus("start", tasks[route.visits[0].task]))
        at = route.start
        for leg, visit in enumerate(route.visits):
            self._drive(leg, at, visit.place)
            at, self._load, task = visit.exit, visit.on_board, tasks[visit.task]
            # An instance of format 7 or older has its setups in the echo.
            own = {"setup": visit.setup} | task | {"job": task["id"]}
            self._add(own, visit.wait, visit.service)
        self._drive(len(route.visits), at, route.end)
        self._add(self._terminus("end", tasks[route.visits[-1].task]))
        return self._steps

    def _terminus(self, end: str, nearest_task: Json) -> Json:
        """A vehicle without that end has it at its first or last task."""
        keys = zip(_PLACE_KEYS, (end, f"{end}_index"), strict=True)
        own = {key: self._vehicle[name] for key, name in keys if name in self._vehicle}
        borrowed = {key: nearest_task[key] for key in _PLACE_KEYS if key in nearest_task}
        return {"type": end} | (own or borrowed)

    def _drive(self, leg: int, origin: int, destination: int) -> None:
        """A break comes after as much of its leg as the time until its start allows."""
        time = left = self._route.driving[leg]
        length = 0.0
        if self._metres is not None and destination != NOWHERE:
            length = self._metres[origin, destination]
        reached = self._covered + length
        for rest in (each for each in self._route.breaks if each.stops_before == leg):
            part = min(left, rest.start - self._clock)
            left -= part
            self._advance(part)
            self._covered += length * part / (time or 1)
            step = {"type": "break"} | self._vehicle["breaks"][rest.number]
            self._add(step, rest.start - self._clock, rest.length)
        self._advance(left)
        self._covered = reached

    def _advance(self, seconds: float) -> None:
        self._driven += self._shown(self._clock + seconds) - self._shown(self._clock)
        self._clock += seconds

    def _shown(self, moment: float) -> float:
        """VROOM cuts each moment to its second, and reports the differences between those."""
        exact = rounding_of(self._instance) == "nearest"
        return moment if exact else np.floor(moment + CLOCK_NOISE)

    def _add(self, step: Json, waiting: float = 0, stay: float = 0) -> None:
        setup, arrival = step.get("setup", 0), self._shown(self._clock)
        numbers: Json = {"setup": setup, "service": stay - setup}
        numbers["waiting_time"] = self._shown(self._clock + waiting) - arrival
        if self._echo["kinds"]:
            numbers["load"] = self._load
        numbers |= {"arrival": arrival, "duration": self._driven}
        if self._metres is not None:
            numbers["distance"] = round(self._covered)
        numbers = {key: _whole(value) for key, value in numbers.items()}
        self._steps.append(step | numbers | {"violations": []})
        self._clock += waiting + stay


def _polyline(line: ndarray) -> str:
    """Longitudes and latitudes in Google's encoded polyline format, with five decimals."""
    steps = np.diff(np.rint(line[:, ::-1] * 1e5).astype(int), axis=0, prepend=0)
    codes = []
    for step in steps.ravel().tolist():
        rest = ~(step << 1) if step < 0 else step << 1
        while rest >= 32:
            rest, chunk = divmod(rest, 32)
            codes.append(chunk + 32)
        codes.append(rest)
    return "".join(chr(code + 63) for code in codes)

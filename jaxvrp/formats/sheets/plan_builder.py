"""Routes that are listed by the names of their stops and vehicles become a plan's array."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, product
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.remarks import Remarks, listing
from jaxvrp.formats.sheets.listed import Listed
from jaxvrp.formats.tables.cells import is_placeholder
from jaxvrp.formats.tables.names import match_key, matched, repeat_name
from jaxvrp.formats.tables.writing import printable
from jaxvrp.model.depot_calls import GRANTED_RELOAD, RELOAD, is_call_name
from jaxvrp.model.instance import Instance
from jaxvrp.model.reloads import with_distinct_reloads
from jaxvrp.model.routes import plan_of

_NO_ROUTE = {"unassigned", "unserved", "unplanned", "dropped", "not served", "#n/a", "nan", "-1"}


class Resolved(NamedTuple):
    """A listed route in the instance's numbers."""

    listed: Listed
    vehicle: int | None  # None if the fleet lacks it
    ports: dict[int, int]  # by the position in the list, which may hold depots too
    unknown: list[str]  # the stops that the instance lacks


class PlanBuilder:
    """Turns routes that name their stops and vehicles into a plan's array."""

    def __init__(self, instance: Instance, source: str, remarks: Remarks | None = None) -> None:
        self._instance, self._source, self._remarks = instance, source, remarks or Remarks()
        tasks, fleet = instance.tasks, instance.fleet
        listed = enumerate(zip(tasks.ids.tolist(), (tasks.day + 1).tolist(), strict=True))
        visits = {visit: task for task, visit in listed if not tasks.is_reload[task]}
        self._tasks = {(_key(stop), day): task for (stop, day), task in visits.items()} | visits
        self._reloads = np.flatnonzero(tasks.is_reload)[-1:].tolist()  # one stands for any
        homes = [*fleet.start, *fleet.end[fleet.end >= 0], *tasks.entry[tasks.is_reload]]
        self._depots = {_key(name) for name in instance.place_ids[homes].tolist()}
        self._names = [_key(name) for name in instance.vehicle_names.tolist()]

    def build(self, routes: Iterable[Listed]) -> ndarray:
        """A stop or a vehicle that the instance lacks is an error."""
        resolved = self.resolve(routes)
        for route in resolved:
            if route.vehicle is None:
                raise InputError(
                    f"{self._source} has a route for {route.listed.vehicle!r}, which is not in the "
                    "fleet; name one of its vehicles."
                )
            for stop in route.unknown:
                raise self._no_stop(stop, route.listed.day)
        return self._array(resolved)

    def without_gone(self, resolved: list[Resolved]) -> ndarray:
        """The same for an earlier plan: what the instance lacks is dropped, and named."""
        stops = [
            (stop, route.listed.day)
            for route in resolved
            for stop in route.unknown
            if not is_call_name(stop) and not self._is_a_home(route, stop)
        ]
        if stops and not any(route.ports for route in resolved):
            raise self._no_stop(*stops[0])
        if stops:
            names = listing(dict.fromkeys(repr(stop) for stop, _ in stops), 50)
            self._remarks.warn(f"{self._source} has stops that are gone, and are dropped: {names}")
        if drivers := dict.fromkeys(repr(r.listed.vehicle) for r in resolved if r.vehicle is None):
            self._remarks.warn(
                f"{self._source} has drivers who are gone, and whose stops go to others: "
                f"{listing(drivers, 50)}"
            )
        return self._array(resolved)

    def _is_a_home(self, route: Resolved, stop: str) -> bool:
        """A route sheet begins and ends with its driver's own places, which go with the driver."""
        stops = route.listed.stops
        return route.vehicle is None and len(stops) > 2 and stop == stops[0] == stops[-1]

    def _no_stop(self, stop: str, day: int) -> InputError:
        if stop == RELOAD:
            return InputError(
                f"{self._source} has a reload, and no vehicle may make one; give the fleet a "
                "column 'reload'."
            )
        when = f" on day {day}" if self._instance.days > 1 else ""
        return InputError(
            f"{self._source} names {stop!r}, which is no stop{when} in {self._instance.name}; "
            "correct it."
        )

    def resolve(self, routes: Iterable[Listed], by_name: bool = False) -> list[Resolved]:
        """With `by_name`, even a fleet of one vehicle takes only the route with its name."""
        instance, names, drivers = self._instance, self._names, dict[str, int]()
        routes, seen = self._with_own_ids(list(routes)), Counter[tuple[str, int]]()
        labels = [self._label(route.vehicle) for route in routes]
        # Numbers count the fleet's rows, unless they are its names.
        counts = not any(label in names and label.isdecimal() for label in labels)
        resolved, taken = list[Resolved](), set[int]()
        for at, (route, label) in enumerate(zip(routes, labels, strict=True)):
            if label not in names and label and (is_placeholder(label) or label in _NO_ROUTE):
                continue
            vehicle: int | None = len(taken)
            if len(names) > 1 or (by_name and instance.fleet.names.any()):
                label, route = (
                    label or str(at + 1),
                    route._replace(vehicle=route.vehicle or str(at + 1)),
                )
                row = names.index(label) if label in names else counts * _counted(label) - 1
                vehicle = row if 0 <= row < len(names) else None
            elif instance.days > 1:
                vehicle = drivers.setdefault(route.vehicle or f"#{at}", len(drivers))
                if _counted(route.vehicle) and _counted(route.vehicle) <= len(instance.tasks):
                    vehicle = _counted(route.vehicle) - 1
            if vehicle is not None and instance.days > 1:
                vehicle = vehicle * instance.days + route.day - 1
            if vehicle in taken:
                raise InputError(f"{self._source} has two routes for {route.vehicle!r}; join them.")
            resolved.append(Resolved(route, vehicle, *self._ports(route, seen)))
            if vehicle is not None and resolved[-1].ports:
                taken.add(vehicle)
        return resolved

    def _label(self, vehicle: str) -> str:
        own = next((key for key in _spellings(vehicle) if key in self._names), None)
        return own or match_key(vehicle.removeprefix("'"))

    def _array(self, resolved: list[Resolved]) -> ndarray:
        instance, count = self._instance, sum(len(route.ports) for route in resolved)
        if count > 2 * len(instance.tasks) + 100:
            raise InputError(
                f"{self._source} lists far more stops than {instance.name} has; name one plan."
            )
        if not (count or instance.optional.all()):
            raise InputError(f"{self._source} lists no stops; give a route and a stop in each row.")
        routes = {r.vehicle: list(r.ports.values()) for r in resolved if r.vehicle is not None}
        plan = plan_of(
            _with_returns(instance, routes) if instance.tasks.is_return.any() else routes
        )
        return with_distinct_reloads(instance, plan) if self._reloads else plan

    def _with_own_ids(self, routes: list[Listed]) -> list[Listed]:
        """A spreadsheet may have dropped the leading zeros of the ids."""
        if all((s, r.day) in self._tasks or s == RELOAD for r in routes for s in r.stops):
            return routes
        written = list({stop: None for route in routes for stop in route.stops})
        places = [] if self._instance.links else self._instance.place_ids.tolist()
        ids = list(dict.fromkeys(places + self._instance.tasks.ids.tolist()))
        found = zip(written, matched(written, ids, self._remarks, self._source), strict=True)
        own = {stop: ids[at] if at >= 0 else stop for stop, at in found}
        return [
            route._replace(
                stops=[own[stop] for stop in route.stops],
                reversed=frozenset(own.get(stop, stop) for stop in route.reversed),
            )
            for route in routes
        ]

    def _next_order(self, stop: str, day: int, seen: Counter[tuple[str, int]]) -> str:
        """A customer who is listed again gets their next order, if they have one."""
        seen[stop, day] += 1
        name = repeat_name(stop, seen[stop, day])
        return name if (name, day) in self._tasks else stop

    def _ports(
        self, route: Listed, seen: Counter[tuple[str, int]]
    ) -> tuple[dict[int, int], list[str]]:
        ports, unknown, calls = {}, [], []
        for at, stop in enumerate(self._next_order(s, route.day, seen) for s in route.stops):
            if (port := self._port(stop, route)) is not None:
                ports[at] = port
            elif self._depots.intersection(_spellings(stop)) or (
                self._reloads and stop in (RELOAD, GRANTED_RELOAD)
            ):
                calls.append(at)
            elif not is_placeholder(stop):
                unknown.append(stop)
        # A depot between two stops is a reload, where vehicles make any. A replan's may come last.
        for at, reload in product(calls if ports else (), self._reloads):
            is_named = route.stops[at] in (RELOAD, GRANTED_RELOAD) and self._instance.is_replan
            if min(ports) < at and (is_named or at < max(ports)):
                ports[at] = reload
        return dict(sorted(ports.items())), unknown

    def _port(self, stop: str, route: Listed) -> int | None:
        for name in chain((stop, stop.removeprefix("'")), _spellings(stop)):
            if (task := self._tasks.get((name, route.day))) is not None:
                if stop in route.reversed and not self._instance.tasks.two_way[task]:
                    raise InputError(
                        f"{self._source} reverses {stop!r}, which has one direction; correct it."
                    )
                return task + len(self._instance.tasks) if stop in route.reversed else task
        return None


def _with_returns(instance: Instance, routes: dict[int, list[int]]) -> dict[int, list[int]]:
    """No file lists the call at the depot of a vehicle that does not go out again."""
    tasks, listed = instance.tasks, {port for ports in routes.values() for port in ports}
    for task in (task for task in np.flatnonzero(tasks.is_return).tolist() if task not in listed):
        row, rank = (np.asarray(c)[task] for c in (tasks.extras.fixed_row, tasks.extras.fixed_rank))
        routes.setdefault(int(row), []).insert(rank - 1, task)
    return routes


def _key(name: str) -> str:
    return match_key(printable(name))


def _spellings(name: str) -> Iterator[str]:
    """A name's keys. Our CSV puts an apostrophe before a formula, and spreadsheets drop one."""
    return map(_key, (name, name.removeprefix("'"), f"'{name}"))


def _counted(label: str) -> int:
    return int(label) if label.isdecimal() and len(label) < 10 else 0

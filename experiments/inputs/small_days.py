"""Days of a few stops under a random mix of rules, and their fronts by brute force.

The brute force reads the sheets' own cells, and shares no code with the product.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

import jaxvrp
from experiments.inputs.small_timetables import DAY, Step, cheapest_timing

RULES = (
    "loads",
    "pickups",
    "backhauls",
    "shipments",
    "skills",
    "ties",
    "prizes",
    "unserved",
    "windows",
    "several windows",
    "breaks",
    "shift",
    "rates",
)
TRIP_AND_TIME_RULES = ("reloads", "max trips", "ready", "speeds", "overtime", "late", "setups")
DEPOT = 0  # in an order of stops, a reload
MEASURES: dict[str, Any] = {
    "range": lambda w, _: np.ptp(w),
    "longest": lambda w, _: max(w),
    "shortest": lambda w, _: -min(w),
    "target": lambda w, target: abs(w - target).sum(),
    "mad": lambda w, _: abs(w - w.mean()).mean(),
    "std": lambda w, _: w.std(),
    "variance": lambda w, _: w.var(),
    "gini": lambda w, _: abs(w[:, None] - w).sum() / (2 * len(w) * w.sum() or 1),
    "above-shortest": lambda w, _: (w - w.min()).sum(),
}
Row = dict[str, Any]


class Trip(NamedTuple):
    """What one feasible route costs, and its workloads."""

    cost: float
    wages: float
    work: dict[str, float]


class Day(NamedTuple):
    """The first of `stops` is the depot."""

    stops: list[Row]
    fleet: list[Row]
    backhauls: bool
    allow_unserved: bool

    def instance(self) -> Any:
        def columns(rows: list[Row]) -> dict[str, list[Any]]:
            names = dict.fromkeys(name for row in rows for name in row)
            return {name: [row.get(name, "") for row in rows] for name in names}

        return jaxvrp.read(columns(self.stops), fleet=columns(self.fleet), backhauls=self.backhauls)

    def trip(self, order: Sequence[int], vehicle: int) -> Trip | None:
        """None if it breaks a rule. `order` holds rows of `stops`."""
        van, rows = self.fleet[vehicle], [self.stops[at] for at in order if at != DEPOT]
        trips = [[self.stops[at] for at in own] for own in _split(order)]
        if len(trips) > (van.get("max trips", np.inf) if "reload" in van else 1):
            return None
        if not (self._carries(trips, van) and all(_may_serve(van, row) for row in rows)):
            return None
        points = [(self.stops[at]["x"], self.stops[at]["y"]) for at in (DEPOT, *order, DEPOT)]
        legs = [math.dist(*pair) for pair in itertools.pairwise(points)]
        times = [leg * 60 / van.get("speed", 60) for leg in legs]
        ready = [max((row.get("ready", 0) for row in own), default=0) for own in trips]
        steps, later = [], iter(ready[1:])
        for at, leg in zip(order, legs, strict=False):
            row = self.stops[at]
            if at == DEPOT:
                steps.append(Step([(next(later) - van["reload"], DAY)], van["reload"]))
            else:
                stay = row["service"] + (row.get("setup", 0) if leg else 0)
                steps.append(Step(_windows(row), stay, row.get("late cost per hour")))
        if not (timed := cheapest_timing(steps, times, ready[0], van)):
            return None
        wages, worked = timed
        load = sum(row["demand weight"] + row.get("pickup weight", 0) for row in rows)
        work = {"distance": sum(legs), "duration": worked, "load": load, "stops": len(rows)}
        work["work"] = sum(times) + sum(step.stay for step in steps)
        return Trip(
            van["fixed cost"] + van.get("cost per distance", 1) * sum(legs) + wages, wages, work
        )

    def _carries(self, trips: list[list[Row]], van: Row) -> bool:
        rows = list(itertools.chain(*trips))
        ids = [row["id"] for row in rows]
        for row in self.stops:
            ends = [name for name in ids if name in (row.get("from"), row["id"])]
            if "from" in row and ends not in ([], [row["from"], row["id"]]):
                return False
        for own in trips if self.backhauls else ():
            for first, later in itertools.combinations(own, 2):
                delivered = later["demand weight"] + later.get("demand volume", 0)
                if first.get("pickup weight") and delivered:
                    return False
        for kind in ("weight", "volume"):
            demand, shipped = {row["id"]: row.get(f"demand {kind}", 0) for row in rows}, 0
            for own in trips:
                loads = [shipped + sum(demand[row["id"]] for row in own if "from" not in row)]
                for row in own:
                    collected = sum(demand[r["id"]] for r in rows if r.get("from") == row["id"])
                    shipped += collected - demand[row["id"]] * ("from" in row)
                    change = row.get(f"pickup {kind}", 0) + collected - demand[row["id"]]
                    loads.append(loads[-1] + change)
                if max(loads) > van.get(f"capacity {kind}", np.inf):
                    return False
        return True

    def _orders(self, members: tuple[int, ...], vehicle: int) -> Iterator[tuple[int, ...]]:
        """Each order of the stops, with each choice of reloads between them."""
        gaps = [(), (DEPOT,)] if "reload" in self.fleet[vehicle] else [()]
        for first, *others in itertools.permutations(members):
            for chosen in itertools.product(gaps, repeat=len(others)):
                pairs = zip(chosen, others, strict=True)
                yield first, *(at for gap, stop in pairs for at in (*gap, stop))

    def front(
        self, balance: str, workload: str, idle: str, tours: str, target: float | None = None
    ) -> ndarray:
        """Cost and balance, cheapest first. No rows if no plan is feasible."""
        trip, count = cache(self.trip), len(self.stops) - 1

        def is_detour(order: tuple[int, ...], vehicle: int, own: Trip) -> bool:
            """A reversal must shorten the route. Dropping a reload need only not lengthen it."""
            spans = itertools.combinations(range(len(order) + 1), 2)
            rivals = [((*order[:a], *order[a:b][::-1], *order[b:]), -1e-7) for a, b in spans]
            rivals += [
                (order[:k] + order[k + 1 :], 1e-7) for k, at in enumerate(order) if at == DEPOT
            ]
            for rival, margin in rivals:
                other = trip(rival, vehicle)
                shorter = other and other.work["distance"] < own.work["distance"] + margin
                if other and shorter and other.wages <= own.wages + 1e-9:
                    return True
            return False

        @cache
        def options(members: tuple[int, ...], vehicle: int) -> list[tuple[float, float]]:
            cheapest: dict[float, float] = {}
            for order in self._orders(members, vehicle):
                own = trip(order, vehicle)
                if own and not (tours == "2opt" and is_detour(order, vehicle, own)):
                    work = round(own.work[workload], 9)
                    cheapest[work] = min(own.cost, cheapest.get(work, np.inf))
            return [(cost, work) for work, cost in cheapest.items()]

        found: dict[tuple[int, int], list[tuple[float, float]]] = {}
        for owners in itertools.product(range(-1, len(self.fleet)), repeat=count):
            absent = [row for row, owner in zip(self.stops[1:], owners, strict=True) if owner < 0]
            required = sum("prize" not in row for row in absent)
            used = sorted(set(owners) - {-1})
            if (required and not self.allow_unserved) or (
                idle == "forbid" and len(used) < len(self.fleet)
            ):
                continue
            members = (tuple(at + 1 for at in range(count) if owners[at] == v) for v in used)
            missed = (required, len(absent)) if self.allow_unserved else (0, 0)
            for choice in itertools.product(*map(options, members, used)):
                own = {vehicle: work for vehicle, (_, work) in zip(used, choice, strict=True)}
                counted = range(len(self.fleet)) if idle == "zero" else used
                work = [own.get(v, 0) + self.fleet[v].get("worked", 0) for v in counted]
                cost = sum(c for c, _ in choice) + sum(row.get("prize", 0) for row in absent)
                fairness = MEASURES[balance](np.array(work), target) if work else 0
                found.setdefault(missed, []).append((cost, fairness))
        points = _non_dominated(found[min(found)] if found else [])
        return np.reshape(points, (-1, 2)) * [1, -1 if balance == "shortest" else 1]


def _non_dominated(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    kept: list[tuple[float, float]] = []
    for cost, balance in sorted((round(cost, 7), balance) for cost, balance in points):
        if not kept or balance < kept[-1][1] - 1e-7:
            kept.append((cost, balance))
    return kept


def _may_serve(van: Row, row: Row) -> bool:
    needs, offers = (set(each.get("skills", "").split(";")) - {""} for each in (row, van))
    return needs <= offers and van["name"] in str(row.get("vehicle", van["name"])).split("|")


def _windows(row: Row) -> list[Any]:
    spans = [(row[f"opens{k}"], row[f"closes{k}"]) for k in ("", " 2") if f"opens{k}" in row]
    return spans or [(0, DAY)]


def _split(order: Sequence[int]) -> list[list[int]]:
    trips: list[list[int]] = [[]]
    for at in order:
        trips = [*trips, []] if at == DEPOT else [*trips[:-1], [*trips[-1], at]]
    return trips


def random_day(count: int, seed: int, rules: Sequence[str] = RULES, vehicles: int = 3) -> Day:
    rng = np.random.default_rng(seed)

    def draw(low: int, high: int) -> int:
        return int(rng.integers(low, high + 1))

    def some(least: int) -> list[Row]:
        return [
            stops[at + 1] for at in rng.permutation(count)[: draw(least, max(count // 2, least))]
        ]

    stops: list[Row] = [{"id": "Depot", "x": 25, "y": 25, "opens": 0, "closes": DAY}]
    for name in "ABCDEFGHIJ"[:count]:
        where = {"id": name, "x": draw(0, 50), "y": draw(0, 50)}
        stops.append(where | {"demand weight": draw(1, 6), "service": draw(0, 12)})
    tight = "unserved" in rules
    fleet: list[Row] = [
        {
            "name": f"V{k}",
            "capacity weight": draw(5, 9) if tight else draw(11, 18),
            "fixed cost": draw(0, 9),
        }
        for k in range(vehicles)
    ]
    shipments = "shipments" in rules
    backhauls = "backhauls" in rules and not shipments
    if "loads" in rules:
        for row in stops[1:]:
            row["demand volume"] = draw(1, 4)
        for van in fleet:
            van["capacity volume"] = draw(7, 12)
    for row in some(1) if backhauls or "pickups" in rules else ():
        row["pickup weight"] = draw(2, 7)
        if backhauls:
            row |= {name: 0 for name in row if name.startswith("demand")}
    for row in some(1) if "prizes" in rules else ():
        row["prize"] = draw(10, 70)
    if shipments:
        first, second, third, fourth = (stops[at + 1] for at in rng.permutation(count)[:4])
        second["from"], fourth["from"] = (
            first["id"],
            (third, third, first, second)[draw(0, 3)]["id"],
        )
        for row in (first, second, third, fourth):
            row.pop("prize", None)
            row |= {"prize": draw(10, 50)} if "prizes" in rules and (seed % 2 or count < 6) else {}
    if "skills" in rules:
        fleet[0]["skills"], fleet[-1]["skills"] = "gas;ice", "ice"
        for row in some(1):
            row["skills"] = ("gas", "ice", "ice")[draw(0, 2)]
    for row in some(1)[:1] if "ties" in rules else ():
        row["vehicle"] = "V0|V1"
    for row in some(2) if "windows" in rules or "several windows" in rules else ():
        row["opens"] = draw(30, 150)
        row["closes"] = row["opens"] + draw(10, 70)
        if "several windows" in rules:
            row["opens 2"] = row["closes"] + draw(20, 80)
            row["closes 2"] = row["opens 2"] + draw(5, 40)
    for van in fleet[: draw(1, vehicles)] if "breaks" in rules else ():
        van |= {"break": draw(10, 30), "break from": (opens := draw(80, 160))}
        van["break until"] = opens + draw(0, 50)
    for van in fleet:
        van |= {"shift": draw(130, 240)} if "shift" in rules else {}
        if "rates" in rules:
            van |= {"cost per distance": draw(2, 8) / 4, "cost per hour": draw(5, 40)}
    _add_trips_and_times(stops, fleet, rules, draw, some)
    return Day(stops, fleet, backhauls, tight)


def _add_trips_and_times(
    stops: list[Row],
    fleet: list[Row],
    rules: Sequence[str],
    draw: Callable[[int, int], int],
    some: Callable[[int], list[Row]],
) -> None:
    for number, van in enumerate(fleet):
        if "reloads" in rules and (number == 0 or draw(0, 2)):
            van |= {"reload": 5 * draw(0, 2), "capacity weight": draw(6, 9)}
            van |= {"max trips": 2} if "max trips" in rules else {}
        van |= {"speed": 50 + 10 * number + draw(0, 9)} if "speeds" in rules else {}
        if "overtime" in rules:
            van |= {"shift": draw(70, 140), "shift end": draw(210, 300), "overtime": draw(30, 90)}
            van["overtime cost per hour"] = draw(5, 60)
    for row in some(2) if "ready" in rules else ():
        ready = min(draw(10, 120), max(row.get("closes", DAY) - 35, 1))
        row |= {} if "from" in row else {"ready": ready}
    for row in some(2) if "late" in rules else ():
        row["late cost per hour"] = draw(5, 90)
        row |= {} if "closes" in row else {"opens": 0, "closes": draw(15, 70)}
    if "setups" in rules:
        first, second, *_ = own = some(2)
        second |= {"x": first["x"], "y": first["y"]}
        for row in own:
            row["setup"] = draw(3, 15)

"""Days of a few stops under a random mix of rules, and their fronts by brute force.

The brute force reads the sheets' own cells, and shares no code with the product.
"""

import itertools
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

import jaxvrp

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
_DAY = 400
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
        van, rows = self.fleet[vehicle], [self.stops[at] for at in order]
        if not (self._carries(rows, van) and all(_may_serve(van, row) for row in rows)):
            return None
        points = np.array([(row["x"], row["y"]) for row in (self.stops[0], *rows, self.stops[0])])
        legs = np.hypot(*np.diff(points, axis=0).T).tolist()
        if (elapsed := _least_duration(rows, legs, van)) > van.get("shift", _DAY) + 1e-9:
            return None
        worked = elapsed - van.get("break", 0)
        wages = worked * van.get("cost per hour", 0) / 60
        load = sum(row["demand weight"] + row.get("pickup weight", 0) for row in rows)
        work = {"distance": sum(legs), "duration": worked, "load": load, "stops": len(rows)}
        work["work"] = sum(legs) + sum(row["service"] for row in rows)
        return Trip(
            van["fixed cost"] + van.get("cost per distance", 1) * sum(legs) + wages, wages, work
        )

    def _carries(self, rows: list[Row], van: Row) -> bool:
        ids = [row["id"] for row in rows]
        for row in self.stops:
            ends = [name for name in ids if name in (row.get("from"), row["id"])]
            if "from" in row and ends not in ([], [row["from"], row["id"]]):
                return False
        for first, later in itertools.combinations(rows, 2) if self.backhauls else ():
            if first.get("pickup weight") and later["demand weight"] + later.get(
                "demand volume", 0
            ):
                return False
        for kind in ("weight", "volume"):
            demand = {row["id"]: row.get(f"demand {kind}", 0) for row in rows}
            loads = [sum(demand[row["id"]] for row in rows if "from" not in row)]
            for row in rows:
                collected = sum(demand[r["id"]] for r in rows if r.get("from") == row["id"])
                loads.append(
                    loads[-1] - demand[row["id"]] + row.get(f"pickup {kind}", 0) + collected
                )
            if max(loads) > van.get(f"capacity {kind}", np.inf):
                return False
        return True

    def front(
        self, balance: str, workload: str, idle: str, tours: str, target: float | None = None
    ) -> ndarray:
        """Cost and balance, cheapest first. No rows if no plan is feasible."""
        trip, count = cache(self.trip), len(self.stops) - 1

        def is_detour(order: tuple[int, ...], vehicle: int, own: Trip) -> bool:
            for a, b in itertools.combinations(range(len(order) + 1), 2):
                other = trip((*order[:a], *order[a:b][::-1], *order[b:]), vehicle)
                shorter = other and other.work["distance"] < own.work["distance"] - 1e-7
                if other and shorter and other.wages <= own.wages + 1e-9:
                    return True
            return False

        @cache
        def options(members: tuple[int, ...], vehicle: int) -> list[tuple[float, float]]:
            cheapest: dict[float, float] = {}
            for order in itertools.permutations(members):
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
    return spans or [(0, _DAY)]


def _timelines(rows: list[Row], legs: list[float], van: Row) -> Iterator[list[tuple]]:
    """For each choice of windows and of the break's leg: travel, window, stay, and the break."""
    rest = (van["break from"], van["break until"], van["break"]) if "break" in van else None
    for windows in itertools.product(*map(_windows, rows), [(0, _DAY)]):
        for rested in range(len(legs) if rest else 1):
            stays = [row["service"] for row in rows] + [0]
            breaks = [rest if at == rested else None for at in range(len(legs))]
            yield list(zip(legs, windows, stays, breaks, strict=True))


def _least_duration(rows: list[Row], legs: list[float], van: Row) -> float:
    """The route's least duration. Given its windows and break, it leaves as late as it can."""
    least = np.inf
    for timeline in _timelines(rows, legs, van):
        latest = np.inf
        for leg, (_, closes), stay, rest in timeline[::-1]:
            latest = min(latest - stay, closes) - leg
            latest = min(latest - rest[2], rest[1]) if rest else latest
        clock = latest
        for leg, (opens, closes), stay, rest in timeline:
            if rest and clock > rest[1] + 1e-9:
                break
            clock = max(clock + leg, rest[0]) + rest[2] if rest else clock + leg
            if clock > closes + 1e-9:
                break
            clock = max(clock, opens) + stay
        else:
            least = min(least, clock - latest) if latest >= -1e-9 else least
    return least


def random_day(count: int, seed: int, rules: Sequence[str] = RULES, vehicles: int = 3) -> Day:
    rng = np.random.default_rng(seed)

    def draw(low: int, high: int) -> int:
        return int(rng.integers(low, high + 1))

    def some(least: int) -> list[Row]:
        return [
            stops[at + 1] for at in rng.permutation(count)[: draw(least, max(count // 2, least))]
        ]

    stops: list[Row] = [{"id": "Depot", "x": 25, "y": 25, "opens": 0, "closes": _DAY}]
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
    return Day(stops, fleet, backhauls, tight)

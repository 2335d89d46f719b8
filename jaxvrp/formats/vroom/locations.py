"""Where VROOM's tasks and vehicles are, and the travel between them in metres and seconds."""

from types import NoneType
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.by_road import ByRoad, Profile
from jaxvrp.formats.read_options import ReadOptions
from jaxvrp.formats.vroom.records import Record
from jaxvrp.model.instance import MOST_MATRIX_PLACES, check_size
from jaxvrp.model.travel import NOWHERE, Travel

_USUAL_SPEED = 50  # km/h
_MATRICES = ("durations", "distances", "costs")


class Tables(NamedTuple):
    """The matrices of one profile."""

    durations: ndarray
    distances: ndarray | None
    costs: ndarray | None

    @property
    def whole(self) -> bool:
        """VROOM itself takes no fractions."""
        return all(table is None or (table == np.floor(table)).all() for table in self)

    def in_traffic(self, factor: float) -> "Tables":
        """Whole seconds stay whole."""
        slower = self.durations * factor if factor != 1 else self.durations
        return self._replace(durations=np.rint(slower) if factor != 1 and self.whole else slower)


class Locations:
    """With matrices a place is an index, and else a distinct point."""

    def __init__(self, problem: Record, vehicles: list[Record], roads: ByRoad) -> None:
        self._problem, self._roads = problem, roads
        names = [vehicle.text("profile") or "car" for vehicle in vehicles]
        firsts = {name: vehicles[names.index(name)] for name in names}
        self._given = _given_tables(problem, firsts, roads.asked)
        self._profiles = [Profile(each.text("profile"), each.where) for each in firsts.values()]
        numbers = [list(firsts).index(name) for name in names]
        # [vehicle] its entry among the `tables`. Profiles with equal matrices are one.
        self.profile_of = np.array(numbers) * (len(self._given) != 1)
        self._points: dict[int, tuple[float, float]] = {}
        self._numbers: dict[tuple[float, float], int] = {}

    def place(self, record: Record, key: str, required: bool = True) -> int:
        index = f"{key}_index"
        if not required and key not in record and index not in record:
            return NOWHERE
        if self._given:
            if (place := record.whole(index)) >= len(self._given[0].durations):
                raise record.wrong(index, f"an index below {len(self._given[0].durations)}")
        else:
            longitude, latitude = point = record.point(key)
            if abs(longitude) > 180 or abs(latitude) > 90:
                raise record.wrong(key, "[longitude, latitude] in degrees")
            place = self._numbers.setdefault(point, len(self._numbers))
        if key in record:
            self._points[place] = record.point(key)
        return place

    def points(self, used: ndarray) -> ndarray | None:
        """If all that are `used` have one. The others lie in their midst."""
        if not self._points.keys() >= set(used.tolist()):
            return None
        count = len(self._given[0].durations if self._given else self._numbers)
        points = np.tile(np.mean(list(self._points.values()), axis=0), (count, 1))
        points[list(self._points)] = list(self._points.values())
        return points

    def tables(self, options: ReadOptions) -> list[Tables]:
        problem, roads = self._problem, self._roads
        if self._given:
            if roads.asked:
                raise InputError(
                    f"{problem.where} has matrices; remove them, or leave out the router."
                )
            if options.speed:
                problem.remarks.warn("--speed is ignored, since the input has travel times")
            return self._given
        check_size(len(self._numbers), problem.where, MOST_MATRIX_PLACES)
        places, speed = np.arange(len(self._numbers)), options.speed or _USUAL_SPEED
        points = np.array(list(self._numbers), float)
        profiles = list(map(roads.vroom_profile, self._profiles))
        if by_road := roads.tables(points, places, profiles, problem.where, (1, 1)):
            if options.speed:
                problem.remarks.warn("--speed is ignored, since the router gives the travel times")
            return [Tables(np.floor(s + 0.5), np.floor(m + 0.5), None) for m, s in by_road]
        for name, where in profiles[1:]:
            raise InputError(
                f"{where} has the profile {name or 'car'!r}, and there is no matrix for it; add "
                "matrices, --osm or --osrm."
            )
        metres = 1000 * Travel(points, True).distance(places[:, None], places)
        say = problem.remarks.note if options.speed else problem.remarks.warn
        say(
            f"{problem.where} has no matrices, so vehicles drive straight lines at "
            f"{speed:g} km/h (--speed); --osrm and --osm give roads"
        )
        return [Tables(np.rint(metres * 3.6 / speed), np.rint(metres), None)]


def _given_tables(problem: Record, profiles: dict[str, Record], has_router: bool) -> list[Tables]:
    """By profile, or one for all. None if travel is left to the router, or to straight lines."""
    if "matrices" not in problem and "matrix" in problem:
        holders = [Record({"durations": problem.get("matrix")}, problem.where, problem.remarks)]
    else:
        holders = [problem.part("matrices").part(name) for name in profiles]
    if not any(each.keys() for each in holders) and (has_router or not problem.get("matrices")):
        return []
    for (name, vehicle), holder in zip(profiles.items(), holders, strict=False):
        if "durations" not in holder:
            raise InputError(
                f"{vehicle.where} has the profile {name!r}, and {holder.where.partition(', ')[2]} "
                "lacks durations; give that matrix."
            )
    if all(each.get(key) == holders[0].get(key) for each in holders for key in _MATRICES):
        holders = holders[:1]
    tables = list(map(_tables, holders))
    size = min(len(each.durations) for each in tables)
    return [Tables(*(m if m is None else m[:size, :size] for m in each)) for each in tables]  # type: ignore[arg-type]


def _tables(holder: Record) -> Tables:
    durations, distances, costs = (_matrix(holder, key) for key in _MATRICES)
    assert durations is not None
    holder.knows(" ".join(_MATRICES))
    for key, table in (("distances", distances), ("costs", costs)):
        if table is not None and table.shape != durations.shape:
            raise InputError(
                f"{holder.where}: {key} and durations differ in size; make them agree."
            )
        if table is not None:
            durations[np.isinf(table)] = np.inf
    return Tables(durations, distances, costs)


def _matrix(holder: Record, key: str) -> ndarray | None:
    """Routers write null where there is no road, and that becomes infinite."""
    rows: Any = holder.get(key)
    if rows is None:
        return None
    wrong = InputError(
        f"{holder.where}: {key} is no square table of numbers of 0 or more; correct it."
    )
    if not isinstance(rows, list) or not all(
        isinstance(r, list) and len(r) == len(rows) for r in rows
    ):
        raise wrong
    check_size(len(rows), f"{holder.where}, {key}", MOST_MATRIX_PLACES)
    if not rows or any(set(map(type, row)) - {int, float, NoneType} for row in rows):
        raise wrong
    try:
        matrix = np.array(rows, float)
    except OverflowError:
        raise wrong from None
    if (matrix < 0).any():
        raise wrong
    lacking = np.isnan(matrix)
    matrix[lacking] = np.inf
    matrix[np.diag(lacking.diagonal())] = 0
    return matrix

"""Distances and times between places."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.missing_roads import LARGEST_NUMBER, missing_roads

NOWHERE = -1  # the end of a route that does not return
ANYWHERE = "(anywhere)"  # the id of a made-up place, for a route that begins at its first stop
ROUNDINGS = {
    "none": "unrounded",
    "nearest": "rounded to the nearest whole number",
    "dimacs": "cut to one decimal",
    "up": "rounded up",
    "down": "rounded down",
}
_MATRICES = ("distances", "durations", "metres")
_TABULATED = 700  # up to this many places, a look-up beats the arithmetic


def rounded(lengths: ndarray, rounding: str) -> ndarray:
    match rounding:
        case "nearest":
            return np.floor(lengths + 0.5)
        case "dimacs":
            return np.floor(lengths * 10 + 1e-9) / 10
        case "up":
            return np.ceil(lengths - 1e-9)
        case "down":
            return np.floor(lengths + 1e-9)
    return lengths


@dataclass(frozen=True, eq=False)
class Travel:
    """Straight lines between `points`, unless there is a matrix of `distances`."""

    points: ndarray | None = None  # x and y, or longitude and latitude
    geographic: bool = False
    rounding: str = "none"
    distances: ndarray | None = None
    durations: ndarray | None = None
    speed: float | None = 1.0  # distance a unit of time; None if unknown
    unit: str = ""
    clock: bool = False  # times are minutes since midnight
    first_day: str = ""  # the date of that midnight, if the input has dates
    roads: str = ""  # the router and the profile that the matrices are from
    metres: ndarray | None = None  # the legs' true lengths, where `distances` holds their costs
    anywhere: bool = False  # the last place is `ANYWHERE`, at no distance from any other
    traffic: float = 1.0  # the factor on `durations`
    # [further profile, from, to] where vehicles have matrices of their own.
    other_distances: ndarray | None = None
    other_durations: ndarray | None = None
    other_metres: ndarray | None = None

    @cached_property
    def profiles(self) -> tuple["Travel", ...]:
        """The travel of each profile. This one's own matrices are the first."""
        if self.other_durations is None:
            return (self,)
        others = {name: getattr(self, f"other_{name}") for name in _MATRICES}
        given = {name: tables for name, tables in others.items() if tables is not None}
        first = replace(self, other_distances=None, other_durations=None, other_metres=None)
        further = range(len(self.other_durations))
        return first, *(replace(first, **{n: t[at] for n, t in given.items()}) for at in further)

    def with_profiles(self, others: Sequence["Travel"]) -> "Travel":
        """This one, with the matrices of `others` as its further profiles. All have durations."""
        changes: dict[str, Any] = {
            f"other_{name}": np.stack([getattr(each, name) for each in others])
            for name in _MATRICES
            if others and getattr(self, name) is not None
        }
        return replace(self, **changes)

    def with_anywhere(self) -> "Travel":
        """Add `ANYWHERE` as a further place. It is drawn amid the others."""
        changes: dict[str, Any] = {
            name: np.pad(matrix, [(0, 0)] * (matrix.ndim - 2) + [(0, 1)] * 2)
            for name in (*_MATRICES, *(f"other_{name}" for name in _MATRICES))
            if (matrix := getattr(self, name)) is not None
        }
        if self.points is not None:
            changes["points"] = np.vstack([self.points, self.points.mean(axis=0)])
        return replace(self, anywhere=True, **changes)

    @property
    def places(self) -> int:
        known = self.points if self.distances is None else self.distances
        return 0 if known is None else len(known)

    @cached_property
    def symmetric(self) -> bool:
        tables = [table for each in self.profiles for table in (each.distances, each.missing)]
        return all(table is None or np.array_equal(table, table.T) for table in tables)

    @property
    def may_have_shortcuts(self) -> bool:
        """Whether legs may break the triangle inequality."""
        return self.distances is not None or self.durations is not None or self.rounding != "none"

    @cached_property
    def times_follow_distances(self) -> bool:
        """Whether every leg is driven at one speed."""
        if self.durations is None or self.distances is None:
            return self.durations is None
        roads = (self.distances < LARGEST_NUMBER) & (self.durations < LARGEST_NUMBER)
        lengths, times = self.distances[roads], self.durations[roads]
        return np.allclose(lengths * times.sum(), times * lengths.sum(), rtol=1e-9, atol=0)

    @cached_property
    def missing(self) -> ndarray | None:
        """[from, to] the legs with no road, and then `NOWHERE`. None if all have one."""
        matrices = [m for m in (self.distances, self.durations) if m is not None]
        missing = np.logical_or.reduce(list(map(missing_roads, matrices)))
        return np.pad(missing, (0, 1)) if missing.any() else None

    @property
    def lacks_roads(self) -> bool:
        """Whether some profile has a leg with no road."""
        return any(each.missing is not None for each in self.profiles)

    def is_missing(self, a: Any, b: Any) -> ndarray:
        none = np.zeros(np.broadcast_shapes(np.shape(a), np.shape(b)), bool)
        return none if self.missing is None else self.missing[a, b]

    def true_length(self, a: ndarray, b: ndarray) -> ndarray:
        """By `metres`."""
        return np.where((a == NOWHERE) | (b == NOWHERE), 0, np.asarray(self.metres)[a, b])

    def reach(self, places: ndarray) -> tuple[float, float]:
        """Bounds on the length and the time of a road between two of `places`."""
        used = np.isin(np.arange(self.places), places)

        def greatest(matrix: ndarray) -> float:
            real = used[:, None] & used
            return matrix.max(
                where=real if self.missing is None else real & ~self.missing[:-1, :-1], initial=0
            )

        if self.distances is None:
            across = np.linalg.norm(np.ptp(self.cartesian[used], axis=0))
            longest = 1.6 * float(across) + (self.rounding != "none")
        else:
            longest = greatest(self.distances) + (self.rounding != "none")
        if self.durations is None:
            return longest, longest / (self.speed or 1)
        return longest, greatest(self.durations) * self.traffic

    @cached_property
    def cartesian(self) -> ndarray:
        """Points whose straight lines are the distances, or very nearly on the globe."""
        assert self.points is not None
        if not self.geographic:
            return self.points
        from pyproj import Transformer

        to_space = Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)
        longitude, latitude = self.points.T.tolist()
        return np.column_stack(to_space.transform(longitude, latitude, [0] * self.places)) / 1000

    def distance(self, a: ndarray, b: ndarray) -> ndarray:
        """The distance from `a` to `b` as the input states it, and 0 where that is infinite."""
        if self._table is not None:
            return self._table[a, b]
        return np.where(b == NOWHERE, 0, self._line(a, b))

    def time(self, a: ndarray, b: ndarray) -> ndarray:
        if self.durations is None:
            return self.distance(a, b) / (self.speed or 1)
        time = self.durations[a, b]
        return np.where((b == NOWHERE) | (time >= LARGEST_NUMBER), 0, time * self.traffic)

    def distance_or_big_m(self, a: ndarray, b: ndarray) -> ndarray:
        """The distance, but where there is no road, more than that of any whole plan."""
        if self.missing is None:
            return self.distance(a, b)
        return np.where(self.missing[a, b], self._prohibitive, self.distance(a, b))

    @cached_property
    def _prohibitive(self) -> float:
        return 4 * self.places * (self.reach(np.arange(self.places))[0] or 1)

    @cached_property
    def _table(self) -> ndarray | None:
        """All distances, with a last row and column of zeros for `NOWHERE`."""
        if self.distances is not None:
            table = np.pad(rounded(self.distances, self.rounding), (0, 1))
            table[table >= LARGEST_NUMBER] = 0
            return table
        places = np.arange(self.places)
        few = self.places <= _TABULATED
        return np.pad(self._line(places[:, None], places), (0, 1)) if few else None

    @cached_property
    def _axes(self) -> ndarray:
        assert self.points is not None
        return self.points.T.copy()

    def _line(self, a: ndarray, b: ndarray) -> ndarray:
        lengths = self._between_points(a, b)
        if not self.anywhere:
            return lengths
        return np.where(np.maximum(a, b) == self.places - 1, 0, lengths)

    def _between_points(self, a: ndarray, b: ndarray) -> ndarray:
        x, y = self._axes
        if not self.geographic:
            across, along = x.take(a) - x.take(b), y.take(a) - y.take(b)
            return rounded(np.sqrt(across**2 + along**2), self.rounding)
        from pyproj import Geod

        a, b = np.broadcast_arrays(a, b)
        ends: list[Any] = [np.append(axis[end], 0) for end in (a, b) for axis in (x, y)]
        metres = Geod(ellps="WGS84").inv(*ends)[2][:-1]
        return rounded(metres.reshape(a.shape) / 1000, self.rounding)


class VehicleTravel(NamedTuple):
    """Legs, each by the profile and the pace of its vehicle. All arrays broadcast together."""

    travel: Travel
    profile: ndarray
    pace: ndarray

    def _by_profile(self, measure: Callable[..., ndarray], a: Any, b: Any) -> ndarray:
        first, *others = self.travel.profiles
        values = measure(first, a, b)
        for number, other in enumerate(others, 1):
            values = np.where(self.profile == number, measure(other, a, b), values)
        return values

    def distance(self, a: ndarray, b: ndarray) -> ndarray:
        return self._by_profile(Travel.distance, a, b)

    def distance_or_big_m(self, a: ndarray, b: ndarray) -> ndarray:
        return self._by_profile(Travel.distance_or_big_m, a, b)

    def time(self, a: ndarray, b: ndarray) -> ndarray:
        return self._by_profile(Travel.time, a, b) * self.pace

    def is_missing(self, a: Any, b: Any) -> ndarray:
        return self._by_profile(Travel.is_missing, a, b)

    def true_length(self, a: ndarray, b: ndarray) -> ndarray:
        return self._by_profile(Travel.true_length, a, b)

"""VROOM's vehicles as a fleet, and what their costs make of the matrices."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.vroom.locations import Locations, Tables
from jaxvrp.formats.vroom.records import Record
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.tasks import padded_windows
from jaxvrp.model.timetable import breaks_fit
from jaxvrp.model.travel import NOWHERE, Travel

_KEYS = (
    "id profile description type start start_index end end_index capacity costs skills "
    "time_window breaks speed_factor max_tasks max_travel_time max_distance steps"
)
_MOST_BREAKS = 4
_HOUR = 3600


def read_fleet(vehicles: list[Record], locations: Locations, kinds: int) -> Fleet:
    """A vehicle with no start begins `NOWHERE`."""
    for vehicle in vehicles:
        vehicle.knows(_KEYS).part("costs").knows("fixed per_hour per_km", ["per_task_hour"])
        if len(vehicle.numbers("capacity")) != kinds:
            raise vehicle.wrong("capacity", f"one for each of the {kinds} kinds of load")
        if vehicle.get("steps"):
            vehicle.remarks.note(
                "The vehicles' steps bind nothing; --start with this file sets out from them"
            )
    start, end = (
        np.array([locations.place(v, key, False) for v in vehicles]) for key in ("start", "end")
    )
    for at in np.flatnonzero((start == NOWHERE) & (end == NOWHERE))[:1]:
        raise vehicles[at].wrong("start", "a start, an end or both")
    capacities = np.array([vehicle.numbers("capacity") or [np.inf] for vehicle in vehicles], float)
    opens, closes = padded_windows([v.windows("time_window") for v in vehicles])[:, 0].T
    fixed = [vehicle.part("costs").number("fixed", 0) for vehicle in vehicles]
    fleet = Fleet.of(
        start, end=end, names=[str(v.whole("id")) for v in vehicles], capacity=capacities[:, 0],
        opens=opens, closes=closes, fixed_cost=fixed,
    )  # fmt: skip
    fleet = fleet.including({"capacities": capacities[:, 1:]} if kinds > 1 else {})
    return _with_breaks(
        _limited(fleet, "max-stops", _column(vehicles, "max_tasks", np.inf)), vehicles
    )


def _column(records: list[Record], key: str, default: float) -> ndarray:
    return np.array([record.number(key, default) for record in records])


def _limited(fleet: Fleet, name: str, limits: ndarray) -> Fleet:
    return fleet.including({name: limits}) if np.isfinite(limits).any() else fleet


def _with_breaks(fleet: Fleet, vehicles: list[Record]) -> Fleet:
    lists = [vehicle.parts("breaks", "break") for vehicle in vehicles]
    if (most := max(map(len, lists))) > _MOST_BREAKS:
        raise vehicles[np.argmax(list(map(len, lists)))].unsupported(
            f"{most} breaks", f" past {_MOST_BREAKS}"
        )
    if not most:
        return fleet
    none = Record({"id": 0}, "", vehicles[0].remarks)
    breaks = [each for own in lists for each in own + [none] * (most - len(own))]
    for each in breaks:
        each.knows("id time_windows service description", ["max_load"]).whole("id")
    windows = padded_windows([each.windows("time_windows") for each in breaks])
    lengths = _column(breaks, "service", 0).reshape(-1, most)
    fleet = fleet.with_breaks(lengths, windows.reshape(len(fleet), most, -1, 2))
    for at in np.flatnonzero(~breaks_fit(fleet))[:1]:
        raise InputError(
            f"{vehicles[at].where} has breaks that do not fit into its time_window in their order; "
            "move them."
        )
    return fleet


def with_travel(
    fleet: Fleet, vehicles: list[Record], tables: Tables, points: ndarray | None
) -> tuple[Fleet, Travel]:
    """A route's length is its custom cost if there is one, else its metres, else its seconds."""
    factors = _column(vehicles, "speed_factor", 1)
    for at in np.flatnonzero((factors != factors[0]) | (factors == 0))[:1]:
        raise vehicles[at].unsupported("a speed_factor", " unless all vehicles have the same")
    if factors[0] != 1:
        tables = tables._replace(durations=np.rint(tables.durations / factors[0]))
    if (fleet.start == NOWHERE).any():  # a further place, from which every other is at no distance
        fleet = replace(fleet, start=np.where(fleet.start == NOWHERE, len(tables[0]), fleet.start))
        tables = Tables(*(None if t is None else np.pad(t, (0, 1)) for t in tables))  # type: ignore[arg-type]
        points = None if points is None else np.vstack([points, points.mean(axis=0)])
    costs = [vehicle.part("costs") for vehicle in vehicles]
    by_time, by_length = (
        _column(costs, "per_hour", _HOUR) / _HOUR,
        _column(costs, "per_km", 0) / 1000,
    )
    longest, slowest = (
        _column(vehicles, key, np.inf) for key in ("max_distance", "max_travel_time")
    )
    durations, distances, custom = tables
    for at in np.flatnonzero((by_length > 0) | np.isfinite(longest))[:1]:
        key = "max_distance" if np.isfinite(longest[at]) else "per_km"
        if custom is not None:
            raise vehicles[at].unsupported(key, " beside a matrix of costs")
        if distances is None:
            raise InputError(f"{vehicles[at].where} has {key}; add a matrix of distances.")
    geographic = points is not None and bool((abs(points) <= (180, 90)).all())
    if custom is not None:
        for at in np.flatnonzero(by_time != 1)[:1]:
            raise vehicles[at].unsupported("per_hour", " beside a matrix of costs")
        vehicles[0].remarks.note("A route's distance is its sum in the matrix of costs")
        return _limited(fleet, "max-driving", slowest), Travel(
            points, geographic, "none", custom, durations
        )
    if distances is None:
        vehicles[0].remarks.note("A route's distance is its travel time in seconds")
        fleet = _limited(fleet, "max-distance", slowest).with_rates({"per-distance": by_time})
        return fleet, Travel(points, geographic, "none", durations, unit="s")
    fleet = _limited(_limited(fleet, "max-distance", longest), "max-driving", slowest)
    fleet = fleet.with_rates({"per-distance": by_length, "per-driving": by_time})
    return fleet, Travel(points, geographic, "none", distances, durations, unit="m")

"""VROOM's vehicles as a fleet, and what their costs make of the matrices."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.limits import few_windows
from jaxvrp.formats.vroom.locations import Locations, Tables
from jaxvrp.formats.vroom.records import Record
from jaxvrp.model.columns import or_default
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.rules.vroom_rounding import Rounding
from jaxvrp.model.tasks import padded_windows
from jaxvrp.model.timetable import breaks_fit
from jaxvrp.model.travel import NOWHERE, Travel

_KEYS = (
    "id profile description type start start_index end end_index capacity costs skills "
    "time_window breaks speed_factor max_tasks max_travel_time max_distance steps"
)
_DISTANCES = {  # what a route's distance is, by its unit
    "s": "A route's distance is its travel time in seconds, before its vehicle's own speed_factor",
    "": "A route's distance is its sum in the matrix of costs, or else of distances or durations",
}
_MOST_BREAKS = 4
_HOUR = 3600
_FINEST_FACTOR = 100  # VROOM scales travel times in hundredths
_MOST_SPEED_FACTOR = 200  # past it, that scale is 0


def read_fleet(vehicles: list[Record], locations: Locations, kinds: int) -> Fleet:
    """A vehicle with no start begins `NOWHERE`."""
    for vehicle in vehicles:
        vehicle.knows(_KEYS).part("costs").knows("fixed per_hour per_km per_task_hour")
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
        start,
        end=end,
        names=[str(v.whole("id")) for v in vehicles],
        capacity=capacities[:, 0],
        opens=opens,
        closes=closes,
        fixed_cost=fixed,
    )
    fleet = fleet.including(capacities=capacities[:, 1:] if kinds > 1 else None)
    fleet = fleet.with_limits(max_stops=_column(vehicles, "max_tasks", np.inf))
    by_task_time = _column([each.part("costs") for each in vehicles], "per_task_hour", 0) / _HOUR
    fleet = _with_breaks(fleet.with_rates(per_service=by_task_time), vehicles, kinds)
    # VROOM pays for a break as for a task, and each vehicle that works takes all its breaks.
    return replace(fleet, fixed_cost=fixed + by_task_time * fleet.break_lengths.sum(axis=1))


def _column(records: list[Record], key: str, default: float) -> ndarray:
    return np.array([record.number(key, default) for record in records])


def breaks_in_order(vehicle: Record) -> list[Record]:
    """VROOM takes them in the order of their first windows, however they are listed."""
    breaks = vehicle.parts("breaks", "break")
    return sorted(breaks, key=lambda each: min(each.windows("time_windows"), default=[0, np.inf]))


def _with_breaks(fleet: Fleet, vehicles: list[Record], kinds: int) -> Fleet:
    lists = list(map(breaks_in_order, vehicles))
    if (most := max(map(len, lists))) > _MOST_BREAKS:
        raise vehicles[np.argmax(list(map(len, lists)))].unsupported(
            f"{most} breaks", f" past {_MOST_BREAKS}"
        )
    if not most:
        return fleet
    none = Record({"id": 0}, "", vehicles[0].remarks)
    breaks = [each for own in lists for each in own + [none] * (most - len(own))]
    for each in breaks:
        each.knows("id time_windows service description max_load").whole("id")
        if len(each.numbers("max_load")) not in (0, kinds):
            raise each.wrong("max_load", f"one for each of the {kinds} kinds of load")
    loads = np.array(
        [each.numbers("max_load") or [np.inf] * max(kinds, 1) for each in breaks], float
    )
    fleet = fleet.with_limits(break_loads=loads.reshape(len(fleet), most, -1))
    hours = zip(fleet.opens.repeat(most), fleet.closes.repeat(most), strict=True)
    windows = padded_windows(
        [
            few_windows(each.windows("time_windows"), *own, each.where)
            for each, own in zip(breaks, hours, strict=True)
        ]
    )
    lengths = _column(breaks, "service", 0).reshape(-1, most)
    fleet = fleet.with_breaks(lengths, windows.reshape(len(fleet), most, -1, 2))
    for at in np.flatnonzero(~breaks_fit(fleet))[:1]:
        raise InputError(
            f"{vehicles[at].where} has breaks that do not fit into its time_window in the order of "
            "their windows; move them."
        )
    return fleet


def _speed_factors(vehicles: list[Record]) -> ndarray:
    factors = _column(vehicles, "speed_factor", 1)
    for at in np.flatnonzero((factors < 1e-6) | (factors > _MOST_SPEED_FACTOR))[:1]:
        raise vehicles[at].wrong("speed_factor", "a factor near 1, such as 0.8")
    return factors


def _rates_a_second(
    vehicles: list[Record], factors: ndarray, scales: ndarray, rounding: Rounding
) -> ndarray:
    """The cost of a second of the scaled times. With no timetable, VROOM scales the rate too."""
    per_hour = _column([vehicle.part("costs") for vehicle in vehicles], "per_hour", _HOUR)
    if rounding == "down" and not (per_hour % 1).any():
        per_hour = np.floor(1 / factors * _FINEST_FACTOR * per_hour + 0.5) / scales
    return per_hour / _HOUR


def _check_costs(vehicle: Record, tables: Tables) -> None:
    costs, is_custom = vehicle.part("costs"), tables.costs is not None
    per_km = costs.number("per_km", 0)
    if tables.distances is None and ("max_distance" in vehicle or (per_km and not is_custom)):
        key = "max_distance" if "max_distance" in vehicle else "per_km"
        raise InputError(f"{vehicle.where} has {key}; add a matrix of distances.")
    if is_custom and costs.number("per_hour", _HOUR) != _HOUR:
        raise InputError(
            f"{vehicle.where} has per_hour beside a matrix of costs, which VROOM refuses too; keep "
            "one."
        )
    if is_custom and per_km:
        vehicle.remarks.warn(f"{vehicle.where}: as in VROOM, the matrix of costs replaces per_km")


def with_travel(
    fleet: Fleet,
    vehicles: list[Record],
    tables: list[Tables],
    profile_of: ndarray,
    points: ndarray | None,
    rounding: Rounding,
) -> tuple[Fleet, Travel]:
    """A route's length is its custom cost if there is one, else its metres, else its seconds."""
    for vehicle, profile in zip(vehicles, profile_of, strict=True):
        _check_costs(vehicle, tables[profile])
    factors, remarks = _speed_factors(vehicles), vehicles[0].remarks
    scales = np.floor(1 / factors * _FINEST_FACTOR + 0.5)
    if np.ptp(scales):
        fleet = fleet.including(pace=scales / _FINEST_FACTOR)
    elif scales[0] != _FINEST_FACTOR:
        tables = [t._replace(durations=t.durations * scales[0] / _FINEST_FACTOR) for t in tables]
    is_custom = np.array([each.costs is not None for each in tables])[profile_of]
    by_time = np.where(is_custom, 0, _rates_a_second(vehicles, factors, scales, rounding))
    by_length = _column([vehicle.part("costs") for vehicle in vehicles], "per_km", 0) / 1000
    longest = _column(vehicles, "max_distance", np.inf)
    slowest = _column(vehicles, "max_travel_time", np.inf)
    has_metres = [each.distances is not None for each in tables]
    unit = "" if is_custom.any() else "m" if all(has_metres) else "" if any(has_metres) else "s"
    geographic = points is not None and bool((abs(points) <= (180, 90)).all())
    if unit == "s" and len(tables) == 1 and fleet.limits.pace is None:
        remarks.note("A route's distance is its travel time in seconds")
        fleet = fleet.with_limits(max_distance=slowest).with_rates(per_distance=by_time)
        return fleet, Travel(points, geographic, "none", tables[0].durations, unit=unit)
    if unit != "m":
        remarks.note(_DISTANCES[unit])
    fleet = fleet.with_limits(
        **{"max_distance" if unit else "max_metres": longest}, max_driving=slowest
    )
    fleet = fleet.with_rates(per_distance=np.where(is_custom, 1, by_length), per_driving=by_time)

    def travel(own: Tables) -> Travel:
        lengths = next(each for each in own[::-1] if each is not None)
        metres = None
        if not unit and any(has_metres):  # `durations` tells where there is no road
            metres = np.nan_to_num(or_default(own.distances, lengths.shape, 0.0), posinf=0)
        return Travel(points, geographic, "none", lengths, own.durations, unit=unit, metres=metres)

    first, *others = map(travel, tables)
    return fleet.including(profile=profile_of if others else None), first.with_profiles(others)

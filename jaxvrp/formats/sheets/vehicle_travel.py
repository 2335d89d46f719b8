"""Each vehicle's own speed and router profile."""

import re
from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.by_road import ByRoad, Profile
from jaxvrp.formats.sheets.fleet import fleet_rows, on_duty
from jaxvrp.formats.tables.cells import is_placeholder, typed_number
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.quantities import UNITS
from jaxvrp.model.instance import Instance
from jaxvrp.model.travel import Travel
from jaxvrp.roads.profiles import usual_profile

_SPEED_UNIT = re.compile(r"(?i)\s*(km/?h|kph|mph|mi/h)\s*$")
_IN_MILES = re.compile(r"(?i)mph|mi(les?)?(/| per )h")
_SLOWEST, _FASTEST = 1e-3, 1e9  # distance an hour


def with_vehicle_travel(instance: Instance, vehicles: Sheet | None, roads: ByRoad) -> Instance:
    """The instance with its roads, if it has any, and with the fleet's speeds and profiles."""
    if not (vehicles and ("speed" in vehicles or "profile" in vehicles)):
        return roads.in_km(instance, [Profile("", instance.name)])
    sheet = on_duty(vehicles, instance)
    rows = fleet_rows(sheet, len(instance.tasks))
    cells = [usual_profile(cell) or cell for cell in sheet.stated("profile")]
    speeds = _speeds(sheet, instance.travel.unit)[rows]
    # Beside given times, a vehicle with a speed of its own needs matrices of its own too.
    by_distance = np.isfinite(speeds) & (
        roads.may_give_times or instance.travel.durations is not None
    )
    keys = [(cells[row], own) for row, own in zip(rows.tolist(), by_distance.tolist(), strict=True)]
    kinds = sorted(set(keys), key=lambda key: (key[1], keys.index(key)))
    profiles = [Profile(key[0], _row_of(sheet, rows[keys.index(key)])) for key in kinds]
    instance = roads.in_km(instance, profiles)
    if not roads.used:
        _refuse_profiles(sheet, profiles)
    if instance.travel.durations is None:
        return _with_paces(instance, speeds, sheet, rows)
    if instance.travel.distances is instance.travel.durations and by_distance.any():
        raise InputError(
            f"{sheet.where(rows[by_distance.argmax()], 'speed')} has no distances to go by; "
            "add --matrix."
        )
    given = instance.travel.profiles * (1 if roads.used else len(kinds))
    first, *others = (
        _at_unit_speed(t) if own else t for t, (_, own) in zip(given, kinds, strict=True)
    )
    fleet = instance.fleet.including(
        profile=np.array(list(map(kinds.index, keys))) if others else None,
        pace=np.where(by_distance, 1 / speeds, 1) if by_distance.any() else None,
    )
    return replace(instance, travel=first.with_profiles(others), fleet=fleet)


def _row_of(sheet: Sheet, row: int) -> str:
    return f"{sheet.source}, row {sheet.rows[row][0]} ({sheet.row_name(row)})"


def _speeds(sheet: Sheet, unit: str) -> ndarray:
    """[row] the distance a minute, or NaN."""
    mark = sheet.decimal_mark("speed")

    def parse(cell: str, where: str) -> float:
        speed = typed_number(_SPEED_UNIT.sub("", cell), where, mark)
        if not _SLOWEST <= speed <= _FASTEST:
            raise InputError(f"{where} is {speed:g}; give a distance an hour, or leave it empty.")
        in_miles = unit == "km" and _IN_MILES.search(f"{sheet.name('speed')} {cell}")
        return speed * (UNITS["mi"].size / UNITS["km"].size if in_miles else 1) / 60

    return sheet.parsed("speed", np.nan, parse, is_placeholder)


def _refuse_profiles(sheet: Sheet, profiles: list[Profile]) -> None:
    for name, where in profiles:
        if name not in ("", "driving"):
            raise InputError(
                f"{where} has the profile {name!r}, and there is no matrix for it; add --osm or "
                "--osrm, or give it a speed in place of the profile."
            )
    if any(profile.name for profile in profiles):
        sheet.remarks.warn(f"{sheet.source}: a profile is ignored without --osrm or --osm")


def _with_paces(instance: Instance, speeds: ndarray, sheet: Sheet, rows: ndarray) -> Instance:
    """Times follow from the distances. An empty cell stands for the instance's own speed."""
    if (lacking := np.isnan(speeds)).all():
        return instance
    if instance.travel.speed is None and lacking.any():
        raise InputError(
            f"{sheet.where(rows[lacking.argmax()], 'speed')} is empty; fill it in, or add --speed."
        )
    speeds = np.where(lacking, instance.travel.speed or 1, speeds)
    fleet = instance.fleet.including(pace=speeds.max() / speeds if np.ptp(speeds) else None)
    return replace(
        instance, travel=replace(instance.travel, speed=float(speeds.max())), fleet=fleet
    )


def _at_unit_speed(travel: Travel) -> Travel:
    places = np.arange(travel.places)
    ends = places[:, None], places
    durations = np.where(travel.is_missing(*ends), np.inf, travel.distance(*ends))
    return replace(travel, durations=durations)

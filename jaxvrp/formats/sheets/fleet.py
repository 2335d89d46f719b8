"""A table of vehicles, each with its own capacity, shift, places and fixed cost."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.sheets.breaks import with_breaks
from jaxvrp.formats.sheets.fleet_columns import FLEET_COLUMNS, LIMITS
from jaxvrp.formats.sheets.fleet_places import FleetPlaces
from jaxvrp.formats.sheets.hours import read_hours, within
from jaxvrp.formats.sheets.rates import with_rates
from jaxvrp.formats.sheets.trips_and_overtime import with_overtime, with_reload_limits
from jaxvrp.formats.sheets.workdays import read_workdays
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.dates import Calendar
from jaxvrp.formats.tables.names import check_lengths
from jaxvrp.formats.tables.quantities import Unit, unit_named
from jaxvrp.formats.tables.unused import account_for_unused
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.instance import Instance, check_fleet_size
from jaxvrp.model.travel import NOWHERE


def fleet_rows(sheet: Sheet, tasks: int) -> ndarray:
    """The sheet's row for each vehicle."""
    return np.repeat(np.arange(len(sheet)), _counts(sheet, tasks))


def with_fleet(
    instance: Instance,
    sheet: Sheet,
    calendar: Calendar,
    depot_hours: ndarray | None = None,
    load_units: Mapping[str, Unit | None] | None = None,
    depots: Sequence[int] | None = None,
) -> Instance:
    """Empty cells fall back on the instance's own vehicle. Places that vehicles use are not stops.

    `depot_hours` holds each place's opening and closing time. `load_units` has each role for a
    capacity, with the unit of its demands. `depots` are the places that may be one.
    """
    sheet, units = on_duty(sheet, instance), load_units or {"capacity": None}
    usual, remarks = instance.fleet, sheet.remarks
    if depot_hours is None:
        depot_hours = np.tile([usual.opens[0], usual.closes[0]], (len(instance.place_ids), 1))
    depots = usual.start.tolist() if depots is None else depots
    places = FleetPlaces(instance, sheet, depots)
    instance, start, end = places.instance, places.start, places.end
    if instance.links and (start == NOWHERE).any():
        raise InputError(f"On streets a route starts at a node; name one in {sheet.source}.")
    # The fleet's own places are always open, and so is `NOWHERE`, which comes last.
    always = np.tile([0, np.inf], (len(instance.place_ids) - len(depot_hours) + 1, 1))
    depot_hours = np.vstack([depot_hours, always])
    earliest, latest = depot_hours[start, 0], depot_hours[end, 1]
    own = within(read_hours(sheet, calendar), earliest, latest, sheet)
    opens, closes = np.maximum(own.opens, earliest), np.minimum(own.closes, latest)
    for row in np.flatnonzero(closes <= opens)[:1]:
        raise InputError(
            f"{sheet.source}, row {sheet.rows[row][0]}: the shift ends before it starts, or lies "
            "outside its depot's hours; correct it."
        )
    counts = _counts(sheet, len(instance.tasks))
    names = sheet.unique("name") if "name" in sheet else [str(row + 1) for row in range(len(sheet))]
    check_lengths(names, counts.sum(), sheet.source)
    pairs = zip(units.items(), usual.capacities[0], strict=True)
    capacities = np.column_stack(
        [sheet.numbers(role, most, 0, unit) for (role, unit), most in pairs]
    )
    fleet = Fleet.of(
        start,
        end=end,
        opens=opens,
        closes=closes,
        shift=sheet.minutes("shift", usual.shift[0]),
        capacity=capacities[:, 0],
        fixed_cost=sheet.numbers("fixed-cost", 0, least=0),
    )
    fleet = fleet.with_limits(**_limits(sheet, instance))
    fleet = fleet.including(capacities=capacities[:, 1:] if len(units) > 1 else None)
    worked, dimension = _worked(sheet, instance, next(iter(units.values())))
    fleet = fleet.including(worked=worked if worked.any() else None)
    fleet = with_breaks(with_rates(fleet, sheet, instance.travel.unit), sheet, calendar)
    fleet = with_overtime(fleet, sheet, own.closes, latest)
    fleet = with_reload_limits(fleet, sheet, usual, depots, depot_hours)
    fleet = fleet.select(fleet_rows(sheet, len(instance.tasks)))
    for role, wanted in units.items():
        if wanted and (unit := sheet.unit(role)) and unit.dimension != wanted.dimension:
            remarks.warn(
                f"Capacities are in {unit.name} and demands in {wanted.name}, "
                "and are compared as they stand"
            )
    numbered = [
        f"{name} {k + 1}" if count > 1 else name
        for name, count in zip(names, counts, strict=True)
        for k in range(count)
    ]
    tasks = instance.tasks
    if not instance.links:
        tasks = tasks.select(np.flatnonzero(~np.isin(tasks.entry, [start, end]) | tasks.has_goods))
    remarks.note(f"Fleet: {len(fleet)} vehicles. {sheet.summary()}")
    account_for_unused(sheet, FLEET_COLUMNS, "Fleet columns", of_vehicles=True)
    fleet = replace(fleet, names=np.array(numbered))
    instance = replace(
        instance, tasks=tasks, fleet=fleet, vehicles=len(fleet), worked_dimension=dimension
    )
    return instance.with_open_starts()


def on_duty(sheet: Sheet, instance: Instance) -> Sheet:
    """Drop the rows of the drivers who work on none of the week's days."""
    if "days" not in sheet or instance.days == 1:
        if any(sheet.texts("days")):
            sheet.remarks.warn(
                f"{sheet.source}, column {sheet.name('days')!r} is ignored, since "
                f"{instance.name} has one day"
            )
        return sheet
    works = read_workdays(sheet, instance).any(axis=1)
    if not works.any():
        raise InputError(f"{sheet.source}: no driver works on a day of {instance.name}; add one.")
    for row in np.flatnonzero(~works).tolist():
        sheet.remarks.warn(
            f"{sheet.where(row, 'days')} holds no day of this week, so that driver is left out"
        )
    return sheet.only(np.flatnonzero(works).tolist())


def _limits(sheet: Sheet, instance: Instance) -> dict[str, ndarray]:
    """The sheet's fields of `FleetLimits`. An empty cell is no limit."""
    limits, unit = {}, unit_named(instance.travel.unit)
    for name, (holds, _) in LIMITS.items():
        if holds == "count":
            limits[name] = _whole_numbers(sheet, name, np.inf)
            continue
        limits[name] = sheet.numbers(name, np.inf, least=0, unit=unit)
        if (own := sheet.unit(name)) and not (unit and unit.dimension == own.dimension):
            sheet.remarks.warn(
                f"{sheet.source}, column {sheet.name(name)!r} is in {own.name}, and is compared "
                "with the distances as they stand"
            )
    if instance.days > 1 and not (works := read_workdays(sheet, instance)).all():
        limits["days"] = works @ 2.0 ** np.arange(instance.days)
    return {role.replace("-", "_"): values for role, values in limits.items()}


def _worked(sheet: Sheet, instance: Instance, load_unit: Unit | None) -> tuple[ndarray, str]:
    """The column `worked` in the instance's units, and the dimension that it names, if any."""
    own = sheet.unit("worked")
    if (
        own
        and own.dimension == "time"
        or any(re.search(r"\d ?[:h]", c) for c in sheet.texts("worked"))
    ):
        return sheet.minutes("worked", 0), "time"
    is_length = own and own.dimension == "length"
    unit = unit_named(instance.travel.unit) if is_length else load_unit
    return sheet.numbers("worked", 0, 0, unit), "length" if is_length else "load" if own else ""


def _whole_numbers(sheet: Sheet, role: str, default: float) -> ndarray:
    values = sheet.numbers(role, default, least=0)
    for row in np.flatnonzero(values != np.floor(values))[:1]:
        raise InputError(f"{sheet.where(row, role)} is {values[row]:g}; write a whole number.")
    return values


def _counts(sheet: Sheet, tasks: int) -> ndarray:
    counts = _whole_numbers(sheet, "count", 1)
    check_fleet_size(int(counts.sum()), tasks, sheet.source)
    if not counts.sum():
        raise InputError(f"{sheet.source} has no vehicles; give a count of 1 or more.")
    return counts.astype(int)

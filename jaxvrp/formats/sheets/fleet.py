"""A table of vehicles, each with its own capacity, shift, places and fixed cost."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.read_options import ReadOptions
from jaxvrp.formats.remarks import Remarks
from jaxvrp.formats.sheets.hours import read_hours, within
from jaxvrp.formats.sheets.loads import capacity_columns
from jaxvrp.formats.sheets.terms import TERM_COLUMNS, with_breaks, with_rate_columns, with_rates
from jaxvrp.formats.sheets.workdays import read_workdays
from jaxvrp.formats.tables.cells import is_placeholder
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.dates import Calendar
from jaxvrp.formats.tables.grid_files import frame_grid, read_grid
from jaxvrp.formats.tables.headers import Roles
from jaxvrp.formats.tables.layout import data_rows
from jaxvrp.formats.tables.names import check_lengths, match_key, matched
from jaxvrp.formats.tables.quantities import Unit, unit_named
from jaxvrp.formats.tables.roles import account_for_unused, recognised
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.instance import Instance, check_fleet_size
from jaxvrp.model.tasks import NO_TASK
from jaxvrp.model.travel import NOWHERE

# A column for each rule that reads `Fleet.limits`: what its cells hold, and its headers.
_LIMITS: dict[str, tuple[str, str]] = {
    "max-stops": ("count", "maxstops maximumstops stoplimit maxvisits maxtasks maxjobs maxdrops"),
    "max-distance": ("length", "maxdistance maximumdistance distancelimit maxkm maxmiles | range"),
}
FLEET_COLUMNS: Roles = {
    "name": "name vehicle id vehicleid vehiclename driver van truck",
    "count": "count number available",
    "capacity": "capacity maxload load payload | cap maxweight maxpayload vehiclecapacity",
    "shift": "shift shiftlength shiftminutes shifthours hours maxduration duration | workinghours",
    "opens": "shiftstart starttime earliest opens from",
    "closes": "shiftend endtime latest closes until to",
    "start": "start startplace startlocation startdepot startid depot home",
    "end": "end endplace endlocation enddepot endid finish",
    "days": "days workdays workingdays weekdays daysworked availabledays | availability",
    "fixed-cost": "fixedcost fixed cost",
} | {name: headers for name, (_, headers) in _LIMITS.items()}
_OPEN_ENDS = {"none", "open", "-", "anywhere"}
_RATE = re.compile(r"(per|/) ?(km|kilom|mi|h)", re.I)
_ALL_COLUMNS = {**FLEET_COLUMNS, **TERM_COLUMNS}


def fleet_sheet(options: ReadOptions, remarks: Remarks) -> Sheet | None:
    if not options.fleet:
        return None
    table = options.fleet_table
    grid = (
        read_grid(options.fleet, remarks)
        if table is None
        else frame_grid(table, remarks)._replace(source=options.fleet)
    )
    sheet = with_rate_columns(Sheet.of(grid, _ALL_COLUMNS))
    capacities = [column.at for column in capacity_columns(sheet).values()]
    if len(set(capacities) & set(sheet.index.named("capacity"))) > 1:  # they differ in their units
        sheet = sheet.including({"capacity": capacities[0]})
    sheet = recognised(sheet, _ALL_COLUMNS)
    if capacities and "capacity" not in sheet:
        sheet = sheet.including({"capacity": capacities[0]})
    if not sheet.roles:
        raise InputError(
            f"{sheet.source} has no known column; name them name, capacity, shift, start and end."
        )
    if _RATE.search(sheet.name("fixed-cost")):
        sheet = sheet.without("fixed-cost")
    sheet = data_rows(sheet).with_span("shift", "opens", "closes")
    return sheet.with_span("break-window", "break-opens", "break-closes")


def fleet_rows(sheet: Sheet, tasks: int) -> ndarray:
    """The sheet's row for each vehicle."""
    return np.repeat(np.arange(len(sheet)), _counts(sheet, tasks))


def with_fleet(
    instance: Instance, sheet: Sheet, calendar: Calendar, depot_hours: ndarray | None = None,
    load_units: Mapping[str, Unit | None] | None = None,
) -> Instance:  # fmt: skip
    """Empty cells fall back on the instance's own vehicle. Places that vehicles use are not stops.

    `depot_hours` holds each place's opening and closing time. `load_units` has each role for a
    capacity, with the unit of its demands.
    """
    sheet, units = _on_duty(sheet, instance), load_units or {"capacity": None}
    sheet = sheet.without(*TERM_COLUMNS) if instance.days > 1 else sheet
    usual, remarks = instance.fleet, sheet.remarks
    start = _places(sheet, "start", instance, np.full(len(sheet), usual.start[0]))
    end = _places(sheet, "end", instance, start)
    if depot_hours is None:
        depot_hours = np.tile([usual.opens[0], usual.closes[0]], (len(instance.place_ids), 1))
    earliest, latest = depot_hours[start, 0], np.where(end == NOWHERE, np.inf, depot_hours[end, 1])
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
        start, end=end, opens=opens, closes=closes, shift=sheet.minutes("shift", usual.shift[0]),
        capacity=capacities[:, 0], fixed_cost=sheet.numbers("fixed-cost", 0, least=0),
    )  # fmt: skip
    fleet = fleet.including(_limits(sheet, instance))
    fleet = fleet.including({"capacities": capacities[:, 1:]} if len(units) > 1 else {})
    fleet = with_breaks(with_rates(fleet, sheet, instance.travel.unit), sheet, calendar)
    fleet = fleet.select(fleet_rows(sheet, len(instance.tasks)))
    for role, wanted in units.items():
        if wanted and (unit := sheet.unit(role)) and unit.dimension != wanted.dimension:
            remarks.warn(
                f"Capacities are in {unit.name} and demands in {wanted.name}, "
                "and are compared as they stand"
            )
    numbered = [
        name + f" {k + 1}" * (int(count) > 1)
        for name, count in zip(names, counts, strict=True)
        for k in range(count)
    ]
    tasks = instance.tasks
    if not instance.links:
        busy = (tasks.demands + tasks.pickups).any(axis=1) | (tasks.sources != NO_TASK)
        busy |= np.isin(np.arange(len(tasks)), tasks.sources)
        tasks = tasks.select(np.flatnonzero(~np.isin(tasks.entry, [start, end]) | busy))
    remarks.note(f"Fleet: {len(fleet)} vehicles. {sheet.summary()}")
    account_for_unused(sheet, _ALL_COLUMNS, "Fleet columns")
    return replace(
        instance, tasks=tasks, fleet=replace(fleet, names=np.array(numbered)), vehicles=len(fleet)
    )


def _on_duty(sheet: Sheet, instance: Instance) -> Sheet:
    """Without the drivers who work on none of the week's days."""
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


def _places(sheet: Sheet, role: str, instance: Instance, defaults: ndarray) -> ndarray:
    cells = sheet.texts(role)
    places = np.array(matched(cells, instance.place_ids.tolist(), sheet.remarks, sheet.source))
    for row in np.flatnonzero(places < 0).tolist():
        if role == "end" and match_key(cells[row]) in _OPEN_ENDS:
            places[row] = NOWHERE
        elif is_placeholder(cells[row]):
            places[row] = defaults[row]
        else:
            raise InputError(
                f"{sheet.where(row, role)} names {cells[row]!r}, which is not in {instance.name}; "
                "add a row for it there."
            )
    return places


def _limits(sheet: Sheet, instance: Instance) -> dict[str, ndarray]:
    """An empty cell is no limit."""
    limits, unit = {}, unit_named(instance.travel.unit)
    for name, (holds, _) in _LIMITS.items():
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
    return {name: values for name, values in limits.items() if np.isfinite(values).any()}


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

"""A fleet's reloads and overtime."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.tables.cells import is_placeholder, yes_or_no
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.headers import Roles
from jaxvrp.model.columns import or_default
from jaxvrp.model.fleet import Fleet

RELOAD_COLUMNS: Roles = {
    "reload": "reload reloadtime reloadminutes reloadduration | reloading reloadingtime turnaround",
    "max-trips": "maxtrips maximumtrips triplimit | maxtrip maxtours maxrounds",
}
OVERTIME_COLUMNS: Roles = {
    "overtime": "overtime? | maxovertime overtimelimit overtimeminutes overtimeallowed",
    "overtime-cost": "overtimecostperhour | overtimerate overtimerateperhour overtimehourlycost",
}


def with_reload_limits(
    fleet: Fleet, sheet: Sheet, usual: Fleet, depots: Sequence[int], hours: ndarray
) -> Fleet:
    """A vehicle reloads at its start, or its end, if that is one of `depots`, else at the first.

    `hours` holds each place's opening and closing time. Empty cells fall back on `usual`.
    """
    cells = list(map(_reload_minutes, sheet.texts("reload")))
    usual_minutes = or_default(usual.limits.reload, 1, np.inf)[0]
    minutes = sheet.holding("reload", cells).minutes("reload", usual_minutes)
    trips = sheet.numbers("max-trips", or_default(usual.limits.max_trips, 1, np.inf)[0], least=1)
    for row in np.flatnonzero(trips != np.floor(trips))[:1]:
        raise InputError(
            f"{sheet.where(row, 'max-trips')} is {trips[row]:g}; write a whole number."
        )
    for row in np.flatnonzero(np.isinf(minutes) & np.isfinite(trips) & (trips > 1))[:1]:
        raise InputError(
            f"{sheet.where(row, 'max-trips')} allows {trips[row]:g} trips, and the vehicle has no "
            "reload; give its minutes at the depot in a column 'reload', even if they are 0."
        )
    if "reload" not in sheet and np.isinf(minutes).all():
        return fleet
    places = np.where(np.isin(fleet.end, depots), fleet.end, depots[0] if depots else fleet.start)
    places = np.where(np.isin(fleet.start, depots), fleet.start, places)
    for row in np.flatnonzero(np.isfinite(minutes) & (places < 0))[:1]:
        raise InputError(f"{sheet.where(row, 'reload')} needs a depot; give the vehicle a start.")
    fleet = fleet.including(reload=minutes, depot=places, depot_hours=hours[places])
    return fleet.with_limits(max_trips=trips)


def _reload_minutes(cell: str) -> str:
    """A yes is a reload in no time, and a no is none."""
    allowed = None if cell.isdigit() else yes_or_no(cell)
    return cell if allowed is None else "0" if allowed else ""


def with_overtime(fleet: Fleet, sheet: Sheet, shift_ends: ndarray, latest: ndarray) -> Fleet:
    """The fleet with longer shifts. None returns after the `latest` that its depot allows."""
    minutes, rates = sheet.minutes("overtime", 0), sheet.money("overtime-cost", 0) / 60
    has_no_shift = np.isinf(fleet.shift) & np.isinf(shift_ends)
    for role, given in (("overtime-cost", rates), ("overtime", minutes)):
        for row in np.flatnonzero(has_no_shift & (given > 0))[:1]:
            raise InputError(
                f"{sheet.where(row, role)} is for time past the shift, and that row has no shift; "
                "give its length or its end."
            )
    for row in np.flatnonzero((rates > 0) & list(map(is_placeholder, sheet.texts("overtime"))))[:1]:
        sheet.remarks.warn(
            f"{sheet.where(row, 'overtime-cost')} has no effect; allow some minutes in a column "
            "'overtime'"
        )
    if not minutes.any():
        return fleet
    fleet = fleet.including(regular=fleet.regular).with_rates(per_overtime=rates * (minutes > 0))
    return replace(
        fleet, shift=fleet.shift + minutes, closes=np.minimum(shift_ends + minutes, latest)
    )

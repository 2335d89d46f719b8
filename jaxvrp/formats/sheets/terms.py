"""A fleet's terms for one day: what its vehicles cost to run, and its drivers' breaks."""

import re

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.sheets.hours import read_hours, within
from jaxvrp.formats.tables.cells import typed_number
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.dates import Calendar
from jaxvrp.formats.tables.headers import Roles
from jaxvrp.formats.tables.quantities import header_unit, unit_named, without_unit
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.timetable import breaks_fit

TERM_COLUMNS: Roles = {
    "skills": "skills skill | qualification certificate capability",
    "cost-per-distance": "costperdistance distancecost unitdistancecost | costperunitdistance",
    "cost-per-hour": "costperhour hourlycost hourlyrate | hourlywage wage",
    "break": "| break breakduration breaklength lunch lunchbreak",
    "break-window": "breakwindow lunchwindow | breaktime breakbetween lunchtime",
    "break-opens": "breakopens breakfrom breakearliest breakstart earliestbreak",
    "break-closes": "breakcloses breakuntil breakto breaklatest latestbreak",
}
_RATES = {
    "cost-per-distance": re.compile(
        r"(?i)(cost|rate|price|[€$£]|eur|usd).*(per|/)[ _]?(km|kilom|mile|mi\b)"
    ),
    "cost-per-hour": re.compile(
        r"(?i)(cost|rate|price|wage|[€$£]|eur|usd).*(per|/)[ _]?h(ours?|r)?\b"
    ),
}


def with_rate_columns(sheet: Sheet) -> Sheet:
    """Headers such as "Cost (per km)" say what they mean only by their unit."""
    for role, pattern in _RATES.items():
        found = [at for at, header in enumerate(sheet.header) if pattern.search(header[:200])]
        sheet = sheet.including({role: found[0]}) if found else sheet
    return sheet


def with_rates(fleet: Fleet, sheet: Sheet, distance_unit: str) -> Fleet:
    def rates(role: str, default: float) -> np.ndarray:
        mark = sheet.decimal_mark(role)
        return sheet.parsed(
            role, default, lambda c, at: typed_number(without_unit(c)[0], at, mark, 0)
        )

    own, unit = header_unit(sheet.name("cost-per-distance"), "length"), unit_named(distance_unit)
    scale = unit.size / own.size if own and unit and unit.dimension == "length" else 1
    by_length = np.nan_to_num(rates("cost-per-distance", np.nan) * scale, nan=1)
    return fleet.with_rates(
        {"per-distance": by_length, "per-duration": rates("cost-per-hour", 0) / 60}
    )


def with_breaks(fleet: Fleet, sheet: Sheet, calendar: Calendar) -> Fleet:
    """Without a window, a break may start at any time."""
    for row, cell in enumerate(sheet.lists("break-window")):
        if cell:
            raise InputError(
                f"{sheet.where(row, 'break-window')} should hold a span such as 11:30-13:00; "
                "correct it."
            )
    view, lengths = (
        sheet.viewing({"opens": "break-opens", "closes": "break-closes"}),
        sheet.minutes("break", np.nan),
    )
    hours = read_hours(view, calendar)
    for row in np.flatnonzero(np.isnan(lengths) & np.isfinite(hours[:2]).any(axis=0))[:1]:
        raise InputError(
            f"{sheet.source}, row {sheet.rows[row][0]} has a break window and no break; give its "
            "minutes in a column 'break'."
        )
    if not (taken := lengths > 0).any():
        return fleet
    windows = np.column_stack(within(hours, fleet.opens, fleet.closes, view)[:2])
    windows[~taken] = 0, np.inf
    fleet = fleet.with_breaks(np.nan_to_num(lengths)[:, None], windows[:, None, None])
    for row in np.flatnonzero(~breaks_fit(fleet))[:1]:
        raise InputError(
            f"{sheet.where(row, 'break')}: the break lies outside the shift, or is longer; move "
            "its window or change the shift."
        )
    return fleet

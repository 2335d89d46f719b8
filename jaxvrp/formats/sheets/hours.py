"""When each row of a sheet opens and closes, in minutes since midnight of the first day."""

import re
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.remarks import Remarks, listing
from jaxvrp.formats.tables.cells import Midnight, Padded, check_filled, narrow, typed_number
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.dates import Calendar
from jaxvrp.formats.tables.times import DAY, minutes_a_number, says_no_time, written_time

ROLES = ("opens", "closes")
_SERIALS = (36_526, 73_051)  # the years 2000 to 2099, as a spreadsheet counts days
_NOON = DAY / 2
_LONGEST_NIGHT = 16 * 60  # a longer window across midnight is likelier two swapped cells
_BARE_HOUR = re.compile(r"[1-6](:\d\d){1,2}")  # with no leading zero, and no AM or PM


class Hours(NamedTuple):
    """The opening and closing times of a sheet's rows."""

    opens: ndarray  # minus infinity if not given
    closes: ndarray
    daily: ndarray  # written as times of day, with no date
    may_be_pm: ndarray  # it opens at a time such as 2:00, which a twelve-hour clock leaves open


def calendar_of(remarks: Remarks, *sheets: Sheet | None) -> Calendar:
    timed = (*ROLES, "ready", "break-opens", "break-closes", "break-ends")
    columns = (s.texts(role) for s in sheets if s for role in s.roles if role.startswith(timed))
    return Calendar((c for column in columns for c in column if not says_no_time(c)), remarks)


def read_hours(sheet: Sheet, calendar: Calendar) -> Hours:
    military = _is_military(sheet)
    (opens, opening_day, opens_daily), (closes, closing_day, closes_daily) = (
        _moments(sheet, role, calendar, military) for role in ROLES
    )
    unopened = np.isnan(opens)
    opens = np.nan_to_num(
        opens + np.nan_to_num(np.where(np.isnan(opening_day), closing_day, opening_day))
    )
    closes += np.nan_to_num(np.where(np.isnan(closing_day), opening_day, closing_day))
    closes[np.isnan(closes)] = np.inf
    undated = np.isnan(opening_day) & np.isnan(closing_day)
    past_noon = undated & _may_be_pm(sheet, "closes") & (closes < opens) & (opens < _NOON + 60)
    past_noon &= opens - closes >= 60  # nearer than that, the two cells are likelier swapped
    _warn_of_afternoons(sheet, past_noon)
    closes[past_noon] += _NOON
    wraps = closes_daily & np.isnan(closing_day) & (closes < opens) & (opens - closes < DAY)
    by_night = (opens % DAY >= _NOON) & (closes + DAY - opens <= _LONGEST_NIGHT)
    wraps[wraps] = by_night[wraps] | (closes[wraps] % DAY == 0)
    if past_midnight := [row for row in np.flatnonzero(wraps).tolist() if closes[row] % DAY]:
        sheet.remarks.warn(
            f"{sheet.source}: {listing(map(sheet.row_name, past_midnight))} closes next day, "
            "since its hours cross midnight"
        )
    closes[wraps] += DAY
    for row in np.flatnonzero(closes < opens)[:1]:
        raise InputError(
            f"{sheet.where(row, 'closes')} is before the opening time; correct it, or write "
            "the next day as 25:00 and so on."
        )
    daily = (opens_daily | closes_daily) & undated
    if np.ptp(days := np.nan_to_num(np.fmin(opening_day, closing_day))) > DAY:
        sheet.remarks.warn(
            f"The dates of {sheet.source} span {np.ptp(days) / DAY + 1:.0f} days, and a route may "
            "serve several of them; for daily routes, give each day a column of demands"
        )
    may_be_pm = undated & _may_be_pm(sheet, "opens")
    return Hours(np.where(unopened, -np.inf, opens), closes, daily, may_be_pm)


def _may_be_pm(sheet: Sheet, role: str) -> ndarray:
    return np.array([bool(_BARE_HOUR.fullmatch(narrow(cell))) for cell in sheet.texts(role)], bool)


def _warn_of_afternoons(sheet: Sheet, rows: ndarray) -> None:
    if rows.any():
        names = listing(map(sheet.row_name, np.flatnonzero(rows).tolist()))
        sheet.remarks.warn(
            f"{sheet.source}: a time of {names} that follows the morning is read as the afternoon; "
            "write 2:00 as 14:00 or 02:00 to be sure"
        )


def in_the_afternoon(hours: Hours, rows: ndarray, sheet: Sheet) -> Hours:
    """Move the hours of `rows` twelve hours on. An end past noon stays."""
    _warn_of_afternoons(sheet, rows)
    closes = hours.closes + _NOON * (rows & (hours.closes < _NOON))
    return hours._replace(opens=hours.opens + _NOON * rows, closes=closes)


def after(hours: Hours, earlier: Hours, sheet: Sheet) -> Hours:
    """Put a further window after the `earlier`: after 8:00-12:00, 2:00-5:00 is the afternoon."""
    follows = (hours.opens < earlier.opens) & (earlier.closes <= hours.opens + _NOON)
    same_clock = (earlier.opens < _NOON + 60) | earlier.may_be_pm
    return in_the_afternoon(hours, hours.may_be_pm & follows & same_clock, sheet)


def within(hours: Hours, opens: ndarray | float, closes: ndarray | float, sheet: Sheet) -> Hours:
    """Daily hours that miss the span from `opens` to `closes` move by a day if that helps."""
    start, end, daily, _ = hours
    by_night = (np.asarray(closes) > DAY) & (np.asarray(closes) < 2 * DAY)
    last = np.where(np.isfinite(end), end, np.where(start > 0, start, np.inf))
    later = daily & by_night & (last < opens) & (start + DAY < closes)
    earlier = daily & (start >= closes) & (end - DAY >= opens) & np.isfinite(end)
    for rows, day in ((later, "after"), (earlier, "before")):
        if rows.any():
            names = listing(map(sheet.row_name, np.flatnonzero(rows).tolist()))
            sheet.remarks.note(f"To meet the working hours, these are taken a day {day}: {names}")
    move = DAY * (later.astype(int) - earlier)
    return hours._replace(opens=np.maximum(start + move, 0), closes=end + move)


def _plain_cells(sheet: Sheet) -> list[str]:
    cells = (cell for role in ROLES for cell in sheet.texts(role))
    return [cell for cell in cells if re.fullmatch(r"\d{1,9}([.,]\d{1,20})?", narrow(cell))]


def _is_military(sheet: Sheet) -> bool:
    """Do plain numbers such as 0900 and 1730 stand for 9:00 and 17:30?"""
    cells, headers = _plain_cells(sheet), [sheet.name(role) for role in ROLES if role in sheet]
    values = np.array([float(narrow(cell).replace(",", ".")) for cell in cells])
    possible = ((values % 1 == 0) & (values % 100 < 60) & (values <= 4800)).all()
    signed = any(isinstance(c, Padded) or re.fullmatch(r"0\d{3}", narrow(c)) for c in cells)
    signed |= any("hhmm" in header.lower() for header in headers)
    if not values.any() or any(
        re.search(r"(?i)min|sec", h) or minutes_a_number(h) != 1 for h in headers
    ):
        return False
    example = cells[int(np.argmax(values > 0))]
    if signed and possible:
        sheet.remarks.note(f"Times such as {example} in {sheet.source} are hours and minutes")
        return True
    given = values[values > 0]
    like_military = possible and (given >= 500).all() and (given % 100 % 15 == 0).all()
    like_serials = (given % 1).any() and given.min() > _SERIALS[0] and given.max() < _SERIALS[1]
    like_military = like_military and len(given) > 1 and given.max() <= 2400
    if signed or like_serials or like_military or given.max() <= 24:
        sheet.remarks.warn(
            f"Times such as {example} in {sheet.source} are read as minutes since midnight; "
            "write a time of day as 9:00"
        )
    return False


def _moments(
    sheet: Sheet, role: str, calendar: Calendar, military: bool
) -> tuple[ndarray, ndarray, ndarray]:
    """[row] minutes into the day, minutes up to the day (NaN if absent), and is it a clock time."""
    cells, mark = sheet.texts(role), sheet.decimal_mark(role)
    minutes, days = np.full((2, len(cells)), np.nan)
    clock, unit = np.zeros(len(cells), bool), minutes_a_number(sheet.name(role))
    has_times = any(":" in cell for cell in cells)
    for row, cell in enumerate(cells):
        if says_no_time(cell):
            continue
        check_filled(cell, where := sheet.where(row, role))
        day, rest = calendar.split(cell, where)
        if not rest:  # a date alone is the whole day
            at_its_end = role == "closes" and not (has_times and isinstance(cell, Midnight))
            written = float(DAY if at_its_end else 0)
        elif (written := written_time(rest, where, mark)) is None:  # type: ignore[assignment]
            value = typed_number(rest, where, mark, 0)
            hours_and_minutes = military or (day is not None and len(rest) == 4)
            minutes[row] = value // 100 * 60 + value % 100 if hours_and_minutes else value * unit
        clock[row] = military or written is not None or unit == 60
        minutes[row] = minutes[row] if written is None else written
        days[row] = np.nan if day is None else day
    return minutes, days, clock

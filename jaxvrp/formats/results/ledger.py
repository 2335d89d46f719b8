"""The ledger: a CSV file of what each driver worked on each day."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.arguments import expect, path_of
from jaxvrp.atomic import write_atomically
from jaxvrp.errors import InputError
from jaxvrp.formats.remarks import Remarks, listing
from jaxvrp.formats.results.stored import check_version
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.grid import text_grid
from jaxvrp.formats.tables.names import match_key, matched, numbered
from jaxvrp.formats.tables.roles import recognised
from jaxvrp.formats.tables.text import read_text
from jaxvrp.formats.tables.writing import csv_text
from jaxvrp.model.columns import or_default
from jaxvrp.model.goal import Goal
from jaxvrp.model.plan import Plan

LEDGER_FORMAT = 1
_COLUMNS = {
    name: name for name in ("day", "driver", "workload", "amount", "unit", "full", "format")
}
# A spreadsheet would turn such a label into a number or a date, unless an apostrophe comes first.
_CONVERTED = re.compile(r"(?i)[\d'.]|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*\W*\d")


class Entry(NamedTuple):
    """One driver's day."""

    day: str
    driver: str
    amount: float
    full: float  # the shift or capacity that --relative takes it as a share of; NaN if none
    where: str = ""  # its row, for messages
    others: dict[str, str] | None = None  # the cells of any columns that the user has added


def _check_fit(goal: Goal) -> None:
    if goal.arrivals:
        raise InputError("--ledger holds workloads; for a week, add --week-balance.")
    if not goal.instance.fleet.names.any():
        raise InputError("--ledger needs drivers with names; list them in --fleet.")


def _read(path: Path, goal: Goal, remarks: Remarks, to_rewrite: bool = False) -> list[Entry]:
    """A ledger of the goal's workload. One that does not exist yet is empty."""
    if path.suffix.lower() == ".xlsx":
        raise InputError(f"A ledger is a CSV file, and {path} is a workbook; name a .csv.")
    if not path.exists() or not path.stat().st_size:
        return []
    grid = text_grid(read_text(path), str(path), remarks)
    if len(grid.rows) == 1 and set(_COLUMNS) <= set(grid.rows[0][1]):
        return []
    sheet = recognised(Sheet.of(grid, _COLUMNS), _COLUMNS, guessing=False)
    for role in (role for role in _COLUMNS if role not in sheet):
        raise InputError(
            f"{path} is no ledger, since it has no column {role!r}; name another file."
        )
    is_a_day = np.array(sheet.texts("workload")) != ""  # a row of totals adds up the formats too
    for version in set(sheet.numbers("format", LEDGER_FORMAT)[is_a_day].tolist()):
        check_version(path, int(version) if version.is_integer() else version, LEDGER_FORMAT)
    _check_units(sheet, goal)
    if to_rewrite and len(grid.rows) > len(sheet.rows) + 1:
        raise InputError(
            f"{path} has rows that are neither its header nor days, and recording a day would "
            "lose them; move them to another file."
        )
    return _entries(sheet, goal.instance.vehicle_names.tolist())


def _check_units(sheet: Sheet, goal: Goal) -> None:
    def titled(workload: str, unit: str) -> str:
        return f"{workload} in {unit}" if unit else workload

    wanted = titled(goal.work, goal.unit)
    for row, found in enumerate(map(titled, sheet.texts("workload", True), sheet.texts("unit"))):
        if match_key(found) != wanted:
            raise InputError(
                f"{sheet.source}, row {sheet.rows[row][0]} records {found}, and the plan balances "
                f"{wanted}; give the same --workload and units, or start another ledger."
            )


def _entries(sheet: Sheet, names: list[str]) -> list[Entry]:
    days, drivers = ([c.removeprefix("'") for c in sheet.texts(r, True)] for r in ("day", "driver"))
    places = matched(drivers, names)  # a spreadsheet may have turned 007 into 7
    drivers = [names[at] if at >= 0 else own for at, own in zip(places, drivers, strict=True)]
    amounts, fulls = sheet.numbers("amount", least=0), sheet.numbers("full", np.nan, least=0)
    added = dict(
        zip(numbered([sheet.header[at] for at in sheet.unused()]), sheet.unused(), strict=True)
    )
    entries, seen = [], dict[tuple[str, str], int]()
    for row, (line, _) in enumerate(sheet.rows):
        where, key = f"{sheet.source}, row {line}", (match_key(days[row]), match_key(drivers[row]))
        if seen.setdefault(key, line) != line:
            raise InputError(
                f"{where} repeats {drivers[row]!r} on {days[row]!r} of row {seen[key]}; keep one."
            )
        others = {header: sheet.cell(row, at) for header, at in added.items()}
        entries.append(Entry(days[row], drivers[row], amounts[row], fulls[row], where, others))
    return entries


def _labels(goal: Goal, day: str) -> list[str]:
    """A week is recorded day by day."""
    return [f"{day} {title}" for title in goal.instance.day_titles] if goal.week else [day]


def _without(entries: list[Entry], labels: list[str]) -> list[Entry]:
    keys = set(map(match_key, labels))
    return [entry for entry in entries if match_key(entry.day) not in keys]


def with_ledger(goal: Goal, path: Path, day: str | None) -> Goal:
    """Add each driver's earlier days, other than `day`, to what they have `worked`.

    A day off counts as that day's mean, so that it is neither owed nor rewarded.
    """
    _check_fit(goal)
    instance, remarks = goal.instance, Remarks()
    entries = _without(_read(path, goal, remarks), _labels(goal, day) if day else [])
    if not path.exists():
        remarks.warn(f"The ledger {path} does not exist yet, so no earlier day counts")
    if not entries:
        return replace(goal, instance=remarks.onto(instance))
    names = list(map(match_key, instance.vehicle_names.tolist()))
    amounts, counted = _tables(entries, names, goal.relative)
    credited = np.nan_to_num(counted) + np.isnan(counted) * np.nanmean(counted, axis=1)[:, None]
    worked = credited.sum(axis=0)[: len(names)] * goal.allowance / goal.full_week
    worked += or_default(instance.fleet.limits.worked, len(names), 0.0)
    recorded = np.array([np.nansum(amounts, axis=0), np.isfinite(amounts).sum(axis=0)])
    recorded = recorded.T[: len(names)]
    remarks.note(f"Earlier days in the ledger {path}: {len(amounts)}")
    if others := dict.fromkeys(repr(e.driver) for e in entries if match_key(e.driver) not in names):
        say = remarks.note if recorded.any() else remarks.warn
        say(f"In the ledger, and not at work today: {listing(others)}")
    fleet = instance.fleet.including(worked=worked, recorded=recorded)
    return replace(goal, instance=remarks.onto(replace(instance, fleet=fleet)))


def _tables(entries: list[Entry], names: list[str], relative: bool) -> ndarray:
    """[2, day, driver] the amounts, and what they count as. The drivers `names` come first."""
    days, drivers = dict[str, int](), {name: at for at, name in enumerate(names)}
    for entry in entries:
        days.setdefault(match_key(entry.day), len(days))
        drivers.setdefault(match_key(entry.driver), max(drivers.values()) + 1)
    tables = np.full((2, len(days), max(drivers.values()) + 1), np.nan)
    for entry in entries:
        if relative and not entry.full > 0:
            raise InputError(f"{entry.where} lacks 'full', which --relative needs; fill it in.")
        counted = entry.amount / entry.full if relative else entry.amount
        day, driver = days[match_key(entry.day)], drivers[match_key(entry.driver)]
        tables[:, day, driver] = entry.amount, counted
    return tables


def _days_worked(plan: Plan, day: str) -> list[Entry]:
    """A driver without a route has a day of 0 if idle vehicles count, and else a day off."""
    goal, instance, labels = plan._goal, plan._goal.instance, _labels(plan._goal, day)
    amounts = np.where(instance.workdays & (goal.idle == "zero"), 0.0, np.nan)
    for route in plan.routes:
        row = min(route.driver, len(amounts)) - 1
        amounts[row, route.day - 1] = route.workload * goal.allowance[row]
    amounts[or_default(instance.fleet.limits.absent, len(amounts), False)] = np.nan
    fulls, names = replace(goal, relative=True).allowance, instance.vehicle_names.tolist()
    return [
        Entry(labels[at], names[row], amounts[row, at], fulls[row])
        for at, row in np.argwhere(np.isfinite(amounts.T)).tolist()
    ]


def record_day(plan: Plan, ledger: str | Path, day: str) -> None:
    """Write each driver's workload into the ledger, in the place of any day with this label."""
    expect(plan, Plan, "record_day takes one plan, such as front.knee()")
    goal, path, day = plan._goal, path_of(ledger, "ledger"), str(day).strip()
    _check_fit(goal)
    if not day:
        raise InputError("--day is empty; give a label such as Mon or 2027-03-01.")
    earlier = _read(path, goal, Remarks(), to_rewrite=True)
    entries = _without(earlier, _labels(goal, day)) + _days_worked(plan, day)

    def cells(entry: Entry) -> dict[str, Any]:
        day, driver = (f"'{each}" if _CONVERTED.match(each) else each for each in entry[:2])
        full = round(float(entry.full), 6) if np.isfinite(entry.full) else ""
        amount = round(float(entry.amount), 6)
        values = day, driver, goal.work, amount, goal.unit, full, LEDGER_FORMAT
        return dict(zip(_COLUMNS, values, strict=True)) | (entry.others or {})

    write_atomically(path, csv_text(list(map(cells, entries)), marked=True), or_beside=False)

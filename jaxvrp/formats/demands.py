"""Each stop's demand by day, from its own sheet or from a second one."""

import re
from pathlib import Path

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats import week
from jaxvrp.formats.columns import STOP_COLUMNS, Sheet, match_key, plain
from jaxvrp.formats.grid import read_grid
from jaxvrp.formats.read_options import ReadOptions

_DAY = re.compile(
    r"(demand)?(mon(day)?|tue(s|sday)?|wed(nesday)?|thu(r|rs|rsday)?|fri(day)?|sat(urday)?|sun(day)?|day\d+)(demand)?|demand\d+"
)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")


def with_id(sheet: Sheet) -> Sheet:
    """Without a usual name, the id is the first unused column of distinct cells."""
    if "id" not in sheet:
        for at in sorted(
            set(range(len(sheet.header))) - set(sheet.roles.values()) - set(_day_columns(sheet))
        ):
            if len({cells[at] for _, cells in sheet.rows} - {""}) == len(sheet):
                return sheet.including({"id": at})
    return sheet


def _day_columns(sheet: Sheet) -> list[int]:
    named = [
        at
        for at, name in enumerate(sheet.header)
        if _DAY.fullmatch(plain(name)) or _DATE.fullmatch(name)
    ]
    return named if len(named) > 1 and "demand" not in sheet else []


def _second_sheet(sheet: Sheet, options: ReadOptions) -> Sheet:
    grid, renamed = read_grid(Path(str(options.demands))), options.renamed
    roles = {role: STOP_COLUMNS[role] for role in ("id", "demand")}
    table = Sheet.of(grid, STOP_COLUMNS, renamed=renamed)
    table = table.recognised(roles, {k: v for k, v in renamed.items() if k == "demand"})
    names = list(map(plain, table.header))
    if "id" in sheet and (key := plain(sheet.header[sheet.roles["id"]])) in names:
        table = table.including({"id": names.index(key)})
    table = with_id(table)
    if "demand" in table or _day_columns(table):
        return table
    for at, cell in enumerate(table.rows[0][1]):
        if at != table.roles.get("id") and re.fullmatch(r"[\d.,]+", cell):
            return table.including({"demand": at})
    raise InputError(
        f"{table.source} has no column of demands; name it with --columns demand=NAME."
    )


def read_demand(
    sheet: Sheet, ids: list[str], options: ReadOptions
) -> tuple[ndarray, ndarray, Sheet, list[str]]:
    """Demand by row and day, the rows to serve, the sheet with its day columns, and notes."""
    table, rows = sheet, list(range(len(sheet)))
    if options.demands:
        table, known = (
            _second_sheet(sheet, options),
            {match_key(s): row for row, s in enumerate(ids)},
        )
        rows = [known.get(match_key(stop), -1) for stop in table.unique("id")]
        if -1 in rows:
            raise InputError(
                f"{table.where(rows.index(-1), 'id')} is no stop of {sheet.source}; correct it."
            )
    days = {f"day {day}": at for day, at in enumerate(_day_columns(table), 1)}
    if len(days) > week.MOST_DAYS:
        raise InputError(
            f"{table.source} has {len(days)} day columns; keep at most {week.MOST_DAYS}, "
            "or choose one with --columns demand=NAME."
        )
    table, demand = table.including(days), np.zeros((len(ids), len(days) or 1))
    for day, role in enumerate(days or ["demand"]):
        demand[rows, day] = table.numbers(role, 0, least=0)
    listed = np.isin(np.arange(len(ids)), rows)
    if not options.demands:
        return demand, listed, table, []
    return (
        demand,
        listed,
        sheet,
        [f"Demands for {len(rows)} stops from {table.source}. {table.summary()}"],
    )

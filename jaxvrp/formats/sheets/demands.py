"""Each order's demand by day, from the sheet of stops or from a second one."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.read_options import ReadOptions
from jaxvrp.formats.sheets.status import switched_off, with_status
from jaxvrp.formats.tables.cells import is_placeholder
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.grid_files import read_grid
from jaxvrp.formats.tables.headers import STOP_COLUMNS, plain
from jaxvrp.formats.tables.layout import data_rows
from jaxvrp.formats.tables.names import matched
from jaxvrp.formats.tables.quantities import Unit
from jaxvrp.formats.tables.roles import recognised
from jaxvrp.formats.tables.unused import account_for_unused, could_change_a_plan
from jaxvrp.model import week

_ROLES = {role: STOP_COLUMNS[role] for role in ("id", "demand")}
_MOST_TRIED = 100  # columns, for the id


class Orders(NamedTuple):
    """The demands of a table, each with the row of its stop."""

    rows: ndarray  # of the sheet of stops, ascending
    demand: ndarray  # [order, day]
    unit: Unit | None
    day_names: tuple[str, ...]


def with_id(sheet: Sheet) -> Sheet:
    """Find the id column: by a usual English name, or the first unused one of distinct cells.

    Names in other languages come after that, for the id and then for the label.
    """
    if "id" not in sheet:
        for at in [at for at in sheet.unused() if at not in day_columns(sheet)][:_MOST_TRIED]:
            distinct = len(set(sheet.column(at)) - {""}) == len(sheet)
            if distinct and (at == 0 or not could_change_a_plan(sheet, at)):
                sheet = sheet.including({"id": at})
                break
    for role in ("id", "label"):
        free = set(sheet.unused()) if role not in sheet else set()
        for at in [at for at in sheet.index.translated(STOP_COLUMNS[role]) if at in free][:1]:
            if role == "label" or all(sheet.column(at)):
                sheet = sheet.including({role: at})
    return sheet


def day_columns(sheet: Sheet) -> list[int]:
    return sheet.index.days if len(sheet.index.days) > 1 and "demand" not in sheet else []


def with_days(sheet: Sheet) -> Sheet:
    if len(days := day_columns(sheet)) > week.MOST_DAYS:
        raise InputError(
            f"{sheet.source} has {len(days)} day columns; keep at most {week.MOST_DAYS}, "
            "or choose one with --columns demand=NAME."
        )
    return sheet.including({f"day {day}": at for day, at in enumerate(days, 1)})


def _second_sheet(sheet: Sheet, options: ReadOptions) -> Sheet:
    grid, renamed = read_grid(str(options.demands), sheet.remarks), options.renamed
    table = Sheet.of(grid, STOP_COLUMNS, renamed=renamed)
    table = recognised(table, _ROLES, {k: v for k, v in renamed.items() if k == "demand"})
    if "id" in sheet and (alike := table.index.written(sheet.name("id"))):
        table = table.including({"id": alike[0]})
    table = with_days(with_id(with_status(table)).without("label"))
    if "demand" in table or "day 1" in table:
        return data_rows(table)
    for at, cell in enumerate(table.rows[0][1]):
        if at in table.unused() and re.fullmatch(r"[\d.,]+", cell):
            return data_rows(table.including({"demand": at}))
    raise InputError(
        f"{table.source} has no column of demands; name it with --columns demand=NAME."
    )


def read_orders(
    sheet: Sheet, ids: list[str], depots: list[int], options: ReadOptions, left_out: list[str]
) -> Orders:
    """A depot's own row is no order, nor is a demand of a stop that is `left_out`."""
    table, rows, remarks = sheet, np.arange(len(sheet)), sheet.remarks
    if options.demands:
        table = _second_sheet(sheet, options)
        gone = np.array(matched(table.texts("id"), [*left_out, *ids]))
        gone = (gone >= 0) & (gone < len(left_out))
        table = table.only(np.flatnonzero(~gone & ~switched_off(table)).tolist())
        rows = np.array(matched(table.texts("id", required=True), ids, remarks, table.source), int)
        for row in np.flatnonzero(rows < 0)[:1]:
            raise InputError(f"{table.where(row, 'id')} is no stop of {sheet.source}; correct it.")
        remarks.note(f"Demands for {len(rows)} stops from {table.source}. {table.summary()}")
        account_for_unused(table, _ROLES, "Demand columns")
    roles = [r for r in table.roles if r.startswith("day ")] or ["demand"]
    at_depot = np.isin(rows, depots)
    cleared = {
        role: [
            "" if is_placeholder(cell) and (own or role != "demand") else cell
            for cell, own in zip(table.texts(role), at_depot, strict=True)
        ]
        for role in roles
    }
    table, unit = replace(table, parts=table.parts | cleared), table.unit(roles[0])
    demand = np.column_stack([table.numbers(role, 0, least=0, unit=unit) for role in roles])
    for row in np.flatnonzero(at_depot & demand.any(axis=1))[:1]:
        remarks.warn(
            f"{table.source}: {table.row_name(row)} is the depot, so its demand is not delivered; "
            "if it is a stop, add a row for the depot"
        )
    counted = np.sort(demand[demand > 0])
    consecutive = len(counted) > 2 and (np.diff(counted) == 1).all()
    if consecutive and "order" in plain(table.name("demand")):
        remarks.warn(
            f"{table.source}: column {table.name('demand')!r} is used for demand, but looks like "
            "order numbers; --columns demand=NAME chooses another"
        )
    order = np.flatnonzero(~at_depot)[np.argsort(rows[~at_depot], kind="stable")]
    day_names = tuple(map(table.name, roles)) if len(roles) > 1 else ()
    return Orders(rows[order], demand[order], unit, day_names)

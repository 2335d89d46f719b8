"""Rows of a sheet that are no data: units under the header, repeated headers, and totals."""

import re
from dataclasses import replace

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.remarks import listing
from jaxvrp.formats.tables.cells import is_blank, is_placeholder, narrow, typed_number
from jaxvrp.formats.tables.columns import Sheet, holds_text
from jaxvrp.formats.tables.quantities import unit_named, without_unit

_TOTAL = (
    r"(?:grand |sub-? ?)?(?:totals?|sum|summe|zwischensumme|gesamt(?:summe|ergebnis)?|totale|totaal"
    r"|suma|razem|average|mean|count|合计|合計|總計|总计)"
)
_FORMAT = re.compile(r"[(\[]?(h+:?mm(:ss)?|time|uhr|wgs ?84|text|number|#|y(es)?/no?)[)\]]?", re.I)
_KEY_ROLES = ("id", "name", "x", "y", "latitude", "longitude", "from", "to", "stop")


def data_rows(sheet: Sheet) -> Sheet:
    """The sheet, which has its roles, without such rows."""
    header, sheet = sheet.header, _with_units(sheet)
    columns = set(sheet.roles.values())
    repeats = {
        row
        for row in range(len(sheet))
        if len(columns) > 1 and all(sheet.cell(row, at) == header[at] for at in columns)
    }
    rules = {
        row
        for row in range(len(sheet))
        if len(columns) > 1 and any(sheet.rows[row][1]) and all(map(is_blank, sheet.rows[row][1]))
    }
    totals = _totals(sheet)
    for rows, what in ((repeats, "a repeated header"), (rules, "only dashes"), (totals, "a total")):
        if rows:
            lines = listing(sheet.rows[row][0] for row in sorted(rows))
            say = sheet.remarks.warn if rows is totals else sheet.remarks.note
            say(f"{sheet.source}, row {lines} is {what}, and is left out")
    kept = sorted(set(range(len(sheet))) - repeats - rules - totals)
    if not kept:
        raise InputError(f"{sheet.source} has no rows of data below its header; add some.")
    return sheet.only(kept)


def _with_units(sheet: Sheet) -> Sheet:
    cells = {at: sheet.cell(0, at) for role, at in sheet.roles.items() if not holds_text(role)}
    cells = {at: cell for at, cell in cells.items() if not is_placeholder(cell)}
    if not cells or not all(unit_named(c) or _FORMAT.fullmatch(c) for c in cells.values()):
        return sheet
    header = [
        f"{name} ({cells[at].strip('()[]')})" if at in cells else name
        for at, name in enumerate(sheet.header)
    ]
    sheet.remarks.note(f"{sheet.source}, row {sheet.rows[0][0]} holds the units")
    return replace(sheet, header=header).only(range(1, len(sheet)))


def _totals(sheet: Sheet) -> set[int]:
    """A petrol station may be called Total, so the word alone is not enough."""
    keys = [sheet.roles[role] for role in _KEY_ROLES if role in sheet]
    places = [sheet.roles[role] for role in _KEY_ROLES[2:] if role in sheet]
    found, last = set[int](), len(sheet) - 1
    for row, (_, cells) in enumerate(sheet.rows):
        labels = [narrow(cell[:80]).lower().rstrip(":. ") for cell in cells[:8]]
        word = any(re.fullmatch(_TOTAL, label) for label in labels)
        phrase = any(re.search(rf"^{_TOTAL}\b|\b{_TOTAL}$", label) for label in labels)
        bare = bool(places) and not all(sheet.cell(row, at) for at in places)
        empty = bool(keys) and not any(sheet.cell(row, at) for at in keys)
        if (phrase and (bare or empty)) or (
            row == last > 0 and (word or empty) and _adds_up(sheet, found, word)
        ):
            found.add(row)
    return found


def _adds_up(sheet: Sheet, subtotals: set[int], is_called_total: bool) -> bool:
    """Does the last row hold the sum of a column? Of coordinates, that may be chance."""
    for role, at in sheet.roles.items():
        if holds_text(role) or (role in _KEY_ROLES and not is_called_total):
            continue
        cells = [
            without_unit(c)[0] for row, c in enumerate(sheet.column(at)) if row not in subtotals
        ]
        try:
            *parts, whole = (0 if is_placeholder(c) else typed_number(c, "", ".") for c in cells)
        except InputError:
            continue
        if np.count_nonzero(parts) > 1 and np.isclose(sum(parts), whole):
            return True
    return False

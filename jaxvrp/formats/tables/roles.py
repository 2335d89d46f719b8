"""Which column has which role."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from jaxvrp.errors import InputError
from jaxvrp.formats.tables.cells import Uncomputed, narrow, word_in
from jaxvrp.formats.tables.columns import Sheet, holds_text
from jaxvrp.formats.tables.coordinates import is_angle
from jaxvrp.formats.tables.headers import Roles, plain
from jaxvrp.formats.tables.quantities import header_unit, without_unit
from jaxvrp.formats.tables.times import DATE, says_no_time, span_of, typed_minutes

Suits = Callable[[str, list[str]], bool]
_TIME_ROLES = ("opens", "closes", "service", "ready", "setup")
_MOST_TRIED = 20  # columns for one role
_SAMPLE = 200
# Units that show a header to mean something else, as in "Service (€)" and "Load min".
_WRONG_UNITS = {
    **dict.fromkeys(("service", "setup"), ("kg", "€", "$", "£")),
    "fixed-cost": ("km", "mi", "h", "min"),
}
_WRONG_IN_A_GUESS = dict.fromkeys(("demand", "pickup", "capacity"), ("min", "h"))


def suits(role: str, cells: list[str]) -> bool:
    if role in ("id", "name"):
        return len(set(cells) - {""}) == len(cells)
    if role == "depot":
        return any(word_in(cell) == "depot" for cell in set(cells))
    return mostly(cells, lambda cell: _suits_cell(role, cell))


def mostly(cells: list[str], holds: Callable[[str], object]) -> bool:
    """Most filled cells decide, so that one slip is refused by name and costs no column."""
    filled = [cell for cell in cells if not says_no_time(cell)][:_SAMPLE]
    return 2 * sum(bool(holds(cell)) for cell in filled) > len(filled)


def is_span(cell: str) -> bool:
    """Whether the cell is a span of times, or a list of such spans."""
    span = span_of(re.split(r"[;|\n]|, ", cell[:1000])[0])
    return bool(span) and all(_suits_cell("opens", end) for end in span or () if end)


def _suits_cell(role: str, cell: str) -> bool:
    if role == "window" and is_span(cell):
        return True
    if role in ("half", "window"):
        return cell.upper() in ("AM", "PM")
    angle = role in ("latitude", "longitude") and is_angle(cell)
    if angle or holds_text(role) or isinstance(cell, Uncomputed):
        return True
    if role not in _TIME_ROLES:
        return bool(
            re.fullmatch(r"[-+]?[\d.,'’\s]*\d([eE][-+]?\d+)?", narrow(without_unit(cell)[0][:99]))
        )
    try:
        return bool(DATE.match(cell)) or typed_minutes(cell, "", ".") >= 0
    except InputError:
        return False


def recognised(
    sheet: Sheet,
    roles: Roles,
    renamed: Mapping[str, str] | None = None,
    strict: bool = True,
    guessing: bool = True,
    suits: Suits = suits,
) -> Sheet:
    """Usual names get their roles first. Then plurals and the like do, and last other languages."""
    found = dict(sheet.renaming(roles, renamed or {}, strict).roles)

    def fitting(role: str, columns: list[int], guessed: bool) -> list[int]:
        wrong = _WRONG_UNITS.get(role, ()) + (_WRONG_IN_A_GUESS.get(role, ()) if guessed else ())
        return [
            at
            for at in columns[:_MOST_TRIED]
            if at not in found.values()
            and not ((unit := header_unit(sheet.header[at])) and unit.name in wrong)
            and not (role == "demand" and _numbers_orders(sheet, at, roles[role]))
            and (not guessed or suits(role, sheet.column(at)))
        ]

    for role, headers in roles.items():
        for alias in headers.partition("|")[0].split() if role not in found else []:
            columns = fitting(role, sheet.index.named(alias.rstrip("?")), alias.endswith("?"))
            if len(columns) > 1:
                first, second = (sheet.header[at] for at in columns[:2])
                raise InputError(
                    f"{sheet.source} has two columns for {role}, {first!r} and {second!r}, and "
                    "only one can be planned with; remove or rename the other."
                )
            if columns:
                found[role] = columns[0]
                break
    sure = set(found)
    for translating in (False, True) if guessing else ():
        for role, headers in roles.items():
            if role in found or (role == "demand" and len(sheet.index.days) > 1):
                continue
            columns = (
                _translated(sheet, role, headers) if translating else sheet.index.possible(headers)
            )
            if columns := fitting(role, columns, guessed=True):
                found[role] = columns[0]
    sheet = sheet.including({role: found[role] for role in roles if role in found})
    return replace(sheet, guessed=sheet.guessed | (found.keys() - sure))


def _translated(sheet: Sheet, role: str, headers: str) -> list[int]:
    """The columns with the role in other languages, in their order if they name a row."""
    if role in ("id", "label"):
        return []
    columns = sheet.index.translated(headers)
    return sorted(columns) if role == "name" else columns


def _numbers_orders(sheet: Sheet, at: int, aliases: str) -> bool:
    """A column "Order" may hold how much is ordered, or the order's number."""
    if plain(sheet.header[at]) not in ("order", "orders"):
        return False
    cells = [cell for cell in sheet.column(at) if cell]
    if cells and not any(suits("demand", [cell]) for cell in cells[:_SAMPLE]):
        return True
    others = set(sheet.index.candidates(aliases)) - {at}
    return bool(others) and len(set(cells)) == len(cells) and all(map(str.isdigit, cells))

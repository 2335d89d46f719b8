"""Which column has which role, and what is left over."""

import re
from collections.abc import Mapping

from jaxvrp.errors import InputError
from jaxvrp.formats.remarks import listing
from jaxvrp.formats.tables.cells import Uncomputed, is_placeholder, narrow
from jaxvrp.formats.tables.columns import TEXT_ROLES, Sheet
from jaxvrp.formats.tables.coordinates import is_angle
from jaxvrp.formats.tables.headers import Roles, names_a_day, plain, stems
from jaxvrp.formats.tables.quantities import without_unit, words_of
from jaxvrp.formats.tables.times import DATE, says_no_time, span_of, typed_minutes

_TIME_ROLES = ("opens", "closes", "service", "shift", "break")
_NAMING_ROLES = ("id", "label", "name", "depot")  # several columns often describe one thing
_CONSTRAINT = re.compile(
    r"window|^tw$|^open|^clos(e|ing)|earliest|latest|^due|deadline|^times?$|^hours?$|^dates?$"
    r"|^days?$|slot|before|after|until|pick|collect|^return|backhaul|skill|qualif|certif|requir"
    r"|capacit|weight|volume|demand|^load|payload|pallet|quantit|^qty|^kgs?$|^m3$|^cbm$|priorit"
    r"|prize|optional|vehicle|^vans?$|truck|driver|break|lunch|service|duration|shift|^max|^min(s|utes?|imum)?$"
    r"|limit|speed|frequen|^cost|depot|oneway|gewicht|zeit|menge"
)
_MOST_TRIED = 20  # columns for one role
_MOST_LISTED, _MOST_WARNED = 500, 30
_SAMPLE = 200


def recognised(
    sheet: Sheet, roles: Roles, renamed: Mapping[str, str] | None = None, strict: bool = True,
    guessing: bool = True,
) -> Sheet:  # fmt: skip
    """Usual names get their roles first. Then plurals and the like do, if their cells suit."""
    found = sheet.renaming(roles, renamed or {}, strict).roles
    for role, aliases in roles.items():
        for columns in sheet.index.sure(aliases) if role not in found else []:
            columns = [at for at in columns if at not in found.values()]
            if len(columns) > 1:
                first, second = (sheet.header[at] for at in columns[:2])
                raise InputError(
                    f"{sheet.source} has two columns for {role}, {first!r} and {second!r}, and "
                    "only one can be planned with; remove or rename the other."
                )
            if columns and not (role == "demand" and _numbers_orders(sheet, columns[0], aliases)):
                found[role] = columns[0]
                break
    has_days = len(sheet.index.days) > 1
    for role, aliases in roles.items() if guessing else []:
        if role not in found and not (role == "demand" and has_days):
            free = [
                k for k in sheet.index.possible(aliases)[:_MOST_TRIED] if k not in found.values()
            ]
            for at in free:
                numbering = role == "demand" and _numbers_orders(sheet, at, aliases)
                if not numbering and suits(role, sheet.column(at)):
                    found[role] = at
                    break
    return sheet.including({role: found[role] for role in roles if role in found})


def _numbers_orders(sheet: Sheet, at: int, aliases: str) -> bool:
    """A column "Order" may hold how much is ordered, or the order's number."""
    if plain(sheet.header[at]) not in ("order", "orders"):
        return False
    cells = [cell for cell in sheet.column(at) if cell]
    if cells and not any(suits("demand", [cell]) for cell in cells[:_SAMPLE]):
        return True
    others = set(sheet.index.possible(aliases)) - {at}
    return bool(others) and len(set(cells)) == len(cells) and all(map(str.isdigit, cells))


def suits(role: str, cells: list[str]) -> bool:
    """Most cells decide, so that one slip is refused by name and does not cost the column."""
    if role in ("id", "name"):
        return len(set(cells) - {""}) == len(cells)
    filled = [cell for cell in cells if not says_no_time(cell)][:_SAMPLE]
    return 2 * sum(_suits_cell(role, cell) for cell in filled) > len(filled)


def _suits_cell(role: str, cell: str) -> bool:
    if role in ("window", "shift", "break-window") and (span := span_of(cell)):
        return all(_suits_cell("opens", end) for end in span if end)
    if role in ("half", "window", "break-window"):
        return cell.upper() in ("AM", "PM")
    angle = role in ("latitude", "longitude") and is_angle(cell)
    if angle or role in TEXT_ROLES or isinstance(cell, Uncomputed):
        return True
    if role not in _TIME_ROLES:
        return bool(
            re.fullmatch(r"[-+]?[\d.,'’\s]*\d(e[-+]?\d+)?", narrow(without_unit(cell)[0][:99]))
        )
    try:
        return bool(DATE.match(cell)) or typed_minutes(cell, "", ".") >= 0
    except InputError:
        return False


def looks_like_a_constraint(sheet: Sheet, at: int) -> bool:
    name = sheet.header[at]
    if any(map(_CONSTRAINT.search, [*words_of(name), *stems(name)])) or names_a_day(name):
        return True
    cells = [c for row in range(min(len(sheet), 20)) if (c := sheet.cell(row, at))]
    return bool(cells) and all(re.match(r"\d\d?:\d\d", cell) for cell in cells)


def account_for_unused(sheet: Sheet, roles: Roles, label: str = "Columns") -> None:
    """List the columns that have no role, and warn of those that the user may rely on."""
    used = set(sheet.roles.values())
    filled = {
        at
        for _, cells in sheet.rows
        for at, cell in enumerate(cells)
        if at not in used and not is_placeholder(cell)
    }
    unused = [
        at for at, name in enumerate(sheet.header) if at not in used and (name or at in filled)
    ]
    if not unused:
        return
    names = {at: sheet.header[at] or f"column {at + 1} (no header)" for at in unused}
    sheet.remarks.note(f"{label} not used: {listing(names.values(), _MOST_LISTED)}")
    for role in [role for role in roles if role in sheet and role not in _NAMING_ROLES]:
        if rivals := [at for at in sheet.index.possible(roles[role]) if at in filled]:
            filled -= set(rivals)
            sheet.remarks.warn(
                f"{sheet.source}: column {sheet.name(role)!r} is used for {role}, and "
                f"{listing(repr(names[at]) for at in rivals)} is ignored"
                + f"; --columns {role}=NAME chooses"
                * (label == "Columns")
            )
    suspects = [at for at in sorted(filled)[:_MOST_LISTED] if looks_like_a_constraint(sheet, at)]
    if suspects:
        sheet.remarks.warn(
            f"{sheet.source}: {listing((repr(names[at]) for at in suspects), _MOST_WARNED)} looks "
            "like a constraint but is not used, so plans may break it"
        )

"""Columns that switch a row on or off, such as `status`, `cancelled` and `available`."""

import numpy as np
from numpy import ndarray

from jaxvrp.formats.remarks import listing
from jaxvrp.formats.tables.cells import is_placeholder, word_in, yes_or_no
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.headers import Roles, plain
from jaxvrp.formats.tables.roles import mostly
from jaxvrp.formats.tables.vocabulary import word_set

STATUS_COLUMN: Roles = {"status": ""}  # `with_status` finds it
# As a cell, each switches its row off. As a header, it does so for the rows that say yes.
_OFF = word_set(
    "cancelled canceled cancel void voided deleted removed rejected withdrawn postponed hold "
    "onhold suspended inactive disabled skip skipped exclude excluded ignore done complete "
    "completed delivered finished fulfilled served collected visited sick ill offsick sickleave "
    "absent off offduty dayoff holiday onholiday vacation onvacation leave onleave unavailable "
    "notavailable notworking maintenance inmaintenance repair inrepair broken brokendown "
    "outofservice sold retired"
)
# As a header, each keeps the rows that say yes.
_ON = word_set(
    "inuse active available availability enabled include included use open serve working "
    "works onduty "
    "inservice present"
)
# Further cells that leave no doubt that their row is planned.
_STILL_TO_DO = word_set(
    "ok on new pending planned unplanned scheduled unscheduled confirmed ready todo assigned "
    "unassigned booked paid accepted approved created received waiting inprogress notstarted"
)


def _subject(header: str) -> str:
    """Of "Is active", "Order status" or "Available today?"."""
    name = plain(header).removesuffix("today")
    if name.startswith("status") or name.endswith(("status", "state")):
        return "status"
    return name if name in _OFF | _ON else name.removeprefix("is")


def _is_on(cell: str, subject: str) -> bool | None:
    """None if the cell does not tell."""
    if (flag := yes_or_no(cell)) is not None and not (subject == "status" and cell.isdigit()):
        return flag != (subject in _OFF)
    word = plain(word_in(cell))
    if word in _OFF or word.startswith("cancel"):
        return False
    return True if word in _ON | _STILL_TO_DO else None


def _switches_rows(sheet: Sheet, at: int) -> bool:
    """Unless it is called Status, its cells must show it: "State" also heads regions."""
    subject = _subject(sheet.index.english[at])
    if subject not in _OFF | _ON | {"status"}:
        return False
    cells = sheet.column(at)
    some_off = any(_is_on(cell, subject) is False for cell in set(cells) if not cell.isdigit())
    shortest = 3 if subject == "status" else 1  # OK and ON are regions too
    telling = mostly(cells, lambda c: len(c) >= shortest and _is_on(c, subject) is not None)
    return some_off or telling or plain(sheet.header[at]) == "status"


def with_status(sheet: Sheet) -> Sheet:
    """With the roles "status", "status 2" and so on."""
    columns = [sheet.roles["status"]] if "status" in sheet else []
    columns += [at for at in sheet.unused() if _switches_rows(sheet, at)]
    roles = {f"status {count}": at for count, at in enumerate(columns, 1)}
    return sheet.including({role.removesuffix(" 1"): at for role, at in roles.items()})


def status_roles(sheet: Sheet) -> list[str]:
    return [role for role in sheet.roles if role.partition(" ")[0] == "status"]


def switched_off(sheet: Sheet, exempt: ndarray | None = None) -> ndarray:
    """By row, and never one that is `exempt`. A remark names each, and the cells in doubt."""
    off = np.zeros(len(sheet), bool)
    counts = np.ones(len(sheet), bool) if exempt is None else ~exempt
    for role in status_roles(sheet):
        subject, cells = _subject(sheet.index.english[sheet.roles[role]]), sheet.texts(role)
        meanings = {cell: _is_on(cell, subject) for cell in set(cells) if not is_placeholder(cell)}
        own = counts & [meanings.get(cell) is False for cell in cells]
        where = f"{sheet.source}, column {sheet.name(role)!r}"
        ticked = subject in _ON and meanings and all(map(yes_or_no, meanings))
        if ticked:  # an empty cell among ticks is a no
            own = counts & [cell not in meanings for cell in cells]
        if own.any():
            names = (
                f"{sheet.row_name(row)} ({cells[row] or 'empty'})"
                for row in np.flatnonzero(own).tolist()
            )
            say = sheet.remarks.warn if ticked else sheet.remarks.note
            say(f"{where} leaves out {listing(names, 50)}")
        unknown = {
            cells[row] for row in np.flatnonzero(counts) if meanings.get(cells[row], 0) is None
        }
        if unknown:
            sheet.remarks.warn(
                f"{where} holds {listing(map(repr, sorted(unknown)))}, and such rows are planned; "
                "a word such as cancelled, done or absent leaves a row out"
            )
        off |= own
    return off

"""Columns that switch a row on or off, such as `status`, `cancelled` and `available`."""

import re
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.formats.remarks import listing
from jaxvrp.formats.tables.cells import is_placeholder, word_in, yes_or_no
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.headers import Roles, plain
from jaxvrp.formats.tables.roles import mostly
from jaxvrp.formats.tables.vocabulary import word_set

STATUS_COLUMN: Roles = {"status": ""}  # `with_status` finds it


class StatusWords(NamedTuple):
    """The cells that switch a row off, and those that leave it on."""

    off: set[str]  # as a cell, each switches its row off; as a header, the rows that say yes
    on: set[str]  # as a header, each keeps the rows that say yes


_DONE = word_set("done complete completed delivered finished fulfilled served collected visited")
_OF_ORDERS = StatusWords(
    off=_DONE
    | word_set(
        "cancelled canceled cancel void voided deleted removed rejected withdrawn postponed hold "
        "onhold suspended inactive disabled skip skipped exclude excluded ignore absent onholiday "
        "onvacation unavailable notavailable closed"
    ),
    on=word_set("active available availability enabled include included open serve"),
)
# On a stop, words such as "Repair", "Sick" and "Leave" are reasons to go there.
OF_VEHICLES = StatusWords(
    off=_OF_ORDERS.off
    | word_set(
        "sick ill offsick sickleave off offduty dayoff holiday vacation leave onleave notworking "
        "maintenance inmaintenance repair inrepair broken brokendown outofservice sold retired "
        "offroad workshop inworkshop intheshop"
    ),
    on=_OF_ORDERS.on | word_set("inuse use working works onduty inservice present"),
)
# Further cells that leave no doubt that their row is planned.
_STILL_TO_DO = word_set(
    "ok on new pending planned unplanned scheduled unscheduled confirmed ready todo assigned "
    "unassigned booked paid accepted approved created received waiting inprogress notstarted"
)
# A "Payment status" of "completed" says nothing of the visit.
_ROW = (
    "(work|order|job|task|stop|visit|delivery|pickup|collection|shipment|consignment|parcel|package"
    "|booking|appointment|ticket|request|service|ride|trip|dispatch|planning|fulfill?ment|customer"
    "|client|vehicle|van|truck|driver|technician|employee|duty|shift|availability|current|row|id"
    "|code|of|the)*"
)
_STATUS_OF_THE_ROW = re.compile(f"{_ROW}(status|state){_ROW}")


def _subject(header: str, words: StatusWords) -> str:
    """The word that a header such as "Is active" or "Available today?" asks about."""
    name = plain(header).removesuffix("today")
    if _STATUS_OF_THE_ROW.fullmatch(name):
        return "status"
    return name if name in words.off | words.on else name.removeprefix("is")


def _is_on(cell: str, subject: str, words: StatusWords) -> bool | None:
    """None if the cell does not tell."""
    if (flag := yes_or_no(cell)) is not None and not (subject == "status" and cell.isdigit()):
        return flag != (subject in words.off)
    word = plain(word_in(cell))
    if word in words.off or word.startswith("cancel"):
        return False
    return True if word in words.on | _STILL_TO_DO else None


def _switches_rows(sheet: Sheet, at: int, words: StatusWords) -> bool:
    """Unless it is called Status, its cells must show it: "State" also heads regions."""
    subject = _subject(sheet.index.english[at], words)
    if subject not in words.off | words.on | {"status"}:
        return False
    cells = sheet.column(at)
    some_off = any(
        _is_on(cell, subject, words) is False for cell in set(cells) if not cell.isdigit()
    )
    shortest = 3 if subject == "status" else 1  # OK and ON are regions too
    telling = mostly(cells, lambda c: len(c) >= shortest and _is_on(c, subject, words) is not None)
    return some_off or telling or plain(sheet.header[at]) == "status"


def with_status(sheet: Sheet, words: StatusWords = _OF_ORDERS) -> Sheet:
    """Give the status columns the roles "status", "status 2" and so on."""
    columns = [sheet.roles["status"]] if "status" in sheet else []
    columns += [at for at in sheet.unused() if _switches_rows(sheet, at, words)]
    roles = {f"status {count}": at for count, at in enumerate(columns, 1)}
    return sheet.including({role.removesuffix(" 1"): at for role, at in roles.items()})


def status_roles(sheet: Sheet) -> list[str]:
    return [role for role in sheet.roles if role.partition(" ")[0] == "status"]


def marked_done(sheet: Sheet) -> ndarray:
    """[row] whether a status says that the stop has been served."""
    done = np.zeros(len(sheet), bool)
    for role in status_roles(sheet):
        asks = _subject(sheet.index.english[sheet.roles[role]], _OF_ORDERS) in _DONE
        cells = sheet.texts(role)
        words = {c for c in set(cells) if plain(word_in(c)) in _DONE or asks and yes_or_no(c)}
        done |= [cell in words for cell in cells]
    return done


def switched_off(
    sheet: Sheet, exempt: ndarray | None = None, words: StatusWords = _OF_ORDERS
) -> ndarray:
    """[row] whether a status switches it off, unless `exempt`. Remarks name these, and doubts."""
    off = np.zeros(len(sheet), bool)
    counts = np.ones(len(sheet), bool) if exempt is None else ~exempt
    for role in status_roles(sheet):
        subject = _subject(sheet.index.english[sheet.roles[role]], words)
        cells = sheet.texts(role)
        meanings = {
            cell: _is_on(cell, subject, words) for cell in set(cells) if not is_placeholder(cell)
        }
        own = counts & [meanings.get(cell) is False for cell in cells]
        where = f"{sheet.source}, column {sheet.name(role)!r}"
        ticked = subject in words.on and meanings and all(map(yes_or_no, meanings))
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

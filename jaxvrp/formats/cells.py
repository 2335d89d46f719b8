"""Numbers and times as people type them."""

import re

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.text import number

_TIME = re.compile(r"(\d{1,3})(?:[:h](\d\d)(?::(\d\d(?:\.\d+)?))?)?\s*(?:([ap])\.?m\.?)?", re.I)
_GROUPED = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+")


def decimal_mark(cells: list[str], separator: str) -> str:
    """The mark that the file's numbers show, or nothing if they do not tell."""
    if any(re.fullmatch(r"-?[\d. ]*\d,\d+", c) and not _GROUPED.fullmatch(c) for c in cells):
        return ","
    if any(re.fullmatch(r"-?[\d,]*\.\d+", cell) for cell in cells):
        return "."
    return "," if separator == ";" else ""


def typed_number(cell: str, where: str, mark: str, least: float = -np.inf) -> float:
    digits = re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", cell).removesuffix("°")
    if "," in digits and "." in digits:
        digits = digits.replace("," if digits.rfind(",") < digits.rfind(".") else ".", "")
    elif _GROUPED.fullmatch(digits) and (mark == "." or digits.count(",") > 1):
        digits = digits.replace(",", "")
    elif (
        _GROUPED.fullmatch(digits)
        and not mark
        or mark == ","
        and _GROUPED.fullmatch(digits.replace(".", ","))
        and "." in digits
    ):
        if not mark:
            raise InputError(
                f"{where} holds {cell!r}, which may be a decimal or thousands; "
                "write it without the comma."
            )
        digits = digits.replace(".", "")
    return number(digits.replace(",", "."), where, least)


def typed_minutes(cell: str, where: str, mark: str, unit: float = 1) -> float:
    found = _TIME.fullmatch(cell)
    if not found or not (found[2] or found[4]):
        if ":" in cell:
            raise InputError(f"{where} holds {cell!r}; write a time such as 8:30 or 2:15 PM.")
        return unit * typed_number(cell, where, mark, 0)
    hours, minutes, seconds = (float(part or 0) for part in found.groups()[:3])
    if minutes >= 60 or seconds >= 60 or hours > (12 if found[4] else 48):
        raise InputError(f"{where} holds {cell!r}, which is no time of day; correct it.")
    if found[4]:
        hours = hours % 12 + 12 * (found[4].lower() == "p")
    return 60 * hours + minutes + seconds / 60

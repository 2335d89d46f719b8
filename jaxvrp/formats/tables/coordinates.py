"""Coordinates as people write them: degrees with minutes and seconds, or both in one cell."""

import re

from jaxvrp.errors import InputError
from jaxvrp.formats.tables.cells import LONGEST_VALUE, Number, narrow, typed_number

_FIGURE = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([-+]?)({_FIGURE})(?:(?: ?[°º˚d:] ?| )(?:({_FIGURE})(?:(?: ?['′’m:] ?| )"
    rf"(?:({_FIGURE}) ?(?:[\"″”]|''|′′)?)?)?)?)? ?([NSEW]?)"
)
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}


def _angle(cell: str) -> re.Match[str] | None:
    short = len(cell) < LONGEST_VALUE and not isinstance(cell, Number)
    return _ANGLE.fullmatch(" ".join(narrow(cell).split())) if short else None


def is_angle(cell: str) -> bool:
    return isinstance(cell, Number) or bool(_angle(cell))


def hemisphere(cell: str) -> str:
    return found[1] or found[6] if (found := _angle(cell)) else ""


def degrees(cell: str, where: str, role: str) -> float:
    """No angle has thousands, so a point and a comma are both decimal marks."""
    if not (found := _angle(cell)):
        return typed_number(cell, where, ".")
    whole, minutes, seconds = (
        float((part or "0").replace(",", ".")) for part in found.groups()[2:5]
    )
    side = found[1] or found[6]
    if side not in _HEMISPHERES[role]:
        raise InputError(
            f"{where} holds {cell!r}, which is no {role}; latitude and longitude seem swapped, "
            "so swap their headers."
        )
    uneven = (found[4] and whole % 1) or (found[5] and minutes % 1)
    if minutes >= 60 or seconds > 60 or uneven or (found[1] and found[6]):
        raise InputError(f"{where} holds {cell!r}; write an angle such as 48.11 or 48°06′36″N.")
    return (whole + minutes / 60 + seconds / 3600) * (
        -1 if found[2] == "-" or side in ("S", "W") else 1
    )


def pair_of(cell: str) -> tuple[str, str] | None:
    """The two coordinates of "48.1, 11.5", "48,1; 11,5" or "POINT (11.5 48.1)", as written."""
    if len(cell) > LONGEST_VALUE:
        return None
    text = re.sub(r"(?i)^(point|geo:)", "", narrow(cell)).strip("()[] ")
    for gap in (r"[;/|]", r",\s", r"(?<=[NSEW])\s+(?=\d.*[NSEW]$)|\s+(?=[NSEW] ?\d)", r"\s+", ","):
        parts = [part.strip() for part in re.split(gap, text)]
        if len(parts) == 2 and all(map(is_angle, parts)):
            return parts[0], parts[1]
    return None

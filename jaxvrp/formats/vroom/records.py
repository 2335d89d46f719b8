"""The objects of VROOM's input, with their values checked."""

from typing import Any

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.remarks import Remarks, listing
from jaxvrp.model.missing_roads import LARGEST_NUMBER

_FOR_EVER = 2**32 - 1  # VROOM's own end of time


class Record:
    """A JSON object. A key that holds null, or an empty list where one place is due, is absent."""

    def __init__(self, value: Any, where: str, remarks: Remarks) -> None:
        if not isinstance(value, dict):
            raise InputError(f"{where} is no JSON object; write it in braces.")
        self.where, self.remarks = where, remarks
        self._values = {key: each for key, each in value.items() if not _is_absent(key, each)}

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def get(self, key: str) -> Any:
        return self._values.get(key)

    def keys(self) -> list[str]:
        return list(self._values)

    def wrong(self, key: str, wanted: str) -> InputError:
        # Without its quotes, the text "1" would pass for the number that is wanted.
        shown = f'"{value[:60]}"' if isinstance(value := self.get(key), str) else str(value)[:60]
        found = f"has {key} {shown}" if key in self else f"lacks {key}"
        return InputError(f"{self.where} {found}; give {wanted}.")

    def unsupported(self, key: str, when: str = "") -> InputError:
        return InputError(
            f"{self.where} has {key}, which jaxvrp does not support{when}; remove it to plan "
            "without it."
        )

    def knows(self, known: str) -> "Record":
        """VROOM ignores a key that it does not know, so such a key gets only a warning."""
        if strange := [repr(key) for key in self._values if key not in known.split()]:
            source = self.where.partition(": ")[0]
            self.remarks.warn(f"{source}: the key {listing(strange)} is unknown, and is not used")
        return self

    def part(self, key: str) -> "Record":
        return Record(self._values.get(key, {}), f"{self.where}, {key}", self.remarks)

    def parts(self, key: str, noun: str) -> list["Record"]:
        """Each is named by its id, or else by its place in the list."""
        records = []
        for at, value in enumerate(self._list(key, "a list"), 1):
            known = isinstance(value, dict) and _is_whole(value.get("id"))
            name = f"{noun} {value['id']}" if known else f"{noun} number {at} of the list"
            mark = ", " if ": " in self.where else ": "
            records.append(Record(value, f"{self.where}{mark}{name}", self.remarks))
        return records

    def _list(self, key: str, wanted: str) -> list[Any]:
        if not isinstance(values := self._values.get(key, []), list | tuple):
            raise self.wrong(key, wanted)
        return list(values)

    def whole(self, key: str) -> int:
        if not _is_whole(self.get(key)):
            raise self.wrong(key, "a whole number of 0 or more")
        return int(self._values[key])

    def number(self, key: str, default: float) -> float:
        if key in self and not _is_amount(self._values[key]):
            raise self.wrong(key, "a number of 0 or more")
        return float(self._values.get(key, default))

    def numbers(self, key: str) -> list[float]:
        if not all(map(_is_amount, values := self._list(key, "a list of numbers"))):
            raise self.wrong(key, "a list of numbers of 0 or more")
        return values

    def text(self, key: str) -> str:
        if not isinstance(value := self._values.get(key, ""), str):
            raise self.wrong(key, "text")
        return value.encode(errors="replace").decode()

    def point(self, key: str) -> tuple[float, float]:
        """An altitude may follow, and is not used."""
        pair = self._list(key, "[longitude, latitude]")[:2]
        if len(pair) != 2 or not all(
            _is_number(each) and abs(each) < LARGEST_NUMBER for each in pair
        ):
            raise self.wrong(key, "[longitude, latitude]")
        return pair[0], pair[1]

    def windows(self, key: str) -> list[list[float]]:
        wanted = "[start, end] in that order"
        spans = self._list(key, wanted)
        spans = [spans] if key == "time_window" and key in self else spans
        for span in spans:
            paired = isinstance(span, list | tuple) and len(span) == 2
            if not (paired and all(map(_is_amount, span)) and span[0] <= span[1]):
                raise self.wrong(key, wanted if key == "time_window" else f"{wanted} for each")
        return [[opens, np.inf if closes == _FOR_EVER else closes] for opens, closes in spans]


def _is_absent(key: str, value: Any) -> bool:
    if key in ("start", "end", "location", "time_window") and isinstance(value, list | tuple):
        return all(each is None for each in value)
    return value is None


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_amount(value: Any) -> bool:
    return _is_number(value) and 0 <= value < LARGEST_NUMBER


def _is_whole(value: Any) -> bool:
    return _is_number(value) and 0 <= value < 2**64 and value == int(value)


def check_distinct(records: list[Record]) -> None:
    seen: set[int] = set()
    for record in records:
        if (name := record.whole("id")) in seen:
            raise InputError(f"{record.where} repeats an id; give each its own.")
        seen.add(name)

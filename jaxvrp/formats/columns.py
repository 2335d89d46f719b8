"""A grid with a header: its columns, known by their usual names."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError, unknown
from jaxvrp.formats.cells import decimal_mark, typed_minutes, typed_number
from jaxvrp.formats.grid import Grid

# For each role, the headers that mean it, the likeliest first.
Roles = Mapping[str, str]
_DEMAND = (
    "demand load quantity qty order orders weight volume pallets parcels boxes crates units "
    "amount kg totalv size menge"
)
_SERVICE = (
    "service servicetime serviceminutes servicemin serviceduration servicecost stoptime duration "
    "minutes"
)
STOP_COLUMNS: Roles = {
    "id": (
        "id stopid storeid customerid locationid siteid shopid nodeid clientid orderid code stop "
        "node customer client no nr number name store shop supermarket city town location site "
        "place address"
    ),
    "label": "name stopname storename customername locationname shopname address",
    "latitude": "latitude lat breitengrad breite",
    "longitude": "longitude lon lng long laengengrad langengrad",
    "x": "x xcoord xcoordinate coordx easting",
    "y": "y ycoord ycoordinate coordy northing",
    "demand": _DEMAND,
    "service": _SERVICE,
    "depot": "depot isdepot type kind role",
    "opens": (
        "opens open opening earliest ready readytime twstart twearly windowstart timewindowstart "
        "starttime from start"
    ),
    "closes": (
        "closes close closing latest due duedate duetime twend twlate windowend timewindowend "
        "endtime until to end"
    ),
    "window": "window timewindow",
    "half": "ampm half halfday period slot",
}  # fmt: skip
LINK_COLUMNS: Roles = {
    "from": "from fromnode tail source u start",
    "to": "to tonode head target v end",
    "length": "length distance cost metres meters km",
    "id": "id name street",
    "demand": _DEMAND,
    "service": _SERVICE,
    "required": "required serve",
    "one-way": "oneway directed",
    "two-way": "twoway",
    "from-x": "fromx x1", "from-y": "fromy y1", "to-x": "tox x2", "to-y": "toy y2",
}  # fmt: skip
_YES = {"1", "true", "yes", "y", "x", "ja", "wahr", "oui", "vrai", "tak", "prawda"}
_NO = {"", "0", "false", "no", "n", "-", "nein", "falsch", "non", "faux", "nie", "fałsz"}
_TITLE_ROWS = 30


def plain(header: str) -> str:
    """A header without case, accents, spaces or a unit in brackets."""
    header = re.sub(r"\s*[(\[].*?[)\]]", "", unicodedata.normalize("NFKD", header).lower())
    return re.sub(r"[\W_]", "", header)


def match_key(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text.casefold()).split())


@dataclass(frozen=True)
class Sheet:
    source: str
    header: list[str]
    rows: list[tuple[int, list[str]]]
    separator: str = ""
    roles: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, grid: Grid, *kinds: Roles, renamed: Mapping[str, str] | None = None) -> "Sheet":
        """The header is the early row with the most known names; rows above it are a title."""
        known = {name for roles in kinds for names in roles.values() for name in names.split()}
        known |= set(map(plain, (renamed or {}).values()))
        early = [cells for _, cells in grid.rows[:_TITLE_ROWS]]
        scores = [
            (len(known & set(map(plain, cells))) * (sum(map(bool, cells)) > 1)) for cells in early
        ]
        at = scores.index(max(scores))
        header, rows = early[at], grid.rows[at + 1 :]
        if not rows:
            raise InputError(f"{grid.source} has no rows below its header; add some.")
        for line, cells in rows:
            if any(cells[len(header) :]):
                raise InputError(
                    f"{grid.source}, row {line} has more cells than the header; "
                    "quote cells that hold the separator."
                )
        if len(rows) > 1 and plain(rows[-1][1][0]) in ("total", "totals", "sum"):
            raise InputError(f"{grid.source}, row {rows[-1][0]} is a total; remove it.")
        padded = [(line, cells + [""] * (len(header) - len(cells))) for line, cells in rows]
        return cls(grid.source, header, padded, grid.separator)

    def recognised(
        self, roles: Roles, renamed: Mapping[str, str] | None = None, strict: bool = True
    ) -> "Sheet":
        names, found = list(map(plain, self.header)), {}
        for role, header in (renamed or {}).items():
            if role not in roles:
                raise unknown("column role", role, roles)
            exact = [
                at for at, name in enumerate(self.header) if match_key(name) == match_key(header)
            ]
            if exact or plain(header) in names:
                found[role] = exact[0] if exact else names.index(plain(header))
            elif strict:
                raise unknown(f"column of {self.source}", header, self.header)
        for role, aliases in roles.items():
            for alias in aliases.split():
                columns = [
                    at
                    for at, name in enumerate(names)
                    if name == alias and at not in found.values()
                ]
                if len(columns) > 1 and role not in found:
                    raise InputError(
                        f"{self.source} has two columns named {self.header[columns[0]]!r}; "
                        "rename one."
                    )
                if columns:
                    found.setdefault(role, columns[0])
        return replace(self, roles=found)

    def including(self, roles: Mapping[str, int]) -> "Sheet":
        return replace(self, roles=self.roles | dict(roles))

    def with_span(self, role: str, first: str, last: str) -> "Sheet":
        """If the column of `role` holds spans such as 8:00-12:00, cut it into two columns."""
        spans = [re.split(r"\s*(?:[-–]|\bto\b)\s*", cell, maxsplit=1) for cell in self.texts(role)]
        if not any(len(span) == 2 and span[0] for span in spans):
            return self
        for row, span in enumerate(spans):
            if len(span) == 1 and span[0]:
                raise InputError(
                    f"{self.where(row, role)} holds {span[0]!r}; write a span such as 8:00-12:00."
                )
        width, roles = len(self.header), {k: v for k, v in self.roles.items() if k != role}
        rows = [
            (line, [*cells[:width], *span, ""])
            for (line, cells), span in zip(self.rows, spans, strict=True)
        ]
        header = self.header + [self.header[self.roles[role]]] * 2
        return replace(
            self, header=header, rows=rows, roles=roles | {first: width, last: width + 1}
        )

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def __len__(self) -> int:
        return len(self.rows)

    def summary(self) -> str:
        return "Columns: " + ", ".join(
            f"{role} = {self.header[at]}" for role, at in self.roles.items()
        )

    def where(self, row: int, role: str) -> str:
        line, cells = self.rows[row]
        owner = f" (of {cells[self.roles['id']]!r})" if "id" in self and role != "id" else ""
        return f"{self.source}, row {line}, column {self.header[self.roles[role]]!r}{owner}"

    def texts(self, role: str, required: bool = False) -> list[str]:
        if role not in self:
            if required:
                raise InputError(
                    f"{self.source} has no column for {role}; name it with --columns {role}=NAME."
                )
            return [""] * len(self)
        cells = [cells[self.roles[role]] for _, cells in self.rows]
        if required and "" in cells:
            raise InputError(f"{self.where(cells.index(''), role)} is empty; fill it in.")
        return cells

    def unique(self, role: str) -> list[str]:
        cells, seen = self.texts(role, required=True), dict[str, int]()
        for row, cell in enumerate(cells):
            if seen.setdefault(cell, row) != row:
                raise InputError(
                    f"{self.where(row, role)} repeats the id {cell!r} of row "
                    f"{self.rows[seen[cell]][0]}; give each row its own."
                )
        return cells

    @cached_property
    def decimal_mark(self) -> str:
        return decimal_mark(
            [cell for _, cells in self.rows[:2000] for cell in cells], self.separator
        )

    def _parsed(
        self, role: str, default: float | None, parse: Callable[[str, str], float]
    ) -> ndarray:
        cells = self.texts(role, required=default is None)
        return np.array(
            [parse(c, self.where(row, role)) if c else default for row, c in enumerate(cells)],
            float,
        )

    def numbers(
        self, role: str, default: float | None = None, least: float = -np.inf, most: float = np.inf
    ) -> ndarray:
        values = self._parsed(
            role, default, lambda c, where: typed_number(c, where, self.decimal_mark, least)
        )
        for row in np.flatnonzero(values > most)[:1]:
            raise InputError(
                f"{self.where(row, role)} is {values[row]:g}; write {least:g} to {most:g}."
            )
        return values

    def minutes(self, role: str, default: float) -> ndarray:
        """Times of day or durations. A bare number is minutes, unless the header names a unit."""
        header = self.header[self.roles[role]].lower() if role in self else ""
        unit = (
            60
            if re.search(r"hours|\(h\)", header)
            else 1 / 60
            if re.search(r"seconds|\(s(ec)?\)", header)
            else 1
        )
        return self._parsed(
            role, default, lambda c, where: typed_minutes(c, where, self.decimal_mark, unit)
        )

    def flags(self, role: str) -> ndarray:
        cells = [cell.lower() for cell in self.texts(role)]
        for row, cell in enumerate(cells):
            if cell not in _YES | _NO:
                raise InputError(f"{self.where(row, role)} holds {cell!r}; write yes or no.")
        return np.isin(cells, list(_YES))

    def marks(self, role: str, words: set[str]) -> ndarray:
        """Rows that hold one of `words`, or a yes in a column that is named for one."""
        named = role in self and any(word in plain(self.header[self.roles[role]]) for word in words)
        return np.isin(
            [cell.lower() for cell in self.texts(role)], list(words | (_YES if named else set()))
        )

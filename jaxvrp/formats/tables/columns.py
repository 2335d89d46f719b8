"""A grid with a header: its columns by their roles, as texts, numbers and times."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError, unknown
from jaxvrp.formats.remarks import Remarks
from jaxvrp.formats.tables import cells as typed
from jaxvrp.formats.tables.grid import Grid
from jaxvrp.formats.tables.header_row import header_row
from jaxvrp.formats.tables.headers import Header, Roles, aliases_of, plain, role_named
from jaxvrp.formats.tables.names import match_key
from jaxvrp.formats.tables.quantities import Unit, header_unit, without_unit
from jaxvrp.formats.tables.times import minutes_a_number, says_no_time, span_of, typed_minutes

# The roles whose cells are neither numbers nor times.
_TEXT_ROLES = {
    "id",
    "label",
    "depot",
    "half",
    "from",
    "to",
    "required",
    "one-way",
    "two-way",
    "name",
    "start",
    "end",
    "route",
    "stop",
    "reversed",
    "days",
    "skills",
    "vehicle",
    "source",
    "kind",
    "shipment",
    "status",
    "place",
    "returns",
    "point",
    "end-point",
    "profile",
}
COLUMNS_NOTE = "Columns: "  # instances of every format store the roles behind these words
_MOST_SUGGESTED = 1000  # headers, for one that is misspelt
# --columns takes headers such as "capacity volume" or "pickup latitude" in place of a role.
COMPOUND_ROLE = re.compile(r"(capacity|demand|pickup|delivery)[ _-]\w")


def holds_text(role: str) -> bool:
    """A further column for one role has a number behind its name."""
    return role.partition(" ")[0] in _TEXT_ROLES


@dataclass(frozen=True)
class Sheet:
    """A table whose columns have been given roles, such as "demand"."""

    source: str
    header: list[str]
    rows: list[tuple[int, list[str]]]  # they may be shorter than the header
    separator: str
    remarks: Remarks
    index: Header
    roles: dict[str, int] = field(default_factory=dict)
    parts: dict[str, list[str]] = field(default_factory=dict)  # of roles that share a column
    guessed: frozenset[str] = frozenset()  # the roles whose headers are no usual English ones

    @classmethod
    def of(cls, grid: Grid, *kinds: Roles, renamed: Mapping[str, str] | None = None) -> "Sheet":
        """`kinds` and the headers in `renamed` tell the header from a title."""
        known = {name for roles in kinds for names in roles.values() for name in aliases_of(names)}
        at = header_row(grid, known | set(map(plain, (renamed or {}).values())))
        (line, header), rows = grid.rows[at], grid.rows[at + 1 :]
        if not rows:
            raise InputError(f"{grid.source} has no rows below its header; add some.")
        if not grid.separator:  # a workbook's rows end at their last cell
            header = header + [""] * (max(len(cells) for _, cells in rows) - len(header))
        for number, cells in rows:
            if any(cells[len(header) :]):
                raise InputError(
                    f"{grid.source}, row {number} has more cells than the header; "
                    "quote cells that hold the separator."
                )
        if at:
            grid.remarks.note(f"The header of {grid.source} is row {line}; above it is a title")
        sheet = cls(grid.source, header, rows, grid.separator, grid.remarks, Header(header))
        compound = {
            role: name for role, name in (renamed or {}).items() if COMPOUND_ROLE.match(role)
        }
        meanings = {sheet.column_named(name): role for role, name in compound.items()}
        return replace(sheet, index=Header(header, meanings)) if meanings else sheet

    def column_named(self, header: str) -> int:
        if not (alike := self.index.written(header)):
            raise unknown(f"column of {self.source}", header, self.header[:_MOST_SUGGESTED])
        return next(
            (at for at in alike if match_key(self.header[at]) == match_key(header)), alike[0]
        )

    def renaming(self, roles: Roles, renamed: Mapping[str, str], strict: bool = True) -> "Sheet":
        """Apply the roles that the user has given to columns."""
        found = {}
        for name, header in renamed.items():
            if COMPOUND_ROLE.match(name):
                continue
            if not (role := role_named(name, roles)):
                raise unknown("column role", name, roles)
            if strict or self.index.written(header):
                found[role] = self.column_named(header)
        return self.including(found)

    def including(self, roles: Mapping[str, int]) -> "Sheet":
        return replace(self, roles=self.roles | dict(roles))

    def without(self, *roles: str) -> "Sheet":
        kept = {role: at for role, at in self.roles.items() if role not in roles}
        parts = {role: cells for role, cells in self.parts.items() if role not in roles}
        return replace(self, roles=kept, parts=parts)

    def cut(self, at: int, parts: dict[str, list[str]]) -> "Sheet":
        """Split one column into several roles."""
        return replace(self.including(dict.fromkeys(parts, at)), parts=self.parts | parts)

    def holding(self, role: str, cells: list[str]) -> "Sheet":
        """A copy with `cells` in the role's column, if it has one."""
        return replace(self, parts=self.parts | {role: cells})

    def viewing(self, roles: Mapping[str, str]) -> "Sheet":
        """A copy in which each key of `roles` reads the column of its value, if there is one."""
        parts = {role: self.texts(other) for role, other in roles.items() if other in self}
        found = {role: self.roles[other] for role, other in roles.items() if other in self}
        viewed = self.without(*roles).including(found)
        return replace(viewed, parts=viewed.parts | parts)

    def stated(self, role: str) -> list[str]:
        """The role's cells, with placeholders such as n/a as empty ones."""
        return ["" if typed.is_placeholder(cell) else cell for cell in self.texts(role)]

    def ids(self, required: bool = False) -> list[str]:
        """The id of each row. Without a column for them, the rows are counted from 0."""
        return self.texts("id", required) if "id" in self else list(map(str, range(len(self))))

    def lists(self, role: str) -> list[list[str]]:
        """The names in each of the role's cells, split at commas, semicolons or bars."""
        cells = (map(str.strip, re.split(r"[,;|\n]", cell)) for cell in self.texts(role))
        return [[name for name in names if not typed.is_placeholder(name)] for names in cells]

    def only(self, rows: Iterable[int]) -> "Sheet":
        rows = list(rows)
        parts = {role: [cells[row] for row in rows] for role, cells in self.parts.items()}
        return replace(self, rows=[self.rows[row] for row in rows], parts=parts)

    def with_span(self, role: str, first: str, last: str) -> "Sheet":
        """If the column of `role` holds spans such as 8:00-12:00, cut it into two."""
        cells = ["" if says_no_time(cell) else cell for cell in self.texts(role)]
        spans = list(map(span_of, cells))
        if not any(spans):
            return self
        for row, (cell, span) in enumerate(zip(cells, spans, strict=True)):
            if cell and (not span or span_of(span[1])):
                raise InputError(
                    f"{self.where(row, role)} holds {cell!r}; write one span, such as 8:00-12:00."
                )
        firsts, lasts = ([span[k] if span else "" for span in spans] for k in (0, 1))
        return self.without(role).cut(self.roles[role], {first: firsts, last: lasts})

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def __len__(self) -> int:
        return len(self.rows)

    def name(self, role: str) -> str:
        return self.header[self.roles[role]] if role in self else ""

    def meaning(self, role: str) -> str:
        """The header in English, as `plain` has it."""
        return plain(self.index.english[self.roles[role]]) if role in self else ""

    def unused(self) -> list[int]:
        return sorted(set(range(len(self.header))) - set(self.roles.values()))

    def summary(self) -> str:
        return COLUMNS_NOTE + ", ".join(f"{role} = {self.name(role)}" for role in self.roles)

    def cell(self, row: int, at: int) -> str:
        cells = self.rows[row][1]
        return cells[at] if at < len(cells) else ""

    def column(self, at: int) -> list[str]:
        return [cells[at] if at < len(cells) else "" for _, cells in self.rows]

    def _owner(self, row: int) -> str:
        role = "id" if "id" in self else "name"
        if role not in self:
            return ""
        return self.parts[role][row] if role in self.parts else self.cell(row, self.roles[role])

    def row_name(self, row: int) -> str:
        return repr(owner) if (owner := self._owner(row)) else f"row {self.rows[row][0]}"

    def where(self, row: int, role: str) -> str:
        owner = self._owner(row) if role not in ("id", "name") else ""
        column = f"column {self.name(role)!r}" + (f" (of {owner!r})" if owner else "")
        return f"{self.source}, row {self.rows[row][0]}, {column}"

    def texts(self, role: str, required: bool = False) -> list[str]:
        if role not in self:
            if required:
                raise InputError(
                    f"{self.source} has no column for {role}; name it with --columns {role}=NAME."
                )
            return self.parts.get(role) or [""] * len(self)
        cells = self.parts.get(role) or self.column(self.roles[role])
        for row, cell in enumerate(cells):
            if isinstance(cell, typed.Uncomputed):
                typed.check_filled(cell, self.where(row, role))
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
    def _digits(self) -> dict[str, list[str]]:
        """The numbers of each role that has some. No other column has a say in the decimal mark."""
        columns = {
            role: set(self.parts.get(role) or self.column(at))
            for role, at in self.roles.items()
            if not holds_text(role)
        }
        return {role: [without_unit(c)[0] for c in cells] for role, cells in columns.items()}

    def decimal_mark(self, role: str) -> str:
        """The mark that the role's own numbers show, or else those of the other roles."""
        own = self._digits.get(role, [])
        if not (doubtful := sorted(filter(typed.is_ambiguous, own))):
            return ""
        everywhere = [cell for cells in self._digits.values() for cell in cells]
        mark = typed.decimal_mark(own if typed.marks_shown(own) else everywhere, self.separator)
        pointed = "." in doubtful[0] and not typed.marks_shown(own)
        if pointed and (mark == "," or self.separator == ";" and not typed.marks_shown(everywhere)):
            value = typed.typed_number(doubtful[0], self.source, mark)
            self.remarks.warn(
                f"{self.source}, column {self.name(role)!r}: {doubtful[0]} is read as {value:g}, "
                f"with the point as {'thousands' if mark == ',' else 'the decimal mark'}"
            )
        return mark

    def parsed(
        self,
        role: str,
        default: float | None,
        parse: Callable[[str, str], float],
        is_empty: Callable[[str], bool] = typed.is_blank,
    ) -> ndarray:
        """The role's cells through `parse`. Without a `default`, every cell must hold a value."""
        values = [
            default
            if default is not None and is_empty(cell)
            else parse(cell, self.where(row, role))
            for row, cell in enumerate(self.texts(role, required=default is None))
        ]
        return np.array(values, float)

    def unit(self, role: str) -> Unit | None:
        """The header's, or else the one that most cells name."""
        named = Counter(unit for _, unit in map(without_unit, self.texts(role)) if unit)
        usual = max(named, key=named.__getitem__, default=None)
        return header_unit(self.name(role), usual.dimension if usual else "") or usual

    def numbers(
        self,
        role: str,
        default: float | None = None,
        least: float = -np.inf,
        unit: Unit | None = None,
    ) -> ndarray:
        """The role's numbers, in `unit` if the column's own converts to it, and else in its own."""
        mark, own = self.decimal_mark(role), self.unit(role)
        wanted = unit if unit and own and unit.dimension == own.dimension else own
        mixed = len({named for _, named in map(without_unit, self.texts(role)) if named}) > 1

        def parse(cell: str, where: str) -> float:
            digits, named = without_unit(cell)
            value = typed.typed_number(digits, where, mark, least)
            if not (own and wanted and value):
                return value
            if not named and mixed and not header_unit(self.name(role), own.dimension):
                raise InputError(f"{where} holds {cell!r} among several units; add its own.")
            if (named := named or own).dimension != wanted.dimension:
                raise InputError(
                    f"{where} holds {cell!r}, and other cells are in {own.name}; use one unit."
                )
            if named == wanted:
                return value
            self.remarks.warn(
                f"{self.source}, column {self.name(role)!r} is converted to {wanted.name}"
            )
            return float(f"{value * named.size / wanted.size:.15g}")

        return self.parsed(role, default, parse)

    def money(self, role: str, default: float) -> ndarray:
        """Whatever currency the cells name."""
        mark = self.decimal_mark(role)

        def parse(cell: str, where: str) -> float:
            return typed.typed_number(without_unit(cell)[0], where, mark, 0)

        return self.parsed(role, default, parse, typed.is_placeholder)

    def minutes(self, role: str, default: float) -> ndarray:
        """Durations. A bare number is minutes, unless the header names a unit."""
        mark, unit = self.decimal_mark(role), minutes_a_number(self.name(role))
        return self.parsed(
            role, default, lambda cell, where: typed_minutes(cell, where, mark, unit), says_no_time
        )

    def flags(self, role: str) -> ndarray:
        cells = self.texts(role)
        meanings = {cell: typed.yes_or_no(cell) for cell in set(cells)}
        for row, cell in enumerate(cells):
            if meanings[cell] is None and not typed.is_placeholder(cell):
                raise InputError(f"{self.where(row, role)} holds {cell!r}; write yes or no.")
        return np.array([bool(meanings[cell]) for cell in cells], bool)

    def marks(self, role: str, words: set[str]) -> ndarray:
        """Rows that hold one of `words`, or a yes in a column that is named for one."""
        named = any(word in self.meaning(role) for word in words)
        cells = self.texts(role)
        marked = {
            c for c in set(cells) if typed.word_in(c) in words or named and typed.yes_or_no(c)
        }
        return np.array([cell in marked for cell in cells], bool)

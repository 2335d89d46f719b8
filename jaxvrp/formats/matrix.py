"""Labelled tables of road distances or times, matched to stops by id."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.cells import decimal_mark, typed_number
from jaxvrp.formats.columns import match_key
from jaxvrp.formats.grid import Grid
from jaxvrp.model.instance import MOST_MATRIX_PLACES, check_size


class Matrix(NamedTuple):
    source: str
    labels: list[str]
    values: ndarray

    def between(self, ids: Sequence[str], origins: Sequence[str]) -> ndarray:
        """The matrix in the order of `ids`. `origins` says where each id was written."""
        loose = {match_key(label): at for at, label in enumerate(self.labels)}
        exact = {label: at for at, label in enumerate(self.labels)}
        rows = [exact.get(stop, loose.get(match_key(stop), -1)) for stop in ids]
        if -1 in rows:
            at = rows.index(-1)
            raise InputError(
                f"{origins[at]}: {ids[at]!r} is missing from {self.source}; "
                "add its row and column there."
            )
        return self.values[np.ix_(rows, rows)]


def read_matrix(grid: Grid) -> Matrix:
    """Rows carry labels. Without a header, the columns follow the order of the rows."""
    rows = [(line, _trimmed(cells)) for line, cells in grid.rows]
    rows = rows[next((at for at, (_, cells) in enumerate(rows) if len(cells) > 1), 0) :]
    size = max(len(cells) for _, cells in rows) - 1
    check_size(size, grid.source, MOST_MATRIX_PLACES)
    headed = (
        len(rows) > size or set(rows[0][1]) >= {cells[0] for _, cells in rows[1:]} and len(rows) > 1
    )
    columns, rows = (
        (rows[0][1][-size:], rows[1:]) if headed else ([cells[0] for _, cells in rows], rows)
    )
    labels = [cells[0] for _, cells in rows]
    if len(rows) != size or not size:
        raise InputError(
            f"{grid.source} has {len(rows)} rows and {size} columns of numbers; "
            "make it square, with an id before each row."
        )
    keys = labels if set(labels) == set(columns) else list(map(match_key, labels))
    place = {
        column if keys is labels else match_key(column): at for at, column in enumerate(columns)
    }
    mark = decimal_mark([cell for _, cells in rows[:50] for cell in cells[1:]], grid.separator)
    values, seen = np.zeros((size, size)), set()
    for at, (line, (label, *cells)) in enumerate(rows):
        where = f"{grid.source}, row {line}"
        if keys[at] in seen or keys[at] not in place:
            fault = "stands twice" if keys[at] in seen else "has no column"
            raise InputError(
                f"{where}: the id {label!r} {fault}; give each id one row and one column."
            )
        seen.add(keys[at])
        cells += [""] * (size - len(cells))
        cells[place[keys[at]]] = "0"
        values[at] = _numbers(cells, where, columns, mark)
    return Matrix(grid.source, labels, values[:, [place[key] for key in keys]])


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(at for at, cell in enumerate(cells) if cell) + 1]


def _numbers(cells: list[str], where: str, columns: list[str], mark: str) -> ndarray:
    try:
        if (
            mark != ","
            and ((values := np.array(cells, float)) >= 0).all()
            and np.isfinite(values).all()
        ):
            return values
    except ValueError:
        pass
    pairs = zip(cells, columns, strict=False)
    return np.array(
        [typed_number(cell, f"{where}, column {column!r}", mark, 0) for cell, column in pairs]
    )

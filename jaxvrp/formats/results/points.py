"""The objective values of a front, from front.json or from plain CSV."""

import re
from pathlib import Path

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.remarks import Remarks
from jaxvrp.formats.results.front_files import FRONT_JSON, front_document
from jaxvrp.formats.results.stored import damaged
from jaxvrp.formats.tables.cells import decimal_mark, typed_number
from jaxvrp.formats.tables.grid import trimmed
from jaxvrp.formats.tables.grid_files import read_grid

_NUMBER = re.compile(r"[-+]?\.?\d")
_MOST_COLUMNS = 50
_NO_OBJECTIVES = ("", "plan", "extra_cost_percent", "routes", "unserved")


def read_points(path: Path) -> tuple[tuple[str, ...], ndarray]:
    """The objectives' names, if the file has them, and a row of values for each plan."""
    path = path / FRONT_JSON if path.is_dir() else path
    if path.suffix.lower() == ".json":
        document = front_document(path)
        try:
            points = np.array([plan["objectives"] for plan in document["plans"]], float)
            names = tuple(map(str, document["objectives"]))
        except (KeyError, TypeError, ValueError):
            raise damaged(path) from None
        if points.shape[1:] != (len(names),) or not np.isfinite(points).all():
            raise damaged(path)
        return names, points
    grid = read_grid(path, Remarks())
    rows = [(line, cells if len(cells) > 1 else cells[0].split()) for line, cells in grid.rows]
    rows = [(line, trimmed(cells)) for line, cells in rows]
    first = next((at for at, (_, cells) in enumerate(rows) if _NUMBER.match(cells[-1])), len(rows))
    header, rows = (rows[first - 1][1] if first else []), rows[first:]
    if not rows:
        raise InputError(f"{path} has no rows of numbers; give one for each plan.")
    width = len(header or rows[0][1])
    kept = [at for at in range(width) if not header or header[at].lower() not in _NO_OBJECTIVES]
    kept.sort(key=lambda at: bool(header) and header[at].lower() != "cost")
    if len(kept) > _MOST_COLUMNS:
        raise InputError(f"{path} has {len(kept):,} columns; keep one for each objective.")
    sample = [cells[at] for _, cells in rows for at in kept if at < len(cells)]
    mark = decimal_mark(sample, grid.separator)
    padded = ((f"{path}, row {line}, column", cells + [""] * width) for line, cells in rows)
    values = [[typed_number(row[k], f"{at} {k + 1}", mark) for k in kept] for at, row in padded]
    return tuple(header[at].lower() for at in kept if header), np.array(values)

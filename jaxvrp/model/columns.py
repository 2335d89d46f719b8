"""Tables of tasks or vehicles as named arrays."""

from dataclasses import fields
from typing import Any, Self

import numpy as np
from numpy import ndarray

_CELLS_A_BLOCK = 4_200_000


def tolerance(size: Any) -> Any:
    """How far rounding may take a sum of about this size."""
    return np.maximum(1e-7 * np.minimum(size, 1), 1e-14 * size)


def row_blocks(rows: int, width: int) -> list[slice]:
    """The rows of a table in blocks that are small enough to work on at once."""
    size = max(_CELLS_A_BLOCK // max(width, 1), 1)
    return [slice(first, first + size) for first in range(0, rows, size)]


class Columns:
    """Arrays of one length, read-only."""

    @classmethod
    def _filled(cls, size: int, columns: dict[str, Any], kinds: dict[str, type]) -> Self:
        arrays: dict[str, ndarray] = {}
        for name, values in columns.items():
            arrays[name] = np.broadcast_to(np.asarray(values, kinds.get(name, float)), size).copy()
            arrays[name].flags.writeable = False
        return cls(**arrays)

    def select(self, rows: ndarray) -> Self:
        def selected(column: Any) -> Any:
            if isinstance(column, dict):
                return {name: values[rows] for name, values in column.items()}
            return column[rows]

        return type(self)(**{f.name: selected(getattr(self, f.name)) for f in fields(self)})  # type: ignore[arg-type]

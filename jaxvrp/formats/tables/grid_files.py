"""A table from a file or a data frame. The content tells a workbook from text."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxvrp.errors import InputError
from jaxvrp.formats.remarks import Remarks
from jaxvrp.formats.tables.cells import cell_of
from jaxvrp.formats.tables.grid import MOST_ROWS, Grid, text_grid
from jaxvrp.formats.tables.text import decode, read_bytes

if TYPE_CHECKING:
    from jaxvrp.formats.tables.workbook import Workbook


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def open_workbook(content: bytes, source: str) -> "Workbook":
    from jaxvrp.formats.tables.workbook import Workbook  # openpyxl is slow to import

    return Workbook(content, source)


def read_grid(path: Path | str, remarks: Remarks, most_rows: int = MOST_ROWS) -> Grid:
    content = read_bytes(Path(path))
    if not is_workbook(content):
        return text_grid(decode(content, str(path)), str(path), remarks, most_rows)
    book = open_workbook(content, str(path))
    return book.grid(book.chosen(None, remarks), remarks, most_rows)


def frame_grid(frame: Any, remarks: Remarks) -> Grid:
    try:
        if getattr(getattr(frame, "index", None), "name", None):
            frame = frame.reset_index()
        columns = [[name, *frame[name]] for name in frame]
        rows = [
            ["" if str(v) in ("nan", "NaT", "<NA>") else cell_of(v) for v in row]
            for row in zip(*columns, strict=True)
        ]
    except (TypeError, ValueError, IndexError):
        raise InputError(
            "The source is no file name, data frame or dict of equal columns; pass one of those."
        ) from None
    return Grid("the table", list(enumerate(rows or [[]])), remarks)

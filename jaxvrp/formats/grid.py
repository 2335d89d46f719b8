"""CSV, TSV and xlsx files as numbered rows of text cells."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, unknown
from jaxvrp.formats.text import MOST_BYTES, decode, read_bytes

MOST_ROWS = 100_000
_MOST_CELLS = 26_000_000
_SAMPLE = 60


class Grid(NamedTuple):
    source: str
    rows: list[tuple[int, list[str]]]  # the rows that are not empty, with their numbers
    separator: str = ""


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def read_grid(path: Path, sheet: str | None = None) -> Grid:
    content = read_bytes(path)
    if is_workbook(content):
        return workbook_grid(content, str(path), sheet)
    return text_grid(decode(content, str(path)), str(path))


def _collected(rows: Any, source: str, first: int = 1) -> list[tuple[int, list[str]]]:
    kept, cells = [], 0
    for at, row in enumerate(rows, first):
        cells += len(row)
        row = [cell.strip().strip("\ufeff\u200b") for cell in row]
        if any(row) and not row[0].startswith("```"):  # a table pasted from Markdown
            kept.append((at, row))
        if len(kept) > MOST_ROWS or cells > _MOST_CELLS:
            raise InputError(
                f"{source} has more than {MOST_ROWS:,} rows or too many cells; split it."
            )
    if not kept:
        raise InputError(f"{source} has no data; name a file with rows in it.")
    return kept


def text_grid(text: str, source: str) -> Grid:
    first = 1
    if declared := re.match(r'\s*"?sep=(.)"?[,;\t]*\n', text, re.I):
        separator, text, first = declared[1], text[declared.end() :], 2
    else:
        separator = max("\t;,|", key=lambda candidate: _regularity(text, candidate))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return Grid(source, _collected(reader, source, first), separator)
    except csv.Error:
        raise InputError(
            f"{source}, row {reader.line_num} has a quote that never closes; correct it."
        ) from None


def _regularity(text: str, separator: str) -> float:
    """How many of the first rows `separator` cuts into one same number of cells."""
    lines = [line for line in text[:2_000_000].split("\n", 10 * _SAMPLE) if line.strip()][:_SAMPLE]
    try:
        widths = Counter(map(len, csv.reader(lines, delimiter=separator, skipinitialspace=True)))
    except csv.Error:
        return 0
    count = max((count for width, count in widths.items() if width > 1), default=0)
    # Decimal commas cut rows regularly too, so another separator wins unless it is far behind.
    return count * (0.6 if separator == "," else 1)


def cell_text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime.datetime) and (
        value.time() != datetime.time() or value.year < 1905
    ):
        value = value.time()
    if isinstance(value, datetime.time):
        return cell_text(
            datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
        )
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def workbook_grid(content: bytes, source: str, sheet: str | None) -> Grid:
    import openpyxl

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > MOST_BYTES
        ):
            raise InputError(f"{source} unpacks to more than {MOST_BYTES // 10**6} MB; split it.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            if sheet is not None and sheet not in book.sheetnames:
                raise unknown("sheet", sheet, book.sheetnames)
            for page in [book[sheet]] if sheet else book.worksheets:
                page.reset_dimensions()
                if any(
                    any(cell is not None for cell in row)
                    for row in page.iter_rows(max_row=_SAMPLE, values_only=True)
                ):
                    break
            rows = (list(map(cell_text, row)) for row in page.iter_rows(values_only=True))
            return Grid(source, _collected(rows, source))
    except InputError:
        raise
    except Exception:  # a damaged workbook can fail anywhere in the zip and XML readers
        raise InputError(
            f"{source} is not a readable xlsx workbook; save it again, or as CSV."
        ) from None

"""Rows of values as CSV or xlsx, in which users' text stays text."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

Rows = Sequence[Mapping[str, Any]]
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Link(str):
    """A URL of our own making, which a workbook may turn into a link."""

    __slots__ = ()


def printable(text: str) -> str:
    return _CONTROLS.sub("\ufffd", text)


def _header(rows: Rows) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def csv_text(rows: Rows) -> str:
    def defused(value: Any) -> Any:
        """A spreadsheet would run a cell that starts like a formula."""
        return (
            f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value
        )

    text = io.StringIO()
    writer = csv.DictWriter(text, _header(rows), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: defused(value) for name, value in row.items()} for row in rows)
    return text.getvalue()


def workbook(pages: Mapping[str, Rows]) -> bytes:
    import openpyxl
    from openpyxl.styles import Font

    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in pages.items():
        page = book.create_sheet(re.sub(r"[\\/*?:\[\]']", " ", printable(title))[:28])
        header = _header(rows)
        page.append(header)
        for line, values in enumerate(([row.get(name) for name in header] for row in rows), 2):
            page.append([printable(value) if isinstance(value, str) else value for value in values])
            for column, value in enumerate(values, 1):
                if isinstance(value, Link):
                    cell = page.cell(line, column)
                    cell.value, cell.hyperlink, cell.style = "Open", str(value), "Hyperlink"
        for column in page.columns:
            for cell in column:
                cell.data_type = "s" if isinstance(cell.value, str) else cell.data_type
            column[0].font = Font(bold=True)
            widest = max(len(str(cell.value or "")) for cell in column)
            page.column_dimensions[column[0].column_letter].width = min(widest + 2, 50)
        page.freeze_panes = "A2"
    book.save(content)
    return content.getvalue()

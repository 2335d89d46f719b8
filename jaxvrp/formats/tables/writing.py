"""Rows of values as CSV or xlsx, in which users' text stays text."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

Rows = Sequence[Mapping[str, Any]]
# A terminal would obey some of these, and XML forbids the others.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_FORMULA_STARTS = tuple("=+-@\t\r")
_WIDEST = 36  # characters of a column; longer text is wrapped
_LONGEST_TITLE = 31  # UTF-16 units, for a sheet of a workbook


class Link(str):
    """A URL of our own making, which a workbook may turn into a link."""

    __slots__ = ()


class Marked(str):
    """A text whose row a workbook makes stand out."""

    __slots__ = ()


class Page(NamedTuple):
    """One sheet of a workbook."""

    rows: Rows
    footer: str = ""  # on paper
    unprinted: Collection[str] = ()  # columns that come last, and stay off the paper


def printable(text: str) -> str:
    return _CONTROLS.sub("\ufffd", text)


def _header(rows: Rows) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def csv_text(rows: Rows, marked: bool = False) -> str:
    """If `marked`, text beyond ASCII gets the byte order mark that makes Excel read UTF-8."""

    def defused(value: Any) -> Any:
        """A spreadsheet would run a cell that starts like a formula."""
        return (
            f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
        )

    text = io.StringIO()
    writer = csv.DictWriter(text, _header(rows), lineterminator="\n")
    writer.writerow({name: defused(name) for name in writer.fieldnames})
    writer.writerows({name: defused(value) for name, value in row.items()} for row in rows)
    content = text.getvalue()
    return "\ufeff" + content if marked and not content.isascii() else content


def _shortened(title: str, room: int) -> str:
    """Cut out the title's middle, since names that begin alike differ at their ends."""
    head, tail = title[: -room // 3], title[-room // 3 :]
    while len(title.encode("utf-16-le")) > 2 * room:
        head = head[:room][:-1]
        title = f"{head}…{tail}"
    return title


def _sheet_titles(names: Iterable[str]) -> list[str]:
    """One for each that a workbook takes, and that differs from the others in more than case."""
    titles: dict[str, str] = {}
    for name in names:
        name = re.sub(r"[\\/*?:\[\]'\s]", " ", printable(name))
        for mark in ("" if number == 1 else f" ({number})" for number in count(1)):
            title = _shortened(name, _LONGEST_TITLE - len(mark)) + mark
            if title.casefold() not in titles:
                titles[title.casefold()] = title
                break
    return list(titles.values())


def workbook(pages: Mapping[str, Page]) -> bytes:
    import openpyxl

    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, (name, page) in zip(_sheet_titles(pages), pages.items(), strict=True):
        _fill(sheet := book.create_sheet(title), page.rows)
        _set_up_for_paper(sheet, name, page)
    book.save(content)
    return content.getvalue()


def _fill(sheet: Any, rows: Rows) -> None:
    from openpyxl.styles import Alignment, Font, PatternFill

    header, bold = _header(rows), Font(name="Calibri", size=11, bold=True)
    shade = PatternFill("solid", fgColor="FFF2CC")
    # The indent keeps a text apart from a number on its left.
    plain, wrapped = (Alignment("left", indent=1, wrap_text=wraps) for wraps in (False, True))
    sheet.append(list(map(printable, header)))
    for line, values in enumerate(([row.get(name) for name in header] for row in rows), 2):
        sheet.append([printable(value) if isinstance(value, str) else value for value in values])
        is_marked = any(isinstance(value, Marked) for value in values)
        for column, value in enumerate(values, 1):
            if isinstance(value, Link):
                cell = sheet.cell(line, column)
                cell.value, cell.hyperlink, cell.style = "Open", str(value), "Hyperlink"
            elif is_marked:
                cell = sheet.cell(line, column)
                cell.font, cell.fill = bold, shade
    for column in sheet.columns:
        for cell in (cell for cell in column if isinstance(cell.value, str)):
            cell.data_type, cell.number_format = "s", "@"  # so it stays text after an edit too
            cell.alignment = wrapped if len(cell.value) > _WIDEST else plain
        column[0].font = bold
        widest = max(len(str(cell.value or "")) for cell in column)
        sheet.column_dimensions[column[0].column_letter].width = min(widest, _WIDEST) + 3
    sheet.freeze_panes = "A2"


def _set_up_for_paper(sheet: Any, title: str, page: Page) -> None:
    """One page wide, with the header on each."""
    from openpyxl.utils import get_column_letter

    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.page_setup.fitToWidth = 1
    sheet.sheet_properties.pageSetUpPr.fitToPage = sheet.print_options.gridLines = True
    sheet.page_margins.left = sheet.page_margins.right = 0.4
    sheet.print_title_rows = "1:1"
    if printed := sum(name not in page.unprinted for name in _header(page.rows)):
        sheet.print_area = f"A1:{get_column_letter(printed)}{len(page.rows) + 1}"
    # A lone ampersand would begin a code.
    sheet.oddHeader.left.text = printable(title)[:100].replace("&", "&&")
    sheet.oddHeader.right.text, sheet.oddFooter.center.text = "&P / &N", page.footer or None

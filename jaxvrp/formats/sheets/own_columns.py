"""The user's own columns, such as a phone or a door code, which the route sheets repeat."""

import json

from jaxvrp.formats.tables.cells import Uncomputed
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.names import numbered
from jaxvrp.model.tasks import Tasks

_MOST = 30  # columns; no more fit on a page


def own_columns(sheet: Sheet, tasks: Tasks) -> str:
    """The columns with a header and no role, as `Instance.details` holds them."""
    unused = [at for at in sheet.unused() if sheet.header[at]]
    if len(unused) > _MOST:
        sheet.remarks.note(f"Route sheets repeat the first {_MOST} of the columns not used")
    stops, columns = list(zip(tasks.ids.tolist(), tasks.entry.tolist(), strict=True)), {}
    for at, header in zip(
        unused, numbered([sheet.header[at] for at in unused[:_MOST]]), strict=False
    ):
        cells = [str(cell) if not isinstance(cell, Uncomputed) else "" for cell in sheet.column(at)]
        if filled := {stop: cells[row] for stop, row in stops if cells[row]}:
            columns[header] = filled
    return json.dumps(columns, ensure_ascii=False) if columns else ""

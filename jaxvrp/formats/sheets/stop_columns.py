"""Which column of a sheet of stops has which role."""

from jaxvrp.errors import InputError
from jaxvrp.formats.read_options import ReadOptions
from jaxvrp.formats.sheets.demands import with_days, with_id
from jaxvrp.formats.sheets.depots import DEPOT_WORDS
from jaxvrp.formats.sheets.places import with_paired_coordinates
from jaxvrp.formats.sheets.shipments import source_column
from jaxvrp.formats.sheets.status import STATUS_COLUMN, with_status
from jaxvrp.formats.sheets.stop_kinds import KIND_COLUMNS, with_kinds, with_pairs
from jaxvrp.formats.sheets.stop_times import TIME_COLUMNS, with_ready_column
from jaxvrp.formats.sheets.windows import with_numbered_windows, with_windows_apart
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.headers import AXES, RULE_COLUMNS, STOP_COLUMNS, Roles
from jaxvrp.formats.tables.layout import data_rows
from jaxvrp.formats.tables.roles import recognised
from jaxvrp.formats.tables.times import says_no_time

STOP_ROLES: Roles = {
    **STOP_COLUMNS,
    **RULE_COLUMNS,
    **TIME_COLUMNS,
    **KIND_COLUMNS,
    **STATUS_COLUMN,
}


def with_roles(sheet: Sheet, options: ReadOptions) -> Sheet:
    """The sheet of stops, with only the roles that will be read and only its rows of data."""
    given = with_ready_column(with_numbered_windows(sheet), options.renamed)
    sheet = recognised(given, STOP_ROLES, options.renamed, strict=not options.demands)
    if "source" not in sheet and (source := source_column(with_id(sheet))) is not None:
        given = given.including({"source": source})
        sheet = recognised(given, STOP_ROLES, options.renamed, strict=not options.demands)
    if "latitude" in sheet and "longitude" in sheet:
        sheet = sheet.without("x", "y")
    elif "x" in sheet and "y" in sheet:  # "Breite" and "Länge" may be those of the goods
        sheet = sheet.without("latitude", "longitude")
    sheet = data_rows(sheet.without("demand") if options.demands else with_days(sheet))
    sheet = sheet if options.fleet else sheet.without("skills", "vehicle")
    placed = any(axis in sheet for axis in AXES)
    if not (placed or options.matrix or options.durations):
        sheet = with_paired_coordinates(sheet)
    sheet = with_kinds(with_status(sheet))
    sheet = with_id(sheet)
    if not sheet.marks("depot", DEPOT_WORDS).any():
        sheet = sheet.without("depot")
    return _with_halves_apart(with_windows_apart(with_pairs(sheet)))


def _with_halves_apart(sheet: Sheet) -> Sheet:
    """A column of windows holds spans, or else AM and PM."""
    sheet = sheet.with_span("window", "opens", "closes")
    windows = [
        (row, cell) for row, cell in enumerate(sheet.texts("window")) if not says_no_time(cell)
    ]
    for row in (row for row, cell in windows if cell.upper() not in ("AM", "PM")):
        raise InputError(
            f"{sheet.where(row, 'window')} should hold a span such as 8:00-12:00; correct it."
        )
    return sheet.including({"half": sheet.roles["window"]}).without("window") if windows else sheet

"""Which column of a fleet's sheet has which role."""

import re
from collections.abc import Sequence
from dataclasses import replace

from jaxvrp.errors import InputError
from jaxvrp.formats.remarks import Remarks
from jaxvrp.formats.sheets.breaks import BREAK_COLUMNS, with_break_times
from jaxvrp.formats.sheets.loads import capacity_columns
from jaxvrp.formats.sheets.rates import RATE_COLUMNS, with_rate_columns
from jaxvrp.formats.sheets.status import STATUS_COLUMN, status_roles, switched_off, with_status
from jaxvrp.formats.tables.cells import Number, is_placeholder, yes_or_no
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.coordinates import pair_of
from jaxvrp.formats.tables.grid import Grid
from jaxvrp.formats.tables.headers import STOP_COLUMNS, Roles, aliases_of
from jaxvrp.formats.tables.layout import data_rows
from jaxvrp.formats.tables.names import matched
from jaxvrp.formats.tables.roles import is_span, mostly, recognised, suits
from jaxvrp.formats.tables.times import DATE, clock_minutes

# A column for each rule that reads `Fleet.limits`: what its cells hold, and its headers.
LIMITS: dict[str, tuple[str, str]] = {
    "max-stops": (
        "count",
        "maxstops maximumstops stoplimit maxvisits maxtasks maxjobs maxdrops "
        "| maxdelivery maxcustomer",
    ),
    "max-distance": ("length", "maxdistance maximumdistance distancelimit maxkm maxmiles | range"),
}
AXES = ("latitude", "longitude", "x", "y")
_POINT = "coordinates coordinate gps position location latlon latlng"


def _place_columns(role_prefix: str, words: Sequence[str]) -> Roles:
    """For the coordinates of one end, with one of `words` before or behind their usual names."""
    names = {axis: aliases_of(STOP_COLUMNS[axis]) for axis in AXES} | {"point": _POINT.split()}
    return {
        role_prefix + role: "| "
        + " ".join(f"{word}{name} {name}{word}" for word in words for name in own)
        for role, own in names.items()
    }


START_COORDINATES = _place_columns("", ("start", "", "home", "depot", "base", "origin", "from"))
END_COORDINATES = _place_columns(
    "end-", ("end", "finish", "destination", "return", "to", "arrival")
)
ONE_DAY_COLUMNS: Roles = {
    "skills": "skills skill | qualification certificate capability",
    **RATE_COLUMNS,
    **BREAK_COLUMNS,
}
FLEET_COLUMNS: Roles = {
    "count": (
        "count number? available? | quantity countvehicles numbervehicles novehicles "
        "vehiclecount amount"
    ),
    "name": (
        "name vehicle id vehicleid vehiclename driver van? truck | drivername driverid vehicleno "
        "vehiclenumber technician employee courier plate registration number"
    ),
    "capacity": "capacity maxload load payload | cap maxweight maxpayload vehiclecapacity",
    "shift": (
        "shift? shiftlength shiftminutes shifthours hours maxduration duration | workinghours "
        "workhours worktime workingtime workduration shiftduration shifttime maxhours "
        "maxshift maxtime"
    ),
    "hours": "| timewindow window availability available",
    "opens": (
        "shiftstart starttime earliest opens from? | start begin shiftbegin shiftfrom workstart "
        "availablefrom earlieststart earliesttime departure departuretime twstart windowstart "
        "vehiclestart driverstart"
    ),
    "closes": (
        "shiftend endtime latest closes until to? | end finish finishtime shiftto shiftuntil "
        "workend availableuntil availableto latestend latesttime latestreturn twend "
        "windowend vehicleend driverend return returntime returnby backby arrival arrivaltime"
    ),
    "start": (
        "start? startplace startlocation startdepot startid depot home | from origin base homebase "
        "homedepot startpoint depotid depotname assigneddepot vehiclestart "
        "warehouse"
    ),
    "end": (
        "end? endplace endlocation enddepot endid finish? | to destination endpoint "
        "arrivallocation arrival vehicleend"
    ),
    "returns": "| returntodepot returntostart returntobase roundtrip returnsdepot returndepot",
    "days": "days workdays workingdays weekdays daysworked availabledays | availability available",
    "fixed-cost": "fixedcost fixed cost | costperday dailycost dailyrate dayrate",
    **{name: headers for name, (_, headers) in LIMITS.items()},
    **START_COORDINATES,
    **END_COORDINATES,
    **STATUS_COLUMN,
    **ONE_DAY_COLUMNS,
}
_LONGEST_BREAK = 5 * 60  # a later clock time says when a break is, not how long
_MOST_OF_A_KIND = 99  # vehicles; past it, the least "Number" is a vehicle's own


def _is_moment(cell: str) -> bool:
    return clock_minutes(cell) is not None or bool(DATE.match(cell)) and ":" in cell


def _is_flag(cell: str) -> bool:
    return yes_or_no(cell) is not None and not cell.isdigit()


def _suits(role: str, cells: list[str]) -> bool:
    """A fleet has many headers that only their cells explain, such as Start and Available."""
    match role.removeprefix("end-"):
        case "name":
            return suits("name", cells) and not mostly(cells, _is_moment)
        case "count":
            return suits("count", [cell for cell in cells if not _is_flag(cell)])
        case "start" | "end":
            return not mostly(cells, lambda cell: _is_moment(cell) or _is_flag(cell))
        case "opens" | "closes" | "break-closes" | "break-ends":
            return suits("opens", cells)
        case "shift":
            return suits("opens", cells) or mostly(cells, is_span)
        case "hours" | "break-window":
            return mostly(cells, is_span)
        case "break":
            return suits("opens", cells) and not _suits("break-opens", cells)
        case "break-opens":
            return mostly(
                cells, lambda c: bool(DATE.match(c)) or (clock_minutes(c) or 0) >= _LONGEST_BREAK
            )
        case "returns":
            return mostly(cells, lambda cell: yes_or_no(cell) is not None)
        case "days":
            return mostly(cells, lambda cell: yes_or_no(cell) is None and not _is_moment(cell))
        case axis if axis in AXES:
            return True
        case "point":
            return mostly(cells, pair_of)
        case other:
            return suits(other, cells)


def fleet_sheet(grid: Grid, renamed: dict[str, str]) -> Sheet:
    """With its roles. A row that is switched off keeps only its name and places, and counts 0."""
    sheet = Sheet.of(grid, FLEET_COLUMNS, renamed=renamed).renaming(FLEET_COLUMNS, renamed)
    sheet = with_rate_columns(sheet)
    capacities = [column.at for column in capacity_columns(sheet, ()).values()]
    if "capacity" not in sheet and len(set(capacities) & set(sheet.index.named("capacity"))) > 1:
        sheet = sheet.including({"capacity": capacities[0]})  # they differ in their units
    sheet = with_status(recognised(sheet, FLEET_COLUMNS, suits=_suits))
    if capacities and "capacity" not in sheet and capacities[0] in sheet.unused():
        sheet = sheet.including({"capacity": capacities[0]})
    if not sheet.roles:
        raise InputError(
            f"{sheet.source} has no known column; name them name, capacity, shift, start and end, "
            "or say which is which, as in --columns 'name=Who,capacity=Room'."
        )
    if re.search(
        r"(?i)(per|/) ?(?!day|shift|route|veh|van|truck|use)[a-z]", _english(sheet, "fixed-cost")
    ):
        sheet = sheet.without("fixed-cost")
    sheet = data_rows(_with_whole_coordinates(sheet))
    sheet = _with_distinct_names(_with_vehicle_numbers(sheet))
    return with_break_times(_with_shifts(_without_absent(sheet)))


def _english(sheet: Sheet, role: str) -> str:
    return sheet.index.english[sheet.roles[role]] if role in sheet else ""


def _with_whole_coordinates(sheet: Sheet) -> Sheet:
    """Half a pair places nothing. Nor do "Breite" and "Länge" with the few decimals of a size."""
    precise = any(re.search(r"\d[.,]\d{3}", cell) for cell in sheet.texts("longitude"))
    if sheet.meaning("longitude") == "length" and not precise:
        sheet = sheet.without("longitude")
    for prefix in ("", "end-"):
        pairs = [[prefix + axis for axis in pair] for pair in (AXES[:2], AXES[2:], ["point"])]
        kept = next((pair for pair in pairs if all(role in sheet for role in pair)), [])
        sheet = sheet.without(*(role for pair in pairs for role in pair if role not in kept))
    return sheet


def _with_vehicle_numbers(sheet: Sheet) -> Sheet:
    """A Number counts vehicles, unless it runs 1, 2, 3 or is as high as 101 and 205."""
    cells = sheet.texts("count")
    numbers = sorted({int(cell) for cell in cells if cell.isdecimal() and len(cell) < 20})
    if sheet.meaning("count") not in ("number", "name") or len(numbers) < len(cells):
        return sheet
    in_sequence = len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1
    if not (in_sequence or len(numbers) > 1 and numbers[0] > _MOST_OF_A_KIND):
        return sheet
    sheet.remarks.warn(
        f"{sheet.source}, column {sheet.name('count')!r} is read as each vehicle's own number; "
        "if it counts vehicles, call it count"
    )
    return sheet.including({"name": sheet.roles.get("name", sheet.roles["count"])}).without("count")


def _with_distinct_names(sheet: Sheet) -> Sheet:
    """Where "Vehicle" holds the model, "Driver" names the rows."""
    if "name" in sheet and not suits("name", sheet.texts("name")):
        for at in sheet.index.candidates(FLEET_COLUMNS["name"]):
            if at in sheet.unused() and suits("name", sheet.column(at)):
                return sheet.including({"name": at})
    return sheet


def _with_shifts(sheet: Sheet) -> Sheet:
    sheet = sheet.with_span("shift", "opens", "closes")
    if "opens" in sheet or "closes" in sheet:
        return sheet.without("hours")
    return sheet.with_span("hours", "opens", "closes")


def _without_absent(sheet: Sheet) -> Sheet:
    """Their rows stay, so that their homes are not taken for stops."""
    off = switched_off(sheet)
    kept = {
        sheet.roles[role]
        for role in ("name", "start", "end", *status_roles(sheet))
        if role in sheet
    }
    rows = [
        (line, [cell if at in kept else "" for at, cell in enumerate(cells)] if absent else cells)
        for (line, cells), absent in zip(sheet.rows, off, strict=True)
    ]
    counts = [Number(int(bool(yes_or_no(c)))) if _is_flag(c) else c for c in sheet.texts("count")]
    counts = [Number(0) if absent else cell for cell, absent in zip(counts, off, strict=True)]
    if off.all():
        raise InputError(f"{sheet.source} has no vehicle that is available; switch one on.")
    return replace(sheet, rows=rows).holding("count", counts)


def with_places_told(sheet: Sheet, place_ids: Sequence[str], has_matrix: bool) -> Sheet:
    """Without the roles for places that the instance's own places rule out.

    A Start of 480 or 0800 is a time, unless places have numbers for their ids.
    """
    numbered_places = any(name.isdigit() for name in place_ids)
    for place, time in (("start", "opens"), ("end", "closes")):
        cells = [cell for cell in sheet.texts(place) if not is_placeholder(cell)]
        if not cells or any(map(pair_of, cells)):
            continue
        may_be_a_time = time not in sheet and sheet.roles[place] in sheet.index.candidates(
            FLEET_COLUMNS[time]
        )
        if may_be_a_time and suits("count", cells) and not numbered_places:
            sheet = sheet.including({time: sheet.roles[place]}).without(place)
        elif place in sheet.guessed and max(matched(cells, place_ids, Remarks(), "")) < 0:
            sheet = sheet.without(place)
    return sheet.without(*START_COORDINATES, *END_COORDINATES) if has_matrix else sheet

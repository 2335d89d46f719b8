"""The roles in a fleet's sheet: their headers, and the cells that suit each."""

from collections.abc import Sequence

from jaxvrp.formats.sheets.breaks import BREAK_COLUMNS
from jaxvrp.formats.sheets.rates import RATE_COLUMNS
from jaxvrp.formats.sheets.status import STATUS_COLUMN
from jaxvrp.formats.sheets.trips_and_overtime import OVERTIME_COLUMNS, RELOAD_COLUMNS
from jaxvrp.formats.tables.cells import yes_or_no
from jaxvrp.formats.tables.coordinates import pair_of
from jaxvrp.formats.tables.headers import AXES, STOP_COLUMNS, Roles, aliases_of
from jaxvrp.formats.tables.roles import is_span, mostly, suits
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
_POINT = "coordinates coordinate gps position location latlon latlng"


def _place_columns(role_prefix: str, words: Sequence[str]) -> Roles:
    """The headers of a start's or end's coordinates: the usual ones, joined with one of `words`."""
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
_RULE_COLUMNS: Roles = {
    "skills": "skills skill | qualification certificate capability",
    **RATE_COLUMNS,
    **BREAK_COLUMNS,
    **RELOAD_COLUMNS,
    **OVERTIME_COLUMNS,
    "speed": "speed speedkmh speedkph speedmph | averagespeed avgspeed vehiclespeed",
    "profile": "profile | routerprofile routingprofile vehicleprofile",
}
FLEET_COLUMNS: Roles = {
    "count": (
        "count number? available? | quantity countvehicles numbervehicles novehicles vehiclecount"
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
        "homedepot startpoint depotid depotname assigneddepot vehiclestart warehouse"
    ),
    "end": (
        "end? endplace endlocation enddepot endid finish? | to destination endpoint "
        "arrivallocation arrival vehicleend"
    ),
    "returns": "| returntodepot returntostart returntobase roundtrip returnsdepot returndepot",
    "days": "days workdays workingdays weekdays daysworked availabledays | availability available",
    "fixed-cost": "fixedcost fixed cost | costperday dailycost dailyrate dayrate",
    "worked": (
        "worked alreadyworked hoursworked workedhours minutesworked workedminutes kmworked workedkm"
    ),
    **{name: headers for name, (_, headers) in LIMITS.items()},
    **START_COORDINATES,
    **END_COORDINATES,
    **STATUS_COLUMN,
    **_RULE_COLUMNS,
}
_LONGEST_BREAK = 5 * 60  # a later clock time says when a break is, not how long


def _is_moment(cell: str) -> bool:
    return clock_minutes(cell) is not None or bool(DATE.match(cell)) and ":" in cell


def is_flag(cell: str) -> bool:
    return yes_or_no(cell) is not None and not cell.isdigit()


def suits_in_a_fleet(role: str, cells: list[str]) -> bool:
    """A fleet has many headers that only their cells explain, such as Start and Available."""
    match role.removeprefix("end-"):
        case "name":
            return suits("name", cells) and not mostly(cells, _is_moment)
        case "count":
            return suits("count", [cell for cell in cells if not is_flag(cell)])
        case "start" | "end":
            return not mostly(cells, lambda cell: _is_moment(cell) or is_flag(cell))
        case "opens" | "closes" | "break-closes" | "break-ends" | "reload" | "overtime":
            return suits("opens", cells)
        case "shift":
            return suits("opens", cells) or mostly(cells, is_span)
        case "hours" | "break-window":
            return mostly(cells, is_span)
        case "break":
            return suits("opens", cells) and not suits_in_a_fleet("break-opens", cells)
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

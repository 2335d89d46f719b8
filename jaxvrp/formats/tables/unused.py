"""The columns that have no role: all are listed, and those that could change a plan warned of."""

import re

from jaxvrp.formats.remarks import listing
from jaxvrp.formats.tables.cells import is_placeholder, word_in, yes_or_no
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.headers import Roles, is_qualified, names_a_day, plain, stems
from jaxvrp.formats.tables.roles import mostly, suits
from jaxvrp.formats.tables.vocabulary import words_of

_NAMING_ROLES = ("id", "label", "name", "depot")  # several columns often describe one thing
_CONSTRAINT = re.compile(
    r"window|^tw$|^open|^clos(e|ing)|earliest|latest|^due|deadline|^times?$|^hours?$|^dates?$"
    r"|^days?$|slot|before|after|until|pick|collect|^return|backhaul|skill|qualif|certif|requir"
    r"|capacit|weight|volume|demand|^load|payload|pallet|quantit|^qty|^kgs?$|^m3$|^cbm$|priorit"
    r"|prize|optional|break|lunch|service|duration|shift|^max|^min(s|utes?|imum)?$|limit|speed"
    r"|frequen|^cost|depot|oneway|gewicht|zeit|menge|overtime|prefer|penalt|^late(ness)?$|^setup"
    r"|^ready|^release|reload|^trips?$|cancel|^(delivered|done|completed|deleted)$|^(un)?availab"
    r"|^urgent|^appointment|^sequence|preced|refriger|^reefer|^frozen|^chilled|^temperature"
    r"|hazard|hazmat|^adr$|lift(gate)?$|^height|^length|^width|^seats?$|passenger|^parcels|^boxes"
    r"|^crates|^packages|^drop(off)?$|forbid|exclu|restrict|^avoid|^tolls?$|^lat(itude)?$"
    r"|^lo?ng?$|^longitude|coordinate|^[xy]$|.status$|^status.|^pax$"
)
# In a sheet of stops these tie a stop to a vehicle. In the fleet they only say whose row it is.
_OF_A_VEHICLE = re.compile(r"vehicle|^vans?$|truck|driver|technician")
_OF_A_FLEET = re.compile(
    r"^(start|end|finish|from|to|origin|destination|home|base|zone|territory|range|rate|wage|price"
    r"|profile|rest)$"
)
_DESCRIPTION = re.compile(
    r"phone|^(tel|mobile|fax|e?mail|contact|url|website|notes?|comments?|remarks?|description"
    r"|instructions?|colou?r|plate|registration|reg|vin|make|brand|model|year|postcode|zip|photo"
    r"|created|updated|modified|invoice|birth|born|hired|insurance|odometer|payment|billing"
    r"|marital)$"
)
_LABEL = re.compile(
    r"^(id|no|nr|number|name|code|ref|label|type|category|group|team|company|employee|address|age)$"
)
_MOST_LISTED, _MOST_WARNED = 500, 30
_SAMPLE = 200


def could_change_a_plan(sheet: Sheet, at: int, of_vehicles: bool = False) -> bool:
    header = sheet.index.english[at]
    words = [*words_of(header), *stems(header), plain(header), plain(sheet.header[at])]
    cells = [cell for row in range(min(len(sheet), _SAMPLE)) if (cell := sheet.cell(row, at))]

    def says(pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.search, words))

    if any(word_in(cell) in ("cancelled", "canceled", "pickup") for cell in set(cells)):
        return True
    if says(_DESCRIPTION):
        return False
    if (
        says(_CONSTRAINT)
        or names_a_day(header)
        or says(_OF_A_FLEET if of_vehicles else _OF_A_VEHICLE)
    ):
        return True
    if of_vehicles and not says(_LABEL):  # a vehicle's numbers and flags are mostly limits
        valued = suits("demand", cells) or mostly(cells, lambda cell: yes_or_no(cell) is not None)
        if valued and (
            is_qualified(header) or not says(_OF_A_VEHICLE) or len(words_of(header)) > 1
        ):
            return True
    return bool(cells) and all(re.match(r"\d\d?:\d\d", cell) for cell in cells)


def account_for_unused(
    sheet: Sheet, roles: Roles, label: str = "Columns", of_vehicles: bool = False
) -> None:
    used = set(sheet.roles.values())
    filled = {
        at
        for _, cells in sheet.rows
        for at, cell in enumerate(cells)
        if at not in used and not is_placeholder(cell)
    }
    unused = [at for at in sheet.unused() if sheet.header[at] or at in filled]
    if not unused:
        return
    names = {at: sheet.header[at] or f"column {at + 1} (no header)" for at in unused}
    sheet.remarks.note(f"{label} not used: {listing(names.values(), _MOST_LISTED)}")
    for role in [role for role in roles if role in sheet and role not in _NAMING_ROLES]:
        if rivals := [at for at in _rivals(sheet, role, roles[role]) if at in filled]:
            filled -= set(rivals)
            text = (
                f"{sheet.source}: column {sheet.name(role)!r} is used for {role}, and "
                f"{listing(repr(names[at]) for at in rivals)} is ignored"
            )
            choosable = label == "Columns" or of_vehicles
            sheet.remarks.warn(f"{text}; --columns {role}=NAME chooses" if choosable else text)
    suspects = [
        at for at in sorted(filled)[:_MOST_LISTED] if could_change_a_plan(sheet, at, of_vehicles)
    ]
    if suspects:
        sheet.remarks.warn(
            f"{sheet.source}: {listing((repr(names[at]) for at in suspects), _MOST_WARNED)} looks "
            "like a constraint but is not used, so plans may break it"
        )


def _rivals(sheet: Sheet, role: str, headers: str) -> list[int]:
    """Other columns with a name for the role. Text such as an order's code rivals no number."""

    def has_numbers(at: int) -> bool:
        return suits("demand", sheet.column(at))

    needs_numbers = role in ("demand", "count") and has_numbers(sheet.roles[role])
    columns = sheet.index.candidates(headers)[:_MOST_LISTED]
    return [at for at in columns if not needs_numbers or has_numbers(at)]

"""A planner's spreadsheet of stops, with road matrices and demands from further files."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.read_options import ReadOptions
from jaxvrp.formats.remarks import listing
from jaxvrp.formats.sheets.demands import Orders, read_orders, with_days, with_id
from jaxvrp.formats.sheets.depots import DEPOT_WORDS, find_depots
from jaxvrp.formats.sheets.fleet import fleet_rows, fleet_sheet, with_fleet
from jaxvrp.formats.sheets.hours import Hours, calendar_of, read_hours, within
from jaxvrp.formats.sheets.loads import Kinds, matched_loads, read_loads
from jaxvrp.formats.sheets.matrix import Matrix, read_matrices
from jaxvrp.formats.sheets.places import read_points, warn_of_strays, with_paired_coordinates
from jaxvrp.formats.sheets.shipments import source_column, with_sources
from jaxvrp.formats.sheets.skills import with_skills
from jaxvrp.formats.sheets.windows import (
    filled,
    further_windows,
    window_views,
    with_numbered_windows,
    with_windows_apart,
)
from jaxvrp.formats.tables.cells import is_placeholder, typed_number
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.dates import Calendar
from jaxvrp.formats.tables.headers import RULE_COLUMNS, STOP_COLUMNS, plain
from jaxvrp.formats.tables.layout import data_rows
from jaxvrp.formats.tables.names import check_lengths, numbered
from jaxvrp.formats.tables.quantities import Unit, without_unit
from jaxvrp.formats.tables.roles import account_for_unused, recognised
from jaxvrp.formats.tables.times import DAY, says_no_time
from jaxvrp.model import week
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.instance import Instance, check_size
from jaxvrp.model.tasks import Tasks, padded_windows
from jaxvrp.model.travel import Travel

_HALVES = {
    "": 0, "any": 0, "am": week.MORNING, "morning": week.MORNING, "pm": week.AFTERNOON,
    "afternoon": week.AFTERNOON,
}  # fmt: skip

_COLUMNS = {**STOP_COLUMNS, **RULE_COLUMNS}


def read_stops(sheet: Sheet, options: ReadOptions) -> Instance:
    check_size(len(sheet) - 1, sheet.source)
    remarks, vehicles = sheet.remarks, fleet_sheet(options, sheet.remarks)
    sheet, vehicles, kinds = matched_loads(sheet, vehicles, options)
    sheet = _with_roles(sheet, options)
    remarks.note(sheet.summary())
    account_for_unused(sheet, _COLUMNS)
    points = read_points(sheet)
    sheet, points = _without_returns(sheet, points)
    customers = _customers(sheet, points)
    matrices = read_matrices(options, remarks)
    depots, customers, note = find_depots(
        sheet, customers, options, matrices[0] or matrices[1], vehicles
    )
    remarks.note(note)
    calendar = calendar_of(remarks, sheet, vehicles)
    hours = read_hours(sheet, calendar)
    # A depot that only the matrix knows has no row.
    by_place = np.vstack([np.column_stack(hours[:2]), [0, np.inf]])[: len(customers)].clip(0)
    orders = read_orders(sheet, customers, depots, options)
    tasks = _tasks(sheet, customers, orders.rows, orders.demand, depots)
    days = orders.demand.shape[1]
    if days > 1 and (ruled := _rule_roles(sheet)):  # the week came from --demands
        names = listing(repr(sheet.name(role)) for role in ruled)
        remarks.warn(f"{sheet.source}: {names} is not used in a week, so plans may break it")
        sheet = sheet.without(*ruled)
    tasks, units = _with_rules(tasks, sheet, kinds, orders, [customers[row] for row in depots])
    if days > 1 and len(depots) > 1 and not vehicles:
        raise InputError(
            f"{sheet.source} marks several depots; choose one for the week with --depot, or give "
            "each driver their own in --fleet."
        )
    if len(depots) > 1 and not vehicles:
        remarks.note(
            f"{len(depots)} rows are marked as depots; without --fleet, each has vehicles to spare"
        )
        needed = int(2 * tasks.demand.sum() / kinds.capacities[0] / len(depots)) + 1
        depots = depots * min(max(32 // len(depots), needed), len(tasks))
    fleet = Fleet.of(
        depots, opens=by_place[depots, 0], closes=by_place[depots, 1],
        capacity=kinds.capacities[0], shift=options.shift or np.inf,
    )  # fmt: skip
    if several := len(kinds.names) > 1:
        fleet = fleet.including({"capacities": np.tile(kinds.capacities[1:], (len(fleet), 1))})
    travel = replace(_travel(sheet, customers, points, *matrices), first_day=calendar.first_day)
    instance = Instance(
        sheet.source, np.array(numbered(customers)), travel, tasks, fleet, None, days,
        day_names=orders.day_names, load_names=kinds.names * several,
    )  # fmt: skip
    if vehicles:
        instance = with_fleet(instance, vehicles, calendar, by_place, units)
    if vehicles and days == 1:
        instance = with_skills(instance, sheet, vehicles, fleet_rows(vehicles, len(tasks)))
    return _with_halves(_with_windows(instance, sheet, hours, calendar), sheet)


def _rule_roles(sheet: Sheet) -> list[str]:
    return [role for role in RULE_COLUMNS if role in sheet] + further_windows(sheet)


def _with_rules(
    tasks: Tasks, sheet: Sheet, kinds: Kinds, orders: Orders, depots: list[str]
) -> tuple[Tasks, dict[str, Unit | None]]:
    """And the unit of the demands for each role of a capacity."""
    extras, units = read_loads(sheet, kinds, tasks.entry, orders.unit)
    mark = sheet.decimal_mark("prize")
    prizes = sheet.parsed(
        "prize",
        np.nan,
        lambda cell, at: typed_number(without_unit(cell)[0], at, mark, 0),
        is_placeholder,
    )[tasks.entry]
    extras |= {} if np.isnan(prizes).all() else {"prize": prizes}
    tasks = with_sources(tasks.including(**extras), sheet, depots)
    return tasks, dict(zip(kinds.roles("capacity"), units, strict=True))


def _with_roles(sheet: Sheet, options: ReadOptions) -> Sheet:
    """Only the roles that will be read, and only the rows of data."""
    given = with_numbered_windows(sheet)
    sheet = recognised(given, _COLUMNS, options.renamed, strict=not options.demands)
    if "source" not in sheet and (source := source_column(with_id(sheet))) is not None:
        given = given.including({"source": source})
        sheet = recognised(given, _COLUMNS, options.renamed, strict=not options.demands)
    if "latitude" in sheet and "longitude" in sheet:
        sheet = sheet.without("x", "y")
    sheet = data_rows(sheet.without("demand") if options.demands else with_days(sheet))
    sheet = sheet.without(*_rule_roles(sheet)) if "day 1" in sheet else sheet
    sheet = sheet if options.fleet else sheet.without("skills", "vehicle")
    placed = {"latitude", "longitude", "x", "y"} & sheet.roles.keys()
    if not (placed or options.matrix or options.durations):
        sheet = with_paired_coordinates(sheet)
    sheet = with_id(sheet)
    if not sheet.marks("depot", DEPOT_WORDS).any():
        sheet = sheet.without("depot")
    sheet = sheet if "day 1" in sheet else with_windows_apart(sheet)
    sheet = sheet.with_span("window", "opens", "closes")
    windows = [
        (row, cell) for row, cell in enumerate(sheet.texts("window")) if not says_no_time(cell)
    ]
    for row in (row for row, cell in windows if cell.upper() not in ("AM", "PM")):
        raise InputError(
            f"{sheet.where(row, 'window')} should hold a span such as 8:00-12:00; correct it."
        )
    return sheet.including({"half": sheet.roles["window"]}).without("window") if windows else sheet


def _without_returns(sheet: Sheet, points: ndarray | None) -> tuple[Sheet, ndarray | None]:
    """A list of a round often ends with its first row again."""
    differs = any(sheet.cell(0, at) != sheet.cell(-1, at) for at in sheet.roles.values())
    loads = (sheet.cell(0, at) for r, at in sheet.roles.items() if r.startswith(("demand", "day")))
    if len(sheet) < 3 or "id" not in sheet or differs or any(load.strip("0.,") for load in loads):
        return sheet, points
    sheet.remarks.warn(
        f"{sheet.source}, row {sheet.rows[-1][0]} repeats the first row, and is left out"
    )
    return sheet.only(range(len(sheet) - 1)), None if points is None else points[:-1]


def _customers(sheet: Sheet, points: ndarray | None) -> list[str]:
    """The id of each row. Rows of one id and one place are several orders of a customer."""
    if "id" not in sheet:
        return [str(row) for row in range(len(sheet))]
    ids, first = sheet.texts("id", required=True), dict[str, int]()
    check_lengths(ids, len(ids), sheet.source)
    for row, name in enumerate(ids):
        earlier = first.setdefault(name, row)
        if earlier != row and points is not None and (points[row] != points[earlier]).any():
            raise InputError(
                f"{sheet.where(row, 'id')} repeats the id {name!r} of row "
                f"{sheet.rows[first[name]][0]} at another place; give each place its own."
            )
    return ids


def _tasks(
    sheet: Sheet, customers: list[str], rows: ndarray, demand: ndarray, depots: list[int]
) -> Tasks:
    names = [customers[row] for row in [*depots, *rows.tolist()]]
    if repeated := [repr(name) for name, count in Counter(names).items() if count > 1]:
        sheet.remarks.warn(f"{listing(repeated)} has several rows, and each is a stop of its own")
    labels, service = sheet.texts("label"), sheet.minutes("service", 0)
    check_lengths(labels + names, len(rows) * demand.shape[1], sheet.source)
    for row in [row for row in depots if row < len(sheet) and service[row]][:1]:
        sheet.remarks.warn(
            f"{sheet.source}: the service time of the depot {sheet.row_name(row)} is not planned"
        )
    tasks = Tasks.of(
        numbered(names)[len(depots) :], rows, demand=demand[:, 0], service=service[rows],
        labels=[labels[row] for row in rows],
    )  # fmt: skip
    if demand.shape[1] == 1:
        return tasks
    return week.visits(tasks, demand, np.repeat(service[rows, None], demand.shape[1], axis=1))


def _travel(
    sheet: Sheet, ids: list[str], points: ndarray | None, distances: Matrix | None,
    durations: Matrix | None,
) -> Travel:  # fmt: skip
    geographic = "latitude" in sheet
    if points is None and not (distances or durations):
        raise InputError(
            f"{sheet.source} has no columns for x and y, or latitude and longitude; "
            "name them with --columns x=NAME,y=NAME, or give --matrix."
        )
    origins = [
        sheet.where(row, "id") if "id" in sheet else sheet.source for row in range(len(sheet))
    ]
    road, time = (
        m.between(ids, [*origins, "--depot"]) if m else None for m in (distances, durations)
    )
    if road is None and (points is None or len(ids) > len(sheet)):
        road = time
    if points is not None and road is None:
        warn_of_strays(sheet, points, geographic)
    if points is not None and road is not None and len(ids) > len(sheet):
        # For drawing only: a depot without coordinates is shown amid its nearest stops.
        points = np.vstack([points, points[np.argsort(road[-1, :-1])[:3]].mean(axis=0)])
    speed = None if geographic else 1.0
    unit = "km" if geographic and road is None else ""
    return Travel(points, geographic, "none", road, time, speed, unit, clock=True)


def _with_windows(instance: Instance, sheet: Sheet, hours: Hours, calendar: Calendar) -> Instance:
    """The fleet's hours tell on which side of midnight a time of day lies."""
    fleet, rows = instance.fleet, instance.tasks.entry
    is_stop = np.isin(np.arange(len(sheet)), rows)

    def placed(own: Hours) -> Hours:
        daily = own._replace(daily=own.daily & is_stop)
        return within(daily, fleet.opens.min(), fleet.closes.max(), sheet)

    opens, closes, daily = placed(hours)
    early = np.flatnonzero(daily & (closes <= DAY / 4)).tolist()
    if len(early) and fleet.closes.max() == np.inf and (daily & (opens >= 3 * DAY / 4)).any():
        sheet.remarks.warn(
            f"{sheet.source}: {listing(map(sheet.row_name, early))} is served in the early hours "
            "before the evening's stops; for the night after, give the depot hours such as "
            "20:00-6:00"
        )
    spans = [[span] for span in zip(opens.tolist(), closes.tolist(), strict=True)]
    for view in window_views(sheet):
        further = placed(read_hours(view, calendar))
        for row in np.flatnonzero(filled(view)).tolist():
            if row in (*fleet.start, *fleet.end) and not is_stop[row]:
                raise InputError(f"{view.where(row, 'opens')}: a depot has one window; keep one.")
            spans[row].append((further.opens[row], further.closes[row]))
    windows = padded_windows([spans[row] for row in rows])
    return replace(instance, tasks=instance.tasks.with_windows(windows))


def _with_halves(instance: Instance, sheet: Sheet) -> Instance:
    cells = ["" if is_placeholder(cell) else plain(cell) for cell in sheet.texts("half")]
    if not any(cells):
        return instance
    if "windows" in instance.tasks.extras:
        raise InputError(f"{sheet.source} has both AM/PM and several windows; keep the windows.")
    for row, cell in enumerate(cells):
        if cell not in _HALVES:
            raise InputError(f"{sheet.where(row, 'half')} holds {cell!r}; write AM, PM or nothing.")
    fleet = instance.fleet
    fleet = replace(fleet, closes=np.minimum(fleet.closes, fleet.opens + fleet.shift))
    halves = np.array([_HALVES[cell] for cell in cells])[instance.tasks.entry]
    return week.with_halves(replace(instance, fleet=fleet), halves)

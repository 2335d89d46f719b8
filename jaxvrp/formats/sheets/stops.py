"""A planner's spreadsheet of stops, with road matrices and demands from further files."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.read_options import ReadOptions
from jaxvrp.formats.remarks import listing
from jaxvrp.formats.sheets.demands import Orders, read_orders
from jaxvrp.formats.sheets.depots import Depots, find_depots, possible_depots, without_unused_depots
from jaxvrp.formats.sheets.fleet import fleet_rows, on_duty, with_fleet
from jaxvrp.formats.sheets.fleet_sheet import with_places_told
from jaxvrp.formats.sheets.hours import calendar_of, read_hours
from jaxvrp.formats.sheets.loads import Kinds, matched_loads, read_loads
from jaxvrp.formats.sheets.matrix import Matrix, read_matrices
from jaxvrp.formats.sheets.own_columns import own_columns
from jaxvrp.formats.sheets.places import read_points, warn_of_strays
from jaxvrp.formats.sheets.shipments import with_sources, with_whole_shipments
from jaxvrp.formats.sheets.skills import with_skills
from jaxvrp.formats.sheets.status import marked_done, switched_off
from jaxvrp.formats.sheets.stop_columns import STOP_ROLES, with_roles
from jaxvrp.formats.sheets.stop_hours import with_halves, with_windows
from jaxvrp.formats.sheets.stop_kinds import by_kind
from jaxvrp.formats.sheets.stop_times import with_stop_times
from jaxvrp.formats.sheets.two_places import with_one_place_a_row
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.names import check_lengths, matched, numbered
from jaxvrp.formats.tables.quantities import Unit
from jaxvrp.formats.tables.unused import account_for_unused
from jaxvrp.model import week
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.instance import Instance, check_size
from jaxvrp.model.tasks import Tasks
from jaxvrp.model.travel import Travel


def read_stops(sheet: Sheet, vehicles: Sheet | None, options: ReadOptions) -> Instance:
    check_size(len(sheet) - 1, sheet.source)
    distances, durations = read_matrices(options, sheet.remarks)
    sheet = with_one_place_a_row(sheet, options, distances or durations)
    sheet, vehicles, kinds = matched_loads(sheet, vehicles, options)
    sheet, remarks = _without_return(with_roles(sheet, options)), sheet.remarks
    remarks.note(sheet.summary())
    account_for_unused(sheet, STOP_ROLES)
    ids = sheet.ids(required=True)
    check_lengths(ids, len(ids), sheet.source)
    if vehicles:
        vehicles = with_places_told(vehicles, ids, has_matrix=bool(distances or durations))
    depots = find_depots(sheet, ids, options, distances or durations, vehicles)
    remarks.note(depots.note)
    sheet, ids, depots, left_out = _without_rows_switched_off(
        sheet, ids, depots, vehicles, options.keeps_done
    )
    points = read_points(sheet)
    _check_repeated_ids(sheet, ids, points)
    ids = [*ids, *depots.in_matrix]
    calendar = calendar_of(remarks, sheet, vehicles)
    hours = read_hours(sheet, calendar)
    # A depot that only the matrix knows has no row.
    by_place = np.vstack([np.column_stack(hours[:2]), [0, np.inf]])[: len(ids)].clip(0)
    orders = read_orders(sheet, ids, depots.rows, options, left_out)
    tasks = _tasks(sheet, ids, orders.rows, orders.demand, depots.rows)
    days = orders.demand.shape[1]
    tasks, units = _with_rules(tasks, sheet, kinds, orders, [ids[row] for row in depots.rows])
    homes = depots.rows or [0]  # without a depot, each row of the fleet replaces this place
    if len(homes) > 1 and not vehicles:
        homes = _with_spare_vehicles(homes, sheet, tasks, kinds, days)
    fleet = Fleet.of(
        homes,
        opens=by_place[homes, 0],
        closes=by_place[homes, 1],
        capacity=kinds.capacities[0],
        shift=options.shift or np.inf,
    )
    if several := len(kinds.names) > 1:
        fleet = fleet.including(capacities=np.tile(kinds.capacities[1:], (len(fleet), 1)))
    travel = replace(
        _travel(sheet, ids, points, distances, durations), first_day=calendar.first_day
    )
    instance = Instance(
        name=sheet.source,
        place_ids=np.array(numbered(ids)),
        travel=travel,
        tasks=tasks,
        fleet=fleet,
        days=days,
        day_names=orders.day_names,
        load_names=kinds.names if several else (),
    )
    if vehicles:
        candidates = possible_depots(sheet, depots.rows) if depots.by_fleet else depots.rows
        instance = with_fleet(instance, vehicles, calendar, by_place, units, candidates)
        instance = without_unused_depots(instance, sheet, depots)
        vehicles = on_duty(vehicles, instance)
        instance = with_skills(instance, sheet, vehicles, fleet_rows(vehicles, len(tasks)))
    instance = replace(_with_done(instance, sheet), details=own_columns(sheet, instance.tasks))
    instance = with_halves(with_windows(instance, sheet, hours, calendar), sheet)
    return with_stop_times(instance, sheet, calendar)


def _with_done(instance: Instance, sheet: Sheet) -> Instance:
    """Mark the stops that are done. Only a replan reads those."""
    rows = instance.tasks.entry
    if not (done := marked_done(sheet)[rows]).any():
        return instance
    lines = np.array([line for line, _ in sheet.rows])
    return replace(instance, tasks=instance.tasks.including(done=done, sheet_row=lines[rows]))


def _with_spare_vehicles(
    depots: list[int], sheet: Sheet, tasks: Tasks, kinds: Kinds, days: int
) -> list[int]:
    """The depot of each vehicle, where several are marked and no fleet is given."""
    if days > 1:
        raise InputError(
            f"{sheet.source} marks several depots; choose one for the week with --depot, or give "
            "each driver their own in --fleet."
        )
    sheet.remarks.note(
        f"{len(depots)} rows are marked as depots; without --fleet, each has vehicles to spare"
    )
    needed = int(2 * tasks.demand.sum() / kinds.capacities[0] / len(depots)) + 1
    return depots * min(max(32 // len(depots), needed), len(tasks))


def _with_rules(
    tasks: Tasks, sheet: Sheet, kinds: Kinds, orders: Orders, depots: list[str]
) -> tuple[Tasks, dict[str, Unit | None]]:
    """The tasks with their rules' columns, and the unit of demand for each role of a capacity."""
    extras, units = read_loads(sheet, kinds, tasks.entry, orders.unit)
    prizes = sheet.money("prize", np.nan)[tasks.entry]
    extras = replace(extras, prize=None if np.isnan(prizes).all() else prizes)
    tasks = by_kind(with_sources(replace(tasks, extras=extras), sheet, depots), sheet)
    return tasks, dict(zip(kinds.roles("capacity"), units, strict=True))


def _without_return(sheet: Sheet) -> Sheet:
    """A list of a round often ends with its first row again."""
    differs = any(sheet.cell(0, at) != sheet.cell(-1, at) for at in sheet.roles.values())
    loads = (sheet.cell(0, at) for r, at in sheet.roles.items() if r.startswith(("demand", "day")))
    if len(sheet) < 3 or "id" not in sheet or differs or any(load.strip("0.,") for load in loads):
        return sheet
    sheet.remarks.warn(
        f"{sheet.source}, row {sheet.rows[-1][0]} repeats the first row, and is left out"
    )
    return sheet.only(range(len(sheet) - 1))


def _without_rows_switched_off(
    sheet: Sheet, ids: list[str], depots: Depots, vehicles: Sheet | None, keeps_done: bool
) -> tuple[Sheet, list[str], Depots, list[str]]:
    """The three without those rows, and then their ids. A vehicle's place always stays."""
    if "status" not in sheet:
        return sheet, ids, depots, []
    homes = vehicles.texts("start") + vehicles.texts("end") if vehicles else []
    needed = np.isin(np.arange(len(ids)), depots.rows + matched(homes, ids))
    done = marked_done(sheet) & ~needed
    needed |= done & keeps_done
    sheet.remarks.left_out_done = bool(done.any() and not keeps_done)
    off = with_whole_shipments(switched_off(sheet, needed), sheet, ids) & ~needed
    kept = np.flatnonzero(~off).tolist()
    if len(kept) <= len(depots.rows) - len(depots.in_matrix):
        raise InputError(
            f"Column {sheet.name('status')!r} leaves out every stop of {sheet.source}."
        )
    depots = depots._replace(rows=np.searchsorted(kept, depots.rows).tolist())
    left_out = [ids[row] for row in np.flatnonzero(off)]
    return sheet.only(kept), [ids[row] for row in kept], depots, left_out


def _check_repeated_ids(sheet: Sheet, ids: list[str], points: ndarray | None) -> None:
    """Rows of one id and one place are several orders of a customer."""
    first: dict[str, int] = {}
    for row, name in enumerate(ids):
        earlier = first.setdefault(name, row)
        if earlier != row and points is not None and (points[row] != points[earlier]).any():
            raise InputError(
                f"{sheet.where(row, 'id')} repeats the id {name!r} of row "
                f"{sheet.rows[first[name]][0]} at another place; give each place its own."
            )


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
        numbered(names)[len(depots) :],
        rows,
        demand=demand[:, 0],
        service=service[rows],
        labels=[labels[row] for row in rows],
    )
    if demand.shape[1] == 1:
        return tasks
    return week.visits(tasks, demand, np.repeat(service[rows, None], demand.shape[1], axis=1))


def _travel(
    sheet: Sheet,
    ids: list[str],
    points: ndarray | None,
    distances: Matrix | None,
    durations: Matrix | None,
) -> Travel:
    geographic = "latitude" in sheet
    if points is None and not (distances or durations):
        raise InputError(
            f"{sheet.source} has no columns for x and y, or latitude and longitude; "
            "name them with --columns x=NAME,y=NAME, or give --matrix."
        )
    role = "place" if "place" in sheet else "id"
    labels = sheet.texts(role, required=True) + ids[len(sheet) :] if role in sheet else ids
    origins = [
        sheet.where(row, role) if role in sheet else sheet.source for row in range(len(sheet))
    ]
    road, time = (
        m.between(labels, [*origins, "--depot"]) if m else None for m in (distances, durations)
    )
    if road is None and (points is None or len(ids) > len(sheet)):
        road = time
    if points is not None and road is None:
        warn_of_strays(sheet, points, geographic, sheet.row_name)
    if points is not None and road is not None and len(ids) > len(sheet):
        # For drawing only: a depot without coordinates is shown amid its nearest stops.
        points = np.vstack([points, points[np.argsort(road[-1, :-1])[:3]].mean(axis=0)])
    speed = None if geographic else 1.0
    unit = "km" if geographic and road is None else ""
    return Travel(points, geographic, "none", road, time, speed, unit, clock=True)

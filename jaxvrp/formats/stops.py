"""A planner's spreadsheet of stops, with road matrices and demands from further files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError, unknown
from jaxvrp.formats import week
from jaxvrp.formats.columns import STOP_COLUMNS, Sheet, match_key, plain
from jaxvrp.formats.demands import read_demand, with_id
from jaxvrp.formats.fleet import first_home, with_fleet
from jaxvrp.formats.grid import read_grid
from jaxvrp.formats.matrix import Matrix, read_matrix
from jaxvrp.formats.read_options import MINUTES, ReadOptions
from jaxvrp.model.instance import Fleet, Instance, Tasks, check_size
from jaxvrp.model.travel import Travel

_DEPOT_WORDS = {"depot", "warehouse", "home", "hub"}


def read_stops(sheet: Sheet, options: ReadOptions) -> Instance:
    check_size(len(sheet) - 1, sheet.source)
    sheet = with_id(sheet.recognised(STOP_COLUMNS, options.renamed, strict=not options.demands))
    if {cell.upper() for cell in sheet.texts("window")} - {""} <= {
        "AM",
        "PM",
    } and "window" in sheet:
        sheet = sheet.including({"half": sheet.roles["window"]})
    sheet = sheet.with_span("window", "opens", "closes")
    if "window" in sheet and "half" not in sheet and any(sheet.texts("window")):
        raise InputError(
            f"{sheet.where(0, 'window')} should hold spans such as 8:00-12:00; correct it."
        )
    ids = sheet.unique("id") if "id" in sheet else [str(row) for row in range(len(sheet))]
    matrices = [
        read_matrix(read_grid(Path(p))) if p else None for p in (options.matrix, options.durations)
    ]
    depots, ids, depot_note = _depots(sheet, ids, options, matrices[0] or matrices[1])
    demand, listed, sheet, notes = read_demand(sheet, ids, options)

    def padded(values: ndarray, filler: float) -> ndarray:
        """A depot that only the matrix knows has no row."""
        return np.append(values, [filler] * (len(ids) - len(sheet)))

    opens, closes = (
        padded(sheet.minutes("opens", 0), 0),
        padded(sheet.minutes("closes", np.inf), np.inf),
    )
    for row in np.flatnonzero(closes < opens)[:1]:
        raise InputError(f"{sheet.where(row, 'closes')} is before the opening time; correct it.")
    stops = np.setdiff1d(np.flatnonzero(listed), depots)
    service, days = sheet.minutes("service", 0)[stops], demand.shape[1]
    tasks = Tasks.of(
        np.array(ids)[stops], stops, demand=demand[stops, 0], service=service, opens=opens[stops],
        closes=closes[stops], labels=np.array(sheet.texts("label"))[stops],
    )  # fmt: skip
    if days > 1:
        tasks = week.visits(tasks, demand[stops], np.repeat(service[:, None], days, axis=1))
    if len(depots) > 1 and not options.fleet:
        notes.append(
            f"{len(depots)} rows are marked as depots; without --fleet, each has vehicles to spare"
        )
        depots = depots * max(
            min(len(stops), 32 // len(depots)),
            int(2 * tasks.demand.sum() / (options.capacity or np.inf) / len(depots)) + 1,
        )
    fleet = Fleet.of(
        depots,
        opens=opens[depots],
        closes=closes[depots],
        capacity=options.capacity or np.inf,
        shift=options.shift or np.inf,
    )
    if days > 1 and len(depots) > 1:
        raise InputError(
            f"{sheet.source} marks several depots, and a week takes one; choose it with --depot."
        )
    travel = _travel(sheet, ids, options, *matrices)
    if tasks.demand.any() and not options.capacity and not options.fleet:
        notes.append("No capacity is given, so loads are not limited")
    instance = Instance(
        sheet.source,
        np.array(ids),
        travel,
        tasks,
        fleet,
        None,
        days,
        None,
        (sheet.summary(), depot_note, *notes),
    )
    if options.fleet:
        return with_fleet(
            instance, read_grid(Path(options.fleet)), np.column_stack([opens, closes])
        )
    return _with_halves(instance, sheet)


def _depots(
    sheet: Sheet, ids: list[str], options: ReadOptions, matrix: Matrix | None
) -> tuple[list[int], list[str], str]:
    """The depots' rows, the ids with any depot that only the matrix knows, and a note."""
    marked = np.flatnonzero(sheet.marks("depot", _DEPOT_WORDS)).tolist()
    keys = list(map(match_key, ids))
    known = set(keys)
    strangers = [
        label for label in (matrix.labels if matrix else []) if match_key(label) not in known
    ]
    wanted = match_key(options.depot or "")
    if len(marked) > 1 and wanted in [keys[row] for row in marked]:
        marked = (
            [keys.index(wanted), *(row for row in marked if keys[row] != wanted)]
            if options.fleet
            else [keys.index(wanted)]
        )
    if marked:
        return marked, ids, f"Depot: {', '.join(ids[row] for row in marked)} (marked)"
    if wanted in keys:
        return [keys.index(wanted)], ids, f"Depot: {ids[keys.index(wanted)]} (--depot)"
    named = [label for label in strangers if match_key(label) == wanted]
    if named or (not wanted and matrix and strangers == matrix.labels[:1]):
        depot = (named or strangers)[0]
        return [len(ids)], [*ids, depot], f"Depot: {depot} (in the matrix only)"
    if wanted:
        raise unknown("depot", options.depot, ids + strangers)
    if options.fleet and (home := first_home(read_grid(Path(options.fleet)))) in keys:
        return [keys.index(home)], ids, "Depots: where the fleet starts and ends"
    return [0], ids, f"Depot: {ids[0]} (the first row)"


def _travel(
    sheet: Sheet,
    ids: list[str],
    options: ReadOptions,
    distances: Matrix | None,
    durations: Matrix | None,
) -> Travel:
    geographic, points = "latitude" in sheet or "longitude" in sheet, None
    if geographic:
        points = np.column_stack(
            [sheet.numbers("longitude", None, -180, 180), sheet.numbers("latitude", None, -90, 90)]
        )
    elif "x" in sheet or "y" in sheet:
        points = np.column_stack([sheet.numbers("x"), sheet.numbers("y")])
    elif not (distances or durations):
        raise InputError(
            f"{sheet.source} has no columns for x and y, or latitude and longitude; "
            "name them with --columns x=NAME,y=NAME, or give --matrix."
        )
    origins = [
        sheet.where(row, "id") if "id" in sheet else sheet.source for row in range(len(sheet))
    ] + ["--depot"]
    road, time = (
        matrix.between(ids, origins) if matrix else None for matrix in (distances, durations)
    )
    time = None if time is None else time * MINUTES[options.durations_unit]
    if road is None and (points is None or len(ids) > len(sheet)):
        road = time
    if points is not None and road is not None and len(ids) > len(sheet):
        # For drawing only: a depot without coordinates is shown amid its nearest stops.
        points = np.vstack([points, points[np.argsort(road[-1, :-1])[:3]].mean(axis=0)])
    speed = None if geographic else 1.0
    unit = "km" if geographic and road is None else ""
    return Travel(points, geographic, "none", road, time, speed, unit, clock=True)


def _with_halves(instance: Instance, sheet: Sheet) -> Instance:
    cells = [plain(cell) for cell in sheet.texts("half")]
    if not any(cells):
        return instance
    kinds = {
        "": 0,
        "any": 0,
        "am": week.MORNING,
        "morning": week.MORNING,
        "pm": week.AFTERNOON,
        "afternoon": week.AFTERNOON,
    }
    for row, cell in enumerate(cells):
        if cell not in kinds:
            raise InputError(f"{sheet.where(row, 'half')} holds {cell!r}; write AM, PM or nothing.")
    fleet = instance.fleet
    instance = replace(
        instance, fleet=replace(fleet, closes=np.minimum(fleet.closes, fleet.opens + fleet.shift))
    )
    return week.with_halves(
        instance, np.array([kinds[cell] for cell in cells])[instance.tasks.entry]
    )

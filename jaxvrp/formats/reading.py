"""Read any instance: the content tells the format."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxvrp.arguments import number_of, whole_number_of
from jaxvrp.errors import InputError, warn_of_input
from jaxvrp.formats.benchmarks.convrp import read_convrp
from jaxvrp.formats.benchmarks.keywords import KeywordFile
from jaxvrp.formats.benchmarks.li_lim import is_li_lim, read_li_lim
from jaxvrp.formats.benchmarks.solomon import read_solomon
from jaxvrp.formats.benchmarks.streets import read_carp, read_nearp
from jaxvrp.formats.benchmarks.vrplib import read_vrplib
from jaxvrp.formats.by_road import ByRoad
from jaxvrp.formats.effects import remark_on_effects
from jaxvrp.formats.json_files import read_json
from jaxvrp.formats.read_options import ReadOptions
from jaxvrp.formats.remarks import Remarks
from jaxvrp.formats.sheets.fleet import with_fleet
from jaxvrp.formats.sheets.fleet_sheet import with_places_told
from jaxvrp.formats.sheets.fleet_source import holds_the_fleet, read_fleet_sheet, with_fleet_located
from jaxvrp.formats.sheets.hours import calendar_of
from jaxvrp.formats.sheets.links import read_links
from jaxvrp.formats.sheets.matrix import read_matrices
from jaxvrp.formats.sheets.stops import read_stops
from jaxvrp.formats.sheets.vehicle_travel import with_vehicle_travel
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.grid import Grid, text_grid
from jaxvrp.formats.tables.grid_files import frame_grid, is_workbook, open_workbook
from jaxvrp.formats.tables.headers import LINK_COLUMNS, STOP_COLUMNS
from jaxvrp.formats.tables.roles import mostly, recognised
from jaxvrp.formats.tables.text import decode, read_bytes
from jaxvrp.formats.tables.times import clock_minutes
from jaxvrp.formats.tables.writing import printable
from jaxvrp.formats.vroom.problem import is_vroom, read_vroom
from jaxvrp.model import week
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.instance import Instance
from jaxvrp.model.reloads import with_reloads
from jaxvrp.model.rules.backhauls import PICKUPS_LAST, with_backhauls
from jaxvrp.model.support import check_week
from jaxvrp.model.tasks import Tasks
from jaxvrp.model.travel import Travel


def read(source: str | os.PathLike | Any, **options: Any) -> Instance:
    """An instance from a file, a data frame or a dict of columns.

    The options are those of the command line: `capacity=40`, `rounding="none"` and so on.
    Each of the instance's `warnings` is also issued as an `InputWarning`.
    """
    if isinstance(columns := options.get("columns"), dict):
        options["columns"] = ",".join(f"{role}={name}" for role, name in columns.items())
    instance = read_instance(source, ReadOptions().updated(options))
    warn_of_input(map(printable, instance.warnings))
    return instance


def read_instance(
    source: str | os.PathLike | Any, options: ReadOptions, earlier: Instance | None = None
) -> Instance:
    """Read any format, and reuse the roads of `earlier` if it has the same places and router."""
    again = partial(read_instance, source, replace(options, keeps_done=True))
    remarks, options = Remarks(), with_fleet_located(source, options)
    roads = ByRoad(options, remarks, earlier)
    instance, vehicles = _parsed(source, options, remarks, roads)
    if instance.vroom:
        instance = roads.onto(instance)
    else:
        if options.speed:
            instance = replace(instance, travel=replace(instance.travel, speed=options.speed / 60))
        instance = with_vehicle_travel(instance, vehicles, roads)
        instance = _in_traffic(instance, options.traffic)
    instance = _adjusted(instance, options)
    remark_on_effects(instance, options, remarks)
    check_week(instance := with_reloads(instance))
    return remarks.onto(replace(instance, with_done_stops=again if remarks.left_out_done else None))


def _parsed(
    source: str | os.PathLike | Any, options: ReadOptions, remarks: Remarks, roads: ByRoad
) -> tuple[Instance, Sheet | None]:
    """The instance, and the sheet of its fleet."""
    is_file = isinstance(source, str | os.PathLike)
    if is_file and is_workbook(content := read_bytes(Path(source))):
        book = open_workbook(content, str(source))
        taken = options.fleet_sheet if holds_the_fleet(source, options) else None
        return _from_grid(book.grid(book.chosen(options.sheet, remarks, taken), remarks), options)
    if options.sheet:
        remarks.warn("--sheet is ignored, since the stops are not in a workbook")
    if not is_file and is_vroom(source):
        return read_vroom(source, "the VROOM input", options, remarks, roads), None
    if not is_file:
        return _from_grid(frame_grid(source, remarks), options)
    name, text = str(source), decode(content, str(source))

    def has(pattern: str) -> bool:
        return bool(re.search(rf"^[ \t]*{pattern}", text, re.M | re.I))

    if re.match(r'\s*\{\s*["}]', text) or has(r'\{? ?"vehicles"\s*:\s*\['):
        del content, text  # up to 200 MB each
        return read_vroom(read_json(Path(source)), name, options, remarks, roads), None
    if has(r"#Nodes\s*:"):
        instance = read_nearp(text, name)
    elif has(r"ARISTAS_REQ\s*:"):
        instance = read_carp(text, name)
    elif has(r"(DIMENSION\s*:|EDGE_WEIGHT_TYPE\b|[A-Z_]{1,40}_SECTION\b)"):
        file = KeywordFile(text, name)
        instance = read_convrp(file) if "NUM_DAYS" in file.keys else read_vrplib(file)
    elif has(r"VEHICLE\s*$") and has(r"CUSTOMER\s*$"):
        instance = read_solomon(text, name)
    elif is_li_lim(text):
        instance = read_li_lim(text, name)
    else:
        return _from_grid(text_grid(text, name, remarks), options)
    vehicles, options = read_fleet_sheet(options, remarks)
    if options.columns:
        remarks.warn(f"--columns is ignored, since {name} is no spreadsheet")
    return _with_side_files(instance, vehicles, options, remarks), vehicles


def _from_grid(grid: Grid, options: ReadOptions) -> tuple[Instance, Sheet | None]:
    vehicles, options = read_fleet_sheet(options, grid.remarks, grid)
    sheet = Sheet.of(grid, STOP_COLUMNS, LINK_COLUMNS, renamed=options.renamed)
    if not _lists_links(sheet, options):
        return read_stops(sheet, vehicles, options), vehicles
    streets = read_links(sheet, options)
    return _with_side_files(streets, vehicles, replace(options, depot=None), grid.remarks), vehicles


def _lists_links(sheet: Sheet, options: ReadOptions) -> bool:
    """Whether the sheet is a street network. In a sheet of stops, "from" and "to" are times."""
    needed = {role: LINK_COLUMNS[role] for role in ("from", "to", "length")}
    renamed = {role: name for role, name in options.renamed.items() if role in needed}
    placed = any(sheet.index.candidates(STOP_COLUMNS[role]) for role in ("x", "latitude"))
    links = recognised(
        sheet, needed, renamed, strict=False, guessing=not (placed or options.matrix)
    )
    timed = mostly(links.texts("from"), lambda cell: clock_minutes(cell) is not None)
    timed |= placed and any(":" in cell for cell in links.texts("from"))
    return len(links.roles) == len(needed) and not timed


def _with_side_files(
    instance: Instance, vehicles: Sheet | None, options: ReadOptions, remarks: Remarks
) -> Instance:
    """What the reader of spreadsheets does itself, for the other formats."""
    refused = ["depot", "demands"]
    if instance.links:
        refused += ["matrix", "durations"]
    for name in refused:
        if getattr(options, name):
            raise InputError(
                f"--{name} is for spreadsheets of stops, and {instance.name} is none; leave it out."
            )
    if options.capacity_by_kind:
        raise InputError(f"{instance.name} has one kind of load; give --capacity one number.")
    if options.fleet and instance.offers.size:
        raise InputError(f"{instance.name} ties its stops to its own vehicles; leave out --fleet.")
    ids, travel, fleet = instance.place_ids.tolist(), instance.travel, instance.fleet
    distances, durations = read_matrices(options, remarks)
    if distances:
        road = distances.between(ids, [instance.name] * len(ids))
        travel = replace(travel, distances=road, rounding="none", unit="")
    if durations:
        travel = replace(travel, durations=durations.between(ids, [instance.name] * len(ids)))
    if options.capacity:
        fleet = replace(fleet, capacity=np.full(len(fleet), options.capacity))
    if options.shift:
        limit = np.full(len(fleet), options.shift)
        fleet = replace(fleet, closes=limit) if instance.days > 1 else replace(fleet, shift=limit)
    instance = replace(instance, travel=travel, fleet=fleet)
    if not vehicles:
        return instance
    has_matrix = travel.distances is not None or travel.durations is not None
    vehicles = with_places_told(vehicles, ids, has_matrix)
    instance = with_fleet(instance, vehicles.without("skills"), calendar_of(remarks, vehicles))
    if fleet.limits.backhauls is None:
        return instance
    return replace(instance, fleet=with_backhauls(instance.fleet, fleet.limits.backhauls[0]))


def _in_traffic(instance: Instance, factor: float) -> Instance:
    travel = instance.travel
    if factor == 1:
        return instance
    if travel.durations is not None:
        return replace(instance, travel=replace(travel, traffic=factor))
    return replace(instance, travel=replace(travel, speed=travel.speed and travel.speed / factor))


def _adjusted(instance: Instance, options: ReadOptions) -> Instance:
    travel = instance.travel
    if options.rounding != "auto":
        travel = replace(travel, rounding=options.rounding)
    if options.backhauls and instance.fleet.limits.backhauls is None:
        if instance.tasks.extras.pickups is None or instance.tasks.has_shipments:
            raise InputError(
                f"--backhauls is for stops with a pickup column and no shipments, which "
                f"{instance.name} is not; leave it out."
            )
        instance = replace(instance, fleet=with_backhauls(instance.fleet, PICKUPS_LAST))
    instance = replace(instance, travel=travel)
    if options.halves == "file":
        return instance
    if instance.days == 1:
        raise InputError(
            f"--halves is for several days, and {instance.name} has one; leave it out."
        )
    return week.alternating_halves(instance)


def from_arrays(
    coordinates: ArrayLike | None = None,
    demand: ArrayLike = 0,
    *,
    capacity: float = np.inf,
    distances: ArrayLike | None = None,
    durations: ArrayLike | None = None,
    service: ArrayLike = 0,
    opens: ArrayLike = 0,
    closes: ArrayLike = np.inf,
    shift: float = np.inf,
    ids: Sequence[Any] | None = None,
    depot: int = 0,
) -> Instance:
    """An instance from arrays with a row for each place, the depot's among them.

    An infinite entry of a matrix means that there is no road.
    """
    capacity = np.inf if capacity is None else number_of(capacity, "capacity", least=0)
    shift = np.inf if shift is None else number_of(shift, "shift", least=0)
    depot = whole_number_of(depot, "depot (the number of its row)")
    try:
        points, road, time = (
            None if a is None else np.array(a, float) for a in (coordinates, distances, durations)
        )
        size = len(road if points is None else points)  # type: ignore[arg-type]
        columns = {"demand": demand, "service": service, "opens": opens, "closes": closes}
        by_place = {name: np.broadcast_to(np.array(a, float), size) for name, a in columns.items()}
        names = np.array(range(size) if ids is None else ids, str)
        fitting = all(
            a is None or a.shape == s
            for a, s in [
                (points, (size, 2)),
                (road, (size, size)),
                (time, (size, size)),
                (names, (size,)),
            ]
        )
    except (TypeError, ValueError):
        fitting = False
    if not fitting or len(set(names)) != size or not 0 <= depot < size:
        raise InputError(
            "The arrays do not fit; give coordinates [n, 2] or distances [n, n], "
            "n distinct ids, and n values or one for each other column."
        )
    for matrix in (road, time):
        if matrix is not None:
            np.fill_diagonal(matrix, 0)
    stops = np.delete(np.arange(size), depot)
    tasks = Tasks.of(
        names[stops], stops, **{name: values[stops] for name, values in by_place.items()}
    )
    fleet = Fleet.of(
        depot,
        capacity=capacity,
        shift=shift,
        opens=by_place["opens"][depot],
        closes=by_place["closes"][depot],
    )
    return Instance(
        "the arrays", names, Travel(points, distances=road, durations=time), tasks, fleet
    )

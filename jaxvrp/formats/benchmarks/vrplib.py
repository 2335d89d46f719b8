"""VRPLIB and TSPLIB files."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.benchmarks.keywords import KeywordFile
from jaxvrp.formats.benchmarks.vrplib_rules import with_rules
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.instance import (
    MOST_MATRIX_PLACES,
    MOST_SPARE_VEHICLES,
    Instance,
    check_fleet_size,
    check_size,
)
from jaxvrp.model.tasks import Tasks
from jaxvrp.model.travel import Travel

_TYPES = {
    "CVRP",
    "ACVRP",
    "DCVRP",
    "ADCVRP",
    "VRP",
    "CVRPTW",
    "VRPTW",
    "TSP",
    "ATSP",
    "MDVRP",
    "MDVRPTW",
    "HFVRP",
    "OVRP",
    "SDVRP",
    "SDVRPTW",
    "PCVRP",
    "PCVRPTW",
    "VRPB",
    "VRPBTW",
    "VRPSPD",
    "VRPSPDTW",
    "VRPMPD",
    "MTVRP",
    "MTVRPTW",
    "MTVRPTWR",
}
_KEYS = {
    "NAME",
    "COMMENT",
    "TYPE",
    "DIMENSION",
    "CAPACITY",
    "DISTANCE",
    "SERVICE_TIME",
    "VEHICLES",
    "EDGE_WEIGHT_TYPE",
    "EDGE_WEIGHT_FORMAT",
    "NODE_COORD_TYPE",
    "DISPLAY_DATA_TYPE",
    "SCALE",
    "VEHICLES_MAX_DURATION",
    "VEHICLES_MAX_RELOADS",
    "BEST_KNOWN",
    "OPTIMAL_VALUE",
}
_SECTIONS = {
    "NODE_COORD",
    "DEMAND",
    "DEPOT",
    "EDGE_WEIGHT",
    "DISPLAY_DATA",
    "TIME_WINDOW",
    "SERVICE_TIME",
    "VEHICLES_DEPOT",
    "CAPACITY",
    "VEHICLES_MAX_DURATION",
    "VEHICLES_FIXED_COST",
    "VEHICLES_UNIT_DISTANCE_COST",
    "VEHICLES_ALLOWED_CLIENTS",
    "PRIZE",
    "BACKHAUL",
    "PICKUP_AND_DELIVERY",
    "RELEASE_TIME",
    "VEHICLES_RELOAD_DEPOT",
    "VEHICLES_MAX_RELOADS",
}
_LINES = {"EUC_2D": "nearest", "EXACT_2D": "none", "CEIL_2D": "up", "FLOOR_2D": "down"}
_TRIANGLES = {  # lower or not, and the offset from the diagonal
    "LOWER_ROW": (True, 1),
    "UPPER_COL": (True, 1),
    "LOWER_DIAG_ROW": (True, 0),
    "UPPER_DIAG_COL": (True, 0),
    "UPPER_ROW": (False, 1),
    "LOWER_COL": (False, 1),
    "UPPER_DIAG_ROW": (False, 0),
    "LOWER_DIAG_COL": (False, 0),
}


def read_vrplib(file: KeywordFile) -> Instance:
    source, kind = file.source, (file.word("TYPE").upper().split() or ["CVRP"])[0]
    if kind not in _TYPES:
        raise InputError(f"{source} has TYPE {kind}, which jaxvrp does not model; use a CVRP file.")
    file.refuse_all_but(_KEYS, _SECTIONS)
    size = file.count("DIMENSION")
    check_size(size - 1, f"{source} (DIMENSION)")
    keyed = next((name for name in ("NODE_COORD", "DEMAND") if name in file.sections), None)
    ids = sorted(file.rows(keyed, 1)) if keyed else list(range(1, size + 1))
    if len(ids) != size:
        raise InputError(
            f"{source} has DIMENSION {size}, but {len(ids)} rows in {keyed}_SECTION; "
            "make them agree."
        )

    def column(section: str, default: list[float]) -> ndarray:
        given = section in file.sections
        return (file.table(section, ids, len(default)) if given else np.tile(default, (size, 1))).T

    if "CAPACITY" in file.keys and not file.sections.keys() & {"DEPOT", "PICKUP_AND_DELIVERY"}:
        # It may have been cut off.
        file.lines("DEMAND")
    depots = _depots(file, ids)
    stops = np.setdiff1d(np.arange(size), depots)
    opens, closes = column("TIME_WINDOW", [0, np.inf])
    tasks = Tasks.of(
        np.array(ids)[stops],
        stops,
        demand=column("DEMAND", [0])[0, stops],
        service=column("SERVICE_TIME", [file.value("SERVICE_TIME", 0)])[0, stops],
        opens=opens[stops],
        closes=closes[stops],
    )
    vehicles = file.count("VEHICLES") if "VEHICLES" in file.keys else None
    fleet = _fleet(file, ids, depots, vehicles, len(stops))
    end = np.full(len(fleet), -1) if kind == "OVRP" else fleet.end
    fleet = replace(fleet, end=end, opens=opens[fleet.start], closes=closes[fleet.start])
    vehicles = len(fleet) if len(fleet) > 1 else vehicles
    instance = Instance(
        source, np.array(ids, str), _travel(file, ids, kind), tasks, fleet, vehicles
    )
    return with_rules(instance, file, ids, kind)


def _depots(file: KeywordFile, ids: list[int]) -> list[int]:
    named = file.numbers("DEPOT").tolist() if "DEPOT" in file.sections else []
    named = named[: named.index(-1)] if -1 in named else named
    for depot in named:
        if depot not in ids:
            raise InputError(
                f"{file.source}: DEPOT_SECTION names {depot:g}, which is no node; correct it."
            )
    return [ids.index(depot) for depot in named] or [0]


def _fleet(
    file: KeywordFile, ids: list[int], depots: list[int], vehicles: int | None, stops: int
) -> Fleet:
    limit = min(file.value(key, np.inf) or np.inf for key in ("DISTANCE", "VEHICLES_MAX_DURATION"))
    columns: dict[str, float | ndarray] = {
        "capacity": file.value("CAPACITY", np.inf),
        "shift": limit,
    }
    sections = {"CAPACITY": "capacity", "VEHICLES_MAX_DURATION": "shift"}
    sections |= {"VEHICLES_FIXED_COST": "fixed_cost", "VEHICLES_DEPOT": "start"}
    listing = (*sections, "VEHICLES_UNIT_DISTANCE_COST", "VEHICLES_ALLOWED_CLIENTS")
    present = [section for section in listing if section in file.sections]
    if not present and len(depots) == 1:
        return Fleet.of(depots, **columns)
    ample = min(min(stops, 32) * len(depots), max(stops, len(depots), MOST_SPARE_VEHICLES))
    count = vehicles or (len(file.lines(present[0])) if present else ample)
    check_fleet_size(count, stops, f"{file.source} (VEHICLES)")
    for section in sections.keys() & present:
        columns[sections[section]] = file.table(section, list(range(1, count + 1)), 1)[:, 0]
    homes = np.array(columns.pop("start", np.resize([ids[depot] for depot in depots], count)))
    for home in set(homes) - {ids[depot] for depot in depots}:
        raise InputError(
            f"{file.source}: VEHICLES_DEPOT_SECTION names {home:g}, which is no depot; correct it."
        )
    return Fleet.of(np.searchsorted(ids, homes), **columns)


def _travel(file: KeywordFile, ids: list[int], problem: str) -> Travel:
    kind = file.word(
        "EDGE_WEIGHT_TYPE", "EXPLICIT" if "EDGE_WEIGHT" in file.sections else "EUC_2D"
    ).upper()
    if kind not in _LINES:
        check_size(len(ids), file.source, MOST_MATRIX_PLACES)
    if kind == "EXPLICIT":
        drawn = next((s for s in ("NODE_COORD", "DISPLAY_DATA") if s in file.sections), None)
        points = file.table(drawn, ids, 2, -np.inf) if drawn else None
        return Travel(points, distances=_matrix(file, len(ids)))
    if kind not in (*_LINES, "ATT", "GEO", "MAN_2D", "MAX_2D"):
        raise InputError(
            f"{file.source} has EDGE_WEIGHT_TYPE {kind}, which jaxvrp does not know; "
            "give an EXPLICIT matrix."
        )
    points = file.table("NODE_COORD", ids, 2, -np.inf)
    if kind in _LINES:
        decimals = any("." in line.text for line in file.lines("NODE_COORD"))
        rounding = "none" if kind == "EUC_2D" and decimals else _LINES[kind]
        if kind == "EUC_2D" and "VEHICLES_UNIT_DISTANCE_COST" in file.sections:
            rounding = "none"
        rounding = (
            "dimacs" if rounding == "nearest" and problem in ("PCVRPTW", "MTVRPTWR") else rounding
        )
        if kind == "FLOOR_2D" and (scale := file.value("SCALE", 1)) != 1:
            if scale != 10:
                raise InputError(
                    f"{file.source} has SCALE {scale:g}; with FLOOR_2D only 1 and 10 are known."
                )
            rounding = "dimacs"
        return Travel(points, rounding=rounding)
    if kind == "GEO":
        degrees = np.trunc(points) + (points - np.trunc(points)) * 5 / 3
        return Travel(degrees[:, ::-1], True, "none", _tsplib_geo(degrees), unit="km")
    gaps = abs(points[:, None] - points)
    if kind == "ATT":
        return Travel(points, rounding="up", distances=np.sqrt((gaps**2).sum(axis=2) / 10))
    return Travel(
        points, rounding="nearest", distances=(np.sum if kind == "MAN_2D" else np.max)(gaps, axis=2)
    )


def _tsplib_geo(degrees: ndarray) -> ndarray:
    """TSPLIB fixes the radius, its value of pi and the rounding."""
    latitude, longitude = degrees.T * 3.141592 / 180
    across = np.cos(longitude[:, None] - longitude)
    cosine = (1 + across) * np.cos(latitude[:, None] - latitude)
    cosine -= (1 - across) * np.cos(latitude[:, None] + latitude)
    return np.floor(6378.388 * np.arccos((cosine / 2).clip(-1, 1)) + 1) * ~np.eye(
        len(degrees), dtype=bool
    )


def _matrix(file: KeywordFile, size: int) -> ndarray:
    layout = file.word("EDGE_WEIGHT_FORMAT", "FULL_MATRIX").upper()
    if layout not in (*_TRIANGLES, "FULL_MATRIX"):
        raise InputError(
            f"{file.source} has EDGE_WEIGHT_FORMAT {layout}, which is no matrix layout; "
            "use FULL_MATRIX."
        )
    filled = np.ones((size, size), bool)
    if layout in _TRIANGLES:
        lower, offset = _TRIANGLES[layout]
        filled = np.tril(filled, -offset) if lower else np.triu(filled, offset)
    weights, matrix = file.numbers("EDGE_WEIGHT"), np.zeros((size, size))
    if len(weights) != filled.sum():
        raise InputError(
            f"{file.source}: EDGE_WEIGHT_SECTION has {len(weights)} numbers, but {layout} with "
            f"DIMENSION {size} takes {filled.sum()}; make them agree."
        )
    matrix[filled] = weights
    matrix = np.where(filled, matrix, matrix.T)
    np.fill_diagonal(matrix, 0)
    return matrix

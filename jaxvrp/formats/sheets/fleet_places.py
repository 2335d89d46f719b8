"""Where each vehicle starts and ends: at a row of the stops, at coordinates, or anywhere."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.sheets.fleet_columns import START_COORDINATES
from jaxvrp.formats.sheets.places import read_points, warn_of_strays, with_pair_cut
from jaxvrp.formats.tables.cells import is_placeholder, word_in, yes_or_no
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.coordinates import pair_of
from jaxvrp.formats.tables.headers import AXES
from jaxvrp.formats.tables.names import matched, numbered
from jaxvrp.model.instance import Instance
from jaxvrp.model.travel import NOWHERE

_OPEN = {"none", "open", "anywhere", "any", "first stop", "last stop"}
_PREFIXES = {"start": "", "end": "end-"}
_UNSTATED = -2


def _is_open(cell: str, end: str) -> bool:
    return word_in(cell) in _OPEN or (end == "end" and cell == "-")


def _has_coordinates(sheet: Sheet, end: str) -> ndarray:
    columns = [sheet.texts(_PREFIXES[end] + role) for role in START_COORDINATES]
    return np.array([not all(map(is_placeholder, cells)) for cells in zip(*columns, strict=True)])


def needs_no_depot(sheet: Sheet) -> bool:
    """Each vehicle that works says where it starts, and so where it ends."""
    rows = zip(
        *map(sheet.texts, ("start", "end", "count")),
        _has_coordinates(sheet, "start"),
        _has_coordinates(sheet, "end"),
        strict=True,
    )
    return all(
        count == "0"
        or located
        or (bool(end) or end_located if _is_open(start, "start") else not is_placeholder(start))
        for start, end, count, located, end_located in rows
    )


class FleetPlaces:
    """`start` and `end` hold a place for each row, and `instance` has the new ones among them.

    Coordinates that equal those of one of the `depots` stand for that place.
    """

    def __init__(self, instance: Instance, sheet: Sheet, depots: Sequence[int]) -> None:
        self.instance, self._sheet, points = instance, sheet, instance.travel.points
        self._known = {} if points is None else {tuple(points[at]): at for at in depots[::-1]}
        depot = instance.fleet.start[0]
        start, end = self._stated("start"), self._stated("end")
        self.start = np.where(start == _UNSTATED, depot, start)
        self.end = np.where(end == _UNSTATED, np.where(start < 0, depot, start), end)
        self.end[[yes_or_no(cell) is False for cell in sheet.texts("returns")]] = NOWHERE

    def _stated(self, end: str) -> ndarray:
        sheet, cells = self._sheet, self._sheet.texts(end)
        ids = self.instance.place_ids.tolist()
        places = np.array(matched(cells, ids, sheet.remarks, sheet.source))
        unknown = places < 0
        places[unknown] = _UNSTATED
        located = np.flatnonzero(unknown & _has_coordinates(sheet, end))
        if len(located):
            view = sheet.viewing({role: _PREFIXES[end] + role for role in START_COORDINATES})
            places[located] = self._added(view.only(located.tolist()), "point", end)
        paired = [
            row for row in np.flatnonzero(places == _UNSTATED).tolist() if pair_of(cells[row])
        ]
        if paired:
            places[paired] = self._added(sheet.without(*AXES).only(paired), end, end)
        counts = sheet.texts("count")
        for row in np.flatnonzero(places == _UNSTATED).tolist():
            if _is_open(cells[row], end):
                places[row] = NOWHERE
            elif not is_placeholder(cells[row]) and counts[row] != "0":
                raise InputError(
                    f"{sheet.where(row, end)} names {cells[row]!r}, which is not in "
                    f"{self.instance.name}; add a row for it there, or give its coordinates."
                )
        return places

    def _added(self, sheet: Sheet, pairs: str, end: str) -> list[int]:
        """The place of each row, by the sheet's coordinates or by those in its role `pairs`."""
        instance, travel = self.instance, self.instance.travel
        if travel.points is None or travel.distances is not None or travel.durations is not None:
            raise InputError(
                f"{sheet.source} gives coordinates for a vehicle's {end}, and {instance.name} has "
                "a matrix; name one of its places instead."
            )
        given = [cell if pairs != end else "" for cell in sheet.texts(end)]
        sheet = with_pair_cut(sheet, pairs, travel.geographic) if pairs in sheet else sheet
        if ("latitude" in sheet) != travel.geographic:
            wanted = "latitudes and longitudes" if travel.geographic else "x and y"
            raise InputError(f"{instance.name} has {wanted}; give those in {sheet.source} too.")
        points, places, names = np.asarray(read_points(sheet)), [], list[str]()
        owners = sheet.texts("name")
        for row, point in enumerate(map(tuple, points)):
            if point not in self._known:
                self._known[point] = travel.places + len(names)
                owner = owners[row] or f"row {sheet.rows[row][0]}"
                names.append(f"{owner} {end}" if is_placeholder(given[row]) else given[row])
            places.append(self._known[point])
        everywhere = np.vstack([travel.points, *list(self._known)[len(self._known) - len(names) :]])
        ids = np.array(numbered([*instance.place_ids.tolist(), *names]))
        self.instance = replace(instance, place_ids=ids, travel=replace(travel, points=everywhere))
        own = {at: repr(name) for at, name in enumerate(names, travel.places)}
        warn_of_strays(sheet, everywhere, travel.geographic, own.get)
        return places

"""A table of vehicles, each with its own capacity, shift, places and fixed cost."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.columns import Roles, Sheet, match_key
from jaxvrp.formats.grid import Grid
from jaxvrp.model.instance import Fleet, Instance, check_size
from jaxvrp.model.travel import NOWHERE

FLEET_COLUMNS: Roles = {
    "name": "name vehicle id vehicleid vehiclename driver van truck",
    "count": "count number available",
    "capacity": "capacity maxload load payload",
    "shift": "shift shiftlength shiftminutes shifthours hours maxduration duration",
    "opens": "shiftstart starttime earliest opens from",
    "closes": "shiftend endtime latest closes until to",
    "start": "start startplace startlocation startdepot startid depot home",
    "end": "end endplace endlocation enddepot endid finish",
    "fixed-cost": "fixedcost fixed cost",
}
_OPEN_ENDS = {"none", "open", "-", "anywhere"}


def first_home(grid: Grid) -> str:
    """Where the first vehicle starts, if every vehicle names its start."""
    homes = Sheet.of(grid, FLEET_COLUMNS).recognised(FLEET_COLUMNS).texts("start")
    return match_key(homes[0]) if all(homes) else ""


def with_fleet(instance: Instance, grid: Grid, depot_hours: ndarray | None = None) -> Instance:
    """Empty cells fall back on the instance's own vehicle. Places that vehicles use are not stops.

    `depot_hours` holds each place's opening and closing time.
    """
    if instance.days > 1:
        raise InputError(
            "--fleet is for one day; give a week's vehicles with --capacity and --shift."
        )
    sheet, usual = Sheet.of(grid, FLEET_COLUMNS).recognised(FLEET_COLUMNS), instance.fleet
    if not sheet.roles:
        raise InputError(
            f"{grid.source} has no known column; name them name, capacity, shift, start and end."
        )
    for at, header in enumerate(sheet.header):
        if at not in sheet.roles.values() and header:
            instance = instance.noting(f"Fleet column not used: {header}")
    places = {match_key(place): at for at, place in enumerate(instance.place_ids.tolist())}

    def place(role: str, defaults: ndarray) -> ndarray:
        known = places if role == "start" else dict.fromkeys(_OPEN_ENDS, NOWHERE) | places
        for row, cell in enumerate(sheet.texts(role)):
            if cell and match_key(cell) not in known:
                raise InputError(
                    f"{sheet.where(row, role)} names {cell!r}, which is not in {instance.name}; "
                    "add a row for it there."
                )
            defaults[row] = known[match_key(cell)] if cell else defaults[row]
        return defaults

    start = place("start", np.full(len(sheet), usual.start[0]))
    end = place("end", start.copy())
    if depot_hours is None:
        depot_hours = np.tile([usual.opens[0], usual.closes[0]], (len(instance.place_ids), 1))
    sheet = sheet.with_span("shift", "opens", "closes")
    opens = np.maximum(sheet.minutes("opens", 0), depot_hours[start, 0])
    closes = np.minimum(
        sheet.minutes("closes", np.inf), np.where(end == NOWHERE, np.inf, depot_hours[end, 1])
    )
    for row in np.flatnonzero(closes <= opens)[:1]:
        raise InputError(
            f"{grid.source}, row {sheet.rows[row][0]}: the shift ends before it starts; correct it."
        )
    counts = sheet.numbers("count", 1, least=0).astype(int)
    check_size(counts.sum(), grid.source)
    if not counts.sum():
        raise InputError(f"{grid.source} has no vehicles; give a count of 1 or more.")
    names = sheet.unique("name") if "name" in sheet else [str(row + 1) for row in range(len(sheet))]
    fleet = Fleet.of(
        start, end=end, opens=opens, closes=closes, shift=sheet.minutes("shift", usual.shift[0]),
        capacity=sheet.numbers("capacity", usual.capacity[0], least=0),
        fixed_cost=sheet.numbers("fixed-cost", 0, least=0),
    ).select(np.repeat(np.arange(len(sheet)), counts))  # fmt: skip
    numbered = [
        name + f" {k + 1}" * (int(count) > 1)
        for name, count in zip(names, counts, strict=True)
        for k in range(count)
    ]
    tasks = instance.tasks
    if not instance.links:
        tasks = tasks.select(
            np.flatnonzero(~np.isin(tasks.entry, [start, end]) | (tasks.demand > 0))
        )
    instance = replace(
        instance, tasks=tasks, fleet=replace(fleet, names=np.array(numbered)), vehicles=len(fleet)
    )
    return instance.noting(f"Fleet: {len(fleet)} vehicles. {sheet.summary()}")

"""The sections of a VRPLIB file for pickups, prizes, unit costs, reloads and allowed clients."""

from dataclasses import replace

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.benchmarks.keywords import KeywordFile
from jaxvrp.formats.tables.text import whole_number
from jaxvrp.model.instance import Instance
from jaxvrp.model.rules.backhauls import NEVER_ALONE, with_backhauls

_ALLOWED = "VEHICLES_ALLOWED_CLIENTS"
_RELOAD_DEPOTS, _MAX_RELOADS = "VEHICLES_RELOAD_DEPOT", "VEHICLES_MAX_RELOADS"
_NO_WINDOW = 10_000_000  # LKH's files close at this time


def with_rules(instance: Instance, file: KeywordFile, ids: list[int], kind: str) -> Instance:
    tasks, fleet, stops = instance.tasks, instance.fleet, instance.tasks.entry
    if "PICKUP_AND_DELIVERY" in file.sections:
        instance = _with_both_ways(instance, file, ids)
        tasks, fleet = instance.tasks, instance.fleet
    if kind.startswith("VRPB"):
        file.lines("BACKHAUL")
        fleet = with_backhauls(fleet, NEVER_ALONE)
    if "BACKHAUL" in file.sections:
        tasks = tasks.including(pickups=file.table("BACKHAUL", ids, 1)[stops])
    if kind.startswith("PC") or "PRIZE" in file.sections:
        prizes = file.table("PRIZE", ids, 1)[stops, 0]
        tasks = tasks.including(prize=np.where(prizes > 0, prizes, np.nan))  # 0 must be served
    if "VEHICLES_UNIT_DISTANCE_COST" in file.sections:
        rates = file.table("VEHICLES_UNIT_DISTANCE_COST", list(range(1, len(fleet) + 1)), 1)
        fleet = fleet.with_rates(per_distance=rates[:, 0])
    if (
        "RELEASE_TIME" in file.sections
        and (ready := file.table("RELEASE_TIME", ids, 1)[stops, 0]).any()
    ):
        tasks = tasks.including(ready=ready)
    instance = replace(instance, tasks=tasks, fleet=fleet)
    if kind.startswith("MT") or {_RELOAD_DEPOTS, _MAX_RELOADS} & {*file.sections, *file.keys}:
        instance = _with_reload_limits(instance, file, ids)
    limited = kind.startswith("SD") or _ALLOWED in file.sections
    return _with_allowed_clients(instance, file) if limited else instance


def _with_reload_limits(instance: Instance, file: KeywordFile, ids: list[int]) -> Instance:
    """Each vehicle reloads in no time, at one depot."""
    fleet, numbers = instance.fleet, list(range(1, (instance.vehicles or len(instance.fleet)) + 1))
    named = file.table(_RELOAD_DEPOTS, numbers, 1)[:, 0]
    depots = np.setdiff1d(np.arange(len(ids)), instance.tasks.entry)
    for node in set(named) - {ids[depot] for depot in depots}:
        raise InputError(
            f"{file.source}: {_RELOAD_DEPOTS}_SECTION names {node:g}, which is no depot; "
            "correct it."
        )
    most = np.full(len(numbers), file.value(_MAX_RELOADS, np.inf))
    if _MAX_RELOADS in file.sections:
        most = file.table(_MAX_RELOADS, numbers, 1)[:, 0]
    if len(fleet) == 1 and (np.ptp(named) or (most != most[0]).any()):
        fleet = fleet.select(np.zeros(len(numbers), int))
    rows = slice(len(fleet))
    fleet = fleet.including(reload=np.zeros(len(fleet)), depot=np.searchsorted(ids, named[rows]))
    return replace(instance, fleet=fleet.with_limits(max_trips=np.floor(most[rows]) + 1))


def _with_both_ways(instance: Instance, file: KeywordFile, ids: list[int]) -> Instance:
    """Read PICKUP_AND_DELIVERY_SECTION: demand, window, service time, pickup and delivery."""
    for name in {"DEMAND", "TIME_WINDOW", "SERVICE_TIME", "BACKHAUL"} & file.sections.keys():
        raise InputError(
            f"{file.source} has both {name}_SECTION and PICKUP_AND_DELIVERY_SECTION; keep one."
        )
    table = file.table("PICKUP_AND_DELIVERY", ids, 6)
    stops = instance.tasks.entry
    homes = instance.fleet.start
    demand, opens, closes, service, pickup, delivery = table.T
    for at in np.flatnonzero(demand)[:1]:
        raise InputError(
            f"{file.source}: PICKUP_AND_DELIVERY_SECTION gives node {ids[at]} a demand in its "
            "first column; give its pickup and its delivery in the last two."
        )
    if not opens.any() and (closes == _NO_WINDOW).all():
        closes = closes + np.inf
    tasks = replace(
        instance.tasks,
        demand=delivery[stops],
        opens=opens[stops],
        closes=closes[stops],
        service=service[stops] if service.any() else instance.tasks.service,
    )
    fleet = replace(instance.fleet, opens=opens[homes], closes=closes[homes])
    return replace(instance, tasks=tasks.including(pickups=pickup[stops, None]), fleet=fleet)


def _with_allowed_clients(instance: Instance, file: KeywordFile) -> Instance:
    tasks, count = instance.tasks, len(instance.fleet)
    known, seen = {int(name): at for at, name in enumerate(tasks.ids.tolist())}, set()
    allowed = np.zeros((len(tasks), count), bool)
    for at, text in file.lines(_ALLOWED):
        where = f"{file.source}, line {at}: {_ALLOWED}_SECTION"
        vehicle, *clients = (whole_number(cell, where, 1) for cell in text.split())
        if vehicle > count or vehicle in seen:
            raise InputError(f"{where} has vehicle {vehicle}; give one row each to 1 to {count}.")
        for client in set(clients) - known.keys():
            raise InputError(f"{where} names {client}, which is no client; correct it.")
        allowed[[known[client] for client in clients], vehicle - 1] = True
        seen.add(vehicle)
    for vehicle in sorted(set(range(1, count + 1)) - seen)[:1]:
        raise InputError(
            f"{file.source}: {_ALLOWED}_SECTION has no row for vehicle {vehicle}; add it."
        )
    return instance.tied(allowed)

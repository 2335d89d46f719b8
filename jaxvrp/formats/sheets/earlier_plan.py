"""The plan that a replan begins from, on today's stops and fleet."""

from dataclasses import replace

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.remarks import Remarks
from jaxvrp.formats.sheets.listed import Listed
from jaxvrp.formats.sheets.plan_builder import PlanBuilder, Resolved
from jaxvrp.formats.tables.names import numbered
from jaxvrp.model.columns import or_default
from jaxvrp.model.depot_calls import GRANTED_RELOAD, is_call_name, named_calls, with_calls
from jaxvrp.model.instance import Instance
from jaxvrp.model.progress import EarlierPlan
from jaxvrp.model.reloads import with_granted_reloads

_SPARE_VEHICLES = 3  # of an unlimited fleet, at least


def with_named_calls(instance: Instance, routes: list[Listed]) -> Instance:
    """Add the calls at the depot that a replan's routes make."""
    names = [stop for route in routes for stop in route.stops]
    instance = with_calls(instance, named_calls(instance, names))
    return with_granted_reloads(instance) if GRANTED_RELOAD in names else instance


def earlier_plan(
    instance: Instance, routes: list[Listed], source: str, remarks: Remarks
) -> tuple[Instance, EarlierPlan]:
    """The instance gets a row and a name for each vehicle, and the plan's calls at the depot."""
    instance = with_named_calls(instance, routes)
    builder = PlanBuilder(instance, source, remarks)
    resolved = builder.resolve(routes, by_name=True)
    plan, count = builder.without_gone(resolved), len(instance.tasks)
    if len(instance.fleet) == 1 and not instance.fleet.names.any():
        instance = _with_a_row_each(instance, [route for route in resolved if route.ports])
    drivers, starts = np.full(count, "", object), np.full(count, np.nan)
    departures, dropped = np.full(len(instance.fleet), np.nan), list[tuple[str, str]]()
    for route in resolved:
        row, tasks = route.vehicle, [port % count for port in route.ports.values()]
        if row is not None:  # the plan tells which reload is which
            tasks = (plan[0, plan[1] == row] % count).tolist()
        name = (
            route.listed.vehicle
            if row is None
            else str(instance.vehicle_names[row % len(departures)])
        )
        for task in tasks:
            if drivers[task] and instance.tasks.is_stop[task]:
                raise InputError(
                    f"{source} lists {str(instance.tasks.ids[task])!r} twice; keep one."
                )
            drivers[task] = name
        dropped += [(name, stop) for stop in route.unknown if not is_call_name(stop)]
        if row is not None and tasks:
            starts[tasks], departures[row] = _times(route)
    _check_done(instance, np.isin(np.arange(count), plan[0] % count), drivers, source)
    drivers[~instance.tasks.is_stop] = ""
    earlier = EarlierPlan(plan, drivers.astype(str), starts, departures)
    return replace(instance, dropped_stops=tuple(dropped)), earlier


def _with_a_row_each(instance: Instance, routes: list[Resolved]) -> Instance:
    """Like vehicles take the names of the plan's routes, and further ones the next numbers."""
    names = numbered(
        [r.listed.vehicle.removeprefix("'") or str(at) for at, r in enumerate(routes, 1)]
    )
    count = max(instance.vehicles or len(names) + max(len(names) // 4, _SPARE_VEHICLES), len(names))
    names += [name for name in map(str, range(1, 2 * count + 1)) if name not in names]
    fleet = instance.fleet.select(np.zeros(count, int))
    fleet = replace(fleet, names=np.array(names[:count]))
    return replace(instance, fleet=fleet, vehicles=instance.vehicles and count)


def _times(route: Resolved) -> tuple[np.ndarray, float]:
    """Times that do not ascend are left from before a change by hand, and do not count."""
    stated = np.array(route.listed.starts or [None] * len(route.listed.stops), float)
    departure = route.listed.departure
    if departure is None:
        departure = np.nan if 0 in route.ports else stated[0]  # a sheet begins with the depot
    starts = stated[list(route.ports)]
    known = np.append(departure, starts)
    if (np.diff(known[np.isfinite(known)]) < -1).any() or np.isinf(known).any():
        return np.full(len(starts), np.nan), np.nan
    return starts, departure


def _check_done(
    instance: Instance, is_routed: np.ndarray, drivers: np.ndarray, source: str
) -> None:
    tasks = instance.tasks
    for task in np.flatnonzero(or_default(tasks.extras.done, len(tasks), False) & ~is_routed):
        finding = (
            f"{source} does not have it; add it to the route that served it, or mark it cancelled"
        )
        if drivers[task]:
            finding = f"the fleet lacks {drivers[task]!r}; list them there, and use --absent"
        raise InputError(
            f"{instance.name}, row {np.asarray(tasks.extras.sheet_row)[task]}: "
            f"{str(tasks.ids[task])!r} is done, but {finding}."
        )

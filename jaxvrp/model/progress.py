"""How far each vehicle has come at some time of the day, by an earlier plan's own times."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.columns import or_default
from jaxvrp.model.instance import Instance
from jaxvrp.model.itinerary import Break
from jaxvrp.model.routes import Driven, breaks_of, drive, routes_of, timetable

_AT_ONCE = 1e-6  # a break that starts so soon after a stop is taken there


class EarlierPlan(NamedTuple):
    """A plan on today's instance, with the times that it states. Those are NaN where unknown."""

    plan: ndarray  # without the stops and drivers that are gone
    drivers: ndarray  # [task] the name of its driver, or ""
    starts: ndarray  # [task] its service starts no earlier
    departures: ndarray  # [fleet row]


class Progress(NamedTuple):
    """What a vehicle that has set out has done, or cannot change any more."""

    departure: float
    fixed: list[int]  # ports
    starts: list[float]  # of their services; NaN for a stop that is done ahead of the plan
    breaks: tuple[Break, ...]  # those taken
    free: float  # when it leaves the last stop that the plan's times fix
    is_homeward: bool  # it has left its last stop


def progress_at(instance: Instance, earlier: EarlierPlan, now: float) -> dict[int, Progress]:
    """By fleet row, for the vehicles that have set out."""
    tasks, routes = instance.tasks, routes_of(earlier.plan[None])
    if not len(routes.plan):
        return {}
    stated, computed = earlier.departures[routes.vehicle], drive(instance, routes).earliest
    stated = np.maximum(stated, instance.fleet.opens[routes.vehicle])
    leaving = np.where(abs(stated - computed) > 1, stated, computed)  # sheets round to a minute
    windows = np.fmax(tasks.windows, earlier.starts[:, None, None])
    timed = replace(instance, tasks=tasks.with_windows(windows))
    driven = drive(timed, routes)
    times, found = timetable(timed, driven, leaving), {}
    for at, row in enumerate(routes.vehicle.tolist()):
        starts = (times.arrivals + times.waits)[at, : driven.size[at]]
        breaks = breaks_of(timed, driven, times, at)
        progress = _progress(instance, driven, at, float(leaving[at]), starts, breaks, now)
        if progress.fixed:
            found[row] = progress
    return found


def _progress(
    instance: Instance,
    driven: Driven,
    at: int,
    departure: float,
    starts: ndarray,
    breaks: tuple[Break, ...],
    now: float,
) -> Progress:
    tasks, ports = instance.tasks, driven.ports[at, : len(starts)]
    ends = np.append(departure, starts + driven.stays[at, : len(ports)])
    sets_out = ends.copy()  # on each leg
    for rest in breaks:
        if rest.start <= sets_out[rest.stops_before] + _AT_ONCE:
            sets_out[rest.stops_before] += rest.length
    legs = int((sets_out < now).sum())
    count = min(legs, len(ports))
    # Goods that are delivered were loaded, so a done stop fixes its source or reload too.
    done = np.flatnonzero(or_default(tasks.extras.done, len(tasks), False))
    by_time = np.arange(len(ports)) < count
    fixed = by_time | np.isin(ports % len(tasks), np.append(done, tasks.sources[done]))
    reloads = tasks.is_reload[ports % len(tasks)]
    fixed |= reloads & (fixed[::-1].cumsum()[::-1] > 0)
    known = np.where(by_time, starts, np.nan)[fixed]
    if fixed.any() and not count:  # its first stop pins the departure
        first = instance.entries[ports[fixed][:1]]
        row = driven.kind[at]
        known[0] = departure + instance.travel_of(row).time(instance.fleet.start[[row]], first)[0]
    taken = tuple(each for each in breaks if each.start < now or each.stops_before < count)
    return Progress(
        departure, ports[fixed].tolist(), known.tolist(), taken, ends[count], legs > len(ports)
    )

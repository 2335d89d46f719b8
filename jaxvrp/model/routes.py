"""Routes as padded tables, driven in float64.

A plan is an int32 array [2, tasks]: ports in the order of service, and the vehicle of each, in
ascending order, which puts any unplaced ones first. In a week, vehicle `driver * days + day` is
one driver on one day.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.instance import Instance
from jaxvrp.model.itinerary import Break
from jaxvrp.model.timetable import NEVER, Course, Timetable
from jaxvrp.model.travel import NOWHERE
from jaxvrp.model.vroom_costs import rounded_costs
from jaxvrp_kernels.rules.segments import Segment

PAD = -1
UNPLACED = -1


class Routes(NamedTuple):
    ports: ndarray  # [route, position], padded
    vehicle: ndarray
    plan: ndarray

    def select(self, rows: ndarray) -> "Routes":
        return Routes(self.ports[rows], self.vehicle[rows], self.plan[rows])


class Driven(NamedTuple):
    """By route. `ports`, `legs`, `offsets` and `times` are by route and position."""

    kind: ndarray  # the row of the fleet
    ports: ndarray
    length: ndarray
    load: ndarray  # all that it delivers and collects
    size: ndarray
    duration: ndarray  # with its breaks and the least waiting
    waiting: ndarray
    warp: ndarray  # how far back in time the vehicle would have to go to meet every window
    earliest: ndarray  # the departures that give this duration
    latest: ndarray
    legs: ndarray
    offsets: ndarray  # from departure to arrival, if the vehicle never waits
    times: ndarray  # of the legs, and last of the way home
    worked: ndarray  # the duration without the breaks
    wages: ndarray  # the part of the cost that is paid for time
    cost: ndarray


def plan_of(routes: Mapping[int, Sequence[int]] | Iterable[Sequence[int]]) -> ndarray:
    """A plan from each vehicle's ports."""
    pairs = sorted(routes.items()) if isinstance(routes, Mapping) else enumerate(routes)
    visits = [(port, vehicle) for vehicle, ports in pairs for port in ports]
    return np.array(visits, np.int32).reshape(-1, 2).T


def completed(plan: ndarray, tasks: int) -> ndarray:
    """The plan with each task once: repeats are dropped, and missing tasks are unplaced."""
    served, firsts = np.unique(plan[0] % tasks, return_index=True)
    missing = np.setdiff1d(np.arange(tasks), served)
    unplaced = np.stack([missing, np.full(len(missing), UNPLACED)])
    return np.concatenate([unplaced, plan[:, np.sort(firsts)]], axis=1).astype(np.int32)


def left_out(plans: ndarray, tasks: int) -> ndarray:
    """[plan, task] whether no route serves it."""
    absent, (plan, at) = np.ones((len(plans), tasks), bool), np.nonzero(plans[:, 1] != UNPLACED)
    absent[plan, plans[plan, 0, at] % tasks] = False
    return absent


def with_first_drivers(plan: ndarray, days: int) -> ndarray:
    """The week with its drivers numbered without gaps."""
    driver, day = np.divmod(plan[1], days)
    return np.array([plan[0], np.unique(driver, return_inverse=True)[1] * days + day], np.int32)


def routes_of(plans: ndarray) -> Routes:
    """The non-empty routes of a batch of plans."""
    ports, vehicles = plans[:, 0].ravel(), plans[:, 1].ravel()
    opens, placed = np.diff(plans[:, 1], prepend=-2).ravel() != 0, vehicles != UNPLACED
    owners = np.flatnonzero(opens & placed) // max(plans.shape[2], 1)
    if not placed.all():
        ports, vehicles, opens = ports[placed], vehicles[placed], opens[placed]
    firsts = np.flatnonzero(opens)
    sizes = np.diff(firsts, append=len(ports))
    table = np.full((len(firsts), sizes.max(initial=1)), PAD, np.int32)
    table[np.arange(table.shape[1]) < sizes[:, None]] = ports
    return Routes(table, vehicles[firsts], owners)


def drive(instance: Instance, routes: Routes) -> Driven:
    tasks, fleet, travel, ports = instance.tasks, instance.fleet, instance.travel, routes.ports
    kind, served = instance.fleet_row(routes.vehicle), ports != PAD
    task, size = ports % len(tasks), served.sum(axis=1)

    def along(values: ndarray) -> ndarray:
        return values[task] * served if values.any() else np.zeros(ports.shape)

    left = np.column_stack([fleet.start[kind], instance.exits[ports]])
    entered, home = instance.entries[ports], fleet.end[kind]
    last = left[np.arange(len(ports)), size]
    own, service = along(tasks.length), along(tasks.service)
    legs, back = travel.distance(left[:, :-1], entered) * served + own, travel.distance(last, home)
    if travel.durations is None:
        times, time_back = legs / (travel.speed or 1), back / (travel.speed or 1)
    else:
        times, time_back = travel.time(left[:, :-1], entered) * served, travel.time(last, home)
    done = np.cumsum(times + service, axis=1)
    busy, nothing = done[:, -1] + time_back, np.zeros(len(ports))
    dawn = instance.dawn
    leaves, returns = fleet.opens[kind] - dawn, np.minimum(fleet.closes[kind] - dawn, NEVER)
    depot = Segment(nothing, nothing, leaves, returns)
    whole = depot._replace(duration=busy)
    all_times, rest = np.column_stack([times, time_back]), fleet.break_lengths.sum(axis=1)[kind]
    if instance.has_choices:
        least, leaving, warp = Course.of(instance, ports, kind, all_times).briefest()
        whole = Segment(least, warp, leaving, leaving)
    elif instance.has_windows:
        opens = along(tasks.opens) - dawn
        closes = np.where(served, np.minimum(tasks.closes[task] - dawn, NEVER), NEVER)
        whole = depot
        for at in range(ports.shape[1]):
            whole = whole.then(
                times[:, at], Segment(service[:, at], 0, opens[:, at], closes[:, at])
            )
        whole = whole.then(time_back, depot)
    length, worked = legs.sum(axis=1) + back, whole.duration - rest
    wages = fleet.rate("per-duration")[kind] * worked
    wages += fleet.rate("per-driving")[kind] * all_times.sum(axis=1)
    cost = fleet.fixed_cost[kind] + fleet.rate("per-distance")[kind] * length + wages
    driven = Driven(
        kind, ports, length, along(tasks.bulk).sum(axis=1), size, whole.duration, worked - busy,
        whole.warp, whole.earliest + dawn, whole.latest + dawn, legs, done - service, all_times,
        worked, wages, cost,
    )  # fmt: skip
    if not instance.vroom:
        return driven
    starts = partial(_step_starts, instance, driven)
    return driven._replace(cost=rounded_costs(instance, cost, kind, all_times, starts))


def _step_starts(instance: Instance, driven: Driven) -> ndarray:
    """[route, leg] the departure, and then the start of each service."""
    times = timetable(instance, driven, driven.earliest)
    starts = np.column_stack([driven.earliest, times.arrivals + times.waits])
    last = starts[np.arange(len(starts)), driven.size]  # the way home is the last leg of all
    return np.where(np.arange(starts.shape[1]) > driven.size[:, None], last[:, None], starts)


def on_board(instance: Instance, ports: ndarray) -> ndarray:
    """[route, leg, kind of load]. Leg 0 leaves the depot."""
    tasks, served = instance.tasks, (ports != PAD)[..., None]
    loaded = (tasks.loaded[ports % len(tasks)] * served).sum(axis=1, keepdims=True)
    return np.concatenate([loaded, tasks.changes[ports % len(tasks)] * served], axis=1).cumsum(1)


def most_on_board(instance: Instance, driven: Driven) -> ndarray:
    """[route, kind of load]"""
    if instance.tasks.extras.keys() & {"demands", "pickups", "from"}:
        return on_board(instance, driven.ports).max(axis=1)
    return driven.load[:, None]


def timetable(instance: Instance, driven: Driven, leaving: ndarray) -> Timetable:
    """For the departures `leaving`."""
    if instance.has_choices:
        dawn, course = instance.dawn, Course.of(instance, driven.ports, driven.kind, driven.times)
        arrivals, waits, back, legs, starts = course.timetable(leaving - dawn)
        before = np.minimum(legs, driven.size[:, None])
        return Timetable(arrivals + dawn, waits, back + dawn, before, starts + dawn)
    unhindered = leaving[:, None] + driven.offsets
    early = instance.tasks.opens[driven.ports % len(instance.tasks)] - unhindered
    waited = np.maximum.accumulate(np.maximum(early, 0) * (driven.ports != PAD), axis=1)
    waits = np.diff(waited, axis=1, prepend=0)
    none = np.zeros((len(leaving), 0), int)
    return Timetable(unhindered + (waited - waits), waits, leaving + driven.duration, none, none)


def breaks_of(instance: Instance, driven: Driven, times: Timetable, row: int) -> tuple[Break, ...]:
    fleet, ids, kind, found = instance.fleet, instance.tasks.ids, driven.kind[row], []
    for number, length in enumerate(fleet.break_lengths[kind].tolist()):
        before, start = int(times.stops_before[row, number]), float(times.break_starts[row, number])
        opens, closes = fleet.break_windows[kind, number].ravel()[[0, -1]].tolist()
        after = str(ids[driven.ports[row, before - 1] % len(ids)]) if before else None
        if length or opens or closes < np.inf:
            found.append(Break(after, start, length, before, number, max(start - closes, 0)))
    return tuple(found)


def leg_ends(instance: Instance, ports: ndarray, kind: ndarray) -> tuple[ndarray, ndarray]:
    """[route, leg] the places left and entered. Past the way home, `NOWHERE` is left."""
    fleet, padded = instance.fleet, np.pad(ports, [(0, 0), (0, 1)], constant_values=PAD)
    exits = np.where(ports != PAD, instance.exits[ports], NOWHERE)
    entered = np.where(padded != PAD, instance.entries[padded], fleet.end[kind, None])
    return np.column_stack([fleet.start[kind], exits]), entered

"""Routes as padded tables, driven in float64.

A plan is an int32 array [2, tasks]: ports in the order of service, and the vehicle of each, in
ascending order, which puts any unassigned ones first. In a week, vehicle `driver * days + day` is
one driver on one day.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.cheapest_times import cheapest_times
from jaxvrp.model.instance import Instance
from jaxvrp.model.itinerary import Break, TimeSpent
from jaxvrp.model.timetable import NEVER, RouteTimes, Timetable
from jaxvrp.model.travel import NOWHERE
from jaxvrp.model.trips import PAD, along, earliest_starts, on_board, stays_of
from jaxvrp_kernels.duration_segment import DurationSegment
from jaxvrp_kernels.requests import UNASSIGNED
from jaxvrp_kernels.rules.lateness import HARD, Pay

_ON_TIME = 1e-7  # lateness up to this is rounding


class Routes(NamedTuple):
    """The non-empty routes of some plans, a row each."""

    ports: ndarray  # [route, position], padded
    vehicle: ndarray
    plan: ndarray

    def select(self, rows: ndarray) -> "Routes":
        return Routes(self.ports[rows], self.vehicle[rows], self.plan[rows])


class Driven(NamedTuple):
    """[route] what driving it measures. Those of its stops or legs have an axis of positions."""

    kind: ndarray  # the row of the fleet
    ports: ndarray
    length: ndarray
    load: ndarray  # all that it delivers and collects
    size: ndarray
    duration: ndarray  # with its breaks and the least waiting
    waiting: ndarray
    time_warp: ndarray  # how far back in time the vehicle would have to go to meet every window
    earliest: ndarray  # the departures that give this duration
    latest: ndarray
    legs: ndarray
    offsets: ndarray  # from departure to arrival without waiting; in a week, to the service's start
    times: ndarray  # of the legs, and last of the way home
    worked: ndarray  # the duration without the breaks
    busy: ndarray  # driving and service
    stops: ndarray  # its size without the calls at the depot
    stays: ndarray  # the setup and the service at each stop
    late: ndarray  # by how much each stop misses a soft window

    @property
    def spent(self) -> TimeSpent:
        driving = self.times.sum(axis=1)
        parts = driving, self.busy - driving, self.waiting, self.duration - self.worked
        return TimeSpent(*(part.round(9).clip(0) for part in parts))


def plan_of(routes: Mapping[int, Sequence[int]] | Iterable[Sequence[int]]) -> ndarray:
    """A plan from each vehicle's ports."""
    pairs = sorted(routes.items()) if isinstance(routes, Mapping) else enumerate(routes)
    visits = [(port, vehicle) for vehicle, ports in pairs for port in ports]
    return np.array(visits, np.int32).reshape(-1, 2).T


def completed(plan: ndarray, tasks: int) -> ndarray:
    """The plan with each task once: repeats are dropped, and missing tasks are unassigned."""
    served, firsts = np.unique(plan[0] % tasks, return_index=True)
    missing = np.setdiff1d(np.arange(tasks), served)
    unplaced = np.stack([missing, np.full(len(missing), UNASSIGNED)])
    return np.concatenate([unplaced, plan[:, np.sort(firsts)]], axis=1).astype(np.int32)


def with_whole_requests(instance: Instance, plan: ndarray) -> ndarray:
    """The completed plan. A chain inserts a shipment whole, so a partial one is taken out."""
    count = len(instance.tasks)
    plan = completed(plan, count)
    shipments = instance.tasks.lineage[0][plan[0] % count]
    return completed(plan[:, ~np.isin(shipments, shipments[plan[1] == UNASSIGNED])], count)


def vehicles_by_task(plan: ndarray, tasks: int) -> ndarray:
    """[task] its vehicle, or `UNASSIGNED`."""
    vehicles = np.full(tasks, UNASSIGNED)
    vehicles[plan[0] % tasks] = plan[1]
    return vehicles


def left_out(plans: ndarray, tasks: int) -> ndarray:
    """[plan, task] whether no route serves it."""
    absent, (plan, at) = np.ones((len(plans), tasks), bool), np.nonzero(plans[:, 1] != UNASSIGNED)
    absent[plan, plans[plan, 0, at] % tasks] = False
    return absent


def with_first_drivers(plan: ndarray, days: int) -> ndarray:
    """The week with its drivers numbered without gaps."""
    driver, day = np.divmod(plan[1], days)
    return np.array([plan[0], np.unique(driver, return_inverse=True)[1] * days + day], np.int32)


def routes_of(plans: ndarray) -> Routes:
    """The non-empty routes of a batch of plans."""
    ports, vehicles = plans[:, 0].ravel(), plans[:, 1].ravel()
    opens, placed = np.diff(plans[:, 1], prepend=-2).ravel() != 0, vehicles != UNASSIGNED
    owners = np.flatnonzero(opens & placed) // max(plans.shape[2], 1)
    if not placed.all():
        ports, vehicles, opens = ports[placed], vehicles[placed], opens[placed]
    firsts = np.flatnonzero(opens)
    sizes = np.diff(firsts, append=len(ports))
    table = np.full((len(firsts), sizes.max(initial=1)), PAD, np.int32)
    table[np.arange(table.shape[1]) < sizes[:, None]] = ports
    return Routes(table, vehicles[firsts], owners)


def with_routes(plans: ndarray, routes: Routes, ports: ndarray, tasks: int) -> ndarray:
    """The plans with other `ports` for their `routes`. Tasks that those lack become unassigned."""
    plans, is_served = plans.copy(), plans[:, 1] != UNASSIGNED
    old, kept = routes.ports != PAD, ports != PAD
    if (old == kept).all():
        plans[:, 0][is_served] = ports[old]
        return plans
    rows, ports = np.arange(len(ports))[:, None] * tasks, ports.copy()
    stays = np.isin(rows + routes.ports % tasks, (rows + ports % tasks)[kept])
    ports[old & ~kept] = routes.ports[old & ~stays]
    plans[:, 0][is_served] = ports[old]
    plans[:, 1][is_served] = np.where(kept, routes.vehicle[:, None], UNASSIGNED)[old]
    return np.take_along_axis(plans, np.argsort(plans[:, 1:], axis=2, kind="stable"), axis=2)


def drive(instance: Instance, routes: Routes) -> Driven:
    """Measure the routes. What they cost and whether they are feasible is for the rules to say."""
    tasks, fleet = instance.tasks, instance.fleet
    ports = _without_needless_returns(instance, routes)
    kind, served = instance.fleet_row(routes.vehicle), ports != PAD
    size, stays = served.sum(axis=1), stays_of(instance, ports, kind)
    legs, back, times = _legs(instance, ports, kind, size)
    done = np.cumsum(times[:, :-1] + stays, axis=1)
    busy = done[:, -1] + times[:, -1]
    offsets, late, slack = done - stays, np.zeros(ports.shape), np.zeros(len(ports))
    if instance.chooses_timetables:
        course = RouteTimes.of(instance, ports, kind, times, stays)
        if instance.prices_timetables:
            least, leaving, time_warp, late = _cheapest(instance, course, ports, kind)
        else:
            least, leaving, time_warp = course.briefest()
        whole = DurationSegment(least, time_warp, leaving, leaving)
        if instance.days > 1:
            offsets, slack = course.rigid(leaving)
    else:
        whole = _briefest(instance, ports, kind, times, stays, busy)
    worked = whole.duration - fleet.break_lengths.sum(axis=1)[kind]
    return Driven(
        kind=kind,
        ports=ports,
        length=legs.sum(axis=1) + back,
        load=along(tasks.primary_load, ports).sum(axis=1),
        size=size,
        duration=whole.duration,
        waiting=worked - busy,
        time_warp=whole.time_warp,
        earliest=whole.earliest + instance.time_origin,
        latest=whole.latest + instance.time_origin + slack,
        legs=legs,
        offsets=offsets,
        times=times,
        worked=worked,
        busy=busy,
        stops=size if tasks.is_stop.all() else along(tasks.is_stop, ports).sum(axis=1),
        stays=stays,
        late=late,
    )


def _legs(
    instance: Instance, ports: ndarray, kind: ndarray, size: ndarray
) -> tuple[ndarray, ndarray, ndarray]:
    """The length to each position and that of the way home, and the time of all these legs."""
    fleet, travel, served = instance.fleet, instance.travel_of(kind[:, None]), ports != PAD
    left = np.column_stack([fleet.start[kind], instance.exits[ports]])
    onward = left[:, :-1], instance.entries[ports]
    home = left[np.arange(len(ports)), size, None], fleet.end[kind, None]
    legs = travel.distance(*onward) * served + along(instance.tasks.length, ports)
    back = travel.distance(*home)
    if instance.travel.durations is None:
        times = np.hstack([legs, back]) / (instance.travel.speed or 1) * travel.pace
    else:
        times = np.hstack([travel.time(*onward) * served, travel.time(*home)])
    return legs, back[:, 0], times


def _cheapest(
    instance: Instance, course: RouteTimes, ports: ndarray, kind: ndarray
) -> tuple[ndarray, ndarray, ndarray, ndarray]:
    """The duration, departure and time warp of each cheapest timetable, and the lateness."""
    tasks, fleet = instance.tasks, instance.fleet
    rates = np.full(course.times.shape, float(HARD))
    if tasks.extras.late_rates is not None:
        own = np.nan_to_num(tasks.extras.late_rates, nan=HARD)[ports % len(tasks)]
        rates[:, :-1] = np.where(ports == PAD, HARD, own)
    overtime = fleet.overtime(kind, instance.time_origin)
    pay = Pay(fleet.shift[kind], fleet.per_duration[kind], overtime)
    best, late = cheapest_times(course, (ports != PAD).sum(axis=1), rates, pay)
    return best.elapsed, best.departure, best.missed, late


def _without_needless_returns(instance: Instance, routes: Routes) -> ndarray:
    """In a replan, a vehicle that is back waits at the depot only if it goes out again."""
    tasks, ports = instance.tasks, routes.ports
    if not (tasks.is_return.any() and ports.size):
        return ports
    rows, size = np.arange(len(ports)), (ports != PAD).sum(axis=1)
    last = ports[rows, size - 1] % len(tasks)
    needless = (
        tasks.is_return[last] & (size > 1) & (np.asarray(tasks.extras.fixed_rank)[last] == size)
    )
    needless &= np.asarray(tasks.extras.fixed_row)[last] == instance.fleet_row(routes.vehicle)
    return np.where(
        needless[:, None] & (np.arange(ports.shape[1]) == size[:, None] - 1), PAD, ports
    )


def _briefest(
    instance: Instance, ports: ndarray, kind: ndarray, times: ndarray, stays: ndarray, busy: ndarray
) -> DurationSegment:
    """Each route's least duration and departures from the time origin, with one window a task."""
    tasks, fleet, origin = instance.tasks, instance.fleet, instance.time_origin
    zeros, returns = np.zeros(len(ports)), np.minimum(fleet.closes[kind] - origin, NEVER)
    depot = DurationSegment(zeros, zeros, fleet.opens[kind] - origin, returns)
    if not instance.has_windows:
        return depot._replace(duration=busy)
    departure, opens = (each - origin for each in earliest_starts(instance, ports, kind))
    closes = np.minimum(np.maximum(tasks.closes[ports % len(tasks)] - origin, opens), NEVER)
    closes[ports == PAD] = NEVER
    whole = depot.not_before(departure)
    for at in range(ports.shape[1]):
        visit = DurationSegment(stays[:, at], 0, opens[:, at], closes[:, at])
        whole = whole.then(times[:, at], visit)
    return whole.then(times[:, -1], depot)


def overtime_of(instance: Instance, driven: Driven) -> ndarray:
    """[route] the time past the end of its regular shift."""
    if instance.fleet.limits.regular is None:
        return np.zeros(len(driven.kind))
    back = driven.earliest + driven.duration
    return instance.fleet.overtime(driven.kind).worked(driven.duration, back).round(9)


def most_on_board(instance: Instance, driven: Driven) -> ndarray:
    """[route, kind of load]"""
    if not instance.tasks.has_plain_load:
        return on_board(instance, driven.ports).max(axis=1)
    return driven.load[:, None]


def timetable(instance: Instance, driven: Driven, leaving: ndarray) -> Timetable:
    """The times along each route, for the departures `leaving`."""
    if instance.chooses_timetables:
        # A week's route keeps its briefest timetable, which a later departure shifts as a whole.
        planned = (driven.earliest if instance.days > 1 else leaving) - instance.time_origin
        course = RouteTimes.of(instance, driven.ports, driven.kind, driven.times, driven.stays)
        course = course.late_by(driven.late)
        arrivals, waits, back, legs, starts, idle = course.timetable(planned)
        shift, before = leaving - planned, np.minimum(legs, driven.size[:, None])
        return Timetable(
            arrivals + shift[:, None], waits, back + shift, before, starts + shift[:, None], idle
        )
    unhindered = leaving[:, None] + driven.offsets
    early = earliest_starts(instance, driven.ports, driven.kind)[1] - unhindered
    waited = np.maximum.accumulate(np.maximum(early, 0) * (driven.ports != PAD), axis=1)
    waits = np.diff(waited, axis=1, prepend=0)
    none = np.zeros((len(leaving), 0), int)
    return Timetable(
        unhindered + (waited - waits), waits, leaving + driven.duration, none, none, none
    )


def lateness(instance: Instance, driven: Driven, times: Timetable) -> ndarray:
    """[route, position] by how much a service misses its window, as the input has that."""
    tasks, given = instance.tasks, instance.tasks.extras.given_windows
    closes = (tasks.closes if given is None else given[:, -1, 1])[driven.ports % len(tasks)]
    late = times.arrivals + times.waits - closes
    return np.where((late > _ON_TIME) & (driven.ports != PAD), late, 0)


def breaks_of(instance: Instance, driven: Driven, times: Timetable, row: int) -> tuple[Break, ...]:
    fleet, ids, kind, found = instance.fleet, instance.tasks.ids, driven.kind[row], []
    for number, length in enumerate(fleet.break_lengths[kind].tolist()):
        before, start = int(times.stops_before[row, number]), float(times.break_starts[row, number])
        opens, closes = fleet.break_windows[kind, number].ravel()[[0, -1]].tolist()
        after = str(ids[driven.ports[row, before - 1] % len(ids)]) if before else None
        if length or opens or closes < np.inf:
            late, wait = max(start - closes, 0), float(times.break_waits[row, number])
            found.append(Break(after, start, length, before, number, late, wait))
    return tuple(found)


def leg_ends(instance: Instance, ports: ndarray, kind: ndarray) -> tuple[ndarray, ndarray]:
    """[route, leg] the places left and entered. Past the way home, `NOWHERE` is left."""
    fleet, padded = instance.fleet, np.pad(ports, [(0, 0), (0, 1)], constant_values=PAD)
    exits = np.where(ports != PAD, instance.exits[ports], NOWHERE)
    entered = np.where(padded != PAD, instance.entries[padded], fleet.end[kind, None])
    return np.column_stack([fleet.start[kind], exits]), entered

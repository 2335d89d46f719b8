"""Routes as padded tables, driven in float64.

A plan is an int32 array [2, tasks]: ports in the order of service, and the vehicle of each, in
ascending order, which puts any unassigned ones first. In a week, vehicle `driver * days + day` is
one driver on one day.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.instance import Instance
from jaxvrp.model.itinerary import Break, TimeSpent
from jaxvrp.model.timetable import NEVER, RouteTimes, Timetable
from jaxvrp.model.travel import NOWHERE
from jaxvrp_kernels.duration_segment import DurationSegment
from jaxvrp_kernels.requests import UNASSIGNED

PAD = -1


class Routes(NamedTuple):
    """The non-empty routes of some plans, a row each."""

    ports: ndarray  # [route, position], padded
    vehicle: ndarray
    plan: ndarray

    def select(self, rows: ndarray) -> "Routes":
        return Routes(self.ports[rows], self.vehicle[rows], self.plan[rows])


class Driven(NamedTuple):
    """[route] what driving it measures. `ports`, `legs`, `offsets` and `times` have positions."""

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


def drive(instance: Instance, routes: Routes) -> Driven:
    """Measure the routes. What they cost and whether they are feasible is for the rules to say."""
    tasks, fleet, travel = instance.tasks, instance.fleet, instance.travel
    ports = _without_needless_returns(instance, routes)
    kind, served = instance.fleet_row(routes.vehicle), ports != PAD
    size = served.sum(axis=1)
    left = np.column_stack([fleet.start[kind], instance.exits[ports]])
    entered, home = instance.entries[ports], fleet.end[kind]
    last = left[np.arange(len(ports)), size]
    own, service = _along(tasks.length, ports), _along(tasks.service, ports)
    legs, back = travel.distance(left[:, :-1], entered) * served + own, travel.distance(last, home)
    if travel.durations is None:
        times = np.column_stack([legs, back]) / (travel.speed or 1)
    else:
        times = np.column_stack(
            [travel.time(left[:, :-1], entered) * served, travel.time(last, home)]
        )
    done = np.cumsum(times[:, :-1] + service, axis=1)
    busy = done[:, -1] + times[:, -1]
    offsets = done - service
    if instance.has_breaks_or_several_windows:
        course = RouteTimes.of(instance, ports, kind, times)
        least, leaving, time_warp = course.briefest()
        whole = DurationSegment(least, time_warp, leaving, leaving)
        slack: ndarray | int = 0
        if instance.days > 1:
            offsets, slack = course.rigid(leaving)
        latest = leaving + instance.time_origin + slack
    else:
        whole = _briefest(instance, ports, kind, times, busy)
        latest = whole.latest + instance.time_origin
    worked = whole.duration - fleet.break_lengths.sum(axis=1)[kind]
    return Driven(
        kind=kind,
        ports=ports,
        length=legs.sum(axis=1) + back,
        load=_along(tasks.primary_load, ports).sum(axis=1),
        size=size,
        duration=whole.duration,
        waiting=worked - busy,
        time_warp=whole.time_warp,
        earliest=whole.earliest + instance.time_origin,
        latest=latest,
        legs=legs,
        offsets=offsets,
        times=times,
        worked=worked,
        busy=busy,
        stops=size if tasks.is_stop.all() else _along(tasks.is_stop, ports).sum(axis=1),
    )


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


def _along(values: ndarray, ports: ndarray) -> ndarray:
    """[route, position] the tasks' `values`, and 0 in the padding."""
    return values[ports % len(values)] * (ports != PAD) if values.any() else np.zeros(ports.shape)


def _briefest(
    instance: Instance, ports: ndarray, kind: ndarray, times: ndarray, busy: ndarray
) -> DurationSegment:
    """Each route's least duration and departures from the time origin, with one window a task."""
    tasks, fleet, origin = instance.tasks, instance.fleet, instance.time_origin
    zeros, returns = np.zeros(len(ports)), np.minimum(fleet.closes[kind] - origin, NEVER)
    whole = depot = DurationSegment(zeros, zeros, fleet.opens[kind] - origin, returns)
    if not instance.has_windows:
        return depot._replace(duration=busy)
    service, opens = _along(tasks.service, ports), _along(tasks.opens, ports) - origin
    closes = np.minimum(tasks.closes[ports % len(tasks)] - origin, NEVER)
    closes[ports == PAD] = NEVER
    for at in range(ports.shape[1]):
        visit = DurationSegment(service[:, at], 0, opens[:, at], closes[:, at])
        whole = whole.then(times[:, at], visit)
    return whole.then(times[:, -1], depot)


def on_board(instance: Instance, ports: ndarray) -> ndarray:
    """[route, leg, kind of load]. Leg 0 leaves the depot."""
    tasks, served = instance.tasks, (ports != PAD)[..., None]
    loaded = (tasks.loaded[ports % len(tasks)] * served).sum(axis=1, keepdims=True)
    return np.concatenate([loaded, tasks.changes[ports % len(tasks)] * served], axis=1).cumsum(1)


def most_on_board(instance: Instance, driven: Driven) -> ndarray:
    """[route, kind of load]"""
    if not instance.tasks.has_plain_load:
        return on_board(instance, driven.ports).max(axis=1)
    return driven.load[:, None]


def timetable(instance: Instance, driven: Driven, leaving: ndarray) -> Timetable:
    """The times along each route, for the departures `leaving`."""
    if instance.has_breaks_or_several_windows:
        # A week's route keeps its briefest timetable, which a later departure shifts as a whole.
        planned = (driven.earliest if instance.days > 1 else leaving) - instance.time_origin
        course = RouteTimes.of(instance, driven.ports, driven.kind, driven.times)
        arrivals, waits, back, legs, starts, idle = course.timetable(planned)
        shift, before = leaving - planned, np.minimum(legs, driven.size[:, None])
        return Timetable(
            arrivals + shift[:, None], waits, back + shift, before, starts + shift[:, None], idle
        )
    unhindered = leaving[:, None] + driven.offsets
    early = instance.tasks.opens[driven.ports % len(instance.tasks)] - unhindered
    waited = np.maximum.accumulate(np.maximum(early, 0) * (driven.ports != PAD), axis=1)
    waits = np.diff(waited, axis=1, prepend=0)
    none = np.zeros((len(leaving), 0), int)
    return Timetable(
        unhindered + (waited - waits), waits, leaving + driven.duration, none, none, none
    )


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

"""Time windows by each stop's earliest and latest departure, so that an edit needs no scan.

An insertion pushes later departures forward and earlier ones back. Waiting absorbs a push, so each
time becomes one `max` or `min` against the running sum of driving and service. That is exact while
the route is on time and a detour is no short cut. Otherwise it is an estimate, and the step's
evaluation has the last word.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.duration_segment import DurationSegment
from jaxvrp_kernels.indexing import Index
from jaxvrp_kernels.trees import either, first_true
from jaxvrp_kernels.wide.lanes import by_doubling, pick, shifted, sum_before, sum_by


class Detour(NamedTuple):
    """Some visits, the travel times to them and on from them, and the time that they replace."""

    visit: DurationSegment
    inward: Array
    outward: Array
    direct: Array

    @property
    def added(self) -> Array:
        return self.inward + self.visit.duration + self.outward - self.direct


class Departure(NamedTuple):
    """When a vehicle leaves a stop."""

    earliest: Array
    latest: Array  # that makes no later stop late
    busy: Array  # the route's driving and service up to then

    def around(self, detour: Detour) -> tuple["Departure", "Departure"]:
        """This departure and the next, with the detour's visits between them."""
        duration, time_warp, opens, closes = detour.visit
        service = duration - time_warp
        new = Departure(
            jnp.clip(self.earliest + detour.inward, opens, closes) + service,
            self.latest + detour.direct - detour.outward,
            self.busy + detour.inward + duration,
        )
        latest = jnp.clip(new.latest - service, opens, closes) - detour.inward
        return self._replace(latest=latest), new

    @property
    def time_warp(self) -> Array:
        return jnp.maximum(self.earliest - self.latest, 0)

    def earliest_at(self, busy: Array) -> Array:
        """A bound on the later departure with that running sum. Time warp is not passed on."""
        return jnp.minimum(self.earliest, self.latest) + busy - self.busy

    def latest_at(self, busy: Index) -> Array:
        """The same for an earlier one."""
        return jnp.maximum(self.earliest, self.latest) + busy - self.busy


class Timetable(NamedTuple):
    """The state of a rule whose summary is a `DurationSegment`."""

    departures: Departure  # [position]
    busy: Array  # [vehicle] each route's driving and service
    routes: DurationSegment  # [vehicle]

    @classmethod
    def of(
        cls, route: Array, stops: DurationSegment, links: Array, homes: DurationSegment
    ) -> "Timetable":
        """From each position's route, visit and onward travel time, and each vehicle's return."""
        vehicles, spent = homes.duration.size, stops.duration + links
        totals = sum_by(route, vehicles, spent)
        busy = jnp.cumsum(spent) - links - pick(sum_before(totals), route)
        first, last = (shifted(route, offset, -1) != route for offset in (-1, 1))
        # Less the running sum, a vehicle's time changes only where a window clips it.
        own = [edge - (busy - stops.duration) for edge in (stops.earliest, stops.latest)]
        home = [pick(edge - totals, route) for edge in (homes.earliest, homes.latest)]
        opens, closes = either(last, home, shifted(own, 1))
        earliest = _running_clip(own[0], jnp.where(first, own[0], own[1]), -1)
        latest = _running_clip(jnp.where(last, closes, opens), closes, 1)

        totals += homes.duration
        time_warp = sum_by(route, vehicles, jnp.maximum(earliest - closes, 0))
        end = sum_by(route, vehicles, jnp.where(last, jnp.clip(earliest, opens, closes), 0))
        start = sum_by(route, vehicles, jnp.where(first, jnp.clip(latest, *own), 0))
        routes = _route(totals, time_warp, start, end + totals)
        return cls(Departure(earliest + busy, latest + busy, busy), totals, routes)

    def route_with(self, vehicle: Array, departure: Departure, detour: Detour) -> DurationSegment:
        """The route of `vehicle` with the detour behind that departure."""
        old, (before, new) = pick(self.routes, vehicle), departure.around(detour)
        late = jnp.maximum(departure.earliest + detour.inward - detour.visit.latest, 0)
        late += detour.visit.time_warp + new.time_warp - departure.time_warp
        busy = pick(self.busy, vehicle) + detour.added
        start = jnp.minimum(old.latest, before.latest_at(0))
        end = jnp.maximum(old.earliest_end, new.earliest_at(busy))
        return _route(busy, old.time_warp + late, start, end)

    def pushed(self, routes: Array, vehicle: Array, detour: Detour, behind: Array) -> "Timetable":
        """The timetable with a visit inserted `behind` a position, in that row of `routes`."""
        departure = pick(self.departures, behind)
        before, new = departure.around(detour)
        positions, earlier = jnp.arange(routes.size), self.departures
        latest = jnp.minimum(earlier.latest, before.latest_at(earlier.busy))
        earlier = either(routes == vehicle, earlier._replace(latest=latest), earlier)
        later = shifted(self.departures, -1)
        busy = later.busy + detour.added
        delayed = Departure(jnp.maximum(later.earliest, new.earliest_at(busy)), later.latest, busy)
        departures = first_true(
            (positions < behind, earlier),
            (positions == behind, before),
            (positions == behind + 1, new),
            (shifted(routes, -1) == vehicle, delayed),
            otherwise=later,
        )
        grown = self.busy + detour.added, self.route_with(vehicle, departure, detour)
        return Timetable(
            departures,
            *either(jnp.arange(self.busy.size) == vehicle, grown, (self.busy, self.routes)),
        )


def _route(busy: Array, time_warp: Array, start: Array, end: Array) -> DurationSegment:
    """From its latest `start` and its earliest `end`."""
    duration = jnp.maximum(busy, end - start + time_warp)
    return DurationSegment(duration, time_warp, end - duration + time_warp, start)


def _running_clip(low: Array, high: Array, side: int) -> Array:
    """[position] a time that each range has clipped in turn, coming from that `side`.

    A route's first range is a point, so nothing passes from one route to the next.
    """

    def widen(own: list[Array], width: Index) -> list[Array]:
        return [jnp.clip(edge, *own) for edge in shifted(own, side * width)]

    return by_doubling(widen, [low, high], low.size - 1, fused=4)[0]

"""The rule of time where a route chooses which window to meet, and where to take a break.

No summary of fixed size tells the least duration then. A route's head and tail keep their earliest
and latest times, which tell exactly whether a stop fits in between. The hull of the windows gives
a lower bound on the duration, and `evaluate_whole` the true one.
"""

from functools import reduce
from typing import Any, NamedTuple

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.axes import Nested, Shared
from jaxvrp_kernels.duration_segment import DurationSegment
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.problem import NO_LIMIT
from jaxvrp_kernels.rule import Excess, RouteClock, RouteView, charge, summed
from jaxvrp_kernels.rules import moments
from jaxvrp_kernels.rules.lateness import Pay
from jaxvrp_kernels.rules.moments import Activity, Moments
from jaxvrp_kernels.rules.time import Overtime, ShiftRule
from jaxvrp_kernels.rules.timetables import ENDLESS, RouteTimetable
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import either, pytree


class Stop(NamedTuple):
    """The summary of one task."""

    hull: DurationSegment
    service: Activity
    node: Array


class Varying(NamedTuple):
    """What a head or a tail keeps where a service depends on the node before it."""

    node: Array  # at its open end. A tail's times lack that service, and its `extra` too
    extra: Array  # of its `Stays`


class Head(NamedTuple):
    """The summary of a route from its start up to a node."""

    hull: DurationSegment
    busy: Array  # driving and the least service
    depot: Array
    times: Moments
    varying: Varying | None


class Tail(NamedTuple):
    """The summary of a route from a node to its end."""

    hull: DurationSegment
    busy: Array
    depot: Array
    times: Moments  # mirrored
    varying: Varying | None


class Whole(NamedTuple):
    """The summary of a whole route. A field that nothing needs is None."""

    late: Array
    rest: Array  # the length of its breaks
    elapsed: Array
    departure: Array  # an estimate of the earliest one that gives the least duration
    back: Any  # where overtime has a price
    late_cost: Any  # where lateness or overtime has one
    busy: Any  # where stays vary
    extra: Any  # the part of that which their `Stays` add


@pytree
class BreaksAndWindows(ShiftRule):
    """The middle of a route is a bare hull, and so is all that is joined with one."""

    needs_whole_route = True
    activities: Nested
    duration_matters: Shared  # it is limited, paid or balanced

    def visit(self, node: Array) -> Stop:
        length, opens, closes = service = self.activities.service(node)
        hull = DurationSegment(length, jnp.zeros_like(length), opens[0], closes[-1])
        return Stop(hull, service, node)

    def middle(self, node: Array) -> DurationSegment:
        return self.visit(node).hull

    def _varying(self, depot: Array) -> Varying | None:
        return Varying(depot, jnp.zeros_like(depot)) if self.activities.stays else None

    def start(self, depot: Array) -> Head:
        hull = self.middle(depot)
        times = moments.setting_out(hull.earliest, self.activities.breaks_of(depot))
        return Head(hull, hull.duration, depot, times, self._varying(depot))

    def end(self, depot: Array) -> Tail:
        hull, breaks = self.middle(depot), moments.mirrored(self.activities.breaks_of(depot))
        times = moments.setting_out(-hull.latest, breaks)
        return Tail(hull, hull.duration, depot, times, self._varying(depot))

    def join(self, first: Any, leg: Leg, second: Any) -> Any:
        hull = getattr(first, "hull", first).then(leg.time, getattr(second, "hull", second))
        match first, second:
            case Head(), Stop():
                return self._longer_head(first, leg, second, hull)
            case Stop(), Tail():
                return self._longer_tail(first, leg, second, hull)
            case Head(), Tail():
                return self._closed(first, leg, second, hull)
        return hull

    def _longer_head(self, head: Head, leg: Leg, stop: Stop, hull: DurationSegment) -> Head:
        service, varying = stop.service, head.varying
        if varying:
            extra = self.activities.stays.extra(head.depot, varying.node, stop.node)
            service = service.longer(extra)
            varying = Varying(*jnp.broadcast_arrays(stop.node, varying.extra + extra))
        times = moments.onward(head.times, leg.time, service, self.activities.breaks_of(head.depot))
        return Head(hull, head.busy + leg.time + stop.service.length, head.depot, times, varying)

    def _longer_tail(self, stop: Stop, leg: Leg, tail: Tail, hull: DurationSegment) -> Tail:
        breaks, varying = moments.mirrored(self.activities.breaks_of(tail.depot)), None
        if tail.varying:
            times, extra = self._entered(tail, tail.varying, stop.node)
            times, varying = moments.across(times, leg.time, breaks), Varying(stop.node, extra)
        else:
            times = moments.onward(tail.times, leg.time, stop.service.mirrored(), breaks)
        return Tail(hull, tail.busy + leg.time + stop.service.length, tail.depot, times, varying)

    def _entered(self, tail: Tail, varying: Varying, before: Array) -> tuple[Moments, Array]:
        """The tail's times and extra with its first service, which follows the node `before`."""
        extra = self.activities.stays.extra(tail.depot, before, varying.node)
        service = self.activities.service(varying.node).longer(extra).mirrored()
        return tuple(each.after(service) for each in tail.times), varying.extra + extra

    def _closed(self, head: Head, leg: Leg, tail: Tail, hull: DurationSegment) -> Whole:
        breaks, busy = self.activities.breaks_of(head.depot), head.busy + leg.time + tail.busy
        dues, extra = tail.times, None
        if head.varying and tail.varying:
            dues, extra = self._entered(tail, tail.varying, head.varying.node)
            extra += head.varying.extra
            busy += extra
        arriving = moments.across(head.times, leg.time, breaks)
        late = reduce(jnp.minimum, map(moments.lateness, arriving, dues[::-1]))
        rest, departure = jnp.zeros_like(busy), hull.earliest
        for each in breaks:  # leaving earlier, the vehicle would be done before the break may start
            departure = jnp.maximum(departure, each.opens[0] - busy - rest)
            rest += each.length
        return Whole(
            late=late,
            rest=rest,
            elapsed=jnp.maximum(hull.duration - hull.time_warp, busy + rest),
            departure=departure,
            back=None if self.overtime is None else hull.earliest_end,
            late_cost=jnp.zeros_like(late) if self.activities.late else None,
            busy=None if extra is None else busy,
            extra=extra,
        )

    def evaluate_whole(self, view: RouteView, route: Whole) -> Whole:
        timetable = RouteTimetable(self.activities, view)
        if not self.activities.late:
            late, elapsed = timetable.briefest(route.late, route.elapsed, self.duration_matters)
            return route._replace(late=late, elapsed=elapsed)
        best = timetable.cheapest(self._pay(view.vehicle))
        exact = route._replace(
            late=best.missed,
            elapsed=best.elapsed,
            back=None if self.overtime is None else best.departure + best.elapsed,
            late_cost=jnp.rint(best.late_cost).astype(jnp.int32),
        )
        return either(view.size > 0, exact, route)

    def _pay(self, vehicle: Array) -> Pay:
        wage = 0.0 if self.wage is None else take(self.wage, vehicle)
        free = Overtime(NO_LIMIT, NO_LIMIT, 0.0)
        overtime = free if self.overtime is None else self.overtime_of(vehicle)
        return Pay(take(self.shift, vehicle), wage, overtime)

    def excess(self, vehicle: Array, route: Whole | DurationSegment) -> Array:
        if isinstance(route, DurationSegment):
            return route.time_warp + self.over_shift(vehicle, route.duration - route.time_warp)
        return route.late + self.over_shift(vehicle, route.elapsed)

    def charges(self, vehicle: Array, route: Whole | DurationSegment) -> Excess:
        """A bare hull has the same kinds of charge, and zero for what it does not know."""
        charges, stays = super().charges(vehicle, route), self.activities.stays
        unknown = jnp.zeros_like(charges["time"])
        if self.activities.late:
            charges = summed(charges, {"cost": getattr(route, "late_cost", unknown)})
        if stays and stays.rates is not None:
            extra = getattr(route, "extra", unknown)
            charges = summed(charges, {"cost": charge(stays.rates, vehicle, extra)})
        return charges

    def time_worked(self, route: Whole | DurationSegment) -> Array:
        """A bare hull does not know its breaks, so its lower bound is zero."""
        if isinstance(route, DurationSegment):
            return jnp.zeros_like(route.duration)
        return route.elapsed - route.rest

    def time_busy(self, route: Whole) -> Array | None:
        return route.busy

    def elapsed_and_back(self, route: Whole | DurationSegment) -> tuple[Array, Array]:
        if isinstance(route, DurationSegment):
            return super().elapsed_and_back(route)
        return route.elapsed, route.back

    def start_clock(self, route: Whole) -> RouteClock:
        time = route.departure
        return RouteClock(time, time, time, jnp.int32(0), jnp.int32(ENDLESS))

    def advance_clock(
        self, depot: Array, clock: RouteClock, time: Array, node: Array
    ) -> RouteClock:
        """A break is taken after the first stop at which it is open, or else when it must be.

        That is close to the host's timetable, which alone decides a plan's arrivals.
        """
        departure, _, free, taken, slack = clock
        service, arrival = self.activities.service(node), free + time

        def start_of(activity: Activity, ready: Array) -> tuple[Array, Array]:
            opens, closes = activity.window_for(ready)
            return jnp.maximum(ready, opens), closes

        for number, rest in enumerate(self.activities.breaks_of(depot)):
            (start, closes), (served, _) = start_of(rest, free), start_of(service, arrival)
            is_open = (start == free) & (free > departure)
            costs_no_time = jnp.maximum(start, arrival) + rest.length <= served
            last_chance = (served + service.length > rest.closes[-1]) | (node == depot)
            due = (taken == number) & (is_open | costs_no_time | last_chance)
            free = jnp.where(due, start + rest.length, free)
            arrival = jnp.where(due, jnp.maximum(arrival + rest.length, free), arrival)
            slack, taken = jnp.where(due, jnp.minimum(slack, closes - start), slack), taken + due
        start, closes = start_of(service, arrival)
        slack = jnp.clip(closes - start, 0, jnp.maximum(slack, 0))
        return RouteClock(departure, start, start + service.length, taken, slack)

"""The rule of time where a route chooses which window to meet, and where to take a break.

No summary of fixed size tells the least duration then. A route's head and tail keep their earliest
and latest times, which tell exactly whether a stop fits in between. The hull of the windows gives
a lower bound on the duration, and `evaluate_whole` the true one.
"""

from functools import reduce
from typing import Any, NamedTuple

from jaxvrp_kernels.arrays import Array, jax, jnp
from jaxvrp_kernels.axes import ByNode, Shared
from jaxvrp_kernels.duration_segment import DurationSegment
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import RouteClock, RouteView
from jaxvrp_kernels.rules import moments
from jaxvrp_kernels.rules.moments import Activity, Moment, Moments
from jaxvrp_kernels.rules.time import ShiftRule
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import pytree

_ENDLESS = 2**30


class Stop(NamedTuple):
    """The summary of one task."""

    hull: DurationSegment
    service: Activity


class Head(NamedTuple):
    """The summary of a route from its start up to a node."""

    hull: DurationSegment
    busy: Array  # driving and service
    depot: Array
    times: Moments


class Tail(NamedTuple):
    """The summary of a route from a node to its end."""

    hull: DurationSegment
    busy: Array
    depot: Array
    times: Moments  # mirrored


class Whole(NamedTuple):
    """The summary of a whole route."""

    late: Array
    rest: Array  # the length of its breaks
    elapsed: Array
    departure: Array  # an estimate of the earliest one that gives the least duration


@pytree
class BreaksAndWindows(ShiftRule):
    """The middle of a route is a bare hull, and so is all that is joined with one."""

    needs_whole_route = True
    services: ByNode  # an `Activity`
    breaks: ByNode  # a tuple of them, in their order, at the vehicles' nodes
    duration_matters: Shared  # it is limited, paid or balanced

    def _service(self, node: Array) -> Activity:
        return jax.tree.map(lambda column: take(column, node), self.services)

    def _breaks(self, depot: Array) -> tuple[Activity, ...]:
        return jax.tree.map(lambda column: take(column, depot), self.breaks)

    def visit(self, node: Array) -> Stop:
        length, opens, closes = service = self._service(node)
        return Stop(DurationSegment(length, jnp.zeros_like(length), opens[0], closes[-1]), service)

    def middle(self, node: Array) -> DurationSegment:
        return self.visit(node).hull

    def start(self, depot: Array) -> Head:
        hull = self.middle(depot)
        times = moments.setting_out(hull.earliest, self._breaks(depot))
        return Head(hull, hull.duration, depot, times)

    def end(self, depot: Array) -> Tail:
        hull, breaks = self.middle(depot), moments.mirrored(self._breaks(depot))
        return Tail(hull, hull.duration, depot, moments.setting_out(-hull.latest, breaks))

    def join(self, first: Any, leg: Leg, second: Any) -> Any:
        hull = getattr(first, "hull", first).then(leg.time, getattr(second, "hull", second))
        match first, second:
            case Head(_, busy, depot, times), Stop(_, service):
                times = moments.onward(times, leg.time, service, self._breaks(depot))
                return Head(hull, busy + leg.time + service.length, depot, times)
            case Stop(_, service), Tail(_, busy, depot, times):
                breaks = moments.mirrored(self._breaks(depot))
                times = moments.onward(times, leg.time, service.mirrored(), breaks)
                return Tail(hull, busy + leg.time + service.length, depot, times)
            case Head(), Tail():
                return self._closed(first, leg, second, hull)
        return hull

    def _closed(self, head: Head, leg: Leg, tail: Tail, hull: DurationSegment) -> Whole:
        breaks, busy = self._breaks(head.depot), head.busy + leg.time + tail.busy
        arriving = moments.across(head.times, leg.time, breaks)
        late = reduce(jnp.minimum, map(moments.lateness, arriving, tail.times[::-1]))
        rest, departure = jnp.zeros_like(busy), hull.earliest
        for each in breaks:  # leaving earlier, the vehicle would be done before the break may start
            departure = jnp.maximum(departure, each.opens[0] - busy - rest)
            rest += each.length
        return Whole(
            late, rest, jnp.maximum(hull.duration - hull.time_warp, busy + rest), departure
        )

    def evaluate_whole(self, view: RouteView, route: Whole) -> Whole:
        """Leave as late as the earliest return allows. If that still waits, try a later return."""
        depot = view.node(jnp.int32(0))
        breaks = self._breaks(depot)
        Trial = tuple[Array, Array, Array]  # whether to go on, the departure, the least so far

        def swept(time: Array, backwards: bool) -> Moment:
            own = moments.mirrored(breaks) if backwards else breaks

            def step(index: Array, times: Moments) -> Moments:
                at = view.size - index if backwards else index
                service = self._service(view.node(at if backwards else at + 1))
                service = service.mirrored() if backwards else service
                return moments.onward(times, view.leg(at).time, service, own)

            return view.fold(view.size + 1, step, moments.setting_out(time, own))[-1]

        def attempt(trial: Trial) -> Trial:
            _, leaving, least = trial
            back = swept(leaving, backwards=False)
            leaving = jnp.maximum(leaving, -swept(-back.time, backwards=True).time)
            least = jnp.where(back.time_warp == 0, jnp.minimum(least, back.time - leaving), least)
            return (back.time_warp == 0) & (least > route.elapsed), leaving + 1, least

        wanted = self.duration_matters & (route.late == 0) & (view.size > 0)
        first = (wanted, take(self.services.opens[0], depot), jnp.int32(_ENDLESS))
        least = view.loop(lambda trial: trial[0], attempt, first)[2]
        return route._replace(elapsed=jnp.where(least < _ENDLESS, least, route.elapsed))

    def excess(self, vehicle: Array, route: Whole | DurationSegment) -> Array:
        if isinstance(route, DurationSegment):
            return route.time_warp + self.overtime(vehicle, route.duration - route.time_warp)
        return route.late + self.overtime(vehicle, route.elapsed)

    def time_worked(self, route: Whole | DurationSegment) -> Array:
        """A bare hull does not know its breaks, so its lower bound is zero."""
        if isinstance(route, DurationSegment):
            return jnp.zeros_like(route.duration)
        return route.elapsed - route.rest

    def start_clock(self, route: Whole) -> RouteClock:
        time = route.departure
        return RouteClock(time, time, time, jnp.int32(0), jnp.int32(_ENDLESS))

    def advance_clock(
        self, depot: Array, clock: RouteClock, time: Array, node: Array
    ) -> RouteClock:
        """A break is taken after the first stop at which it is open, or else when it must be.

        That is close to the host's timetable, which alone decides a plan's arrivals.
        """
        departure, _, free, taken, slack = clock
        service, arrival = self._service(node), free + time

        def start_of(activity: Activity, ready: Array) -> tuple[Array, Array]:
            opens, closes = activity.window_for(ready)
            return jnp.maximum(ready, opens), closes

        for number, rest in enumerate(self._breaks(depot)):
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

"""The exact timetable of a whole route: its briefest, or its cheapest if lateness has a price."""

from typing import Any, NamedTuple

from jaxvrp_kernels.arrays import Array, jax, jnp
from jaxvrp_kernels.axes import ByNode, Nested
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import RouteView
from jaxvrp_kernels.rules import moments
from jaxvrp_kernels.rules.lateness import Pass, Pay, Timing, may_gain_later
from jaxvrp_kernels.rules.moments import Activity, Moment, Moments
from jaxvrp_kernels.trees import either, minus, plus, pytree

ENDLESS = 2**30
MOST_LATE_COST = 2**28  # of a route, so that no sum overflows. No feasible one comes near it
_PRICE_NOISE = 1e-6  # of a sum in float32


@pytree
class LatePrices:
    """The last window of each node, and what missing it costs."""

    closes: ByNode
    rates: ByNode  # `HARD` where it must be met


@pytree
class Activities:
    """The services and breaks that a route's timetable is made of. What is not used is None."""

    services: ByNode  # an `Activity` of the least length, in which a soft window never closes
    breaks: ByNode  # a tuple of them, in their order, at the vehicles' nodes
    stays: Nested = None
    releases: Nested = None
    break_loads: Nested = None
    late: Nested = None  # `LatePrices`, where lateness or overtime has a price

    def service(self, node: Array) -> Activity:
        return jax.tree.map(lambda column: take(column, node), self.services)

    def breaks_of(self, depot: Array) -> tuple[Activity, ...]:
        return jax.tree.map(lambda column: take(column, depot), self.breaks)


class _Trial(NamedTuple):
    """The state of a search over departures."""

    going: Array
    departure: Array
    best: Any


class RouteTimetable:
    """Goes along one route, with all that its summaries leave out."""

    def __init__(self, activities: Activities, view: RouteView) -> None:
        self._activities, self._view, zero = activities, view, jnp.int32(0)
        self._depot = view.node(zero)
        self._breaks = activities.breaks_of(self._depot)
        self._opens = take(activities.services.opens[0], self._depot)
        if activities.releases:
            self._opens = jnp.maximum(self._opens, activities.releases.of_trip(view, zero))
        loads = activities.break_loads
        self._end_loads = loads.at_both_ends(view) if loads else ((), ())

    def _service(self, at: Array) -> Activity:
        activities, view, node = self._activities, self._view, self._view.node(at)
        service = activities.service(node)
        if activities.stays:
            before = view.node(jnp.maximum(at - 1, 0))
            service = service.longer(activities.stays.extra(self._depot, before, node))
        if activities.releases:
            service = service.ending_from(activities.releases.of_trip(view, at))
        return service

    def _swept(self, time: Array, backwards: bool) -> Moment:
        """The earliest return, or the mirrored latest departure."""
        view, limits = self._view, self._activities.break_loads

        def breaks(loads: tuple) -> Any:
            own = limits.allowed(self._breaks, view.vehicle, loads) if limits else self._breaks
            return moments.mirrored(own) if backwards else own

        def step(index: Array, state: tuple[Moments, tuple]) -> tuple[Moments, tuple]:
            (times, loads), leg = state, view.size - index if backwards else index
            at = leg if backwards else leg + 1
            service = self._service(at).mirrored() if backwards else self._service(at)
            times = moments.onward(times, view.leg(leg).time, service, breaks(loads))
            if limits:
                loads = (minus if backwards else plus)(loads, limits.change_at(view.node(at)))
            return times, loads

        loads = self._end_loads[backwards]
        first = moments.setting_out(time, breaks(loads)), loads
        return view.fold(view.size + 1, step, first)[0][-1]

    def briefest(self, late: Array, bound: Array, duration_matters: Array) -> tuple[Array, Array]:
        """The time warp and the least duration, from the summaries' lower bounds on them.

        Leave as late as the earliest return allows. If that still waits, try a later return.
        """
        is_used = self._view.size > 0
        if self._activities.releases or self._activities.break_loads:
            late = jnp.where(is_used, self._swept(self._opens, backwards=False).time_warp, late)

        def attempt(trial: _Trial) -> _Trial:
            _, leaving, least = trial
            back = self._swept(leaving, backwards=False)
            leaving = jnp.maximum(leaving, -self._swept(-back.time, backwards=True).time)
            least = jnp.where(back.time_warp == 0, jnp.minimum(least, back.time - leaving), least)
            return _Trial((back.time_warp == 0) & (least > bound), leaving + 1, least)

        first = _Trial(duration_matters & (late == 0) & is_used, self._opens, jnp.int32(ENDLESS))
        least = self._view.loop(lambda trial: trial.going, attempt, first).best
        return late, jnp.where(least < ENDLESS, least, bound)

    def _pass(self, departure: Array, break_leg: Array) -> Pass:
        view, prices, rest = self._view, self._activities.late, next(iter(self._breaks), None)

        def step(leg: Array, so_far: Pass) -> Pass:
            service, node = self._service(leg + 1), view.node(leg + 1)
            last = jnp.maximum(take(prices.closes, node), service.opens[-1])
            service = service._replace(closes=tuple(jnp.minimum(c, last) for c in service.closes))
            arrived = so_far.driven(view.leg(leg).time, rest, leg == break_leg)
            return arrived.after(service, take(prices.rates, node))

        zero = jnp.int32(0)
        first = Pass(departure, zero, jnp.int32(ENDLESS), zero, jnp.float32(0))
        return view.fold(view.size + 1, step, first)

    def cheapest(self, pay: Pay) -> Timing:
        """The best timing over all legs for the vehicle's one break, and all departures."""
        view, legs = self._view, jnp.int32(1)
        for rest in self._breaks:
            legs = jnp.where(rest.length > 0, view.size + 1, legs)

        def with_break_on(leg: Array, best: Timing) -> Timing:
            def attempt(trial: _Trial) -> _Trial:
                back = self._pass(trial.departure, leg)
                timing = pay.timing(trial.departure, back)
                best = either(timing.beats(trial.best, _PRICE_NOISE), timing, trial.best)
                delay = jnp.maximum(pay.next_delay(trial.departure, back), 1)
                return _Trial(may_gain_later(back, best), trial.departure + delay, best)

            first = _Trial(view.size > 0, self._opens, best)
            return view.loop(lambda trial: trial.going, attempt, first).best

        endless, zero = jnp.int32(2**31 - 1), jnp.int32(0)
        none = Timing(endless, jnp.float32(0), zero, zero, zero, jnp.float32(0))
        best = view.fold(legs, with_break_on, none)
        return best._replace(late_cost=jnp.minimum(best.late_cost, MOST_LATE_COST))

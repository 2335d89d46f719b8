"""The rule of time where a route has choices: which window to meet, and where to take a break.

No summary of fixed size tells the least duration then. A route's start and end keep their earliest
and latest times, which tell exactly whether a stop fits in between. The hull of the windows gives
a lower bound on the duration, and `examine` the true one.
"""

from functools import reduce
from typing import Any, NamedTuple

from jaxvrp_kernels.arrays import Array, Values, jax, jnp
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import Excess, Leg, Rule, Walk, charge
from jaxvrp_kernels.rules import moments
from jaxvrp_kernels.rules.moments import Moment, Moments, Slot
from jaxvrp_kernels.rules.segments import Segment
from jaxvrp_kernels.trees import pytree


class Stop(NamedTuple):
    hull: Segment
    slot: Slot


class Head(NamedTuple):
    hull: Segment
    busy: Array
    depot: Array
    times: Moments


class Tail(NamedTuple):
    hull: Segment
    busy: Array
    depot: Array
    times: Moments  # mirrored


class Whole(NamedTuple):
    late: Array
    rest: Array
    elapsed: Array


@pytree
class Choices(Rule[Any]):
    """The middle of a route is a bare hull, and so is all that is joined with one."""

    fault, additive, walked = "time", False, True
    slots: Slot  # [node]
    breaks: tuple[Slot, ...]  # [node], at the vehicles'
    shift: Values  # [vehicle]
    is_work: Values  # the workload is the duration, less the breaks
    wage: Values  # [vehicle] for a unit of that; None if it is not paid
    timed: Values  # the duration matters at all

    def _slot(self, node: Array) -> Slot:
        return jax.tree.map(lambda column: take(column, node), self.slots)

    def _breaks(self, depot: Array) -> tuple[Slot, ...]:
        return jax.tree.map(lambda column: take(column, depot), self.breaks)

    def visit(self, node: Array) -> Stop:
        length, opens, closes = slot = self._slot(node)
        return Stop(Segment(length, length * 0, opens[0], closes[-1]), slot)

    def middle(self, node: Array) -> Segment:
        return self.visit(node).hull

    def start(self, depot: Array) -> Head:
        hull = self.middle(depot)
        return Head(hull, hull.warp, depot, moments.setting_out(hull.earliest, self._breaks(depot)))

    def end(self, depot: Array) -> Tail:
        hull, breaks = self.middle(depot), moments.mirrored(self._breaks(depot))
        return Tail(hull, hull.warp, depot, moments.setting_out(-hull.latest, breaks))

    def join(self, first: Any, leg: Leg, second: Any) -> Any:
        hull = getattr(first, "hull", first).then(leg.time, getattr(second, "hull", second))
        match first, second:
            case Head(_, busy, depot, times), Stop(_, slot):
                times = moments.onward(times, leg.time, slot, self._breaks(depot))
                return Head(hull, busy + leg.time + slot.length, depot, times)
            case Stop(_, slot), Tail(_, busy, depot, times):
                breaks = moments.mirrored(self._breaks(depot))
                times = moments.onward(times, leg.time, slot.mirrored(), breaks)
                return Tail(hull, busy + leg.time + slot.length, depot, times)
            case Head(), Tail():
                return self._closed(first, leg, second, hull)
        return hull

    def _closed(self, head: Head, leg: Leg, tail: Tail, hull: Segment) -> Whole:
        breaks, busy = self._breaks(head.depot), head.busy + leg.time + tail.busy
        arriving = moments.across(head.times, leg.time, breaks)
        late = reduce(jnp.minimum, map(moments.lateness, arriving, tail.times[::-1]))
        rest = sum((each.length for each in breaks), busy * 0)
        return Whole(late, rest, jnp.maximum(hull.duration - hull.warp, busy + rest))

    def examine(self, walk: Walk, route: Whole) -> Whole:
        """Leave as late as the earliest return allows. If that still waits, try a later return."""
        depot = walk.node(jnp.int32(0))
        breaks = self._breaks(depot)
        Trial = tuple[Array, Array, Array]  # whether to go on, the departure, the least so far

        def swept(time: Array, backwards: bool) -> Moment:
            own = moments.mirrored(breaks) if backwards else breaks

            def step(turn: Array, times: Moments) -> Moments:
                at = walk.size - turn if backwards else turn
                slot = self._slot(walk.node(at if backwards else at + 1))
                slot = slot.mirrored() if backwards else slot
                return moments.onward(times, walk.leg(at).time, slot, own)

            return walk.fold(walk.size + 1, step, moments.setting_out(time, own))[-1]

        def attempt(trial: Trial) -> Trial:
            _, leaving, least = trial
            back = swept(leaving, backwards=False)
            leaving = jnp.maximum(leaving, -swept(-back.time, backwards=True).time)
            least = jnp.where(back.warp == 0, jnp.minimum(least, back.time - leaving), least)
            return (back.warp == 0) & (least > route.elapsed), leaving + 1, least

        wanted = self.timed & (route.late == 0) & (walk.size > 0)
        first = (wanted, take(self.slots.opens[0], depot), jnp.int32(2**30))
        least = walk.loop(lambda trial: trial[0], attempt, first)[2]
        return route._replace(elapsed=jnp.where(least < 2**30, least, route.elapsed))

    def excess(self, vehicle: Array, route: Whole | Segment) -> Array:
        if isinstance(route, Segment):
            route = Whole(route.warp, route.warp * 0, route.duration - route.warp)
        return route.late + jnp.maximum(route.elapsed - take(self.shift, vehicle), 0)

    def account(self, vehicle: Array, route: Whole | Segment) -> Excess:
        worked = route.elapsed - route.rest if isinstance(route, Whole) else route.warp * 0
        paid = {} if self.wage is None else {"cost": charge(self.wage, vehicle, worked)}
        return {"time": self.excess(vehicle, route)} | paid

    def work(self, route: Whole, otherwise: Array) -> Array:
        return jnp.where(self.is_work, route.elapsed - route.rest, otherwise)

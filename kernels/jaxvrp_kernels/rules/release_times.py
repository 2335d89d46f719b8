"""A trip leaves the depot once all its goods are ready."""

from typing import Any, NamedTuple

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.axes import ByNode, Nested
from jaxvrp_kernels.duration_segment import DurationSegment
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.problem import NO_LIMIT
from jaxvrp_kernels.rule import Excess, RouteView, Rule
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import either, pytree


@pytree
class Releases:
    """When each task's goods are ready, and where a trip begins."""

    ready: ByNode
    is_depot: ByNode  # a reload, or a vehicle's node

    def of_trip(self, view: RouteView, at: Array) -> Array:
        """The earliest departure from that position. It is 0 unless a trip begins there."""
        Search = tuple[Array, Array, Array]  # whether to go on, the next position, the latest yet

        def onward(search: Search) -> Search:
            node = view.node(search[1])
            going = take(self.is_depot, node) == 0
            return going, search[1] + 1, jnp.maximum(search[2], take(self.ready, node))

        begins = (take(self.is_depot, view.node(at)) > 0) & (at <= view.size)
        return view.loop(lambda search: search[0], onward, (begins, at + 1, jnp.int32(0)))[2]


class ReleasedTrips(NamedTuple):
    """A segment, cut where it last leaves a depot. Later tasks may still delay that departure."""

    has_depot: Array
    ready: Array  # of the goods that it takes from a depot ahead of it
    closed: DurationSegment
    last_trip: DurationSegment


@pytree
class ReleaseTimes(Rule[ReleasedTrips]):
    """The rule `windows`, on routes whose trips wait for their goods."""

    violation_kind = "time"
    depends_on_order = True
    windows: Nested  # a `TimeWindows`
    releases: Nested

    def visit(self, node: Array) -> ReleasedTrips:
        own, is_depot = self.windows.visit(node), take(self.releases.is_depot, node)
        zero = jnp.zeros_like(is_depot)
        nothing = DurationSegment(zero, zero, zero, zero + 2 * NO_LIMIT)
        parts = either(is_depot > 0, (own, nothing), (nothing, own))
        return ReleasedTrips(is_depot, take(self.releases.ready, node), *parts)

    def join(self, first: ReleasedTrips, leg: Leg, second: ReleasedTrips) -> ReleasedTrips:
        opened, closes = first.has_depot > 0, second.has_depot > 0
        trip = first.last_trip.not_before(jnp.where(opened, second.ready, 0))
        trip = trip.then(leg.time, either(closes, second.closed, second.last_trip))
        return ReleasedTrips(
            has_depot=first.has_depot | second.has_depot,
            ready=jnp.where(opened, first.ready, jnp.maximum(first.ready, second.ready)),
            closed=either(closes, first.closed.then(0, trip), first.closed),
            last_trip=either(closes, second.last_trip, trip),
        )

    def excess(self, vehicle: Array, route: ReleasedTrips) -> Array:
        return self.windows.excess(vehicle, route.closed)

    def charges(self, vehicle: Array, route: ReleasedTrips) -> Excess:
        return self.windows.charges(vehicle, route.closed)

    def time_worked(self, route: ReleasedTrips) -> Any:
        return self.windows.time_worked(route.closed)

"""The load fits on every leg of every trip, where vehicles reload at the depot."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.axes import ByNode
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.problem import NO_LIMIT
from jaxvrp_kernels.rule import Rule
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import pytree


class Trips(NamedTuple):
    """A segment's open first and last trips, and the closed ones between them.

    Without a depot it is one open trip. Peaks leave out the shipments that it is entered with.
    """

    has_depot: Array
    loaded: Array  # for the deliveries of the first trip
    first_peak: Array
    collected: Array  # on the last trip
    last_peak: Array
    shipped: Array  # the change in the goods that stay on board at a reload
    room: Array  # the greatest peak that fits; only a route's ends know it
    closed_peak: Array  # of the closed trips that have not met a `room` yet
    excess: Array  # of the other closed trips


@pytree
class TripLoad(Rule[Trips]):
    """Capacity. At the depot a vehicle leaves its pickups, and takes on its next deliveries."""

    violation_kind = "load"
    depends_on_order = True
    is_depot: ByNode  # a reload, or a vehicle's node
    loaded: ByNode
    collected: ByNode
    shipped: ByNode
    capacity: ByNode  # at the vehicles' nodes, since a trip closes where no vehicle is named

    def visit(self, node: Array) -> Trips:
        loaded, collected = take(self.loaded, node), take(self.collected, node)
        shipped, capacity = take(self.shipped, node), take(self.capacity, node)
        is_depot = take(self.is_depot, node)
        peak, zero = jnp.maximum(loaded, collected + shipped), jnp.zeros_like(loaded)
        return Trips(
            has_depot=is_depot,
            loaded=loaded,
            first_peak=jnp.where(is_depot > 0, 0, peak),
            collected=collected,
            last_peak=peak,
            shipped=shipped,
            room=capacity,
            closed_peak=zero - NO_LIMIT,
            excess=zero,
        )

    def join(self, first: Trips, leg: Leg, second: Trips) -> Trips:
        opened, closes = first.has_depot > 0, second.has_depot > 0
        peak = jnp.maximum(  # of the trip that the leg belongs to
            first.last_peak + second.loaded, first.collected + first.shipped + second.first_peak
        )
        room = jnp.where(first.room < NO_LIMIT // 2, first.room, first.shipped + second.room)
        closed = jnp.maximum(first.closed_peak, first.shipped + second.closed_peak)
        closed = jnp.where(opened & closes, jnp.maximum(closed, peak), closed)
        return Trips(
            has_depot=first.has_depot | second.has_depot,
            loaded=first.loaded + jnp.where(opened, 0, second.loaded),
            first_peak=jnp.where(opened, first.first_peak, peak),
            collected=second.collected + jnp.where(closes, 0, first.collected),
            last_peak=jnp.where(closes, first.shipped + second.last_peak, peak),
            shipped=first.shipped + second.shipped,
            room=room,
            closed_peak=jnp.where(room < NO_LIMIT // 2, -NO_LIMIT, closed),
            excess=first.excess + second.excess + jnp.maximum(closed - room, 0),
        )

    def excess(self, vehicle: Array, route: Trips) -> Array:
        return route.excess


@pytree
class DepartedTrips(TripLoad):
    """In a replan, no goods from the depot join a trip that has left: a fixed stop fills it."""

    violation_kind = "rule"

"""An estimate of what lateness costs, which guides insertions and moves."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.axes import ByNode, Nested
from jaxvrp_kernels.duration_segment import DurationSegment
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import RouteView, Rule
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import pytree


class LateSegment(NamedTuple):
    """Consecutive visits, whose time warp is paid for."""

    times: DurationSegment
    critical: Array  # the node whose window sets the latest start
    cost: Array


@pytree
class SoftWindows(Rule[LateSegment]):
    """Time warp is the lateness that delays no later stop. It is priced where it arises.

    On a whole route this gives way to the true lateness, which `BreaksAndWindows` charges.
    """

    violation_kind = "cost"
    depends_on_order = needs_whole_route = True
    windows: Nested  # a `TimeWindows` in which only the soft ones close
    late_rates: ByNode

    def visit(self, node: Array) -> LateSegment:
        return LateSegment(self.windows.visit(node), node, jnp.zeros_like(node))

    def join(self, first: LateSegment, leg: Leg, second: LateSegment) -> LateSegment:
        a, b = first.times, second.times
        times, rate = a.then(leg.time, b), take(self.late_rates, second.critical)
        cost = jnp.rint(rate * (times.time_warp - a.time_warp - b.time_warp)).astype(jnp.int32)
        critical = jnp.where(times.latest < a.latest, second.critical, first.critical)
        return LateSegment(times, critical, first.cost + cost + second.cost)

    def evaluate_whole(self, view: RouteView, route: LateSegment) -> LateSegment:
        return route._replace(cost=jnp.zeros_like(route.cost))

    def excess(self, vehicle: Array, route: LateSegment) -> Array:
        return route.cost

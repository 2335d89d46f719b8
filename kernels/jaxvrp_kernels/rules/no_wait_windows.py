"""A route meets every window and fits its shift, and never waits. This is a week's rule of time."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.axes import ByNode
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rules.time import ShiftRule
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import pytree


class NoWaitSegment(NamedTuple):
    """Consecutive visits, which must start from `earliest` to `latest`."""

    duration: Array
    earliest: Array
    latest: Array


@pytree
class NoWaitWindows(ShiftRule):
    """The excess is by how much the latest departure precedes the earliest, and the day is long."""

    service: ByNode
    opens: ByNode
    closes: ByNode

    def visit(self, node: Array) -> NoWaitSegment:
        return NoWaitSegment(
            *(take(each, node) for each in (self.service, self.opens, self.closes))
        )

    def join(self, first: NoWaitSegment, leg: Leg, second: NoWaitSegment) -> NoWaitSegment:
        reach = first.duration + leg.time
        return NoWaitSegment(
            reach + second.duration,
            jnp.maximum(first.earliest, second.earliest - reach),
            jnp.minimum(first.latest, second.latest - reach),
        )

    def excess(self, vehicle: Array, route: NoWaitSegment) -> Array:
        return jnp.maximum(route.earliest - route.latest, 0) + self.over_shift(
            vehicle, route.duration
        )

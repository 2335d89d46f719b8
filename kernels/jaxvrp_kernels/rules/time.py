"""A route meets every window and fits its shift."""

from typing import Any

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.axes import ByNode, ByVehicle
from jaxvrp_kernels.duration_segment import DurationSegment
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import Excess, Rule, Sum, charge
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import pytree


@pytree
class Duration(Sum):
    """A limit on the duration, where no vehicle ever waits and times follow from lengths."""

    violation_kind = "time"

    def join(self, first: Array, leg: Leg, second: Array) -> Array:
        return first + leg.time + second


@pytree
class Busy(Rule[Array]):
    """The driving and service of a route whose legs have times of their own. It forbids nothing."""

    violation_kind = "time"
    depends_on_order = True
    service: ByNode

    def visit(self, node: Array) -> Array:
        return take(self.service, node)

    def join(self, first: Array, leg: Leg, second: Array) -> Array:
        return first + leg.time + second

    def excess(self, vehicle: Array, route: Array) -> Array:
        return jnp.zeros_like(route)

    def time_busy(self, route: Array) -> Array:
        return route


@pytree
class ShiftRule(Rule[Any]):
    """What the rules with time windows share: the limit on a shift, and its wage."""

    violation_kind = "time"
    depends_on_order = True
    shift: ByVehicle  # the longest duration
    wage: ByVehicle  # the cost of a unit of `time_worked`; None if time is not paid

    def time_worked(self, route: Any) -> Array:
        """The duration with its waiting, and without its breaks."""
        return route.duration

    def overtime(self, vehicle: Array, elapsed: Array) -> Array:
        return jnp.maximum(elapsed - take(self.shift, vehicle), 0)

    def charges(self, vehicle: Array, route: Any) -> Excess:
        charges = {"time": self.excess(vehicle, route)}
        if self.wage is not None:
            charges["cost"] = charge(self.wage, vehicle, self.time_worked(route))
        return charges


@pytree
class TimeWindows(ShiftRule):
    """One window for each node. The excess is the time warp plus the overtime."""

    service: ByNode
    opens: ByNode
    closes: ByNode

    def visit(self, node: Array) -> DurationSegment:
        service, opens, closes = (take(a, node) for a in (self.service, self.opens, self.closes))
        return DurationSegment(service, jnp.zeros_like(service), opens, closes)

    def join(self, first: DurationSegment, leg: Leg, second: DurationSegment) -> DurationSegment:
        return first.then(leg.time, second)

    def excess(self, vehicle: Array, route: DurationSegment) -> Array:
        return route.time_warp + self.overtime(vehicle, route.duration - route.time_warp)

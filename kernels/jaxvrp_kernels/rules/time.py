"""A route meets every window and fits its shift."""

from typing import Any, NamedTuple

from jaxvrp_kernels.arrays import Array, Values, jnp
from jaxvrp_kernels.axes import ByNode, ByVehicle
from jaxvrp_kernels.duration_segment import DurationSegment
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import Excess, Rule, Sum, charge, summed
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


class Overtime(NamedTuple):
    """Time past either end of a regular shift is overtime. For NumPy and JAX."""

    shift: Values  # the longest regular duration
    end: Values  # the latest regular return
    rate: Values

    def worked(self, elapsed: Values, back: Values) -> Values:
        xp = elapsed.__array_namespace__()
        return xp.maximum(xp.maximum(elapsed - self.shift, back - self.end), 0)


@pytree
class ShiftRule(Rule[Any]):
    """What the rules with time windows share: the limit on a shift, and its wages."""

    violation_kind = "time"
    depends_on_order = True
    shift: ByVehicle  # the longest duration, with any overtime
    wage: ByVehicle  # the cost of a unit of `time_worked`; None if time is not paid
    overtime: ByVehicle  # an `Overtime`; None if that has no price

    def time_worked(self, route: Any) -> Array:
        """The duration with its waiting, and without its breaks."""
        return route.duration

    def elapsed_and_back(self, route: Any) -> tuple[Array, Array]:
        """The duration with its breaks, and the time of the return."""
        return route.duration, route.earliest + route.duration

    def over_shift(self, vehicle: Array, elapsed: Array) -> Array:
        return jnp.maximum(elapsed - take(self.shift, vehicle), 0)

    def overtime_of(self, vehicle: Array) -> Overtime:
        return Overtime(*(take(column, vehicle) for column in self.overtime))

    def charges(self, vehicle: Array, route: Any) -> Excess:
        charges = {"time": self.excess(vehicle, route)}
        if self.wage is not None:
            charges["cost"] = charge(self.wage, vehicle, self.time_worked(route))
        if self.overtime is not None:
            worked = self.overtime_of(vehicle).worked(*self.elapsed_and_back(route))
            charges = summed(charges, {"cost": charge(self.overtime.rate, vehicle, worked)})
        return charges


@pytree
class TimeWindows(ShiftRule):
    """One window for each node. The excess is the time warp plus the time past the shift."""

    service: ByNode
    opens: ByNode
    closes: ByNode

    def visit(self, node: Array) -> DurationSegment:
        service, opens, closes = (take(a, node) for a in (self.service, self.opens, self.closes))
        return DurationSegment(service, jnp.zeros_like(service), opens, closes)

    def join(self, first: DurationSegment, leg: Leg, second: DurationSegment) -> DurationSegment:
        return first.then(leg.time, second)

    def excess(self, vehicle: Array, route: DurationSegment) -> Array:
        return route.time_warp + self.over_shift(vehicle, route.duration - route.time_warp)

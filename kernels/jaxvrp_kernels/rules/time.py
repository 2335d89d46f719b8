"""A route meets every window and fits its shift."""

from jaxvrp_kernels.arrays import Array, Values, jnp
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import Excess, Leg, Rule, Sum, charge
from jaxvrp_kernels.rules.segments import Segment
from jaxvrp_kernels.trees import pytree


@pytree
class Duration(Sum):
    """Where no vehicle ever waits, and times follow from lengths."""

    fault = "time"

    def join(self, first: Array, leg: Leg, second: Array) -> Array:
        return first + leg.time + second


@pytree
class Timetable(Rule[Segment]):
    fault, additive = "time", False
    service: Values  # [node]
    opens: Values
    closes: Values
    shift: Values  # [vehicle]
    is_work: Values  # the workload is the duration, with its waiting
    wage: Values  # [vehicle] for a unit of that duration; None if it is not paid

    def visit(self, node: Array) -> Segment:
        service = take(self.service, node)
        return Segment(service, service * 0, take(self.opens, node), take(self.closes, node))

    def join(self, first: Segment, leg: Leg, second: Segment) -> Segment:
        return first.then(leg.time, second)

    def excess(self, vehicle: Array, route: Segment) -> Array:
        return route.warp + jnp.maximum(route.duration - route.warp - take(self.shift, vehicle), 0)

    def account(self, vehicle: Array, route: Segment) -> Excess:
        paid = {} if self.wage is None else {"cost": charge(self.wage, vehicle, route.duration)}
        return {"time": self.excess(vehicle, route)} | paid

    def work(self, route: Segment, otherwise: Array) -> Array:
        return jnp.where(self.is_work, route.duration, otherwise)

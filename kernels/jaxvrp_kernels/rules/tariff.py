"""What a vehicle charges for its distance and its time."""

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.axes import ByNode, ByVehicle
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import Excess, Rule, charge
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import pytree


@pytree
class Metered(Rule[Array]):
    """A price on the length, or on a duration that follows from it."""

    violation_kind = "cost"
    depends_on_order = False
    stays: ByNode
    rates: ByVehicle

    def visit(self, node: Array) -> Array:
        return take(self.stays, node)

    def join(self, first: Array, leg: Leg, second: Array) -> Array:
        return first + leg.length + second

    def excess(self, vehicle: Array, route: Array) -> Array:
        return charge(self.rates, vehicle, route)


@pytree
class ServiceCost(Metered):
    """A price on the time at the stops alone."""

    def join(self, first: Array, leg: Leg, second: Array) -> Array:
        return first + second


@pytree
class Driving(Rule[Array]):
    """A price and a limit on the time at the wheel."""

    violation_kind = "time"
    depends_on_order = True
    rates: ByVehicle
    limits: ByVehicle

    def visit(self, node: Array) -> Array:
        return jnp.zeros_like(node)

    def join(self, first: Array, leg: Leg, second: Array) -> Array:
        return first + leg.time + second

    def excess(self, vehicle: Array, route: Array) -> Array:
        return jnp.maximum(route - take(self.limits, vehicle), 0)

    def charges(self, vehicle: Array, route: Array) -> Excess:
        return {"time": self.excess(vehicle, route), "cost": charge(self.rates, vehicle, route)}

"""A route meets every window and fits its shift, and never waits. This is a week's rule of time."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, Values, jnp
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import Leg, Rule
from jaxvrp_kernels.trees import pytree


class Stretch(NamedTuple):
    """Consecutive visits, which must start from `earliest` to `latest`."""

    duration: Array
    earliest: Array
    latest: Array


@pytree
class Punctuality(Rule[Stretch]):
    fault, additive = "time", False
    service: Values  # [node]
    opens: Values
    closes: Values
    shift: Values  # [vehicle]
    is_work: Values  # the workload is the duration

    def visit(self, node: Array) -> Stretch:
        return Stretch(*(take(column, node) for column in (self.service, self.opens, self.closes)))

    def join(self, first: Stretch, leg: Leg, second: Stretch) -> Stretch:
        reach = first.duration + leg.time
        return Stretch(
            reach + second.duration,
            jnp.maximum(first.earliest, second.earliest - reach),
            jnp.minimum(first.latest, second.latest - reach),
        )

    def excess(self, vehicle: Array, route: Stretch) -> Array:
        overtime = jnp.maximum(route.duration - take(self.shift, vehicle), 0)
        return jnp.maximum(route.earliest - route.latest, 0) + overtime

    def work(self, route: Stretch, otherwise: Array) -> Array:
        return jnp.where(self.is_work, route.duration, otherwise)

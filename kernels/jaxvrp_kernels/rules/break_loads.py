"""Breaks that may be taken only with so little on board."""

from functools import reduce

from jaxvrp_kernels.arrays import Array, jax, jnp
from jaxvrp_kernels.axes import ByNode, ByVehicle
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import RouteView
from jaxvrp_kernels.rules.moments import Activity
from jaxvrp_kernels.trees import plus, pytree


@pytree
class BreakLoads:
    """Each innermost tuple has an entry for each kind of load."""

    loaded: ByNode  # taken on at the depot for this task
    change: ByNode  # in the load on board
    most: ByVehicle  # a tuple for each break

    def change_at(self, node: Array) -> tuple:
        return jax.tree.map(lambda column: take(column, node), self.change)

    def at_both_ends(self, view: RouteView) -> tuple[tuple, tuple]:
        """The loads on a route's first leg, and on its last."""

        def add(at: Array, sums: tuple[tuple, tuple]) -> tuple[tuple, tuple]:
            node = view.node(at + 1)
            return plus(sums, (tuple(take(a, node) for a in self.loaded), self.change_at(node)))

        zeros = tuple(jnp.int32(0) for _ in self.loaded)
        loaded, changed = view.fold(view.size, add, (zeros, zeros))
        return loaded, plus(loaded, changed)

    def allowed(self, breaks: tuple[Activity, ...], vehicle: Array, loads: tuple) -> tuple:
        """The `breaks` on a leg with these `loads`."""

        def fits(most: tuple) -> Array:
            pairs = zip(loads, most, strict=True)
            return reduce(jnp.logical_and, (load <= take(limit, vehicle) for load, limit in pairs))

        return tuple(each.only_if(fits(most)) for each, most in zip(breaks, self.most, strict=True))

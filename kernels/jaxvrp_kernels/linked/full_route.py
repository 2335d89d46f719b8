"""Exact evaluation of whole routes, for the rules whose summaries are only bounds."""

from collections.abc import Callable

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.route_path import RoutePath
from jaxvrp_kernels.rule import Carry
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import minus


class FullRouteEvaluator:
    """Loops over a route, and stores what that adds to its summary as the route's correction."""

    def __init__(self, path: RoutePath) -> None:
        self._path, self._plan = path, path.plan
        self.evaluate = path.plan.memory.subroutine(self._evaluate)

    def evaluate_all(self) -> None:
        """Evaluate every route of a plan that was just loaded."""

        def one(route: Array) -> None:
            self.evaluate(route)
            self._plan.settle_correction(route, jnp.bool(True))

        self._plan.memory.repeat(self._plan.config.vehicles, one)

    def _evaluate(self, route: Array) -> None:
        plan = self._plan
        self._path.trace(route)
        view = _TracedRoute(self._path, route)
        plan.correct(route, plan.problem.ordered.evaluate_whole(view, plan.whole[route]))

    def best_allowed(self, route: Array, firsts: Array, width: Array, savings: Array) -> Array:
        """[lane] the `savings` of reversals in the traced route, zeroed down to an allowed one."""
        lanes = jnp.arange(savings.size)

        def attempt(trial: tuple[Array, Array]) -> tuple[Array, Array]:
            left = trial[0]
            lane = best_lane(-left.astype(jnp.float32))
            allowed = self._allows(route, take(firsts, lane), take(firsts, lane) + width)
            return jnp.where((lanes == lane) == allowed, left, 0), allowed

        first = (savings, jnp.bool(False))
        return self._plan.memory.loop(lambda t: ~t[1] & (t[0].max() > 0), attempt, first)[0]

    def _allows(self, route: Array, first: Array, last: Array) -> Array:
        """Whether reversing those positions lets none of the rules' charges grow."""
        plan, view = self._plan, _TracedRoute(self._path, route, (first, last))
        rules, depot = plan.problem.ordered, plan.depot(route)

        def extend(at: Array, head: tuple) -> tuple:
            return rules.join(head, view.leg(at), rules.visit(view.node(at + 1)))

        head = view.fold(view.size, extend, rules.start(depot))
        exact = rules.evaluate_whole(view, rules.join(head, view.leg(view.size), rules.end(depot)))
        delta = minus(rules.excess(plan.problem.kind(route), exact), plan.exact_excess(route))
        return jnp.stack(list(delta.values())).max() <= 0


class _TracedRoute:
    """A `RouteView` of the path, perhaps with the tasks between two positions reversed."""

    def __init__(
        self, path: RoutePath, route: Array, turned: tuple[Array, Array] | None = None
    ) -> None:
        self._path, self._plan, self.vehicle = path, path.plan, route
        self._turned, self.size = turned, path.plan.size[route]

    def _inside(self, at: Array) -> Array | bool:
        return self._turned is not None and (self._turned[0] <= at) & (at <= self._turned[1])

    def _mirror(self, at: Array) -> Array:
        return jnp.where(self._inside(at), sum(self._turned) - at, at) if self._turned else at

    def _port(self, at: Array) -> Array:
        port = self._path.ports[self._mirror(at)]
        return jnp.where(self._inside(at), self._plan.problem.reverse(port), port)

    def node(self, at: Array) -> Array:
        return self._plan.problem.node(self._port(at))

    def leg(self, at: Array) -> Leg:
        return self._plan.problem.leg(self.vehicle, self._port(at), self._port(at + 1))

    def position(self, task: Array) -> Array:
        here = self._plan.route[task] == self.vehicle
        return jnp.where(here, self._mirror(self._path.positions[task]), 0)

    def fold(self, count: Array, body: Callable[[Array, Carry], Carry], carry: Carry) -> Carry:
        return self._plan.memory.fold(count, body, carry)

    def loop(
        self, going: Callable[[Carry], Array], body: Callable[[Carry], Carry], carry: Carry
    ) -> Carry:
        return self._plan.memory.loop(going, body, carry)

"""Go through whole routes, for the rules that no summary can judge."""

from collections.abc import Callable

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.rule import Carry, Leg
from jaxvrp_kernels.runs import minus


class Examiner:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.path = plan.memory.field(plan.shape.route_tasks + 2)  # ports, with both depots
        self.positions = plan.memory.field(plan.shape.nodes)
        self.examine = plan.memory.subroutine(self._examine)

    def trace(self, route: Array) -> None:
        plan = self.plan

        def note(at: Array, node: Array) -> Array:
            self.path[at], self.positions[node] = plan.port(node), at
            return plan.successor[node]

        plan.memory.fold(plan.size[route] + 2, note, plan.depot(route))

    def _examine(self, route: Array) -> None:
        self.trace(route)
        true = self.plan.problem.ordered.examine(_Walk(self, route), self.plan.whole[route])
        self.plan.note_findings(route, true)

    def vetted(self, route: Array, firsts: Array, width: Array, savings: Array) -> Array:
        """Of reversals in the traced route, the saving of the best that breaks no rule further."""
        lanes = jnp.arange(savings.size)

        def attempt(trial: tuple[Array, Array]) -> tuple[Array, Array]:
            left = trial[0]
            lane = best_lane(-left.astype(jnp.float32))
            allowed = self._allows(route, take(firsts, lane), take(firsts, lane) + width)
            return jnp.where((lanes == lane) == allowed, left, 0), allowed

        first = (savings, jnp.bool(False))
        return self.plan.memory.loop(lambda t: ~t[1] & (t[0].max() > 0), attempt, first)[0]

    def _allows(self, route: Array, first: Array, last: Array) -> Array:
        plan, walk = self.plan, _Walk(self, route, (first, last))
        rules, depot = plan.problem.ordered, plan.depot(route)

        def extend(at: Array, head: tuple) -> tuple:
            return rules.join(head, walk.leg(at), rules.visit(walk.node(at + 1)))

        head = walk.fold(walk.size, extend, rules.start(depot))
        true = rules.examine(walk, rules.join(head, walk.leg(walk.size), rules.end(depot)))
        growth = minus(rules.excess(plan.problem.kind(route), true), plan.true_excess(route))
        return jnp.stack(list(growth.values())).max() <= 0


class _Walk:
    """The traced route, with the tasks between two positions reversed if they are given."""

    def __init__(
        self, examiner: Examiner, route: Array, turned: tuple[Array, Array] | None = None
    ) -> None:
        self._examiner, self._plan, self._route = examiner, examiner.plan, route
        self._turned, self.size = turned, examiner.plan.size[route]

    def _inside(self, at: Array) -> Array | bool:
        return self._turned is not None and (self._turned[0] <= at) & (at <= self._turned[1])

    def _mirror(self, at: Array) -> Array:
        return jnp.where(self._inside(at), sum(self._turned) - at, at) if self._turned else at

    def _port(self, at: Array) -> Array:
        port = self._examiner.path[self._mirror(at)]
        return jnp.where(self._inside(at), self._plan.problem.turn(port), port)

    def node(self, at: Array) -> Array:
        return self._plan.problem.node(self._port(at))

    def leg(self, at: Array) -> Leg:
        return self._plan.problem.leg(self._port(at), self._port(at + 1))

    def position(self, task: Array) -> Array:
        here = self._plan.route[task] == self._route
        return jnp.where(here, self._mirror(self._examiner.positions[task]), 0)

    def fold(self, count: Array, body: Callable[[Array, Carry], Carry], carry: Carry) -> Carry:
        return self._plan.memory.fold(count, body, carry)

    def loop(
        self, going: Callable[[Carry], Array], body: Callable[[Carry], Carry], carry: Carry
    ) -> Carry:
        return self._plan.memory.loop(going, body, carry)

"""Take detours out of a route, so that balance is never bought with one."""

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.examiner import Examiner
from jaxvrp_kernels.linked.plan import Plan

_LANES = 16
_WIDEST = 128  # longer reversals are left to the archive, to bound the cost of a step
_PASSES = 6


class Tidier:
    """2-opt descent, for `tours="2opt"`."""

    def __init__(self, plan: Plan, examiner: Examiner | None) -> None:
        self.plan, self._examiner = plan, examiner
        self._path = plan.memory.field(plan.shape.route_tasks + 2 * _LANES)  # ports, with depots

    def order(self, route: Array) -> None:
        """A route that has its old length has most likely got its old order back."""
        plan = self.plan
        changed = plan.length[route] != plan.saved_length[route]
        plan.memory.loop(
            lambda left: left > 0,
            lambda left: jnp.where(self._two_opt(route), left - 1, 0),
            jnp.where(changed, _PASSES, 0),
        )

    def _trace(self, route: Array) -> Array:
        plan, size = self.plan, self.plan.size[route]

        def note(at: Array, node: Array) -> Array:
            self._path[at] = plan.port(node)
            return plan.successor[node]

        plan.memory.fold(size + 2, note, plan.depot(route))
        return size

    def _two_opt(self, route: Array) -> Array:
        """Apply the best reversal. Lanes are its first task; the loop grows it task by task."""
        plan, problem, memory = self.plan, self.plan.problem, self.plan.memory
        size, rules = self._trace(route), problem.ordered
        if examiner := self._examiner:
            examiner.trace(route)
        Best = tuple[Array, Array]
        Growing = tuple[Array, tuple, Best]

        def scan(chunk: Array, best: Best) -> Best:
            start = 1 + chunk * _LANES
            firsts = start + jnp.arange(_LANES)
            left, first = self._path.block(start - 1, _LANES), self._path.block(start, _LANES)
            exit_port, opening = problem.turn(first), plan.link_length[problem.node(left)]

            def grow(width: Array, state: Growing) -> Growing:
                inside, stretch, (gain, where) = state
                last = self._path.block(start + width, _LANES)
                right = self._path.block(start + width + 1, _LANES)
                entry, link = problem.turn(last), plan.link_length[problem.node(last)]
                new = problem.length(left, entry) + problem.length(exit_port, right)
                saving = jnp.where(firsts + width <= size, opening + link + inside - new, 0)
                if not plan.shape.symmetric:
                    inside += link - problem.length(problem.turn(right), entry)
                if rules:
                    head, tail = plan.head[problem.node(left)], plan.tail[problem.node(right)]
                    whole = rules.join(head, problem.leg(left, entry), stretch)
                    whole = rules.join(whole, problem.leg(exit_port, right), tail)
                    for growth in plan.ordered_growth(route, whole).values():
                        saving = jnp.where(growth <= 0, saving, 0)
                    way = problem.leg(problem.turn(right), entry)
                    stretch = rules.join(rules.visit(problem.node(right)), way, stretch)
                if examiner:
                    saving = examiner.vetted(route, firsts, width, saving * (saving > gain.max()))
                where = jnp.where(saving > gain, firsts * _WIDEST + width, where)
                return inside, stretch, (jnp.maximum(saving, gain), where)

            widths = jnp.minimum(size - start + 1, _WIDEST)
            state = (jnp.zeros(_LANES, jnp.int32), rules.middle(problem.node(first)), best)
            return memory.fold(widths, grow, state)[2]

        nothing = jnp.zeros(_LANES, jnp.int32)
        chunks = (size + _LANES - 1) // _LANES
        gains, wheres = memory.fold(chunks, scan, (nothing, nothing))
        lane = best_lane(-gains.astype(jnp.float32))
        first, width = jnp.divmod(take(wheres, lane), _WIDEST)

        def reverse() -> None:
            def link(at: Array, node: Array) -> Array:
                port = problem.turn(self._path[first + width - at])
                plan.successor[node] = problem.node(port)
                plan.set_port(problem.node(port), port)
                return problem.node(port)

            last = memory.fold(width + 1, link, problem.node(self._path[first - 1]))
            plan.successor[last] = problem.node(self._path[first + width + 1])
            plan.relink(route)
            if examiner:
                examiner.examine(route)

        shortened = take(gains, lane) > 0
        memory.when(shortened, reverse)
        return shortened

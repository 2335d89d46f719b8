"""Reloads: a stop may bring one with it, and one that no stop needs is taken out again."""

import numpy as np

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.axes import NO_TASK
from jaxvrp_kernels.balance.params import OperatorParams
from jaxvrp_kernels.balance.penalties import PenaltyWeights
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.linked.candidates import InsertionCandidates, insertion_cost
from jaxvrp_kernels.linked.paired import PairedInsertion
from jaxvrp_kernels.linked.plan import Gap, Plan
from jaxvrp_kernels.linked.recreate import RecreateContext
from jaxvrp_kernels.linked.single import Position, SingleInsertion
from jaxvrp_kernels.linked.unassigned import Unassigned
from jaxvrp_kernels.requests import UNASSIGNED
from jaxvrp_kernels.rng import CounterRng
from jaxvrp_kernels.segments import SegmentSums
from jaxvrp_kernels.trees import either, plus

# A further trip is dearer than an idle vehicle for each single stop, so routes would never merge.
_CLOSING_SHARE = 0.1  # of the recreates: those that open no route
_MERGING_SHARE = 0.5  # of the recreates: those that first merge the trips that the ruin thinned


class ReloadingInsertion(SingleInsertion):
    """Each position is also tried with a reload right before or behind the task."""

    def __init__(self, plan: Plan, unassigned: Unassigned, operators: OperatorParams) -> None:
        super().__init__(plan, unassigned, operators)
        self._requests = plan.problem.requests
        self._spare_reloads = plan.memory.field(plan.config.reload_pools + 1)  # by pool
        self._opens_no_route: Array | bool = False
        self._merge_trips = plan.memory.subroutine(self._drop_needless)

    def begin(self, rng: CounterRng) -> None:
        merging = rng.uniform() < _MERGING_SHARE
        self.plan.memory.when(merging, lambda: self._merge_trips(jnp.bool(True)))
        self._opens_no_route = rng.uniform() < _CLOSING_SHARE
        self._spare_reloads[0] = NO_TASK
        pools = self._requests.pool_of_vehicle.max()
        self.plan.memory.repeat(pools, lambda at: self._find_spare(at + 1))
        super().begin(rng)

    def tidy(self) -> None:
        """A needless reload is a detour. Even where those are allowed, an empty trip is not."""
        self._merge_trips(jnp.bool(self.plan.config.tours != "any"))

    def _find_spare(self, pool: Array) -> None:
        tasks = self.plan.config.tasks
        is_spare = self._requests.pool_of_reload[:tasks] == pool
        is_spare &= self.plan.route.block(0, tasks) == UNASSIGNED
        self._spare_reloads[pool] = jnp.where(is_spare, jnp.arange(tasks), NO_TASK).max()

    def _is_depot(self, node: Array) -> Array:
        return ~self.plan.is_task(node) | (take(self._requests.pool_of_reload, node) > 0)

    def best_position(
        self, task: Array, index: Array, candidates: InsertionCandidates, context: RecreateContext
    ) -> Position:
        plan, lanes = self.plan, self.plan.config.lanes
        in_use = candidates.usable & ~candidates.empty
        usable = jnp.where(self._opens_no_route & in_use.any(), in_use, candidates.usable)
        candidates = candidates._replace(usable=usable)
        pools = take(self._requests.pool_of_vehicle, jnp.maximum(candidates.route, 0))
        reloads, before, after = (
            self._spare_reloads[pools],
            candidates.before,
            candidates.partial.after,
        )
        # The task stays on its neighbour's trip. At either end of a trip it gets a new one.
        ahead_of_neighbour = np.arange(lanes) >= lanes // 2
        reload_first = self._is_depot(after) | (ahead_of_neighbour & ~self._is_depot(before))
        paired = self._with_reloads(task, candidates, reloads, reload_first, context.band.penalties)
        alone = super().best_position(task, index, candidates, context)
        reloading = super().best_position(task, index, paired, context)
        reloads_too, lane = reloading.cost < alone.cost, reloading.lane
        given = [take(each, lane) for each in (reloads, reload_first, before, candidates.port)]

        def open_gap() -> Gap:
            return plan.memory.choose(reloads_too, lambda: self._reload(*given), alone.open_gap())

        cost, follower_behind = either(reloads_too, reloading[:2], alone[:2])
        return Position(cost, follower_behind, open_gap, lane)

    def _with_reloads(
        self,
        task: Array,
        candidates: InsertionCandidates,
        reloads: Array,
        reload_first: Array,
        penalties: PenaltyWeights,
    ) -> InsertionCandidates:
        """The same positions, each for the task and a reload."""
        plan, problem, rules = self.plan, self.problem, self.problem.ordered
        route, before, alone = candidates.route, candidates.before, candidates.partial
        usable = candidates.usable & (reloads != NO_TASK)
        usable &= ~(self._is_depot(before) & self._is_depot(alone.after))
        reloads = jnp.maximum(reloads, 0)
        first, second = either(reload_first, (reloads, alone.last), (alone.last, reloads))
        inward, between = (
            problem.leg(route, plan.port(before), first),
            problem.leg(route, first, second),
        )
        outward = problem.leg(route, second, plan.port(alone.after))
        head = rules.join(plan.head[before], inward, rules.visit(problem.node(first)))
        insertion = alone._replace(
            extra=inward.length + between.length + outward.length - plan.link_length[before],
            gain=plus(alone.gain, SegmentSums.of(problem, reloads, route)),
            head=rules.join(head, between, rules.visit(problem.node(second))),
            last=second,
            outward=outward,
        )
        cost = insertion_cost(plan, insertion, penalties)
        return InsertionCandidates(before, inward, insertion, cost, usable)

    def _reload(self, reload: Array, comes_first: Array, before: Array, port: Array) -> Gap:
        """Insert the reload behind `before`, and return the gap beside it for the task's `port`."""
        plan, route, after = self.plan, self.plan.route[before], self.plan.successor[before]
        plan.insert(reload, before)
        plan.rescan(route, before, after)
        self._find_spare(take(self._requests.pool_of_reload, reload))
        return plan.gap(port, jnp.where(comes_first, reload, before))

    def _drop_needless(self, merging: Array) -> None:
        """Take the empty trips out of the edited routes. If `merging`, all needless reloads go."""
        plan = self.plan

        def consider(route: Array, node: Array) -> None:
            before, after = plan.predecessor[node], plan.successor[node]
            is_empty = self._is_depot(before) | self._is_depot(after)
            # A move may have brought it from a vehicle with another depot or loading time.
            pool = take(self._requests.pool_of_reload, node)
            is_foreign = pool != take(self._requests.pool_of_vehicle, route)

            def drop() -> None:
                plan.remove(node)
                plan.rescan(route, before, after)

            is_needless = merging & self._is_needless(route, node)
            plan.memory.when(is_empty | is_foreign | is_needless, drop)

        def along(route: Array) -> None:
            def visit(node: Array) -> None:
                is_reload = take(self._requests.pool_of_reload, node) > 0
                plan.memory.when(is_reload, lambda: consider(route, node))

            plan.each_node(route, visit)

        plan.marks.each(along)

    def _is_needless(self, route: Array, reload: Array) -> Array:
        """Whether the route would be no longer without it, and no rule would charge more."""
        plan, before, after = self.plan, self.plan.predecessor[reload], self.plan.successor[reload]
        direct = self.problem.leg(route, plan.port(before), plan.port(after))
        merged = self.problem.ordered.join(plan.head[before], direct, plan.tail[after])
        needless = direct.length <= plan.link_length[before] + plan.link_length[reload]
        for delta in plan.ordered_delta(route, merged).values():
            needless &= delta <= 0
        return needless


class ReloadingPairedInsertion(ReloadingInsertion, PairedInsertion):
    """A shipment's first task may bring a reload with it."""

"""Reloads: a stop may bring one with it, and one that no stop needs is taken out again."""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxvrp_kernels.arrays import Array, jax, jnp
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
from jaxvrp_kernels.problem import NO_LIMIT
from jaxvrp_kernels.requests import UNASSIGNED
from jaxvrp_kernels.rng import CounterRng
from jaxvrp_kernels.segments import SegmentSums
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import either, plus

# A further trip is dearer than an idle vehicle for each single stop, so routes would never merge.
_CLOSING_SHARE = 0.1  # of the recreates: those that open no route
_MERGING_SHARE = 0.5  # of the recreates: those that first merge the trips that the ruin thinned
# The others try reloads only where the length that one adds is below the best cost without.
_THOROUGH_SHARE = 0.1


class _Draws(NamedTuple):
    """What one recreate does about reloads."""

    opens_no_route: Array | bool
    tries_all: Array | bool


class _Detours(NamedTuple):
    """[lane] a position for the task together with a reload."""

    reload: Array
    reload_first: Array
    ports: tuple[Array, Array]  # the two, in their order
    legs: tuple[Leg, ...]  # to each of them, and onward
    extra: Array  # the length that they add
    usable: Array


class ReloadingInsertion(SingleInsertion):
    """Each position is also tried with a reload right before or behind the task."""

    def __init__(self, plan: Plan, unassigned: Unassigned, operators: OperatorParams) -> None:
        super().__init__(plan, unassigned, operators)
        self._requests = plan.problem.requests
        self._spare_reloads = plan.memory.field(plan.config.reload_pools + 1)  # by pool
        self._draws = _Draws(opens_no_route=False, tries_all=True)
        self._merge_trips = plan.memory.subroutine(self._drop_needless)

    def begin(self, rng: CounterRng) -> None:
        merging = rng.uniform() < _MERGING_SHARE
        self.plan.memory.when(merging, lambda: self._merge_trips(jnp.bool(True)))
        self._draws = _Draws(rng.uniform() < _CLOSING_SHARE, rng.uniform() < _THOROUGH_SHARE)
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
        in_use = candidates.usable & ~candidates.empty
        usable = jnp.where(self._draws.opens_no_route & in_use.any(), in_use, candidates.usable)
        candidates = candidates._replace(usable=usable)
        best_of = partial(super().best_position, task, index, context=context)
        alone, detours = best_of(candidates), self._detours(candidates)

        def with_a_reload() -> tuple[Array, Array, Array]:
            best = best_of(self._evaluated(detours, candidates, context.band.penalties))
            return best.cost, best.follower_behind, best.lane

        least = jnp.where(detours.usable, detours.extra, NO_LIMIT).min()
        may_pay = least < jnp.where(
            self._draws.tries_all, NO_LIMIT, jnp.minimum(alone.cost, NO_LIMIT)
        )
        plain = alone.cost, alone.follower_behind, alone.lane
        cost, follower_behind, lane = self.plan.memory.choose(may_pay, with_a_reload, plain)
        reloads = cost < alone.cost
        by_lane = detours.reload, detours.reload_first, candidates.before, candidates.port
        chosen = [take(each, lane) for each in by_lane]

        def open_gap() -> Gap:
            return self.plan.memory.choose(reloads, lambda: self._reload(*chosen), alone.open_gap())

        return Position(*either(reloads, (cost, follower_behind), plain[:2]), open_gap, lane)

    def _detours(self, candidates: InsertionCandidates) -> _Detours:
        plan, problem, lanes = self.plan, self.problem, self.plan.config.lanes
        route, before, after = candidates.route, candidates.before, candidates.partial.after
        spare = self._spare_reloads[take(self._requests.pool_of_vehicle, jnp.maximum(route, 0))]
        begins_trip, ends_trip = self._is_depot(before), self._is_depot(after)
        # The task stays on its neighbour's trip. At either end of a trip it gets a new one.
        ahead_of_neighbour = np.arange(lanes) >= lanes // 2
        reload_first = ends_trip | (ahead_of_neighbour & ~begins_trip)
        reload = jnp.maximum(spare, 0)
        first, second = either(reload_first, (reload, candidates.port), (candidates.port, reload))
        ports = plan.port(before), first, second, plan.port(after)
        legs = tuple(problem.leg(route, *ends) for ends in pairwise(ports))
        return _Detours(
            reload=reload,
            reload_first=reload_first,
            ports=(first, second),
            legs=legs,
            extra=sum((leg.length for leg in legs), -plan.link_length[before]),
            usable=candidates.usable & (spare != NO_TASK) & ~(begins_trip & ends_trip),
        )

    def _evaluated(
        self, detours: _Detours, candidates: InsertionCandidates, penalties: PenaltyWeights
    ) -> InsertionCandidates:
        """The same positions, each for the task and its reload."""
        problem, rules, head = self.problem, self.problem.ordered, self.plan.head[candidates.before]
        for leg, port in zip(detours.legs, detours.ports, strict=False):
            head = rules.join(head, leg, rules.visit(problem.node(port)))
        gain = SegmentSums.of(problem, detours.reload, candidates.route)
        insertion = candidates.partial._replace(
            extra=detours.extra,
            gain=plus(candidates.partial.gain, gain),
            head=head,
            last=detours.ports[-1],
            outward=detours.legs[-1],
        )
        cost = insertion_cost(self.plan, insertion, penalties)
        return InsertionCandidates(
            candidates.before, detours.legs[0], insertion, cost, detours.usable
        )

    def _reload(self, reload: Array, comes_first: Array, before: Array, port: Array) -> Gap:
        """Insert the reload behind `before`, and return the gap beside it for the task's `port`."""
        plan, route, after = self.plan, self.plan.route[before], self.plan.successor[before]
        plan.insert(reload, before)
        plan.cuts.add(reload)  # it is no task's neighbour, and its two legs are long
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

    def __init__(self, plan: Plan, unassigned: Unassigned, operators: OperatorParams) -> None:
        super().__init__(plan, unassigned, operators)
        self._paired_costs = plan.memory.subroutine(super().total_costs)

    def total_costs(
        self, task: Array, index: Array, candidates: InsertionCandidates, context: RecreateContext
    ) -> tuple[Array, Array]:
        """With equal shapes, the long scans with and without a reload are compiled only once."""
        by_lane = jax.tree.map(partial(jnp.broadcast_to, shape=self.plan.config.lanes), candidates)
        return self._paired_costs(task, index, by_lane, context)

"""The insertion of a request with one task."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.balance.band import third_insertion_penalty
from jaxvrp_kernels.balance.params import OperatorParams
from jaxvrp_kernels.balance.penalties import PenaltyWeights
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.candidates import (
    InsertionCandidates,
    InsertionCost,
    insertion_candidates,
)
from jaxvrp_kernels.linked.plan import Gap, Plan
from jaxvrp_kernels.linked.recreate import Insertion, InsertionForm, RecreateContext
from jaxvrp_kernels.linked.unassigned import Unassigned
from jaxvrp_kernels.rng import CounterRng

# With time windows a first task never pays for a new route, so merged routes would stay merged.
_OPENING_SHARE = 0.08  # of the recreates: those whose first task must take the spare route
_RUINED_DEPOT_SHARE = 0.5  # of the insertions: those that try the ends of a route with new room


class Position(NamedTuple):
    """The best of some candidates for a request's first task."""

    cost: Array
    follower_behind: Array  # the node that the request's next task would follow
    open_gap: Callable[[], Gap]  # it first inserts whatever else the position needs
    lane: Array


class SingleInsertion(InsertionForm):
    """Tries both sides of the task's nearest neighbours, and a spare route."""

    def __init__(self, plan: Plan, unassigned: Unassigned, operators: OperatorParams) -> None:
        self.plan, self.problem, self.unassigned = plan, plan.problem, unassigned
        self._operators = operators
        self._spare = plan.memory.field(1)  # the emptiest route, where all tasks can share one
        self._opens_route: Array | None = None

    def begin(self, rng: CounterRng) -> None:
        if self.problem.ordered:
            self._opens_route = rng.uniform() < _OPENING_SHARE
        self._spare[0] = self.plan.spare_route(jnp.int32(0), rng)

    def best_insertion(
        self, request: Array, index: Array, context: RecreateContext, rng: CounterRng
    ) -> Insertion:
        plan, penalties = self.plan, context.band.penalties
        shares_spare = not self.problem.sums.bars_vehicles
        spare = self._spare[0] if shares_spare else plan.spare_route(request, rng)
        ruined = rng.uniform() < _RUINED_DEPOT_SHARE
        other = jnp.where(ruined, plan.marks.any_one(rng), rng.below(plan.available))
        candidates = insertion_candidates(plan, request, other, spare, penalties, rng)
        if self._opens_route is not None:
            allowed = ~(self._opens_route & (index == 0)) | (candidates.route == spare)
            candidates = candidates._replace(usable=candidates.usable & allowed)
        cost, follower_behind, open_gap, _ = self.best_position(request, index, candidates, context)

        def choose_next_spare() -> None:
            self._spare[0] = plan.spare_route(request, rng)

        def apply() -> None:
            gap = open_gap()
            plan.mark(gap.route)
            self.insert(gap, follower_behind, penalties)
            if shares_spare:
                plan.memory.when(gap.route == spare, choose_next_spare)

        return Insertion(apply, cost)

    def best_position(
        self, task: Array, index: Array, candidates: InsertionCandidates, context: RecreateContext
    ) -> Position:
        costs, follower_behind = self.total_costs(task, index, candidates, context)
        lane = best_lane(costs)
        gap = candidates.gap(lane)
        return Position(take(costs, lane), take(follower_behind, lane), lambda: gap, lane)

    def total_costs(
        self, task: Array, index: Array, candidates: InsertionCandidates, context: RecreateContext
    ) -> tuple[Array, Array]:
        """`costs`, with the penalty on balance."""
        total_cost = partial(self._total_cost, task, index, candidates, context)
        return self.costs(task, candidates, total_cost, context.band.penalties)

    def costs(
        self,
        task: Array,
        candidates: InsertionCandidates,
        total_cost: Callable[[InsertionCost], Array],
        penalties: PenaltyWeights,
    ) -> tuple[Array, Array]:
        """[lane] the cost of serving the request, and the node that its next task would follow."""
        return total_cost(candidates.cost), candidates.port

    def insert(self, gap: Gap, follower_behind: Array, penalties: PenaltyWeights) -> None:
        self.plan.insert_at(gap)
        self.plan.rescan(gap.route, gap.before, gap.after)

    def _total_cost(
        self,
        task: Array,
        index: Array,
        candidates: InsertionCandidates,
        context: RecreateContext,
        cost: InsertionCost,
    ) -> Array:
        """[lane] `cost` with the penalty on balance, and infinite where it is not allowed."""
        problem, (band, noise, optional) = self.problem, context
        route, empty, usable = candidates.route, candidates.empty, candidates.usable
        old, new = (problem.workload(route, w) for w in (candidates.old_work, cost.new_work))
        # 2-opt would undo a detour that the last task makes to fill a short route.
        last = (index == self.unassigned.count() - 1) & ~self._operators.removes_detours
        total = cost.penalised + band.insertion_penalty(old, new, empty, noise, last)
        if cost.third:
            routes = self.plan.size.all(), self.plan.third_workloads()
            total += third_insertion_penalty(
                problem, band, *routes, *cost.third, empty, noise, last
            )
        total -= jnp.where(empty & problem.idle_forbidden, band.penalties.rule, 0)
        if optional:
            usable &= optional.allows(problem, task, cost.violates_nothing)
        return jnp.where(usable, total, jnp.inf)

"""One chain for one round: construct a plan, perturb it, anneal it, and descend to a local optimum.

In every step an operator edits the plan, the plan is evaluated and offered to the harvest, and the
edit is kept if it beats a threshold. The phases differ only in their operators and thresholds.
"""

from functools import partial
from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.balance.band import BandPenalty, place_bands
from jaxvrp_kernels.balance.evaluation import Evaluation, fitness
from jaxvrp_kernels.balance.imbalance import candidate_fitness, delta_fitness, third_of
from jaxvrp_kernels.balance.params import ChainParams
from jaxvrp_kernels.balance.penalties import PenaltyWeights, Violations
from jaxvrp_kernels.balance.schedules import (
    adapt,
    count_satisfied,
    descent_margin,
    may_stop_early,
    metropolis_margin,
    temperature_at,
)
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.linked.absences import DayWithAbsences
from jaxvrp_kernels.linked.day import Day
from jaxvrp_kernels.linked.full_route import FullRouteEvaluator
from jaxvrp_kernels.linked.harvest_buffer import HarvestBuffer, giant_tours
from jaxvrp_kernels.linked.held_karp import HeldKarp
from jaxvrp_kernels.linked.local_search import LocalSearch
from jaxvrp_kernels.linked.memory import Memory
from jaxvrp_kernels.linked.outcome import Outcome
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.recreate import recreate
from jaxvrp_kernels.linked.resplit import MOST_RESPLIT_TASKS, resplit
from jaxvrp_kernels.linked.route_path import RoutePath
from jaxvrp_kernels.linked.ruin import remove_whole_requests
from jaxvrp_kernels.linked.swap_star import SwapStar
from jaxvrp_kernels.linked.two_opt import TwoOpt
from jaxvrp_kernels.linked.unassigned import Unassigned
from jaxvrp_kernels.linked.week.week import Week
from jaxvrp_kernels.operators import Start
from jaxvrp_kernels.population.harvest import AttainmentGrid
from jaxvrp_kernels.problem import NEIGHBOURS, Problem
from jaxvrp_kernels.requests import UNASSIGNED
from jaxvrp_kernels.rng import CounterRng
from jaxvrp_kernels.rule import summed
from jaxvrp_kernels.trees import either, first_true

BLOCK = 32  # steps between updates of the temperature, the penalty weights and the band
_RESPLIT_SHARE = 0.7  # of the annealing steps, where routes are short and in optimal order
_CONSTRUCT, _PERTURB, _ANNEAL, _DESCEND = range(4)


class _State(NamedTuple):
    """What a chain carries from step to step, beside the plan in its memory."""

    step: Array  # counts from the end of the construction
    pending: Array  # tasks of the start that are still to be inserted
    non_improving: Array  # descent steps since the last improvement
    current: Evaluation
    satisfied: Violations  # steps of this block that ended within each constraint


class _Action(NamedTuple):
    """What one step is to do. It is data, so that the phases share one copy of each operator."""

    phase: Array | int
    rebuilds: Array | bool  # ruin and recreate; else a move
    threshold: Array | float  # the edit is kept if its fitness is below this
    swaps: Array | bool = False  # that move is SWAP*


class Chain:
    """Simulated annealing over ruin-and-recreate and granular moves, on one subproblem."""

    def __init__(
        self, problem: Problem, grid: AttainmentGrid, params: ChainParams, start: Start
    ) -> None:
        config = problem.config
        self.problem, self.params, self.start = problem, params, start
        self.memory = Memory()
        self.plan = plan = Plan(self.memory, problem, params.subproblem.max_vehicles)
        self.unassigned = Unassigned(plan)
        self.harvest = HarvestBuffer(plan, grid, params.subproblem.archive_index)
        day = DayWithAbsences if config.counts_absences else Day
        self.horizon = (Week if config.days > 1 else day)(plan, self.unassigned, params)
        self.local_search = LocalSearch(plan, params)
        path = RoutePath(plan)
        single_tasks = config.days == 1 and config.shipment_tasks == 1
        self.swap_star = SwapStar(path, params) if single_tasks else None
        self.evaluator = FullRouteEvaluator(path) if problem.ordered.needs_whole_route else None
        self.held_karp = HeldKarp(plan) if config.tours == "optimal" else None
        self.reorderer = TwoOpt(path, self.evaluator) if config.tours == "2opt" else self.held_karp
        self.evaluate = self.memory.subroutine(self._evaluate)
        self.memory.open()
        plan.load(start.ports, start.routes)
        if self.evaluator:
            self.evaluator.evaluate_all()

    def run(self, halt: Array) -> Outcome:
        """Once the host sets `halt[0]`, the chain ends after a block that leaves a whole plan."""
        params, rng, zero = self.params, CounterRng(self.params.seed), jnp.int32(0)
        Carry = tuple[Array, _State, PenaltyWeights, Array]

        def block(carry: Carry) -> Carry:
            number, state, penalties, _ = carry
            state = self._block(state, penalties, number == 0, rng.at(number))
            halted = (halt[0] > 0) & (state.pending == 0)
            return number + 1, state, adapt(params, penalties, state.satisfied, BLOCK), halted

        current = self.evaluate(
            BandPenalty.unbounded(self.problem, params.penalties, params.subproblem)
        )
        pending = (self.start.routes == UNASSIGNED).sum()
        state = _State(zero, pending, zero, current, Violations.none())
        _, state, penalties, _ = self.memory.loop(
            lambda carry: self._going(carry[1]) & ~carry[3],
            block,
            (zero, state, params.penalties, jnp.bool(False)),
        )
        harvest, harvested = self.harvest.contents()
        [last] = giant_tours(self.plan.config, self.plan.genome()[None])
        return Outcome(last, harvested, harvest, state.current, penalties, state.step)

    def _block(
        self, state: _State, penalties: PenaltyWeights, is_first: Array, rng: CounterRng
    ) -> _State:
        self.horizon.refresh(is_first)
        workloads = self.horizon.workloads(), self.plan.third_workloads()
        band = place_bands(
            self.problem, *workloads, self.params.subproblem, penalties, state.current, rng
        )
        temperature = temperature_at(self.params.schedule, state.step)
        state = state._replace(current=self.evaluate(band), satisfied=Violations.none())

        def step(carry: tuple[Array, _State]) -> tuple[Array, _State]:
            index, state = carry
            return index + 1, self.step(state, band, temperature, rng.at(index))

        return self.memory.loop(
            lambda carry: self._going(carry[1]) & (carry[0] < BLOCK), step, (jnp.int32(0), state)
        )[1]

    def _going(self, state: _State) -> Array:
        schedule = self.params.schedule
        descending = state.step < schedule.descent_start + schedule.descent
        descending &= state.non_improving < self.local_search.size
        going = (state.pending > 0) | (state.step < schedule.descent_start) | descending
        if self.plan.config.region:
            going &= (state.pending > 0) | ~may_stop_early(schedule, state.step, state.current)
        return going

    def step(self, state: _State, band: BandPenalty, temperature: Array, rng: CounterRng) -> _State:
        schedule = self.params.schedule
        current = fitness(self.params.subproblem, band.penalties, state.current)
        action = first_true(
            (state.pending > 0, self._construct()),
            (state.step < schedule.kicks, self._perturb()),
            (state.step < schedule.descent_start, self._anneal(current, temperature, rng)),
            otherwise=self._descend(current),
        )
        edited = self._edit(action, state, band, temperature, rng)
        return self._accept_or_undo(action, edited, state, band)

    def _construct(self) -> _Action:
        """Insert the next of the tasks that the start left unassigned."""
        return _Action(_CONSTRUCT, rebuilds=True, threshold=jnp.inf)

    def _perturb(self) -> _Action:
        """Make a random move, whatever it costs."""
        return _Action(_PERTURB, rebuilds=False, threshold=jnp.inf)

    def _anneal(self, current: Array, temperature: Array, rng: CounterRng) -> _Action:
        """Ruin and recreate, or make a move, under the Metropolis criterion."""
        threshold, operators = current + metropolis_margin(temperature, rng), self.params.operators
        swaps = (rng.uniform() < operators.swap_star_share) if self.swap_star else jnp.bool(False)
        return _Action(_ANNEAL, ~swaps & (rng.uniform() >= operators.move_share), threshold, swaps)

    def _descend(self, current: Array) -> _Action:
        """Try the next move of the neighbourhood, and keep only an improvement."""
        return _Action(_DESCEND, rebuilds=False, threshold=current + descent_margin(current))

    def _edit(
        self, action: _Action, state: _State, band: BandPenalty, temperature: Array, rng: CounterRng
    ) -> Array:
        """Apply the action's operator, and say whether the plan was edited."""
        task = self.problem.requests.seed_for(self.horizon.focus(band, state.current, rng))
        split = self._resplit(action.phase == _ANNEAL, state.current, task, band, temperature, rng)
        rebuilds = ~split & action.rebuilds
        self.memory.when(rebuilds, lambda: self._ruin_and_recreate(state, task, band, rng))

        def move() -> Array:
            descent_step = state.step - self.params.schedule.descent_start
            choice = self.local_search.choose(task, descent_step, action.phase == _PERTURB, rng)
            return self.local_search.try_move(choice, action.threshold, band, state.current, rng)

        edited = self.memory.choose(~rebuilds & ~split & ~action.swaps, move, rebuilds | split)
        if self.swap_star:
            swap = partial(
                self.swap_star.try_swap, task, action.threshold, band, state.current, rng
            )
            edited = self.memory.choose(~split & action.swaps, swap, edited)
        return edited

    def _ruin_and_recreate(
        self, state: _State, task: Array, band: BandPenalty, rng: CounterRng
    ) -> None:
        """While the plan is constructed, the start's unassigned tasks stand in for a ruin."""
        plan, unassigned = self.plan, self.unassigned

        def enlist(at: Array) -> None:
            unassigned.add(self.problem.node(take(self.start.ports, state.pending - 1 - at)))

        self.memory.when(state.pending == 0, lambda: self.horizon.ruin(task, rng))
        self.memory.repeat(jnp.minimum(state.pending, unassigned.room), enlist)
        if plan.config.shipment_tasks > 1:
            remove_whole_requests(plan, unassigned)
        plan.rescan_marked()
        recreate(plan, unassigned, self.horizon.insertion, self.params.operators, band, rng)

    def _resplit(
        self,
        wanted: Array | bool,
        current: Evaluation,
        task: Array,
        band: BandPenalty,
        temperature: Array,
        rng: CounterRng,
    ) -> Array:
        """Share the route of `task` anew with a neighbour's if both are short, and say so."""
        plan, problem, held_karp = self.plan, self.problem, self.held_karp
        if not held_karp or plan.config.mixed:
            return jnp.bool(False)
        rank = rng.below(jnp.minimum(problem.task_count - 1, NEIGHBOURS // 2))
        own = plan.route[task]
        other = plan.route[take(problem.neighbours.ravel(), task * NEIGHBOURS + rank)]
        possible = (own != other) & (plan.size[own] + plan.size[other] <= MOST_RESPLIT_TASKS)
        chosen = (rng.uniform() < _RESPLIT_SHARE) & self.params.operators.removes_detours
        score = partial(delta_fitness, problem, self.params, current=current, band=band)
        self.memory.when(
            done := possible & chosen & wanted,
            lambda: resplit(plan, held_karp, own, other, band, current, score, temperature, rng),
        )
        return done

    def _accept_or_undo(
        self, action: _Action, edited: Array, state: _State, band: BandPenalty
    ) -> _State:
        constructing, descending = action.phase == _CONSTRUCT, action.phase == _DESCEND
        pending = jnp.maximum(state.pending - self.unassigned.room, 0)

        def decide() -> tuple[Evaluation, Array]:
            evaluation, passes = self._evaluate_edit(state.current, band, action.threshold)
            keep = (passes & ~(self.params.operators.probe & descending)) | constructing
            if not self.plan.config.region:
                worthy = (pending == 0) & evaluation.feasible
                self.memory.when(worthy, lambda: self.harvest.offer(evaluation))
            self.horizon.settle(keep)
            return either(keep, evaluation, state.current), keep

        current, kept = self.memory.choose(edited, decide, (state.current, jnp.bool(False)))
        return _State(
            step=jnp.where(constructing, state.step, state.step + 1),
            pending=pending,
            non_improving=jnp.where(~kept & descending, state.non_improving + 1, 0),
            current=current,
            satisfied=count_satisfied(state.satisfied, self.params.subproblem, current),
        )

    def _evaluate_edit(
        self, current: Evaluation, band: BandPenalty, threshold: Array | float
    ) -> tuple[Evaluation, Array]:
        """Evaluate the edited plan without its detours, and say whether it beats `threshold`."""
        plan, operators = self.plan, self.params.operators

        def passes(candidate: Evaluation) -> Array:
            value = candidate_fitness(self.problem, self.params, band.penalties, candidate, current)
            return value < threshold

        self.horizon.edited()
        if self.evaluator:
            plan.marks.each(self.evaluator.evaluate)
        evaluation = self.evaluate(band)
        if reorderer := self.reorderer:

            def reordered() -> Evaluation:
                plan.marks.each(reorderer.reorder)
                return self.evaluate(band)

            # Reordering is dear, so it waits until the plan has a chance to be kept or harvested.
            # An optimal order can gain too much for that short cut.
            promising = passes(evaluation) | operators.probe | (plan.config.tours == "optimal")
            if not plan.config.region:
                promising |= self.harvest.claim(evaluation)[1] > 0
            wanted = operators.removes_detours & promising
            evaluation = self.memory.choose(wanted, reordered, evaluation)
        return evaluation, passes(evaluation)

    def _evaluate(self, band: BandPenalty) -> Evaluation:
        plan, used = self.plan, self.plan.size.all() > 0
        cost = (plan.length.all() + self.problem.opening_cost(jnp.arange(used.size), used)).sum()
        balance, drivers, excess = self.horizon.evaluate(band, used)
        third = third_of(self.problem, self.params.subproblem, band, plan.third_workloads(), used)
        plain = Evaluation(cost, balance, drivers, Violations.none(), jnp.int32(0), third)
        return plain.plus(summed(plan.excess(), excess, self.problem.total_prizes))

"""One chain of the wide form. All chains take the same steps, so one that is done is masked.

A block starts with selection and crossover, and then takes its steps. Each step edits a copy of
the plan, evaluates it, offers it to the harvest, and keeps or drops it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp_kernels.arrays import Values
from jaxvrp_kernels.balance.band import BandPenalty, place_bands
from jaxvrp_kernels.balance.evaluation import Evaluation, fitness
from jaxvrp_kernels.balance.imbalance import candidate_fitness, delta_fitness
from jaxvrp_kernels.balance.params import ChainParams, Schedule
from jaxvrp_kernels.balance.penalties import PenaltyWeights, Violations
from jaxvrp_kernels.balance.schedules import (
    adapt,
    count_satisfied,
    descent_margin,
    may_stop_early,
    metropolis_margin,
    temperature_at,
)
from jaxvrp_kernels.indexing import best_lane
from jaxvrp_kernels.operators import BLINK, MOST_REMOVALS, OUTLIER_SHARE
from jaxvrp_kernels.population.harvest import AttainmentGrid, Harvest, bin_and_gain
from jaxvrp_kernels.population.selection import survivor
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.rng import CounterRng
from jaxvrp_kernels.trees import either, first_true, minus
from jaxvrp_kernels.wide import moves
from jaxvrp_kernels.wide.evaluation import (
    evaluate,
    evaluate_delta,
    evaluate_each,
    third_workloads,
    workloads,
)
from jaxvrp_kernels.wide.lanes import pick
from jaxvrp_kernels.wide.plan import Plan, Positions, port_of
from jaxvrp_kernels.wide.recombination import best_of_both
from jaxvrp_kernels.wide.recreate import recreate
from jaxvrp_kernels.wide.ruin import ruin
from jaxvrp_kernels.wide.two_opt import two_opt

_KICK_REMOVALS, _KICK_BLINK = 2, 0.9  # a kick puts a task or two almost anywhere
_MOVE_BLINK = 0.25
_NEUTRAL_BLINK = 0.98  # a move that leaves the cost as it is would often look best
_A_TASK_MORE = 2.0**31  # is worth any cost, where most are to be served


@dataclass(frozen=True)
class CallConfig:
    """What a call does. It is compiled in, since every loop must have a known length."""

    blocks: int
    rebuilds: int  # ruin-and-recreate steps of a block; with none, its moves are a descent
    moves: int
    probing: bool = False
    unrolled: bool = False  # it saves a GPU launches and copies, and costs a CPU compile time

    @property
    def steps(self) -> int:
        """The steps of one chain in a call. Moves count only where there is nothing else."""
        return self.blocks * (self.rebuilds or self.moves)

    def widths(self, often: bool = False) -> int:
        """Those that a turn of 2-opt's loop checks. Many are worth compiling if run `often`."""
        return (16 if often else 4) if self.unrolled else 1


class Progress(NamedTuple):
    """What a chain carries from step to step, beside its plan."""

    step: Values  # counts from the end of the construction
    pending: Values  # tasks of the start that are still to be inserted
    non_improving: Values  # descent steps since the last improvement
    detour_free: Values
    penalties: PenaltyWeights
    current: Evaluation


class HarvestedPlan(NamedTuple):
    """The plan of a block that gains most over the archive."""

    harvest: Harvest
    cells: Values


class _State(NamedTuple):
    """The carry within a block."""

    plan: Plan
    progress: Progress
    satisfied: Violations  # steps of this block that ended within each constraint
    found: HarvestedPlan


class _Contender(NamedTuple):
    """A plan that the chain may go on with."""

    plan: Plan
    detour_free: Array
    band: BandPenalty
    evaluation: Evaluation


@dataclass(frozen=True)
class Chain:
    """Simulated annealing over ruin-and-recreate and moves, as one member of an island."""

    problem: Problem
    grid: AttainmentGrid
    call_config: CallConfig
    params: ChainParams
    pending_cells: Array  # the start's tasks, with the unassigned ones first

    def block(
        self, plan: Plan, progress: Progress, mate: Plan, mates: Progress, rng: CounterRng
    ) -> tuple[Plan, Progress, HarvestedPlan]:
        rebuilds, move_steps = self.call_config.rebuilds, self.call_config.moves
        temperature, zero = temperature_at(self.params.schedule, progress.step), jnp.int32(0)
        plan, progress, band = self._select(plan, progress, mate, mates, temperature, rng)
        found = HarvestedPlan(Harvest(zero, zero, zero, jnp.float32(0), zero), plan.cells)

        def repeated(step: Callable[..., _State], count: int, state: _State) -> _State:
            if not count:
                return state
            own = rng.at(zero)
            return lax.fori_loop(
                0, count, lambda n, s: step(s, band, temperature, own.at(n)), state
            )

        state = _State(plan, progress, Violations.none(), found)
        state = repeated(self._ruin_and_recreate, rebuilds, state)
        state = repeated(self._annealing_move if rebuilds else self._descend, move_steps, state)
        adapted = adapt(self.params, progress.penalties, state.satisfied, rebuilds + move_steps)
        penalties = either(state.progress.step > progress.step, adapted, progress.penalties)
        return state.plan, state.progress._replace(penalties=penalties), state.found

    def _select(
        self,
        own: Plan,
        progress: Progress,
        mate: Plan,
        mates: Progress,
        temperature: Array,
        rng: CounterRng,
    ) -> tuple[Plan, Progress, BandPenalty]:
        """Go on with the fittest of the own plan, the mate's and their child."""
        problem, subproblem, penalties = self.problem, self.params.subproblem, progress.penalties

        def contender(plan: Plan, detour_free: Array) -> _Contender:
            unbounded = BandPenalty.unbounded(problem, penalties, subproblem)
            evaluation = evaluate(problem, subproblem, unbounded, plan.routes)
            present = workloads(problem, plan.routes), third_workloads(problem, plan.routes)
            band = place_bands(problem, *present, subproblem, penalties, evaluation, rng)
            return _Contender(
                plan, detour_free, band, evaluate(problem, subproblem, band, plan.routes)
            )

        mine = contender(own, progress.detour_free)
        child = self._crossover(own, mate, mine.band)
        offspring = _Contender(
            plan=child,
            detour_free=progress.detour_free & mates.detour_free,
            band=mine.band,
            evaluation=evaluate(problem, subproblem, mine.band, child.routes),
        )
        theirs = contender(mate, mates.detour_free)
        values = jnp.stack(
            [
                candidate_fitness(problem, self.params, penalties, each.evaluation, mine.evaluation)
                for each in (mine, offspring, theirs)
            ]
        )
        mating = self._may_mate(progress, mate, mates, rng)
        winner = jnp.where(mating, survivor(values[0], values[1:], temperature, rng), 0)
        best = first_true((winner == 0, mine), (winner == 1, offspring), otherwise=theirs)
        progress = progress._replace(
            non_improving=jnp.where(winner == 0, progress.non_improving, 0),
            detour_free=best.detour_free,
            current=best.evaluation,
        )
        return best.plan, progress, best.band

    def _crossover(self, own: Plan, mate: Plan, band: BandPenalty) -> Plan:
        vehicles = jnp.arange(self.problem.config.vehicles)
        weights = band.penalties._replace(balance=band.slope)

        def by_route(plan: Plan) -> tuple[Array, Array]:
            each = evaluate_each(self.problem, band, vehicles, plan.routes)
            cost = each.cost + sum(w * e for w, e in zip(weights, each.excess, strict=True))
            return cost + band.on_third.slope * each.third.over if each.third else cost, each.missed

        saved, served = minus(by_route(own), by_route(mate))
        return best_of_both(self.problem, own, mate, saved + _A_TASK_MORE * served)

    def _may_mate(self, progress: Progress, mate: Plan, mates: Progress, rng: CounterRng) -> Array:
        params, operators = self.params, self.params.operators
        may = (rng.uniform() < operators.mating) & (progress.step >= params.schedule.kicks)
        may &= ~operators.probe & (progress.pending + mates.pending == 0)
        may &= mates.detour_free | ~operators.removes_detours
        allowed = jnp.arange(self.problem.config.vehicles) < params.subproblem.max_vehicles
        may &= ((mate.routes.size == 0) | allowed).all()
        return may & ~self._stopped(progress) if self.problem.config.region else may

    def _has_detour_to_remove(self, progress: Progress) -> Array:
        """A start with detours spends its steps on 2-opt until they are gone."""
        return self.params.operators.removes_detours & ~progress.detour_free

    def _stopped(self, progress: Progress) -> Array:
        may_stop = may_stop_early(self.params.schedule, progress.step, progress.current)
        return may_stop & ~self._has_detour_to_remove(progress)

    def _served(self, plan: Plan) -> Array:
        optional = self.problem.config.optional
        return jnp.maximum(plan.routes.size.sum(), 1) if optional else self.problem.task_count

    def _focus(self, state: _State, band: BandPenalty, rng: CounterRng) -> Array:
        """The position of a task at random, but often one in a route outside the band."""
        plan, size = state.plan, state.plan.routes.size
        outside = band.outside(workloads(self.problem, plan.routes).amounts, size > 0)
        outside *= rng.at(jnp.arange(size.size)).uniform()
        route = best_lane(-outside)
        in_outlier = pick(plan.depots(), route) + 1 + rng.below(pick(size, route))
        wanted = (state.progress.current.excess.balance > 0) & (rng.uniform() < OUTLIER_SHARE)
        anywhere = plan.position(rng.below(self._served(plan)))
        return jnp.where(wanted & (pick(outside, route) > 0), in_outlier, anywhere)

    def _ruin_and_recreate(
        self, state: _State, band: BandPenalty, temperature: Array, rng: CounterRng
    ) -> _State:
        """A step that constructs, perturbs or anneals, by the chain's own progress."""
        problem, params, progress = self.problem, self.params, state.progress
        room, unroll = problem.config.room, self.call_config.unrolled
        constructing, perturbing = progress.pending > 0, progress.step < params.schedule.kicks
        most = jnp.minimum(jnp.ceil(MOST_REMOVALS * params.operators.removals), room)
        removals = jnp.ceil(most * (1 - rng.uniform() ** 3)).astype(jnp.int32)
        removals = jnp.where(perturbing, 1 + rng.below(_KICK_REMOVALS), removals)
        removals = jnp.where(constructing | self._has_detour_to_remove(progress), 0, removals)
        focus = self._focus(state, band, rng)
        cells, removed, count = ruin(
            problem, state.plan, focus, removals, room, params.operators, rng
        )
        next_pending = pick(
            self.pending_cells, jnp.maximum(progress.pending - 1 - jnp.arange(room), 0)
        )
        ports = port_of(problem.config, jnp.where(constructing, next_pending, removed))
        count = jnp.where(constructing, jnp.minimum(progress.pending, room), count)
        blink = jnp.where(perturbing & ~constructing, _KICK_BLINK, BLINK)
        ruined = Plan.of(problem, cells)
        cells = recreate(problem, ruined, ports, count, params, band, blink, rng, unroll)
        active = constructing | (progress.step < params.schedule.descent_start)
        margin = jnp.where(constructing | perturbing, jnp.inf, metropolis_margin(temperature, rng))
        progress = progress._replace(
            step=progress.step + (active & ~constructing),
            pending=jnp.maximum(progress.pending - room, 0),
        )
        edited = two_opt(problem, cells, self.call_config.widths(often=True))
        return self._accept_or_drop(
            state._replace(progress=progress), *edited, band, margin, active
        )[0]

    def _annealing_move(
        self, state: _State, band: BandPenalty, temperature: Array, rng: CounterRng
    ) -> _State:
        """The best move of a random task, under the Metropolis criterion."""
        schedule, step = self.params.schedule, state.progress.step
        active = (step > schedule.kicks) & (step <= schedule.descent_start)
        focus, margin = self._focus(state, band, rng), metropolis_margin(temperature, rng)
        return self._try_best_move(state, focus, band, margin, active, rng)[0]

    def _descend(self, state: _State, band: BandPenalty, _: Array, rng: CounterRng) -> _State:
        """The best move of the next task in order, if it improves the plan."""
        params, progress = self.params, state.progress
        active = is_descending(self.problem, params.schedule, progress)
        rank = (progress.step + (params.seed & 0xFFFF)) % self._served(state.plan)
        margin = descent_margin(fitness(params.subproblem, band.penalties, progress.current))
        state, kept = self._try_best_move(
            state, state.plan.position(rank), band, margin, active, rng
        )
        progress = state.progress._replace(
            step=progress.step + active,
            non_improving=jnp.where(kept, 0, progress.non_improving + 1),
        )
        return state._replace(progress=progress)

    def _try_best_move(
        self,
        state: _State,
        focus: Array,
        band: BandPenalty,
        margin: Array,
        active: Array,
        rng: CounterRng,
    ) -> tuple[_State, Array]:
        scores = self._move_scores(state, focus, band, rng)
        lane, only_two_opt = best_lane(scores), self._has_detour_to_remove(state.progress)
        possible = pick(scores, lane) < jnp.inf
        move, position = jnp.divmod(lane, self.problem.config.nodes)
        cells = moves.apply(self.problem, state.plan, focus, move, position)
        cells = jnp.where(possible & ~only_two_opt, cells, state.plan.cells)
        active &= possible | only_two_opt
        edited = two_opt(self.problem, cells, self.call_config.widths())
        return self._accept_or_drop(state, *edited, band, margin, active)

    def _move_scores(
        self, state: _State, focus: Array, band: BandPenalty, rng: CounterRng
    ) -> Array:
        """[move * position] what each move of `focus` adds to the fitness; infinite if untried."""
        problem = self.problem
        params = self.params
        plan = state.plan
        current = state.progress.current
        mine, theirs, valid = jax.tree.map(jnp.ravel, moves.neighbours(problem, plan, focus))
        route = Positions.of(problem, plan.cells).route
        own, others = pick(route, focus), jnp.tile(route, len(moves.MOVES))
        after = evaluate_delta(problem, plan, band, current, own, others, mine, theirs)
        scores = delta_fitness(problem, params, after, current, band)
        # The choice of a lane keeps few bits of a score, too few for a whole plan's fitness.
        scores -= fitness(params.subproblem, band.penalties, current)
        by_lane = rng.at(jnp.arange(valid.size))
        if problem.config.optional:
            valid &= plan.routes.size.sum() > 0
        valid &= others < jnp.minimum(params.subproblem.max_vehicles, problem.vehicle_count)
        if self.call_config.rebuilds:
            blink = jnp.where(after.cost == current.cost, _NEUTRAL_BLINK, _MOVE_BLINK)
            valid &= by_lane.uniform() > blink
        else:
            valid &= (
                params.operators.moves >> jnp.repeat(jnp.array(moves.MOVES), route.size)
            ) & 1 > 0
            if problem.ordered:  # moves within a route are guesses, and must not hide the rest
                valid &= (others != own) | (rng.uniform() < 0.5)
        if self.call_config.probing:
            gains = jax.vmap(lambda one: self._bin_and_gain(plan, one)[1])(after)
            valid &= (others != own) & after.feasible
            gains = lax.bitcast_convert_type(gains, jnp.float32)
            scores = -gains * by_lane.uniform() - by_lane.uniform()
        return jnp.where(valid, scores, jnp.inf)

    def _accept_or_drop(
        self,
        state: _State,
        cells: Array,
        detour_free: Array,
        band: BandPenalty,
        margin: Array,
        active: Array,
    ) -> tuple[_State, Array]:
        """Evaluate the edited cells, and keep them if they are worse by less than `margin`."""
        problem, params, progress = self.problem, self.params, state.progress
        detour_free |= params.operators.probe
        # A plan with a detour may owe its balance to it, so it is refused.
        admissible = detour_free | ~params.operators.removes_detours
        plan = Plan.of(problem, cells)
        evaluation = evaluate(problem, params.subproblem, band, plan.routes)
        value = candidate_fitness(problem, params, band.penalties, evaluation, progress.current)
        threshold = fitness(params.subproblem, band.penalties, progress.current) + margin
        keep = (value < threshold) & admissible
        keep |= self._has_detour_to_remove(progress) | (margin == jnp.inf)
        keep &= active & ~(params.operators.probe & (margin < 0))
        if problem.config.region:
            keep, found = keep & (~self._stopped(progress) | (margin == jnp.inf)), state.found
        else:
            offered = active & (progress.pending == 0) & admissible
            found = self._harvest(state.found, plan, evaluation, offered)
        plan, detour_free, current = either(
            keep,
            (plan, detour_free, evaluation),
            (state.plan, progress.detour_free, progress.current),
        )
        progress = progress._replace(detour_free=detour_free, current=current)
        satisfied = count_satisfied(state.satisfied, params.subproblem, current)
        return _State(plan, progress, satisfied, found), keep

    def _bin_and_gain(self, plan: Plan, evaluation: Evaluation) -> tuple[Array, Array]:
        amounts = workloads(self.problem, plan.routes).amounts
        return bin_and_gain(self.grid, self.params.subproblem.archive_index, evaluation, amounts)

    def _harvest(
        self, best: HarvestedPlan, plan: Plan, evaluation: Evaluation, offered: Array
    ) -> HarvestedPlan:
        bin_index, gain = self._bin_and_gain(plan, evaluation)
        harvest = Harvest(gain, bin_index, evaluation.cost, evaluation.balance, evaluation.drivers)
        return either(
            offered & (gain > best.harvest.gain), HarvestedPlan(harvest, plan.cells), best
        )


def is_descending(problem: Problem, schedule: Schedule, progress: Progress) -> Array:
    """Whether a descent has steps left, and tasks that it has not tried since its last gain."""
    steps_left = progress.step < schedule.descent_start + schedule.descent
    return steps_left & (progress.non_improving < problem.task_count)

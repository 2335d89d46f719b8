"""One chain of the wide form. All chains take the same steps, so one that rests is masked.

A block starts by meeting another chain, and then takes its steps. Each step edits a copy of the
plan, judges it, offers it to the harvest, and keeps or drops it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp_kernels.arrays import Values
from jaxvrp_kernels.balance.judging import promise, rating
from jaxvrp_kernels.balance.penalty import UNBOUNDED, Faults, Row, Verdict, fitness
from jaxvrp_kernels.balance.schedules import adapt, may_rest, temperature
from jaxvrp_kernels.balance.steering import Steering, steer
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import best_lane
from jaxvrp_kernels.operators import BLINK, OUTLIER_SHARE
from jaxvrp_kernels.population.harvest import Harvest, Staircase, standing
from jaxvrp_kernels.population.selection import survivor
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.runs import either, minus
from jaxvrp_kernels.wide import moves
from jaxvrp_kernels.wide.judge import forecast, judge, shares, workloads
from jaxvrp_kernels.wide.lanes import pick
from jaxvrp_kernels.wide.plan import Places, Plan, port_of
from jaxvrp_kernels.wide.recombination import best_of_both
from jaxvrp_kernels.wide.recreate import recreate
from jaxvrp_kernels.wide.ruin import recall, remove, strings
from jaxvrp_kernels.wide.tidy import tidy

_KICK_REMOVALS, _KICK_BLINK = 2, 0.9  # a kick puts a task or two almost anywhere
_MOVE_BLINK = 0.25
_A_TASK_MORE = 2.0**31  # is worth any cost, where most are to be served


@dataclass(frozen=True)
class Recipe:
    """What a call does. It is compiled in, since every loop must have a known length."""

    blocks: int
    rebuilds: int  # ruin-and-recreate steps of a block; with none, its moves are a descent
    moves: int
    room: int  # most tasks that a ruin removes
    probing: bool = False
    unrolled: bool = False  # it saves a GPU launches and copies, and costs a CPU compile time

    @property
    def steps(self) -> int:
        """Of a chain in a call. Moves count only where there is nothing else."""
        return self.blocks * (self.rebuilds or self.moves)


class Progress(NamedTuple):
    step: Values
    unplaced: Values
    fruitless: Values  # descent steps since the last improvement
    straight: Values  # the plan has no detour
    penalties: Faults
    now: Verdict


class Found(NamedTuple):
    """The plan of a block that gains most over the archive."""

    harvest: Harvest
    cells: Values


class _State(NamedTuple):
    plan: Plan
    progress: Progress
    satisfied: Faults  # steps of this block that ended within each constraint
    found: Found


@dataclass(frozen=True)
class Chain:
    problem: Problem
    staircase: Staircase
    recipe: Recipe
    row: Row
    waiting: Array  # the ports that the start left unplaced

    def block(
        self, plan: Plan, progress: Progress, mate: Plan, mates: Progress, dice: Dice
    ) -> tuple[Plan, Progress, Found]:
        recipe, row, heat = self.recipe, self.row, temperature(self.row, progress.step)
        plan, progress, steering = self._meet(plan, progress, mate, mates, heat, dice)
        zero, none = jnp.int32(0), jnp.float32(0)
        found = Found(Harvest(zero, zero, zero, none, zero), plan.cells)
        state = _State(plan, progress, Faults.none(), found)
        for count, step in ((recipe.rebuilds, self._rebuild), (recipe.moves, self._move)):
            if count:
                luck = dice.at(zero)
                state = lax.fori_loop(
                    0, count, lambda n, s, f=step, d=luck: f(s, steering, heat, d.at(n)), state
                )
        met = jax.tree.map(lambda n: n / (recipe.rebuilds + recipe.moves), state.satisfied)
        moving = state.progress.step > progress.step
        penalties = either(moving, adapt(row, progress.penalties, met), progress.penalties)
        return state.plan, state.progress._replace(penalties=penalties), state.found

    def _meet(
        self, own: Plan, progress: Progress, mate: Plan, mates: Progress, heat: Array, dice: Dice
    ) -> tuple[Plan, Progress, Steering]:
        """Go on with the best of the own plan, the mate's and their child, under the own row."""
        problem, row, vehicles = self.problem, self.row, jnp.arange(self.problem.shape.vehicles)

        def appraised(plan: Plan) -> tuple[Steering, Verdict]:
            far = jnp.float32(UNBOUNDED)
            free = Steering(progress.penalties, -far, far, far, row.lenience)
            verdict = judge(problem, row, free, plan.routes)
            present = workloads(problem, plan.routes)
            steering = steer(problem, present, row, progress.penalties, verdict, dice)
            return steering, judge(problem, row, steering, plan.routes)

        def price(plan: Plan) -> tuple[Array, Array]:
            cost, _, _, excess, missed = shares(problem, steering, vehicles, plan.routes)
            prices = progress.penalties._replace(balance=steering.slope)
            return cost + sum(p * e for p, e in zip(prices, excess, strict=True)), missed

        steering, now = appraised(own)
        saved, served = minus(price(own), price(mate))
        child = best_of_both(problem, own, mate, saved + _A_TASK_MORE * served)
        options = [
            (own, progress.straight, steering, now),
            (
                child,
                progress.straight & mates.straight,
                steering,
                judge(problem, row, steering, child.routes),
            ),
            (mate, mates.straight, *appraised(mate)),
        ]
        values = jnp.stack([rating(problem, row, progress.penalties, o[-1], now) for o in options])
        meets = (dice.uniform() < row.mating) & (progress.step >= row.kicks) & ~row.probe
        meets &= (progress.unplaced + mates.unplaced == 0) & (mates.straight | ~row.tidy)
        meets &= ((mate.routes.size == 0) | (vehicles < row.vehicles)).all()
        if problem.shape.region:
            meets &= ~self._resting(progress)
        chosen = jnp.where(meets, survivor(values[0], values[1:], heat, dice), 0)
        plan, straight, steering, now = either(
            chosen == 0, options[0], either(chosen == 1, options[1], options[2])
        )
        fruitless = jnp.where(chosen == 0, progress.fruitless, 0)
        return plan, progress._replace(fruitless=fruitless, straight=straight, now=now), steering

    def _mending(self, progress: Progress) -> Array:
        """A start with detours spends its steps on tidying until they are gone."""
        return self.row.tidy & ~progress.straight

    def _resting(self, progress: Progress) -> Array:
        return may_rest(self.row, progress.step, progress.now) & ~self._mending(progress)

    def _served(self, plan: Plan) -> Array:
        optional = self.problem.shape.optional
        return jnp.maximum(plan.routes.size.sum(), 1) if optional else self.problem.task_count

    def _focus(self, state: _State, steering: Steering, dice: Dice) -> Array:
        """The position of a task at random, but often one in a route outside the window."""
        plan, size = state.plan, state.plan.routes.size
        outside = steering.outside(workloads(self.problem, plan.routes).amounts, size > 0)
        urge = outside * dice.at(jnp.arange(size.size)).uniform()
        route = best_lane(-urge)
        in_outlier = pick(plan.depots(), route) + 1 + dice.below(pick(size, route))
        wanted = (state.progress.now.excess.balance > 0) & (dice.uniform() < OUTLIER_SHARE)
        anywhere = plan.position(dice.below(self._served(plan)))
        return jnp.where(wanted & (pick(urge, route) > 0), in_outlier, anywhere)

    def _rebuild(self, state: _State, steering: Steering, heat: Array, dice: Dice) -> _State:
        """Ruin and recreate, or place some of the tasks that the start left out."""
        problem, row, room, progress = self.problem, self.row, self.recipe.room, state.progress
        building, kicking = progress.unplaced > 0, progress.step < row.kicks
        removals = room - (room * dice.uniform() ** 3).astype(jnp.int32)
        removals = jnp.where(kicking, 1 + dice.below(_KICK_REMOVALS), removals)
        removals *= ~building & ~self._mending(progress)
        focus = self._focus(state, steering, dice)
        cells, removed, count = self._ruin(state.plan, focus, removals, dice)
        enlisted = pick(self.waiting, jnp.maximum(progress.unplaced - 1 - jnp.arange(room), 0))
        ports = port_of(problem.shape, jnp.where(building, enlisted, removed))
        count = jnp.where(building, jnp.minimum(progress.unplaced, room), count)
        blink = jnp.where(kicking & ~building, _KICK_BLINK, BLINK)
        ruined, unroll = Plan.of(problem, cells), self.recipe.unrolled
        cells = recreate(problem, ruined, ports, count, row, steering, blink, dice, unroll)
        active = building | (progress.step < row.kicks + row.steps)
        margin = jnp.where(building | kicking, jnp.inf, -heat * jnp.log(dice.uniform()))
        progress = progress._replace(
            step=progress.step + (active & ~building),
            unplaced=jnp.maximum(progress.unplaced - room, 0),
        )
        return self._conclude(state._replace(progress=progress), cells, steering, margin, active)[0]

    def _ruin(
        self, plan: Plan, focus: Array, removals: Array, dice: Dice
    ) -> tuple[Array, Array, Array]:
        """The cells that stay, those that wait for a place, and their number."""
        problem, room = self.problem, self.recipe.room
        centre = port_of(problem.shape, pick(plan.cells, focus))
        if not problem.shape.optional:
            cut = strings(problem, plan, centre, removals, dice)
            return *remove(problem, plan.cells, cut, room), cut.taken.sum()
        roaming = (dice.uniform() < 0.5) | (problem.node(centre) >= problem.shape.tasks)
        centre = jnp.where(roaming, dice.below(problem.task_count), centre)
        most = dice.below(removals + 1)
        absent, more = recall(problem, plan.cells, problem.node(centre), most, room, dice)
        cut = strings(problem, plan, centre, removals - more, dice)
        cells, removed = remove(problem, plan.cells, cut, room)
        slots = jnp.arange(room)
        waiting = jnp.where(slots < more, absent, pick(removed, jnp.maximum(slots - more, 0)))
        return cells, waiting, more + cut.taken.sum()

    def _move(self, state: _State, steering: Steering, heat: Array, dice: Dice) -> _State:
        """Try the best move of one task. A descent takes the tasks in turn."""
        problem, row, progress = self.problem, self.row, state.progress
        annealed = row.kicks + row.steps
        if self.recipe.rebuilds:
            active = (progress.step > row.kicks) & (progress.step <= annealed)
            focus, margin = self._focus(state, steering, dice), -heat * jnp.log(dice.uniform())
        else:
            active = going(problem, row, progress)
            rank = (progress.step + (row.seed & 0xFFFF)) % self._served(state.plan)
            focus = state.plan.position(rank)
            margin = -1 - 1e-6 * abs(fitness(row, steering.penalties, progress.now))
        scores = self._scores(state, focus, steering, dice)
        lane = best_lane(scores)
        possible, mending = pick(scores, lane) < jnp.inf, self._mending(progress)
        cells = moves.apply(problem, state.plan, focus, *jnp.divmod(lane, problem.shape.nodes))
        cells = jnp.where(possible & ~mending, cells, state.plan.cells)
        state, kept = self._conclude(state, cells, steering, margin, active & (possible | mending))
        if self.recipe.rebuilds:
            return state
        fruitless = jnp.where(kept, 0, progress.fruitless + 1)
        return state._replace(
            progress=state.progress._replace(step=progress.step + active, fruitless=fruitless)
        )

    def _scores(self, state: _State, focus: Array, steering: Steering, dice: Dice) -> Array:
        """Of all moves of the task at `focus`, and infinite for those that are not tried."""
        problem, row, plan, now = self.problem, self.row, state.plan, state.progress.now
        mine, theirs, valid = jax.tree.map(jnp.ravel, moves.neighbours(problem, plan, focus))
        route = Places.of(problem, plan.cells).route
        own, others = pick(route, focus), jnp.tile(route, len(moves.MOVES))
        after = forecast(problem, plan, steering, now, own, others, mine, theirs)
        scores, luck = promise(problem, row, after, now, steering), dice.at(jnp.arange(valid.size))
        if problem.shape.optional:
            valid &= plan.routes.size.sum() > 0
        valid &= others < jnp.minimum(row.vehicles, problem.vehicle_count)
        if self.recipe.rebuilds:  # a move that changes nothing would always look best
            valid &= luck.uniform() > jnp.where(after.cost == now.cost, 0.98, _MOVE_BLINK)
        else:
            valid &= (row.moves >> jnp.repeat(jnp.array(moves.MOVES), route.size)) & 1 > 0
            if problem.ordered:  # moves within a route are guesses, and must not hide the rest
                valid &= (others != own) | (dice.uniform() < 0.5)
        if self.recipe.probing:
            amounts = workloads(problem, plan.routes).amounts
            gains = jax.vmap(lambda one: standing(self.staircase, row.shelf, one, amounts)[1])(
                after
            )
            valid &= (others != own) & after.feasible
            scores = -lax.bitcast_convert_type(gains, jnp.float32) * luck.uniform() - luck.uniform()
        return jnp.where(valid, scores, jnp.inf)

    def _conclude(
        self, state: _State, cells: Array, steering: Steering, margin: Array, active: Array
    ) -> tuple[_State, Array]:
        """Judge the edited cells, and keep them if they are worse by less than `margin`."""
        problem, row, progress = self.problem, self.row, state.progress
        cells, straight = tidy(problem, cells)
        straight |= row.probe
        plan = Plan.of(problem, cells)
        verdict = judge(problem, row, steering, plan.routes)
        value = rating(problem, row, steering.penalties, verdict, progress.now)
        bar = fitness(row, steering.penalties, progress.now)
        # A plan with a detour may owe its balance to it, so it is refused.
        keep = (value < bar + margin) & (straight | ~row.tidy)
        keep |= self._mending(progress) | (margin == jnp.inf)
        keep &= active & ~(row.probe & (margin < 0))
        if problem.shape.region:
            keep, found = keep & ~self._resting(progress), state.found
        else:
            offered = active & (progress.unplaced == 0) & (straight | ~row.tidy)
            found = self._harvest(state.found, plan, verdict, offered)
        plan, straight, now = either(
            keep, (plan, straight, verdict), (state.plan, progress.straight, progress.now)
        )
        met = now.excess._replace(balance=now.balance - row.epsilon)
        satisfied = jax.tree.map(lambda count, over: count + (over <= 0), state.satisfied, met)
        return _State(plan, progress._replace(straight=straight, now=now), satisfied, found), keep

    def _harvest(self, best: Found, plan: Plan, verdict: Verdict, offered: Array) -> Found:
        amounts = workloads(self.problem, plan.routes).amounts
        band, gain = standing(self.staircase, self.row.shelf, verdict, amounts)
        harvest = Harvest(gain, band, verdict.cost, verdict.balance, verdict.drivers)
        return either(offered & (gain > best.harvest.gain), Found(harvest, plan.cells), best)


def going(problem: Problem, row: Row, progress: Progress) -> Array:
    """Whether a descent has steps left, and tasks that it has not tried since its last gain."""
    steps_left = progress.step < row.kicks + row.steps + row.descent
    return steps_left & (progress.fruitless < problem.task_count)

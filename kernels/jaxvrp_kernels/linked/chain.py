"""One chain for one round: complete the plan, kick it, anneal it, then descend.

Every step has the same outline. An operator edits the plan, the plan is judged and offered to the
harvest, and the edit is kept or undone. The row says how many steps each phase gets.
"""

from functools import partial
from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jax, jnp
from jaxvrp_kernels.balance.judging import promise, rating
from jaxvrp_kernels.balance.penalty import Faults, Row, Verdict, fitness
from jaxvrp_kernels.balance.schedules import adapt, may_rest, temperature
from jaxvrp_kernels.balance.steering import Steering, steer
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.linked import moves
from jaxvrp_kernels.linked.basket import Basket, walk
from jaxvrp_kernels.linked.day import Day
from jaxvrp_kernels.linked.examiner import Examiner
from jaxvrp_kernels.linked.memory import Memory
from jaxvrp_kernels.linked.moves import LANES
from jaxvrp_kernels.linked.outcome import Outcome
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.resplit import MOST_TASKS, resplit
from jaxvrp_kernels.linked.ruin import Pool
from jaxvrp_kernels.linked.shipping import take_out_whole
from jaxvrp_kernels.linked.subsets import Subsets
from jaxvrp_kernels.linked.tidy import Tidier
from jaxvrp_kernels.linked.week.week import Week
from jaxvrp_kernels.operators import UNPLACED, Move, Start
from jaxvrp_kernels.population.harvest import Staircase
from jaxvrp_kernels.problem import NEIGHBOURS, Problem
from jaxvrp_kernels.rule import together
from jaxvrp_kernels.runs import either

BLOCK = 32  # steps between updates of the temperature, the multipliers and the window
_RESPLIT_SHARE = 0.7  # of the annealing steps, where routes are short and in optimal order
_STRIDE = 7919  # a prime past most sizes: the descent visits tasks in a scattered order


class _State(NamedTuple):
    step: Array  # counts from the end of the construction
    unplaced: Array
    fruitless: Array  # descent steps since the last improvement
    now: Verdict
    satisfied: Faults  # steps of this block that ended within each constraint


class Chain:
    def __init__(self, problem: Problem, staircase: Staircase, row: Row, start: Start) -> None:
        shape = problem.shape
        self.problem, self.row, self.start = problem, row, start
        self.memory = Memory()
        self.plan = Plan(self.memory, problem, row.vehicles)
        self.pool, self.basket = Pool(self.plan), Basket(self.plan, staircase, row.shelf)
        self.day = (Week if shape.days > 1 else Day)(self.plan, self.pool, row)
        self.subsets = Subsets(self.plan) if shape.tours == "optimal" else None
        self.examiner = Examiner(self.plan) if problem.ordered.walked else None
        self.tidier = Tidier(self.plan, self.examiner) if shape.tours == "2opt" else self.subsets
        self.lifted = self.memory.field(min(2 * shape.route_tasks, shape.tasks))
        self.judge = self.memory.subroutine(self._judge)
        self.memory.open()
        self.plan.load(start.ports, start.routes)
        if self.examiner:
            self.memory.repeat(shape.vehicles, self._examine_start)
        self.neighbourhood = problem.task_count * len(Move) * row.reach
        self.neighbourhood *= jnp.where(row.probe, LANES, 1)

    def _examine_start(self, route: Array) -> None:
        assert self.examiner
        self.examiner.examine(route)
        self.plan.settle_findings(route, jnp.bool(True))

    def _judge(self, steering: Steering) -> Verdict:
        plan, used = self.plan, self.plan.size.all() > 0
        cost = (plan.length.all() + self.problem.opening_cost(jnp.arange(used.size), used)).sum()
        balance, drivers, excess = self.day.judge(steering, used)
        plain = Verdict(cost, balance, drivers, Faults.none(), jnp.int32(0))
        return plain.plus(together(plan.excess(), excess, self.problem.forfeits))

    def _going(self, state: _State) -> Array:
        row = self.row
        annealed = row.kicks + row.steps
        descending = (state.step < annealed + row.descent) & (state.fruitless < self.neighbourhood)
        going = (state.unplaced > 0) | (state.step < annealed) | descending
        return going & ~may_rest(row, state.step, state.now) if self.plan.shape.region else going

    def _rebuild(self, state: _State, task: Array, steering: Steering, dice: Dice) -> None:
        """Ruin and recreate, or place some of the tasks that the start left out."""

        def enlist(at: Array) -> None:
            self.pool.add(self.problem.node(take(self.start.ports, state.unplaced - 1 - at)))

        self.memory.when(state.unplaced == 0, lambda: self.day.ruin(task, dice))
        self.memory.repeat(jnp.minimum(state.unplaced, self.pool.room), enlist)
        if self.plan.shape.shipment > 1:
            take_out_whole(self.plan, self.pool)
        self.plan.rescan_marked()
        self.day.recreate(steering, dice)

    def _move(
        self, state: _State, task: Array, steering: Steering, bar: Array, dice: Dice
    ) -> Array:
        """Apply the best move of a batch if it looks better than `bar`, and say whether it did."""
        plan, problem, row, lanes = self.plan, self.problem, self.row, jnp.arange(LANES)
        kicking, turn = state.step < row.kicks, state.step - row.kicks - row.steps
        descending = turn >= 0
        turn, probed = jnp.divmod(turn, jnp.where(row.probe, LANES, 1))
        turn, move = jnp.divmod(turn, len(Move))
        turn, batch = jnp.divmod(turn, row.reach)
        stride = jnp.where(problem.task_count % _STRIDE == 0, 1, _STRIDE)
        in_turn = (turn % problem.task_count * stride + (row.seed & 0xFFFF)) % problem.task_count
        task = jnp.where(descending, in_turn, task)
        move = jnp.where(descending, move, dice.below(len(Move)))
        batch = jnp.where(descending, batch, dice.below(row.reach * dice.uniform()))

        def attempt() -> Array:
            first = task * NEIGHBOURS + batch * (LANES - 2)
            near = take(problem.neighbours.ravel(), first + lanes)
            near = jnp.where(lanes == LANES - 1, plan.depot(plan.spare_route(task, dice)), near)
            stray = jnp.where(move == Move.REVERSE, task, dice.below(problem.task_count))
            near = jnp.where(lanes == LANES - 2, stray, near)
            if plan.shape.optional:
                near = jnp.where(plan.route[near] == UNPLACED, near[-1], near)
            exchange = moves.exchanges(plan, move, task, near)
            after = moves.evaluate(plan, exchange, steering, state.now)
            scores = promise(problem, row, after, state.now, steering)
            luck = dice.at(lanes).uniform()
            allowed = (
                (scores < jnp.inf) & (descending | (luck > 0.25)) & (after.cost != state.now.cost)
            )
            allowed |= (scores < jnp.inf) & (luck > 0.9)
            between_routes = plan.route[near] != plan.route[task]
            probing = (lanes == probed) & after.feasible & between_routes
            allowed = jnp.where(descending & row.probe, probing, allowed)
            scores = jnp.where(kicking | (descending & row.probe), -1e35 * luck, scores)
            chosen, score = moves.best_exchange(exchange, jnp.where(allowed, scores, jnp.inf))
            self.memory.when(score < bar, lambda: moves.apply(plan, chosen, self.lifted))
            return score < bar

        wanted = ~descending | ((row.moves >> move) & 1 > 0)
        if plan.shape.optional:
            wanted &= plan.route[task] != UNPLACED
        return self.memory.choose(wanted, attempt, jnp.bool(False))

    def _resplit(
        self, wanted: Array, now: Verdict, task: Array, steering: Steering, heat: Array, dice: Dice
    ) -> Array:
        """Share the route of `task` anew with a neighbour's if both are short, and say so."""
        plan, problem, subsets = self.plan, self.problem, self.subsets
        if not subsets or plan.shape.mixed:
            return jnp.bool(False)
        rank = dice.below(jnp.minimum(problem.task_count - 1, NEIGHBOURS // 2))
        own = plan.route[task]
        other = plan.route[take(problem.neighbours.ravel(), task * NEIGHBOURS + rank)]
        wanted &= self.row.tidy & (own != other) & (dice.uniform() < _RESPLIT_SHARE)
        wanted &= plan.size[own] + plan.size[other] <= MOST_TASKS
        score = partial(promise, problem, self.row, now=now, steering=steering)
        self.memory.when(
            wanted, lambda: resplit(plan, subsets, own, other, steering, now, score, heat, dice)
        )
        return wanted

    def _conclude(self, now: Verdict, steering: Steering, bar: Array) -> tuple[Verdict, Array]:
        """Judge the edited plan, and say whether it beats `bar`."""
        plan, row, memory = self.plan, self.row, self.memory
        self.day.edited()
        if self.examiner:
            plan.marks.each(self.examiner.examine)
        verdict = self.judge(steering)
        if tidier := self.tidier:

            def tidied() -> Verdict:
                plan.marks.each(tidier.order)
                return self.judge(steering)

            # Tidying is dear, so it waits until the plan has a chance. An untidy plan is not
            # harvested. Optimal order can gain too much for that short cut.
            hopeful = rating(self.problem, row, steering.penalties, verdict, now) < bar
            hopeful |= row.probe | (plan.shape.tours == "optimal")
            if not plan.shape.region:
                hopeful |= self.basket.claim(verdict)[1] > 0
            verdict = memory.choose(row.tidy & hopeful, tidied, verdict)
        return verdict, rating(self.problem, row, steering.penalties, verdict, now) < bar

    def step(self, state: _State, steering: Steering, heat: Array, dice: Dice) -> _State:
        row, memory = self.row, self.memory
        building, descending = state.unplaced > 0, state.step >= row.kicks + row.steps
        kicking = state.step < row.kicks
        current = fitness(row, steering.penalties, state.now)
        margin = jnp.where(descending, -1 - 1e-6 * abs(current), -heat * jnp.log(dice.uniform()))
        bar = jnp.where(building | kicking, jnp.inf, current + margin)
        annealing = ~building & ~kicking & ~descending
        rebuilding = building | (annealing & (dice.uniform() >= row.move_share))
        task = self.day.focus(steering, state.now, dice)
        split = self._resplit(annealing, state.now, task, steering, heat, dice)
        rebuilding &= ~split
        memory.when(rebuilding, lambda: self._rebuild(state, task, steering, dice))
        moved = memory.choose(
            ~rebuilding & ~split, lambda: self._move(state, task, steering, bar, dice), split
        )
        unplaced = jnp.maximum(state.unplaced - self.pool.room, 0)

        def conclude() -> tuple[Verdict, Array]:
            verdict, keep = self._conclude(state.now, steering, bar)
            keep = building | (keep & ~(descending & row.probe))
            if not self.plan.shape.region:
                memory.when((unplaced == 0) & verdict.feasible, lambda: self.basket.offer(verdict))
            self.day.settle(keep)
            return either(keep, verdict, state.now), keep

        now, kept = memory.choose(rebuilding | moved, conclude, (state.now, jnp.bool(False)))
        met = now.excess._replace(balance=now.balance - row.epsilon)
        return _State(
            state.step + ~building,
            unplaced,
            jnp.where(descending & ~kept, state.fruitless + 1, 0),
            now,
            jax.tree.map(lambda count, over: count + (over <= 0), state.satisfied, met),
        )

    def run(self, halt: Array) -> Outcome:
        """Once the host sets `halt[0]`, the chain ends after a block that leaves a whole plan."""
        row, memory, dice = self.row, self.memory, Dice(self.row.seed)
        zero, nothing = jnp.int32(0), Faults.none()
        Block = tuple[Array, _State, Faults, Array]

        def block(carry: Block) -> Block:
            number, state, penalties, _ = carry
            luck = dice.at(number)
            self.day.refresh(number == 0)
            steering = steer(self.problem, self.day.workloads(), row, penalties, state.now, luck)
            heat = temperature(row, state.step)
            state = state._replace(now=self.judge(steering), satisfied=nothing)

            def step(turn: tuple[Array, _State]) -> tuple[Array, _State]:
                return turn[0] + 1, self.step(turn[1], steering, heat, luck.at(turn[0]))

            _, state = memory.loop(
                lambda turn: self._going(turn[1]) & (turn[0] < BLOCK), step, (zero, state)
            )
            shares = jax.tree.map(lambda count: count / BLOCK, state.satisfied)
            halted = (halt[0] > 0) & (state.unplaced == 0)
            return number + 1, state, adapt(row, penalties, shares), halted

        far = jnp.float32(jnp.inf)
        now = self.judge(Steering(row.penalties, -far, far, far, row.lenience))
        state = _State(zero, (self.start.routes == UNPLACED).sum(), zero, now, nothing)
        first = (zero, state, row.penalties, jnp.bool(False))
        _, state, penalties, _ = memory.loop(lambda b: self._going(b[1]) & ~b[3], block, first)
        harvest, harvested = self.basket.contents()
        [last] = walk(self.plan.shape, self.plan.genome()[None])
        return Outcome(last, harvested, harvest, state.now, penalties, state.step)

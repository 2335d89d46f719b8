"""Choose a move of one task, and apply the best of a batch of its neighbours."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.balance.band import BandPenalty
from jaxvrp_kernels.balance.evaluation import Evaluation
from jaxvrp_kernels.balance.imbalance import delta_fitness
from jaxvrp_kernels.balance.params import ChainParams, Move
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.linked import moves
from jaxvrp_kernels.linked.moves import LANES
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.problem import NEIGHBOURS
from jaxvrp_kernels.requests import UNASSIGNED
from jaxvrp_kernels.rng import CounterRng
from jaxvrp_kernels.trees import either

_STRIDE = 7919  # a prime past most sizes: the descent visits tasks in a scattered order
_STRAY_LANE, _SPARE_LANE = LANES - 2, LANES - 1  # for a task at random, and for an empty route
NEIGHBOURS_A_BATCH = LANES - 2
_BLINK = 0.25  # the share of the moves that annealing overlooks
_NEUTRAL_BLINK = 0.9  # the same for moves that leave the cost as it is, which often look best
_BEST_OF_ALL = -1e35  # times a random number, it ranks moves at random and beats any threshold


class MoveChoice(NamedTuple):
    """Which move is tried, and how its neighbour is picked."""

    task: Array
    move: Array
    batch: Array  # of the task's neighbour list
    at_random: Array | bool  # any valid neighbour will do
    descending: Array
    probed_lane: Array  # the one neighbour that a probing descent applies


class LocalSearch:
    """Granular local search (Toth and Vigo, 2003) over the moves of `Move`."""

    def __init__(self, plan: Plan, params: ChainParams) -> None:
        self._plan, self._problem, self._params = plan, plan.problem, params
        self._lifted = plan.memory.field(min(2 * plan.config.route_tasks, plan.config.tasks))
        self._steps_a_batch = jnp.where(params.operators.probe, LANES, 1)
        batches = plan.problem.task_count * len(Move) * params.operators.reach
        self.size = batches * self._steps_a_batch  # steps that try the whole neighbourhood

    def choose(
        self, focus: Array, descent_step: Array, at_random: Array | bool, rng: CounterRng
    ) -> MoveChoice:
        """The next move in order if `descent_step` is 0 or more, else a random one of `focus`."""
        count, reach = self._problem.task_count, self._params.operators.reach
        rest, probed_lane = jnp.divmod(descent_step, self._steps_a_batch)
        rest, move = jnp.divmod(rest, len(Move))
        rest, batch = jnp.divmod(rest, reach)
        stride = jnp.where(count % _STRIDE == 0, 1, _STRIDE)
        task = (rest % count * stride + (self._params.seed & 0xFFFF)) % count
        drawn = focus, rng.below(len(Move)), rng.below(reach * rng.uniform())
        descending = descent_step >= 0
        task, move, batch = either(descending, (task, move, batch), drawn)
        return MoveChoice(task, move, batch, at_random, descending, probed_lane)

    def try_move(
        self,
        choice: MoveChoice,
        threshold: Array | float,
        band: BandPenalty,
        current: Evaluation,
        rng: CounterRng,
    ) -> Array:
        """Apply the batch's best move if its delta evaluation beats `threshold`, and say so."""
        plan = self._plan

        def attempt() -> Array:
            near = self._neighbours(choice, rng)
            exchange = moves.exchanges(plan, choice.move, choice.task, near)
            after = moves.evaluate(plan, exchange, band, current)
            scores = self._scores(choice, near, after, band, current, rng)
            chosen, score = moves.best_exchange(exchange, scores)
            plan.memory.when(score < threshold, lambda: moves.apply(plan, chosen, self._lifted))
            return score < threshold

        wanted = ~choice.descending | ((self._params.operators.moves >> choice.move) & 1 > 0)
        if plan.config.leaves_tasks_out:
            wanted &= plan.route[choice.task] != UNASSIGNED
        return plan.memory.choose(wanted, attempt, jnp.bool(False))

    def _neighbours(self, choice: MoveChoice, rng: CounterRng) -> Array:
        """[lane] the nodes that the task is paired with."""
        plan, task, lanes = self._plan, choice.task, jnp.arange(LANES)
        first = task * NEIGHBOURS + choice.batch * NEIGHBOURS_A_BATCH
        near = take(self._problem.neighbours.ravel(), first + lanes)
        near = jnp.where(lanes == _SPARE_LANE, plan.depot(plan.spare_route(task, rng)), near)
        stray = jnp.where(choice.move == Move.REVERSE, task, rng.below(self._problem.task_count))
        near = jnp.where(lanes == _STRAY_LANE, stray, near)
        if plan.config.leaves_tasks_out:
            near = jnp.where(plan.route[near] == UNASSIGNED, near[_SPARE_LANE], near)
        return near

    def _scores(
        self,
        choice: MoveChoice,
        near: Array,
        after: Evaluation,
        band: BandPenalty,
        current: Evaluation,
        rng: CounterRng,
    ) -> Array:
        """[lane] the fitness after each move, and infinity for those that are passed over."""
        plan, lanes = self._plan, jnp.arange(LANES)
        scores = delta_fitness(self._problem, self._params, after, current, band)
        draw = rng.at(lanes).uniform()
        seen = (choice.descending | (draw > _BLINK)) & (after.cost != current.cost)
        allowed = (scores < jnp.inf) & (seen | (draw > _NEUTRAL_BLINK))
        probing = choice.descending & self._params.operators.probe
        probed = (lanes == choice.probed_lane) & (plan.route[near] != plan.route[choice.task])
        allowed = jnp.where(probing, probed & after.feasible, allowed)
        scores = jnp.where(probing | choice.at_random, _BEST_OF_ALL * draw, scores)
        return jnp.where(allowed, scores, jnp.inf)

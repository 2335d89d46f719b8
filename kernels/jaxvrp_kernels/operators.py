"""What the operators of both forms agree on."""

from enum import IntEnum
from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, Values, jnp
from jaxvrp_kernels.balance.penalty import UNBOUNDED
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.problem import Problem

UNPLACED = -1
LEFT_OUT = -2  # in a start: unplaced, and it may stay so
LONGEST_STRING = 10  # tasks that a ruin takes from one route
OUTLIER_SHARE = 0.25  # of the steps that start from a route outside the window, if there is one
BLINK = 0.02  # share of positions overlooked, so that a ruin has more than one outcome
MOST_RECALLED = 8  # left-out tasks that a ruin adds to those that wait
_GROUP_SHARE = 0.04  # of the recreates, where a detour may be shorter than the direct leg


class Start(NamedTuple):
    """Ports in the order of service with their routes; the unplaced ones come first."""

    ports: Values
    routes: Values


class Move(IntEnum):
    RELOCATE_BEHIND = 0
    RELOCATE_AHEAD = 1
    RELOCATE_PAIR = 2
    RELOCATE_REVERSED_PAIR = 3
    SWAP = 4
    SWAP_PAIR_WITH_ONE = 5
    SWAP_PAIRS = 6
    CROSS_TAILS = 7  # 2-opt*
    REVERSE = 8  # 2-opt within a route, and the reversing 2-opt* between two
    SWAP_ROUTES = 9  # within a route, drive it the other way round


def insertion_ranks(problem: Problem, tasks: Array, dice: Dice) -> Array:
    """Keys that order the tasks at random, by demand or stake, or from far to near or back."""
    pick, remoteness = dice.below(11), take(problem.remoteness, tasks)
    key = jnp.where(pick < 10, -remoteness, remoteness)
    key = jnp.where(pick < 8, -take(problem.demand, tasks), key)
    shuffled = dice.at(jnp.arange(tasks.size)).below(2**20)
    key = jnp.where(pick < 4, shuffled, key)
    if problem.shape.optional:
        key = jnp.where(dice.uniform() < 0.3, -take(problem.stake, tasks), key)
    return key


class Appetite(NamedTuple):
    """How one recreate treats the tasks that it may leave out."""

    skipping: Array  # the share that it does not even try
    daring: (
        Array  # the loss that it takes on a task, by its prize: the next ones may make up for it
    )
    forced: Array  # the first so many go in at any loss, or no route would ever be opened
    as_a_group: Array  # all go in, whatever they break on the way: they may fit only together

    @classmethod
    def draw(cls, problem: Problem, dice: Dice) -> "Appetite":
        mode = dice.uniform()
        skipping = jnp.where(mode < 0.1, 0.4, 0.01)
        forced = jnp.where(dice.uniform() < 0.3, 1 + dice.below(8 * dice.uniform() ** 2), 0)
        daring = jnp.maximum(3 * dice.uniform() - 1.5, 0)
        return cls(skipping, daring, forced, problem.has_shortcuts & (mode > 1 - _GROUP_SHARE))

    def allows(self, problem: Problem, task: Array, harmless: Array) -> Array:
        """By position. A task that may be left out goes only where no rule's excess grows."""
        return harmless | self.as_a_group | ~problem.may_leave(task)

    def takes(self, problem: Problem, task: Array, score: Array, turn: Array, dice: Dice) -> Array:
        """`score` is that of the best spot, less the prize, and `UNBOUNDED` if there is none."""
        pays = (
            (score < self.daring * take(problem.stake, task))
            | (turn < self.forced)
            | self.as_a_group
        )
        wanted = (pays | problem.shape.serve_most) & (dice.uniform() > self.skipping)
        return ~problem.may_leave(task) | (wanted & (score < UNBOUNDED))

"""What the operators of both forms agree on."""

from enum import IntEnum
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.arrays import Values
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.problem import Problem

UNPLACED = -1
LONGEST_STRING = 10  # tasks that a ruin takes from one route
OUTLIER_SHARE = 0.25  # of the steps that start from a route outside the window, if there is one
BLINK = 0.02  # share of positions overlooked, so that a ruin has more than one outcome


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
    """Keys that order the tasks at random, by demand, or from far to near or back."""
    pick, remoteness = dice.below(11), take(problem.remoteness, tasks)
    key = jnp.where(pick < 10, -remoteness, remoteness)
    key = jnp.where(pick < 8, -take(problem.demand, tasks), key)
    shuffled = dice.at(jnp.arange(tasks.size)).below(2**20)
    return jnp.where(pick < 4, shuffled, key)

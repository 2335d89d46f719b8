"""All chains of a device as one program, whose state stays on the device from call to call."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp_kernels.arrays import Values
from jaxvrp_kernels.balance.penalty import Faults, Row, Verdict, unpack
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.population.harvest import Harvest, Staircase, best_by_band
from jaxvrp_kernels.population.selection import Seats, mate_of
from jaxvrp_kernels.problem import Problem, Shape
from jaxvrp_kernels.sharding import Kernel
from jaxvrp_kernels.wide.chain import Chain, Found, Progress, Recipe, going
from jaxvrp_kernels.wide.plan import Plan, port_of
from jaxvrp_kernels.wide.tidy import tidy

_CAUTION = 0.5  # on the multipliers' rate: a block is a small sample


class Orders(NamedTuple):
    """By chain: what stays the same through a round."""

    rows: Values  # packed
    seats: Seats
    waiting: Values


class Population(NamedTuple):
    """By chain."""

    cells: Values
    progress: Progress
    calls: Values
    descending: Values


Carry = tuple[Plan, Progress]


def search(
    problem: Problem, staircase: Staircase, orders: Orders, population: Population, recipe: Recipe
) -> tuple[Population, Found]:
    """`recipe.steps` steps of every chain, and the best plan that each found in each block."""
    import chex  # it takes a second, which a run from the cache should not pay

    chains = len(population.cells)
    chex.assert_shape(population.cells, (chains, problem.shape.nodes))
    chex.assert_shape(orders.waiting, (chains, problem.shape.tasks))
    chex.assert_tree_shape_prefix((orders, population), (chains,))
    rows: Row = unpack(orders.rows)
    rows = rows._replace(seed=Dice(rows.seed).at(orders.seats.number).below(2**30))
    rows = rows._replace(
        adaptation=rows.adaptation * _CAUTION, balance_adaptation=rows.balance_adaptation * _CAUTION
    )

    def block(carry: Carry, number: Array) -> tuple[Carry, Found]:
        def one(row: Row, seat: Seats, waiting: Array, calls: Array, own: Carry) -> tuple:
            dice = Dice(row.seed).at(seat.number).at(calls * recipe.blocks + number)
            at = mate_of(row, seat, chains, dice)
            if len(staircase.edges) > 1:  # chains that work for different archives never meet
                at = jnp.where(rows.shelf[at] == row.shelf, at, seat.first)
            mate: Carry = jax.tree.map(lambda a: lax.dynamic_index_in_dim(a, at, 0, False), carry)
            return Chain(problem, staircase, recipe, row, waiting).block(*own, *mate, dice)

        *carried, found = jax.vmap(one)(rows, orders.seats, orders.waiting, population.calls, carry)
        return tuple(carried), found

    cells, straight = jax.vmap(lambda cells: tidy(problem, cells))(population.cells)
    plans = jax.vmap(lambda cells: Plan.of(problem, cells))(cells)
    progress = population.progress._replace(straight=straight | rows.probe)
    (plans, progress), found = lax.scan(block, (plans, progress), jnp.arange(recipe.blocks))
    found = jax.tree.map(lambda values: values.reshape(-1, *values.shape[2:]), found)
    descending = going(problem, rows, progress)
    return Population(plans.cells, progress, population.calls + 1, descending), found


def search_regions(
    problems: Problem, orders: Orders, population: Population, recipe: Recipe
) -> Population:
    """The same with a problem for each team. The teams are of one size."""

    def team(problem: Problem, own: tuple[Orders, Population]) -> Population:
        return search(problem, Staircase.none(), *own, recipe)[0]

    count = len(problems.task_count)
    teams = jax.tree.map(lambda a: a.reshape(count, -1, *a.shape[1:]), (orders, population))
    return jax.tree.map(lambda a: a.reshape(-1, *a.shape[2:]), jax.vmap(team)(problems, teams))


def gather_in(problem: Problem, staircase: Staircase, found: Found, crop: Found) -> Found:
    """The crop so far and a call's finds, reduced to the best of the bands that gain most."""
    both = jax.tree.map(lambda a, b: jnp.concatenate([a, b]), crop, found)
    harvest, chosen = best_by_band(both.harvest, staircase.bars.size, problem.shape.crop)
    return Found(harvest, both.cells[chosen])


class Yield(NamedTuple):
    """What the host needs of a round, in 32-bit words."""

    tours: Values
    verdicts: Verdict
    penalties: Faults
    steps: Values
    crooked: Values
    harvested: Values
    harvest: Harvest


def hand_over(population: Population, crop: Found, shape: Shape) -> Yield:
    progress = population.progress
    tours, harvested = (port_of(shape, c) for c in (population.cells, crop.cells))
    return Yield(
        tours, progress.now, progress.penalties, progress.step,
        (~progress.straight).astype(jnp.int32), harvested, crop.harvest,
    )  # fmt: skip


# On a CPU, XLA's trees of reductions halve the speed of the wide step.
_CPU_OPTIONS = {
    "xla_disable_hlo_passes": "tree_reduction_rewriter",
    "xla_cpu_enable_fast_min_max": True,
    "xla_cpu_prefer_vector_width": 512,
}
SEARCH = Kernel(search, for_host=False, donates=True, cpu_options=tuple(_CPU_OPTIONS.items()))
SEARCH_REGIONS = SEARCH._replace(function=search_regions)
GATHER_IN = Kernel(gather_in, for_host=False, donates=True)
HAND_OVER = Kernel(hand_over)

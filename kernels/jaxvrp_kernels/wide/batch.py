"""All chains of a device as one program, whose state stays on the device from call to call."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp_kernels.arrays import Values
from jaxvrp_kernels.balance.evaluation import Evaluation
from jaxvrp_kernels.balance.params import ChainParams, unpack
from jaxvrp_kernels.balance.penalties import PenaltyParams, PenaltyWeights
from jaxvrp_kernels.population.harvest import AttainmentGrid, Harvest, best_by_bin
from jaxvrp_kernels.population.selection import IslandMember, mate_of
from jaxvrp_kernels.problem import Problem, StaticConfig
from jaxvrp_kernels.rng import CounterRng
from jaxvrp_kernels.sharding import Kernel
from jaxvrp_kernels.travel import StraightLines
from jaxvrp_kernels.wide.chain import CallConfig, Chain, HarvestedPlan, Progress, is_descending
from jaxvrp_kernels.wide.lanes import pick
from jaxvrp_kernels.wide.plan import Plan, port_of
from jaxvrp_kernels.wide.two_opt import two_opt

_CAUTION = 0.5  # on the rates of the penalty weights: a block is a small sample


class ChainInputs(NamedTuple):
    """[chain] what stays the same through a round."""

    packed: Values  # the `ChainParams`
    members: IslandMember
    pending_cells: Values  # [chain, task] the start's tasks, with the unassigned ones first


class Population(NamedTuple):
    """[chain] the state that stays on the device between calls."""

    cells: Values
    progress: Progress
    calls: Values
    descending: Values


Carry = tuple[Plan, Progress]


def search(
    problem: Problem,
    grid: AttainmentGrid,
    inputs: ChainInputs,
    population: Population,
    call_config: CallConfig,
) -> tuple[Population, HarvestedPlan]:
    """`call_config.steps` steps of every chain, and the best plan that each found in each block."""
    import chex  # it takes a second, which a run from the cache should not pay

    chains = len(population.cells)
    chex.assert_shape(population.cells, (chains, problem.config.nodes))
    chex.assert_shape(inputs.pending_cells, (chains, problem.config.tasks))
    chex.assert_tree_shape_prefix((inputs, population), (chains,))
    all_params = _own_params(inputs)
    archive_indices = all_params.subproblem.archive_index

    def block(carry: Carry, number: Array) -> tuple[Carry, HarvestedPlan]:
        def one(
            params: ChainParams, member: IslandMember, pending: Array, calls: Array, own: Carry
        ) -> tuple:
            rng = CounterRng(params.seed).at(member.number).at(calls * call_config.blocks + number)
            at = mate_of(params.operators, member, chains, rng)
            if len(grid.edges) > 1:  # chains that work for different archives never meet
                at = jnp.where(
                    archive_indices[at] == params.subproblem.archive_index, at, member.first
                )
            mate: Carry = jax.tree.map(lambda a: lax.dynamic_index_in_dim(a, at, 0, False), carry)
            return Chain(problem, grid, call_config, params, pending).block(*own, *mate, rng)

        by_chain = (all_params, inputs.members, inputs.pending_cells, population.calls, carry)
        *carried, found = jax.vmap(one)(*by_chain)
        return tuple(carried), found

    widths = call_config.widths()
    cells, detour_free = jax.vmap(lambda cells: two_opt(problem, cells, widths))(population.cells)
    plans = jax.vmap(lambda cells: Plan.of(problem, cells))(cells)
    progress = population.progress._replace(detour_free=detour_free | all_params.operators.probe)
    (plans, progress), found = lax.scan(block, (plans, progress), jnp.arange(call_config.blocks))
    found = jax.tree.map(lambda values: values.reshape(-1, *values.shape[2:]), found)
    descending = is_descending(problem, all_params.schedule, progress)
    return Population(plans.cells, progress, population.calls + 1, descending), found


def _own_params(inputs: ChainInputs) -> ChainParams:
    """The islands' parameters, with a seed for each chain and cautious rates."""
    params = unpack(inputs.packed)
    rate, balance_rate, feasible_share = params.adaptation
    return params._replace(
        seed=CounterRng(params.seed).at(inputs.members.number).below(2**30),
        adaptation=PenaltyParams(rate * _CAUTION, balance_rate * _CAUTION, feasible_share),
    )


def search_regions(
    problems: Problem, inputs: ChainInputs, population: Population, call_config: CallConfig
) -> Population:
    """The same with a problem for each island. The islands are of one size."""

    def island(problem: Problem, own: tuple[ChainInputs, Population]) -> Population:
        return search(problem, AttainmentGrid.none(), *own, call_config)[0]

    if isinstance(problems.travel, StraightLines):  # `pick` keeps a batched gather flat
        problems = replace(problems, travel=replace(problems.travel, look_up=pick))
    count = len(problems.task_count)
    islands = jax.tree.map(lambda a: a.reshape(count, -1, *a.shape[1:]), (inputs, population))
    return jax.tree.map(lambda a: a.reshape(-1, *a.shape[2:]), jax.vmap(island)(problems, islands))


def merge_harvest(
    problem: Problem, grid: AttainmentGrid, found: HarvestedPlan, kept: HarvestedPlan
) -> HarvestedPlan:
    """The plans `kept` so far and those that a call `found`, reduced to the bins that gain most."""
    both = jax.tree.map(lambda a, b: jnp.concatenate([a, b]), kept, found)
    harvest, chosen = best_by_bin(both.harvest, grid.cost_limits.size, problem.config.harvest_size)
    return HarvestedPlan(harvest, both.cells[chosen])


def search_instances(
    problems: Problem,
    grids: AttainmentGrid,
    inputs: ChainInputs,
    state: tuple[Population, HarvestedPlan],
    call_config: CallConfig,
) -> tuple[Population, HarvestedPlan]:
    """`search` and `merge_harvest`, where each argument has a leading axis of instances."""

    def one(problem: Problem, grid: AttainmentGrid, inputs: ChainInputs, state: tuple) -> tuple:
        population, found = search(problem, grid, inputs, state[0], call_config)
        return population, merge_harvest(problem, grid, found, state[1])

    return jax.vmap(one)(problems, grids, inputs, state)


class WideOutcome(NamedTuple):
    """What the host needs of a round, in 32-bit words."""

    tours: Values
    evaluations: Evaluation
    penalties: PenaltyWeights
    steps: Values
    has_detour: Values
    harvested: Values
    harvest: Harvest


def hand_over(population: Population, kept: HarvestedPlan, config: StaticConfig) -> WideOutcome:
    progress = population.progress
    return WideOutcome(
        tours=port_of(config, population.cells),
        evaluations=progress.current,
        penalties=progress.penalties,
        steps=progress.step,
        has_detour=(~progress.detour_free).astype(jnp.int32),
        harvested=port_of(config, kept.cells),
        harvest=kept.harvest,
    )


_XLA_OPTIONS = (
    # Its trees of reductions halve the speed of the wide step.
    ("cpu", "xla_disable_hlo_passes", "tree_reduction_rewriter"),
    ("cpu", "xla_cpu_enable_fast_min_max", True),
    ("cpu", "xla_cpu_prefer_vector_width", 512),
    # It flattens the sums of gathered legs, which then no longer fuse with the choice of a lane.
    ("gpu", "xla_disable_hlo_passes", "reshape-mover"),
)
SEARCH = Kernel(search, for_host=False, donates=True, xla_options=_XLA_OPTIONS)
SEARCH_REGIONS = SEARCH._replace(function=search_regions)
SEARCH_INSTANCES = SEARCH._replace(function=search_instances)
MERGE_HARVEST = Kernel(merge_harvest, for_host=False, donates=True)
HAND_OVER = Kernel(hand_over)

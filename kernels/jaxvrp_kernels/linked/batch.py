"""The linked chains of a device as one call."""

from typing import Any

from jax import Array, lax

from jaxvrp_kernels.balance.penalty import unpack
from jaxvrp_kernels.linked.basket import walk
from jaxvrp_kernels.linked.chain import Chain, Outcome
from jaxvrp_kernels.operators import Start
from jaxvrp_kernels.population.harvest import Staircase, best_by_band
from jaxvrp_kernels.problem import Problem, Shape
from jaxvrp_kernels.sharding import Kernel

# Each of these passes cuts the loop into more and smaller pieces, which slows both the
# compilation and the step.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_disable_hlo_passes": "fusion-wrapper,tree_reduction_rewriter,reshape-mover,"
    "while-loop-invariant-code-motion",
    "xla_cpu_experimental_ynn_fusion_type": "",  # a call of that library would break up the kernel
    "xla_backend_optimization_level": 1,
    "xla_cpu_enable_fast_min_max": True,
    "xla_cpu_prefer_vector_width": 512,
}


def run_chains(problem: Problem, staircase: Staircase, rows: Array, starts: Start) -> Outcome:
    """A round of every chain, one after another."""

    def one(pair: tuple[Array, Start]) -> Outcome:
        return Chain(problem, staircase, unpack(pair[0]), pair[1]).run()

    return lax.map(one, (rows, starts))


def reap(problem: Problem, staircase: Staircase, outcome: Outcome) -> Outcome:
    """What the host needs of a round: each chain's last plan and the best of the harvest."""
    harvest, chosen = best_by_band(outcome.harvest, staircase.bars.size, problem.shape.crop)
    genomes = outcome.harvested.reshape(-1, outcome.last.shape[1])[chosen]
    last, harvested = walk(problem.shape, outcome.last), walk(problem.shape, genomes)
    return outcome._replace(last=last, harvested=harvested, harvest=harvest)


def run_regions(problems: Problem, rows: Array, starts: Start) -> Outcome:
    """The same with a problem for each chain."""

    def one(own: tuple[Problem, Array, Start]) -> Outcome:
        outcome = Chain(own[0], Staircase.none(), unpack(own[1]), own[2]).run()
        return outcome._replace(harvested=None, harvest=None)  # type: ignore[arg-type]

    return lax.map(one, (problems, rows, starts))


def reap_regions(outcome: Outcome, shape: Shape) -> Outcome:
    return outcome._replace(last=walk(shape, outcome.last))


RUN_REGIONS = Kernel(run_regions, for_host=False, cpu_options=tuple(_CPU_OPTIONS.items()))
REAP_REGIONS = Kernel(reap_regions)
RUN_CHAINS = Kernel(run_chains, for_host=False, cpu_options=tuple(_CPU_OPTIONS.items()))
REAP = Kernel(reap)

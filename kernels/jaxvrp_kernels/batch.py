"""Many chains as one compiled call, spread over the devices."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.sharding import Mesh, PartitionSpec

from jaxvrp_kernels.chain import Chain, Outcome, Start
from jaxvrp_kernels.harvest import BANDS, Staircase, best_by_band, walk
from jaxvrp_kernels.penalty import unpack
from jaxvrp_kernels.problem import Problem

# Each of these passes cuts the loop into more and smaller pieces, which slows both the
# compilation and the step.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_disable_hlo_passes": "fusion-wrapper,tree_reduction_rewriter,reshape-mover,"
    "while-loop-invariant-code-motion",
    "xla_backend_optimization_level": 1,
    "xla_cpu_enable_fast_min_max": True,
    "xla_cpu_prefer_vector_width": 512,
}


def run_chains(problem: Problem, staircase: Staircase, rows: Array, starts: Start) -> Outcome:
    """A round of every chain, one after another."""

    def one(pair: tuple[Array, Start]) -> Outcome:
        return Chain(problem, staircase, unpack(pair[0]), pair[1]).run()

    return lax.map(one, (rows, starts))


def reap(problem: Problem, outcome: Outcome) -> Outcome:
    """What the host needs of a round: each chain's last plan and the best of the harvest."""
    harvest, chosen = best_by_band(outcome.harvest, problem.shape.days * BANDS, problem.shape.crop)
    genomes = outcome.harvested.reshape(-1, outcome.last.shape[1])[chosen]
    last, harvested = walk(problem, outcome.last), walk(problem, genomes)
    return outcome._replace(last=last, harvested=harvested, harvest=harvest)


def shared_out(kernel: Callable[..., Any], mesh: Mesh, common: int, batched: int) -> Any:
    """`kernel` compiled over `mesh`: `common` arguments go everywhere, the rest are split.

    Across machines the results are gathered, so that every host sees all of them.
    """
    everywhere, split = PartitionSpec(), PartitionSpec(*mesh.axis_names)
    specs = (everywhere,) * common + (split,) * batched
    gathers = mesh.is_multi_process and kernel is not run_chains

    def gathering(*arguments: Any) -> Any:
        return _gathered(kernel(*arguments), mesh)

    body, results = (gathering, everywhere) if gathers else (kernel, split)
    sharded = jax.shard_map(body, mesh=mesh, in_specs=specs, out_specs=results, check_vma=False)
    if mesh.devices.flat[0].platform == "cpu":
        options = _CPU_OPTIONS if kernel is run_chains else None
        return jax.jit(sharded, compiler_options=options)
    return jax.jit(sharded, donate_argnums=tuple(range(common, common + batched)))


def _gathered(results: Any, mesh: Mesh) -> Any:
    """Every device's `results` in one collective, since each one costs milliseconds."""
    leaves, structure = jax.tree.flatten(results)
    words = [lax.bitcast_convert_type(leaf, jnp.int32).ravel() for leaf in leaves]
    table = lax.all_gather(jnp.concatenate(words), mesh.axis_names)
    parts = lax.split(table, [leaf.size for leaf in leaves], axis=1)

    def restored(part: Array, leaf: Array) -> Array:
        return lax.bitcast_convert_type(part, leaf.dtype).reshape(-1, *leaf.shape[1:])

    return jax.tree.unflatten(structure, map(restored, parts, leaves))

"""The linked chain as kernels. A core takes one row a call, so each batch has a single row."""

from typing import Any

from jaxvrp_kernels.arrays import Array, jax
from jaxvrp_kernels.balance.penalty import unpack
from jaxvrp_kernels.linked.outcome import Outcome
from jaxvrp_kernels.operators import Start
from jaxvrp_kernels.population.harvest import Staircase
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.sharding import Kernel


def _only_row(batch: Any) -> Any:
    return jax.tree.map(lambda rows: rows.squeeze(0), batch)


def run_chain(
    problem: Problem, staircase: Staircase, halt: Array, rows: Array, starts: Start
) -> Outcome:
    """A round of one chain."""
    from jaxvrp_kernels.linked.chain import Chain  # a run from the cache is spared the operators

    row, start = _only_row((rows, starts))
    outcome = Chain(problem, staircase, unpack(row), start).run(halt)
    return jax.tree.map(lambda values: values[None], outcome)


def run_region(halt: Array, problems: Problem, rows: Array, starts: Start) -> Outcome:
    """The same on a problem of its own, and without a harvest."""
    return run_chain(_only_row(problems), Staircase.none(), halt, rows, starts)


RUN_CHAIN, RUN_REGION = Kernel(run_chain, halts=True), Kernel(run_region, halts=True)

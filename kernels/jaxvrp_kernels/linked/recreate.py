"""Recreate: greedy insertion of the unassigned requests, in a random order."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from jaxvrp_kernels.arrays import Array
from jaxvrp_kernels.balance.band import BandPenalty, RecreateNoise
from jaxvrp_kernels.balance.params import OperatorParams
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.unassigned import Unassigned
from jaxvrp_kernels.operators import OptionalInsertion
from jaxvrp_kernels.rng import CounterRng


class RecreateContext(NamedTuple):
    """What all insertions of one recreate have in common."""

    band: BandPenalty
    noise: RecreateNoise
    optional: OptionalInsertion | None  # None where every request is required


class Insertion(NamedTuple):
    """The best way to serve a request."""

    apply: Callable[[], None]
    cost: Array | None = None  # penalised, and net of any prize; only optional requests need it


class InsertionForm(Protocol):
    """How a kind of request is inserted: single, paired, or by days."""

    def begin(self, rng: CounterRng) -> None:
        """Called once a recreate, before its first insertion."""

    def tidy(self) -> None:
        """Called after any edit, to take out what came with a request and is no longer needed."""
        return

    def best_insertion(
        self, request: Array, index: Array, context: RecreateContext, rng: CounterRng
    ) -> Insertion:
        """The best insertion of the recreate's `index`th request, named by one of its tasks."""


def recreate(
    plan: Plan,
    unassigned: Unassigned,
    form: InsertionForm,
    operators: OperatorParams,
    band: BandPenalty,
    rng: CounterRng,
) -> None:
    """Insert each listed request at its best position. An optional one may stay unassigned."""
    problem = plan.problem
    noise = RecreateNoise.draw(problem, band, rng)
    form.begin(rng)
    optional = OptionalInsertion.draw(problem, operators, rng) if plan.config.optional else None
    context = RecreateContext(band, noise, optional)

    def insert(index: Array, request: Array) -> None:
        own_rng = rng.at(index)
        insertion = form.best_insertion(request, index, context, own_rng)
        if optional is None:
            return insertion.apply()
        assert insertion.cost is not None
        accepted = optional.accepts(problem, request, insertion.cost, index, own_rng)
        plan.memory.when(accepted, insertion.apply)

    unassigned.drain(insert, rng)
    plan.cuts.clear()

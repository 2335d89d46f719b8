"""One chain a row: the linked form's rounds, and any kernel that takes rows one by one."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.engine.calls import Calls
from jaxvrp.engine.cores import Cores
from jaxvrp_kernels.balance.penalty import Faults, Row, Verdict, pack
from jaxvrp_kernels.linked.batch import RUN_CHAIN
from jaxvrp_kernels.linked.outcome import Outcome
from jaxvrp_kernels.operators import Start
from jaxvrp_kernels.population.harvest import Harvest, Staircase
from jaxvrp_kernels.problem import Problem, Shape
from jaxvrp_kernels.trees import map_leaves


class Ends(NamedTuple):
    """What a round gave, in the kernels' units. The first four are by row."""

    tours: ndarray
    verdicts: Verdict
    penalties: Faults
    steps: ndarray
    harvested: ndarray
    bands: ndarray  # of the harvested plans
    all_steps: int

    @classmethod
    def of(cls, outcomes: Outcome, harvested: ndarray, bands: ndarray) -> "Ends":
        tours, _, _, verdicts, penalties, steps = outcomes
        return cls(tours, verdicts, penalties, steps, harvested, bands, int(steps.sum()))


def steps_a_call(shape: Shape) -> int:
    """Of the wide form: enough to hide the cost of a call, few enough to end a round on time."""
    return 64 if shape.nodes <= 1024 else 16


def in_batches(calls: Calls, size: int, arguments: tuple, call: Callable[[tuple], Any]) -> Any:
    """The joined results of `call` on so many rows at a time, which bounds the memory.

    XLA's programs take one number of rows, so their last batch is filled with copies.
    """
    count, results = len(arguments[0]), []
    for first in range(0, count, size):
        rows = np.arange(first, first + size)
        rows = rows[rows < count] if isinstance(calls.devices, Cores) else rows % count
        batch = calls.put(map_leaves(lambda values, at=rows: values[at], arguments))
        results.append(call(batch))
    return map_leaves(lambda *parts: np.concatenate(parts)[:count], *results)


def linked_round(
    calls: Calls, problem: Problem, staircase: Staircase, rows: Row, starts: Start, seconds: float
) -> Ends:
    tours, bands = [], []

    def call(batched: tuple) -> Outcome:
        outcome = calls.run(RUN_CHAIN, (problem, staircase, calls.halt), batched, seconds)
        best = _best_slots(outcome.harvest, problem.shape.crop * calls.devices.count)
        tours.append(outcome.harvested[best])
        bands.append(outcome.harvest.band[best])
        return outcome._replace(harvest=None, harvested=None)

    outcomes = in_batches(calls, calls.chains * calls.devices.count, (pack(rows), starts), call)
    return Ends.of(outcomes, np.concatenate(tours), np.concatenate(bands))


def _best_slots(harvest: Harvest, most: int) -> tuple[ndarray, ...]:
    """Of all chains' slots, the best of each band, and of those the `most` that gain most."""
    gain, band = np.ravel(harvest.gain), np.ravel(harvest.band)
    by_gain = np.argsort(-gain, kind="stable")[: np.count_nonzero(gain)]
    firsts = np.sort(np.unique(band[by_gain], return_index=True)[1])
    return np.unravel_index(by_gain[firsts[:most]], harvest.gain.shape)

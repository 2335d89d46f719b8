"""One chain a row: the linked form's rounds, and any kernel that takes rows one by one."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy import ndarray

from jaxvrp.engine.calls import Calls
from jaxvrp_kernels.balance.penalty import Faults, Row, Verdict, pack
from jaxvrp_kernels.linked.batch import REAP, RUN_CHAINS
from jaxvrp_kernels.operators import Start
from jaxvrp_kernels.population.harvest import Staircase
from jaxvrp_kernels.problem import Problem


class Ends(NamedTuple):
    """What a round gave, in the kernels' units. The first four are by row."""

    tours: ndarray
    verdicts: Verdict
    penalties: Faults
    steps: ndarray
    harvested: ndarray
    bands: ndarray  # of the harvested plans
    all_steps: int


def deal(calls: Calls, batch: int, rows: Row, more: Any, call: Callable[[tuple], Any]) -> list[Any]:
    """Deal the rows out to the devices in turn, and fill the last call with idle ones."""
    count, table, results = len(rows.seed), np.pad(pack(rows), [(0, 1), (0, 0)]), []
    dealt = np.arange(batch).reshape(-1, calls.devices.count).T.ravel()
    for first in range(0, count, batch):
        picks = first + dealt
        rest = jax.tree.map(lambda a, at=picks % count: a[at], more)
        result = call(calls.put((table[np.minimum(picks, count)], *rest)))
        results.append(jax.tree.map(np.asarray, result))
    return results


def in_order(calls: Calls, batch: int, results: list[Any], count: int) -> Any:
    """The results of `deal`, by row."""
    back = np.arange(batch).reshape(calls.devices.count, -1).T.ravel()
    return jax.tree.map(lambda *parts: np.concatenate([p[back] for p in parts])[:count], *results)


def linked_round(
    calls: Calls, problem: Problem, staircase: Staircase, rows: Row, starts: Start
) -> Ends:
    def call(batched: tuple) -> Any:
        common = (problem, staircase)
        return calls.run(REAP, common, (calls.run(RUN_CHAINS, common, batched),))

    batch = calls.chains * calls.devices.count
    outcomes = deal(calls, batch, rows, (starts,), call)
    by_chain = [outcome._replace(harvest=None, harvested=None) for outcome in outcomes]
    ends = in_order(calls, batch, by_chain, len(rows.seed))
    found = np.concatenate([o.harvested[o.harvest.gain > 0] for o in outcomes])
    bands = np.concatenate([o.harvest.band[o.harvest.gain > 0] for o in outcomes])
    steps = int(ends.steps.sum())
    return Ends(ends.last, ends.verdict, ends.penalties, ends.steps, found, bands, steps)

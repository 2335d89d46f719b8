"""A round of the wide form. Each subproblem gets an island of chains, and the best one's result."""

import time
from concurrent.futures import wait
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.engine import processes
from jaxvrp.engine.clock import in_background
from jaxvrp.engine.devices import Devices
from jaxvrp.engine.kernel_runner import KernelRunner
from jaxvrp.engine.rounds import Meanwhile, RoundResult, steps_a_call
from jaxvrp.engine.wide_calls import CallCounts, WideCalls
from jaxvrp_kernels.balance.evaluation import Evaluation, Third, fitness
from jaxvrp_kernels.balance.params import ChainParams, Move, OperatorParams, Schedule, pack
from jaxvrp_kernels.balance.penalties import PenaltyWeights, Violations
from jaxvrp_kernels.operators import Start
from jaxvrp_kernels.population.harvest import AttainmentGrid, Harvest
from jaxvrp_kernels.population.selection import IslandMember
from jaxvrp_kernels.problem import Problem, StaticConfig
from jaxvrp_kernels.requests import UNASSIGNED
from jaxvrp_kernels.trees import map_leaves
from jaxvrp_kernels.wide.batch import (
    ChainInputs,
    Population,
    WideOutcome,
)
from jaxvrp_kernels.wide.chain import CallConfig, HarvestedPlan, Progress
from jaxvrp_kernels.wide.plan import cell, cells_of, filler

BLOCK = 16  # steps between two selections; selecting twice as often gains nothing
_BATCHES_A_TASK = 2 * len(Move)  # steps of a linked descent that one wide step covers
_SWEEPS_TOGETHER = 4  # processes cannot tell one another that a descent has ended


class WideRound(WideCalls):
    """Up to one subproblem a chain, from the host's arrays to the device and back.

    With no `grid`, `problem` and `tasks` hold a region for each subproblem.
    """

    def __init__(
        self,
        runner: KernelRunner,
        problem: Problem,
        grid: AttainmentGrid | None,
        params: ChainParams,
        starts: Start,
        tasks: Any,
    ) -> None:
        config, subproblem = problem.config, params.subproblem
        pending = (starts.routes == UNASSIGNED).sum(axis=1)
        call_configs = _call_configs(config, params.operators, runner.devices.platform != "cpu")
        schedule, counts = _in_calls(
            params.schedule, -(-pending // config.room), tasks, *call_configs
        )
        self._params = params._replace(schedule=schedule)

        # Neighbouring subproblems sit side by side.
        self._order = np.lexsort(
            [subproblem.cost_weight, subproblem.epsilon, subproblem.archive_index]
        )
        chains = np.arange(runner.chains * runner.devices.count, dtype=np.int32)
        self._island = chains.astype(int) * len(self._order) // len(chains)
        self._firsts = np.searchsorted(self._island, np.arange(len(self._order)))
        own = self._order[self._island]  # [chain] its subproblem
        pending_cells = cell(config, starts.ports, np.zeros_like(starts.ports))
        inputs = ChainInputs(
            pack(self._params)[own],
            self._members(chains, runner.chains, in_regions=grid is None),
            pending_cells[own],
        )
        penalties = map_leaves(lambda weights: weights[own].astype(np.float32), params.penalties)
        population = _first_population(
            cells_of(config, starts, tasks)[own], pending[own], penalties, bool(config.third)
        )
        state = (inputs, population, _empty_harvest(config, runner.devices.count))
        super().__init__(runner, problem, grid, call_configs, counts, state)

    def _members(self, chains: ndarray, size: int, in_regions: bool) -> IslandMember:
        """An island that spans devices is an island on each."""
        first = chains % size - (chains - self._firsts[self._island])
        end = np.minimum(first + np.bincount(self._island)[self._island], size)
        first = np.maximum(first, 0)
        # A region's island sees no other.
        within_call = np.zeros_like(first) if in_regions else first
        return IslandMember(within_call.astype(np.int32), (end - first).astype(np.int32), chains)

    def run(self, meanwhile: Meanwhile) -> RoundResult:
        """Search on the device, while the host runs `meanwhile`."""
        devices = self.runner.devices
        shared = devices.shared if isinstance(devices, Devices) else None
        future = shared.submit(self) if shared else in_background(self._timed_search)
        try:
            meanwhile(future)
        finally:
            free = time.monotonic()
            with self.runner.host.released():
                wait([future])
                waited = time.monotonic()
        # A CPU device gives back its scratch memory after a call, and that holds up every thread.
        self.runner.device_seconds += waited - max(free, future.result())
        got = shared.outcome_of(self) if shared else map_leaves(np.asarray, self.hand_over())
        return self._best_of_islands(got)

    def _timed_search(self) -> float:
        self.search()
        return time.monotonic()

    def _best_of_islands(self, got: WideOutcome) -> RoundResult:
        """Each island's best chain, by the penalty weights that its chains reached on average."""
        island, firsts, back = self._island, self._firsts, np.argsort(self._order)

        def geometric_mean(weights: ndarray) -> ndarray:
            logs = np.add.reduceat(np.log(np.maximum(weights, 1e-30)), firsts)
            return np.exp(logs / np.bincount(island))

        learnt = map_leaves(geometric_mean, got.penalties)
        params = map_leaves(lambda column: column[self._order[island]], self._params)
        values = fitness(
            params.subproblem, map_leaves(lambda w: w[island], learnt), got.evaluations
        )
        detours = (got.has_detour > 0) & (params.operators.removes_detours > 0)
        infeasible = ~got.evaluations.feasible
        flaws = [detours, infeasible] if self.grid is None else [detours]
        if self.problem.config.optional:
            flaws = [got.evaluations.missed, detours, infeasible]
        best, filled = np.lexsort([values, *flaws, island])[firsts][back], got.harvest.gain > 0
        return RoundResult(
            tours=got.tours[best],
            evaluations=map_leaves(lambda column: column[best], got.evaluations),
            penalties=map_leaves(lambda weights: weights[back], learnt),
            steps=got.steps[best],
            harvested=got.harvested[filled],
            bins=np.asarray(got.harvest.bin_index)[filled],
            all_steps=int(got.steps.sum()),
        )


def wide_round(
    runner: KernelRunner,
    problem: Problem,
    grid: AttainmentGrid,
    params: ChainParams,
    starts: Start,
    tasks: int,
    meanwhile: Meanwhile,
) -> RoundResult:
    """Subproblems that outnumber the chains take several `WideRound`s."""
    chains, parts = runner.chains * runner.devices.count, []
    for first in range(0, len(params.seed), chains):
        some, theirs = map_leaves(lambda a, at=first: a[at : at + chains], (params, starts))
        parts.append(WideRound(runner, problem, grid, some, theirs, tasks).run(meanwhile))
    joined = map_leaves(lambda *a: np.concatenate(a), *(part[:-1] for part in parts))
    return RoundResult._make([*joined, sum(part.all_steps for part in parts)])


def _in_calls(
    schedule: Schedule,
    constructing: ndarray,
    tasks: Any,
    annealing: CallConfig,
    descending: CallConfig,
) -> tuple[Schedule, CallCounts]:
    """The schedule in wide steps, and its calls. Each start takes some steps `constructing`."""
    descent = np.ceil(schedule.descent / _BATCHES_A_TASK)
    if processes.several():
        descent = np.minimum(descent, _SWEEPS_TOGETHER * tasks)
    schedule = schedule._replace(
        steps=np.maximum(schedule.steps - constructing, 0), descent=descent
    )
    return schedule, CallCounts(
        constructing=_calls_for(constructing, annealing),
        annealing=_calls_for(constructing + schedule.descent_start, annealing),
        descent=_calls_for(descent, descending),
    )


def _calls_for(steps: ndarray, call_config: CallConfig) -> int:
    return int(-(-steps.max() // call_config.steps))


def _call_configs(
    config: StaticConfig, operators: OperatorParams, on_gpu: bool
) -> tuple[CallConfig, CallConfig]:
    """One for annealing and one for descents. Each is a program, so no subproblem sizes them."""
    steps = steps_a_call(config)
    annealing = CallConfig(steps // BLOCK, BLOCK, config.moves, unrolled=on_gpu)
    if operators.probe.any():  # every step has a slot in the harvest
        return annealing, CallConfig(blocks=steps // 4, rebuilds=0, moves=1, probing=True)
    return annealing, CallConfig(blocks=steps // BLOCK, rebuilds=0, moves=BLOCK // 2)


def _first_population(
    cells: ndarray, pending: ndarray, penalties: PenaltyWeights, has_third: bool
) -> Population:
    """The starting population. Evaluations are placeholders, since each block begins with one."""
    zeros, floats = np.zeros(len(cells), np.int32), np.zeros(len(cells), np.float32)
    progress = Progress(
        step=zeros,
        pending=pending.astype(np.int32),
        non_improving=zeros,
        detour_free=np.zeros(len(cells), bool),
        penalties=penalties,
        current=Evaluation(
            zeros,
            floats,
            zeros,
            Violations(floats, floats, floats, floats),
            zeros,
            Third(floats, floats) if has_third else None,
        ),
    )
    return Population(cells, progress, calls=zeros, descending=np.ones(len(cells), bool))


def _empty_harvest(config: StaticConfig, devices: int) -> HarvestedPlan:
    zeros = np.zeros(devices * max(config.harvest_size, 1), np.int32)
    harvest = Harvest(zeros, zeros, zeros, zeros.astype(np.float32), zeros)  # type: ignore[arg-type]
    return HarvestedPlan(harvest, np.full((len(zeros), config.nodes), filler(config)))

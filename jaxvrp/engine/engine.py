"""The engine: it improves one plan for each subproblem, all of them as one batch.

Strategies speak in the instance's units. `Units` and `Encoding` convert both ways.
"""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from math import prod
from typing import Any, NamedTuple

from numpy import ndarray

from jaxvrp.engine.attainment import attainment_grid
from jaxvrp.engine.clock import Clock
from jaxvrp.engine.encoding import Encoding
from jaxvrp.engine.kernel_runner import KernelRunner
from jaxvrp.engine.linked_round import linked_round
from jaxvrp.engine.programs import Backend
from jaxvrp.engine.static_configs import most_tasks_a_route
from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import Goal
from jaxvrp_kernels.balance.evaluation import Evaluation
from jaxvrp_kernels.balance.params import ChainParams, pack
from jaxvrp_kernels.balance.penalties import PenaltyWeights
from jaxvrp_kernels.operators import Start
from jaxvrp_kernels.population.genetic import BREED
from jaxvrp_kernels.population.harvest import AttainmentGrid
from jaxvrp_kernels.problem import Problem, StaticConfig

# Positions of all wide chains on a device. With these, a chain takes some thousand steps a second.
_GPU_POSITIONS, _CPU_POSITIONS = 2**20, 2**13
_MOST_GPU_CHAINS, _MOST_CPU_CHAINS = 4096, 32
_SUBPROBLEMS_A_CALL = 16  # of a wide device, for the methods that pose as many as they are told to

Archives = Sequence[Archive] | Archive | None


class Improved(NamedTuple):
    """Where each chain ended, and the plans met on the way that beat the archive."""

    plans: ndarray
    evaluations: Evaluation
    penalties: PenaltyWeights
    steps: ndarray
    harvest: ndarray
    archive_indices: ndarray  # of the harvested plans


class Engine:
    """One form of the chains, on one set of devices, for one goal."""

    def __init__(
        self, encoding: Encoding, devices: Backend, form: str, chains: int | None, clock: Clock
    ) -> None:
        self.encoding, self.config, self.units = encoding, encoding.config, encoding.units
        self.devices, self.form, self.wide = devices, form, form == "wide"
        self.chains = chains or self._usual_chains()  # of a device
        each = min(self.chains, _SUBPROBLEMS_A_CALL) if self.wide else self.chains
        self.batch = devices.count * each
        self.runner = KernelRunner(devices, clock, self.chains)
        self.meanwhile: Callable[[], None] | None = None  # the host's work during a wide round
        self.tasks, self.steps, self._waited = len(encoding.tasks), 0, 0.0
        self._problem = self.runner.put(encoding.problem(), shared_out=False)

    @property
    def chain_config(self) -> StaticConfig:
        """The config of the plans that most chains work on."""
        return self.config

    def _usual_chains(self) -> int:
        if not self.wide:
            return 16 if self.config.tasks <= 1024 else 4
        on_cpu = self.devices.platform == "cpu"
        fitting = (_CPU_POSITIONS if on_cpu else _GPU_POSITIONS) // self.chain_config.nodes
        most = _MOST_CPU_CHAINS if on_cpu else _MOST_GPU_CHAINS
        return min(1 << max(fitting, 2).bit_length() - 1, most)

    def retarget(self, goal: Goal) -> None:
        """Follow a goal that differs in its target workload."""
        if goal is not self.encoding.goal:
            self.encoding.goal = goal
            self._problem = self.runner.put(self.encoding.problem(), shared_out=False)

    @property
    def idle_seconds(self) -> float:
        """The time spent compiling or waiting for the cores, which tells nothing of the speed."""
        return self.runner.compile_seconds + self._waited

    def island_speedup(self, subproblems: int) -> float:
        """About how many steps of a lone chain one step of a subproblem's island is worth."""
        return max(self.chains * self.devices.count / subproblems, 1) ** 0.5 if self.wide else 1

    def improve(
        self,
        params: ChainParams,
        plans: ndarray,
        archive: Archives = None,
        prepare: Callable[[], None] = lambda: None,
        seconds: float = float("inf"),
    ) -> Improved:
        """Run each chain from its plan. Without an `archive` to beat, nothing is harvested.

        The wide form calls `prepare` while the device runs. The linked form halts after `seconds`.
        """

        def meanwhile(ended: Future[float]) -> None:
            prepare()
            self._lend_host(ended)

        problem, grid, encoded, starts = self.arguments(params, plans, archive)
        given = (self.runner, problem, grid, encoded, starts)
        if self.wide:
            from jaxvrp.engine.wide_round import wide_round  # it imports JAX

            result = wide_round(*given, self.tasks, meanwhile)
        else:
            result = linked_round(*given, seconds)
        self.steps += result.all_steps
        evaluations, penalties = self.units.decoded(result.evaluations, result.penalties)
        return Improved(
            plans=self.encoding.plans(result.tours),
            evaluations=evaluations,
            penalties=penalties,
            steps=result.steps,
            harvest=self.encoding.plans(result.harvested),
            archive_indices=result.bins // prod(grid.cost_limits.shape[1:]),
        )

    def _lend_host(self, ended: Future[float]) -> None:
        if self.meanwhile:
            self.meanwhile()
            self._waited += time.monotonic() - ended.result() if ended.done() else 0

    def arguments(
        self, params: ChainParams, plans: ndarray, archive: Archives
    ) -> tuple[Problem, AttainmentGrid, ChainParams, Start]:
        """A round as the kernels take it."""
        archives = archive if isinstance(archive, Sequence) else [archive]
        grid = attainment_grid(archives, self.config, self.units, int(params.seed[0]))
        grid = self.runner.put(grid, shared_out=False)
        return self._problem, grid, self.units.encoded(params), self.encoding.starts(plans)

    def breed(self, params: ChainParams, mothers: ndarray, fathers: ndarray) -> ndarray:
        """A child of each pair of plans, by order crossover and SPLIT."""
        encoding = self.encoding
        widest = max(most_tasks_a_route(encoding.goal), -(-self.tasks // encoding.vehicles))
        widest = min(max(1 << (widest - 1).bit_length(), 16), self.config.route_tasks)

        def call(batched: tuple) -> Any:
            return self.runner.run(BREED, (self._problem,), batched, widest=widest)

        arguments = (
            pack(self.units.encoded(params)),
            encoding.ports(mothers),
            encoding.ports(fathers),
        )
        return encoding.paired(*self.runner.in_batches(self.batch, arguments, call))

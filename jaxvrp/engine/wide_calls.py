"""The calls of a wide round, on state that stays on the device between them."""

from typing import NamedTuple

import numpy as np

from jaxvrp.engine import processes
from jaxvrp.engine.kernel_runner import KernelRunner
from jaxvrp_kernels.population.harvest import AttainmentGrid
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.wide.batch import HAND_OVER, MERGE_HARVEST, SEARCH, SEARCH_REGIONS, WideOutcome
from jaxvrp_kernels.wide.chain import CallConfig


class CallCounts(NamedTuple):
    """How many calls each phase needs."""

    constructing: int
    annealing: int  # with those that construct
    descent: int


class WideCalls:
    """With no `grid`, `problem` holds a region for each island."""

    def __init__(
        self,
        runner: KernelRunner,
        problem: Problem,
        grid: AttainmentGrid | None,
        call_configs: tuple[CallConfig, CallConfig],
        counts: CallCounts,
        state: tuple,
    ) -> None:
        self.runner, self.problem, self.grid, self.counts = runner, problem, grid, counts
        self.annealing, self.descent = call_configs
        self.inputs, self.population, self.harvest = runner.put(state)
        self._done = 0

    def search(self) -> None:
        """All calls of the round. None talks to another process, so any thread may run them."""
        alone = not processes.several()

        def out_of_time() -> bool:
            has_plans = self._done >= max(self.counts.constructing, 1)
            return alone and has_plans and self.runner.clock.left() <= 0

        for _ in range(max(self.counts.annealing, 0 if self.counts.descent else 1)):
            if out_of_time():
                return
            self.call(self.annealing)
        for _ in range(self.counts.descent):
            if out_of_time():
                return
            self.call(self.descent)
            if alone and not np.asarray(self.population.descending).any():
                return

    def call(self, call_config: CallConfig) -> None:
        self._step(call_config)
        self._done += 1

    def _step(self, call_config: CallConfig) -> None:
        run, chains = self.runner.run, (self.inputs, self.population)
        if self.grid is None:
            self.population = run(
                SEARCH_REGIONS, (), (self.problem, *chains), call_config=call_config
            )
        else:
            common = (self.problem, self.grid)
            self.population, found = run(SEARCH, common, chains, call_config=call_config)
            self.harvest = run(MERGE_HARVEST, common, (found, self.harvest))

    def hand_over(self) -> WideOutcome:
        state = (self.population, self.harvest)
        return self.runner.run(HAND_OVER, (), state, config=self.problem.config)

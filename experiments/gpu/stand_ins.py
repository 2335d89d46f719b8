"""A GPU and many cores that only take their time, so that the host's part can be seen anywhere."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxvrp.engine import runtime
from jaxvrp.engine.backends import Backends
from jaxvrp.engine.clock import Clock
from jaxvrp.engine.cores import Cores
from jaxvrp.engine.devices import Devices
from jaxvrp.model.archive import Archive
from jaxvrp.model.instance import Instance
from jaxvrp.search.loop import Search
from jaxvrp.search.setup import SearchSetup
from jaxvrp.settings import Settings
from jaxvrp_kernels.balance.params import pack, unpack
from jaxvrp_kernels.linked.batch import RUN_CHAIN, RUN_REGION
from jaxvrp_kernels.sharding import Kernel
from jaxvrp_kernels.trees import map_leaves
from jaxvrp_kernels.wide import batch

_GPU_STEPS, _CORE_STEPS = 12e6, 0.85e6  # a second
_SIMULATED = (batch.SEARCH, batch.SEARCH_REGIONS, batch.MERGE_HARVEST, batch.HAND_OVER)


@dataclass(frozen=True)
class SleepingGpu(Devices):
    """Its chains stay where they start, and it hands over a full harvest of those plans."""

    busy: list[float] = field(default_factory=list)  # the seconds of each call

    @property
    def platform(self) -> str:
        return "gpu"

    def toolchain(self) -> Any:
        return "asleep", super().toolchain()

    def compile(self, kernel: Kernel, common: tuple, batched: tuple, static: dict) -> Any:
        return static if kernel in _SIMULATED else super().compile(kernel, common, batched, static)

    def run(self, kernel: Kernel, program: Any, common: tuple, batched: tuple) -> Any:
        if kernel not in _SIMULATED:
            return super().run(kernel, program, common, batched)
        if kernel == batch.MERGE_HARVEST:
            return batched[-1]
        if kernel == batch.HAND_OVER:
            population, kept = map_leaves(np.asarray, batched)
            cells = np.resize(population.cells[:: len(kept.cells) // 16 + 1], kept.cells.shape)
            harvest = kept.harvest._replace(gain=np.ones_like(kept.harvest.gain))
            ran = population.progress._replace(step=np.ones_like(population.calls))
            kept = kept._replace(harvest=harvest, cells=cells)
            return batch.hand_over(population._replace(progress=ran), kept, **program)
        self.busy.append(len(batched[-1].cells) * program["call_config"].steps / _GPU_STEPS)
        time.sleep(self.busy[-1])
        return (batched[-1], None) if kernel == batch.SEARCH else batched[-1]


@dataclass(frozen=True)
class SleepingCores(Cores):
    """One real thread takes a few steps of every chain, in the time that all would need for all."""

    busy: list[float] = field(default_factory=list)

    def run(self, kernel: Kernel, compiled: Any, common: tuple, batched: tuple) -> Any:
        if kernel not in (RUN_CHAIN, RUN_REGION):
            return super().run(kernel, compiled, common, batched)
        *problems, packed, starts = batched
        params, began = unpack(packed), time.monotonic()
        steps = params.schedule.steps
        few = params._replace(schedule=params.schedule._replace(steps=steps // (8 * self.threads)))
        outcome = super().run(kernel, compiled, common, (*problems, pack(few), starts))
        seconds = max(steps.max(), steps.sum() / self.threads) / _CORE_STEPS
        time.sleep(max(began + seconds - time.monotonic(), 0))
        self.busy.append(time.monotonic() - began)
        return outcome

    def _share(self, call: Callable[[int], None], chains: Sequence[int]) -> None:
        for chain in chains:
            call(chain)


def workstation(cores: int) -> Backends:
    return Backends(SleepingGpu(Devices.of(runtime.cpus()[:1]).mesh), SleepingCores(cores))


def search_on(backends: Backends, instance: Instance, clock: Clock) -> Search:
    goal = (settings := Settings(time=clock.seconds)).solvable_goal(instance)
    return Search(SearchSetup(goal), Archive(goal), settings, clock, backends=backends)

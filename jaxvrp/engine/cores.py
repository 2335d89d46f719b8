"""CPU cores as threads, which run the linked form as LLVM compiled it, one chain a call."""

import os
import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from threading import Lock
from typing import Any, ClassVar, NamedTuple

import numpy as np

from jaxvrp.engine import processes
from jaxvrp.engine.cpu_quota import usable_cores, visible_cores
from jaxvrp.engine.runtime import chosen_cpu_devices
from jaxvrp.errors import InputError
from jaxvrp_kernels.sharding import Kernel
from jaxvrp_kernels.trees import leaves, map_leaves, with_leaves
from jaxvrp_llvm import target
from jaxvrp_llvm.program import Batch, Layout, Program


class Compiled(NamedTuple):
    """A kernel as a program of flat arrays."""

    program: Program
    result: Any  # a tree like the kernel's


@dataclass(frozen=True)
class Cores:
    """The cores of all processes. A chain's result does not depend on the thread that runs it."""

    threads: int  # of each process
    instances: int = 1  # that are solved at once, and take turns on the host
    platform: ClassVar[str] = "cpu"
    needs_full_batches: ClassVar[bool] = False
    building: ClassVar[Lock] = Lock()  # held while a program is compiled or loaded

    @classmethod
    def find(cls, count: int | None = None) -> "Cores":
        """`count` may exceed a container's quota, so that a run from elsewhere can be repeated."""
        chosen = chosen_cpu_devices()
        available = max(visible_cores(), chosen or 0)
        if count is not None and count > available:
            raise InputError(f"--devices is {count}, but there are {available}; ask for fewer.")
        [fewest] = -processes.agree([-(count or chosen or usable_cores())])
        return cls(int(fewest))

    @property
    def count(self) -> int:
        return self.threads * processes.count()

    def put(self, tree: Any, shared_out: bool = False) -> Any:
        return tree

    def traced_shape(self, batched: tuple[int, ...]) -> tuple[int, ...]:
        return (1, *batched[1:])

    def toolchain(self) -> Any:
        return target.host(), target.versions()

    def compile(self, kernel: Kernel, common: tuple, batched: tuple, static: dict) -> Compiled:
        from jaxvrp_llvm.compiler import compile_function  # a run from the cache is spared it

        like, results = common + map_leaves(lambda table: table[:1], batched), []

        def flat(*arguments: Any) -> list[Any]:
            result = kernel.function(*with_leaves(like, arguments), **static)
            results.append(map_leaves(Layout.of, result))
            return leaves(result)

        binary = compile_function(flat, list(map(Layout.of, leaves(like))))
        return Compiled(Program(binary), *results)

    def dump(self, compiled: Compiled) -> bytes:
        return pickle.dumps((compiled.program.binary, compiled.result))

    def load(self, stored: bytes) -> Compiled:
        binary, result = pickle.loads(stored)
        with self.building:
            return Compiled(Program(binary), result)

    def run(self, kernel: Kernel, compiled: Compiled, common: tuple, batched: tuple) -> Any:
        """The processes take the chains in turn. Each thread takes the next one when it is free."""
        tables = [table[:, None] for table in leaves(batched)]
        batch = Batch(compiled.program, leaves(common), tables, count := len(tables[0]))
        self._share(batch.run, range(processes.index(), count, processes.count()))
        results = [table[:, 0] for table in batch.results]
        if kernel.for_host and processes.several():
            results = _exchanged(results, count)
        return with_leaves(compiled.result, results)

    def _share(self, call: Callable[[int], None], chains: Sequence[int]) -> None:
        # The threads end with the call, so that a fork finds none and solves share none.
        waiting = iter(chains)

        def work() -> None:
            for chain in waiting:
                call(chain)

        with ThreadPoolExecutor(self.threads) as executor:
            helpers = [executor.submit(work) for _ in range(min(self.threads, len(chains)) - 1)]
            work()
        for helper in helpers:
            helper.result()


if hasattr(os, "register_at_fork"):  # a child must not inherit LLVM in the midst of a call
    os.register_at_fork(
        before=Cores.building.acquire,
        after_in_parent=Cores.building.release,
        after_in_child=Cores.building.release,
    )


def _exchanged(results: list[np.ndarray], count: int) -> list[np.ndarray]:
    """The results of all processes, gathered in one collective, since each costs milliseconds."""
    columns = [leaf.reshape(count, -1).view(np.int32) for leaf in results]
    own = np.arange(0, count, processes.count()) + processes.index()
    table = np.hstack([each[np.minimum(own, count - 1)] for each in columns])
    table = processes.gathered(table).swapaxes(0, 1).reshape(-1, table.shape[1])[:count]
    parts = np.split(table, np.cumsum([each.shape[1] for each in columns])[:-1], axis=1)
    return [part.view(a.dtype).reshape(a.shape) for part, a in zip(parts, results, strict=True)]

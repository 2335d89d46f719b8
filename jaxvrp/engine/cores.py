"""CPU cores as threads, which run the linked form as LLVM compiled it, one row a call."""

import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import jax
import numpy as np

from jaxvrp.engine import processes
from jaxvrp.engine.cpu_quota import usable_cores, visible_cores
from jaxvrp.engine.runtime import chosen_cpu_devices
from jaxvrp.errors import InputError
from jaxvrp_kernels.sharding import Kernel
from jaxvrp_llvm import target
from jaxvrp_llvm.program import Batch, Program


@dataclass(frozen=True)
class Cores:
    """Those of all processes. A row's result does not depend on the thread that takes it."""

    threads: int  # of each process
    platform: ClassVar[str] = "cpu"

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

    def compile(self, kernel: Kernel, common: tuple, batched: tuple, static: dict) -> Program:
        from jaxvrp_llvm.compiler import compile_function  # a run from the cache is spared it

        first_row = jax.tree.map(lambda rows: rows[:1], batched)
        return Program(compile_function(partial(kernel.function, **static), common + first_row))

    def dump(self, program: Program) -> bytes:
        return pickle.dumps(program.binary)

    def load(self, stored: bytes) -> Program:
        return Program(pickle.loads(stored))

    def run(self, kernel: Kernel, program: Program, common: tuple, batched: tuple) -> Any:
        """The processes take the rows in turn. Each thread takes the next one when it is free."""
        count = len(jax.tree.leaves(batched)[0])
        batch = Batch(program, common, jax.tree.map(lambda rows: rows[:, None], batched), count)
        self._share(batch.run, range(processes.index(), count, processes.count()))
        results = jax.tree.map(lambda rows: rows[:, 0], batch.results)
        return _exchanged(results, count) if kernel.for_host and processes.several() else results

    def _share(self, call: Callable[[int], None], rows: Sequence[int]) -> None:
        # The threads end with the call, so that a fork finds none and solves share none.
        waiting = iter(rows)

        def work() -> None:
            for row in waiting:
                call(row)

        with ThreadPoolExecutor(self.threads) as pool:
            helpers = [pool.submit(work) for _ in range(min(self.threads, len(rows)) - 1)]
            work()
        for helper in helpers:
            helper.result()


def _exchanged(results: Any, count: int) -> Any:
    """With the rows of all processes, in one collective, since each one costs milliseconds."""
    leaves, structure = jax.tree.flatten(results)
    columns = [leaf.reshape(count, -1).view(np.int32) for leaf in leaves]
    own = np.arange(0, count, processes.count()) + processes.index()
    table = np.hstack([each[np.minimum(own, count - 1)] for each in columns])
    table = processes.gathered(table).swapaxes(0, 1).reshape(-1, table.shape[1])[:count]
    parts = np.split(table, np.cumsum([each.shape[1] for each in columns])[:-1], axis=1)
    whole = (part.view(a.dtype).reshape(a.shape) for part, a in zip(parts, leaves, strict=True))
    return jax.tree.unflatten(structure, whole)

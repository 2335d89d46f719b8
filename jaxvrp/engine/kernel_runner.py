"""Runs compiled kernels on one set of devices, and counts the time that they take."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import TIMEOUT_MAX, Timer
from typing import Any

import numpy as np

from jaxvrp.engine import processes
from jaxvrp.engine.clock import Clock
from jaxvrp.engine.host import Host
from jaxvrp.engine.programs import Backend, program
from jaxvrp.errors import InputError, first_line
from jaxvrp_kernels.arrays import jax
from jaxvrp_kernels.sharding import Kernel
from jaxvrp_kernels.trees import leaves, map_leaves
from jaxvrp_llvm.errors import Unsupported
from jaxvrp_llvm.program import Volatile


class KernelRunner:
    """Compiles or loads each kernel on its first call."""

    def __init__(self, devices: Backend, clock: Clock, chains: int) -> None:
        self.devices, self.clock, self.chains = devices, clock, chains
        self.device_seconds = self.compile_seconds = 0.0
        self.host = Host()
        self.programs: dict[tuple, Any] = {}
        self.halt = np.zeros(1, np.int32).view(Volatile)  # the flag of the kernels that take one

    def run(
        self, kernel: Kernel, common: tuple, batched: tuple, seconds: float = np.inf, **static: Any
    ) -> Any:
        """A kernel that `halts` does so after `seconds`, or at the end of the budget."""
        devices, started = self.devices, time.monotonic()
        rows = devices.traced_shape(leaves(batched)[0].shape)
        key = (kernel, rows, *(a.shape for a in leaves(common[1:])), *static.values())
        with self.explained(), self.host.released():
            if key not in self.programs:
                self.programs[key] = program(kernel, devices, self.clock, common, batched, static)
                if kernel.for_host:  # waiting for a slower compiler elsewhere is no part of a round
                    processes.agree([0])
            ready = time.monotonic()
            with self._halting(self.clock.allowance(seconds) if kernel.halts else np.inf):
                result = devices.run(kernel, self.programs[key], common, batched)
            self.compile_seconds += ready - started
            self.device_seconds += time.monotonic() - ready
        return result

    def in_batches(self, size: int, arguments: tuple, call: Callable[[tuple], Any]) -> Any:
        """The joined results of `call` on `size` entries at a time, which bounds the memory."""
        count, results = len(arguments[0]), []
        for first in range(0, count, size):
            at = np.arange(first, first + size)
            at = at % count if self.devices.needs_full_batches else at[at < count]
            results.append(call(self.put(map_leaves(lambda values, at=at: values[at], arguments))))
        return map_leaves(lambda *parts: np.concatenate(parts)[:count], *results)

    @contextmanager
    def _halting(self, seconds: float) -> Iterator[None]:
        self.halt.fill(0)
        if seconds > TIMEOUT_MAX:
            yield
            return
        timer = Timer(seconds, self.halt.fill, [1])
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()

    def put(self, tree: Any, shared_out: bool = True) -> Any:
        with self.explained():
            return self.devices.put(tree, shared_out)

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turns a lost process, a full or failing device or an unusual function into advice."""
        try:
            yield
        except InputError:
            raise
        except Unsupported as error:  # the kernels themselves use nothing that it lacks
            raise InputError(
                f"The balance function cannot be compiled for the cores. {error} Write it in "
                'another way, or give form="wide".'
            ) from None
        except (RuntimeError, ValueError) as error:
            processes.check_lost(error)
            if "RESOURCE_EXHAUSTED" in str(error):
                raise InputError(
                    f"The device ran out of memory with {self.chains} chains; try --chains "
                    f"{max(self.chains // 2, 1)}, or close other programs that use it."
                ) from None
            if self.devices.platform != "cpu" and isinstance(error, jax.errors.JaxRuntimeError):
                raise InputError(
                    f"The GPU failed ({first_line(error)}); --form linked does without it."
                ) from error
            raise

"""Calls of compiled kernels on one set of devices, and the time that they take."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jax

from jaxvrp.engine.clock import Clock
from jaxvrp.engine.programs import program
from jaxvrp.engine.runtime import Devices, usual_semantics
from jaxvrp.errors import InputError
from jaxvrp_kernels.sharding import Kernel


class Calls:
    def __init__(self, devices: Devices, clock: Clock, chains: int) -> None:
        self.devices, self.clock, self.chains = devices, clock, chains
        self.device_seconds = self.compile_seconds = 0.0
        self.programs: dict[tuple, Any] = {}

    def run(self, kernel: Kernel, common: tuple, batched: tuple, **static: Any) -> Any:
        sizes = jax.tree.leaves(batched)[0].shape, *(a.shape for a in jax.tree.leaves(common[1:]))
        started, key = time.monotonic(), (kernel, sizes, *static.values())
        with self.explained(), usual_semantics():
            if key not in self.programs:
                self.programs[key] = self.clock.wait_for(
                    lambda: program(kernel, self.devices, common, batched, **static)
                )
                if kernel.for_host:  # waiting for a slower compiler elsewhere is no part of a round
                    self.devices.agree([0])
            ready = time.monotonic()
            result = jax.block_until_ready(self.programs[key](*common, *batched))
        self.compile_seconds += ready - started
        self.device_seconds += time.monotonic() - ready
        return result

    def put(self, batched: tuple) -> tuple:
        with self.explained():
            return self.devices.put(batched, shared_out=True)

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turns a lost process or a full device into advice."""
        try:
            yield
        except InputError:
            raise
        except (jax.errors.JaxRuntimeError, ValueError) as error:
            self.devices.check_lost(error)
            if "RESOURCE_EXHAUSTED" not in str(error):
                raise
            raise InputError(
                f"The device ran out of memory with {self.chains} chains; try --chains "
                f"{max(self.chains // 2, 1)}, or close other programs that use it."
            ) from None

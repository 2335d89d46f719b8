"""Compiled kernels, kept in memory and on disk.

A program is found again without tracing its kernel, which takes longer than a warm start may. So
its key holds all that a trace depends on.
"""

import hashlib
import inspect
import os
import platform
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any

import jax
import jaxlib
import numpy as np

import jaxvrp_kernels
import jaxvrp_llvm
from jaxvrp.engine import program_files
from jaxvrp.engine.clock import Clock
from jaxvrp.engine.cores import Cores
from jaxvrp.engine.devices import Devices
from jaxvrp.engine.runtime import usual_semantics
from jaxvrp_kernels.sharding import Kernel

Backend = Cores | Devices
_loaded: dict[str, Any] = {}
# Solves in several threads compile a kernel once, and no child is forked in the midst of it.
_building = Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_building.acquire,
        after_in_parent=_building.release,
        after_in_child=_building.release,
    )


def program(
    kernel: Kernel, backend: Backend, clock: Clock, common: tuple, batched: tuple, static: dict
) -> Any:
    """`kernel` compiled for arguments like these."""
    key = key_of(kernel, backend, common, batched, static)

    def build() -> None:
        with _building, usual_semantics():
            if key not in _loaded:
                _loaded[key] = backend.compile(kernel, common, batched, static)
                with suppress(Exception):  # a program that cannot be stored still runs
                    program_files.store(key, backend.dump(_loaded[key]))

    if key not in _loaded and (stored := program_files.load(key)):
        # Whatever is wrong with a stored program, compiling anew is the cure.
        with _building, suppress(Exception):
            _loaded[key] = backend.load(stored)
    if key not in _loaded:
        clock.wait_for(build)
    program_files.mark_used(key)
    return _loaded[key]


def key_of(kernel: Kernel, backend: Backend, common: tuple, batched: tuple, static: dict) -> str:
    """From the kernel's code, its arguments' kinds and sizes, the processor and the versions."""
    function = kernel.function
    code = function.__qualname__, _digest(Path(inspect.getfile(function))), _package_digests()
    sizes = [(leaf.shape, leaf.dtype.name) for leaf in jax.tree.leaves(common)]
    sizes += [(backend.traced_shape(a.shape), a.dtype.name) for a in jax.tree.leaves(batched)]
    arguments = jax.tree.structure((common, batched)), sizes, static
    versions = jax.__version__, jaxlib.__version__, np.__version__, platform.python_version()
    whole = repr((code, kernel[1:], arguments, versions, backend.toolchain()))
    return hashlib.sha256(whole.encode()).hexdigest()


@cache
def _package_digests() -> list[str]:
    folders = [Path(package.__path__[0]) for package in (jaxvrp_kernels, jaxvrp_llvm)]
    return [_digest(file) for folder in folders for file in sorted(folder.rglob("*.py"))]


@cache
def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()

"""Compiled kernels, kept in memory and on disk.

A program is found again without tracing its kernel, which takes longer than a warm start may. So
its key holds all that a trace depends on.
"""

import hashlib
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from jaxvrp.debug_log import log, tolerated
from jaxvrp.engine import program_files
from jaxvrp.engine.clock import Clock
from jaxvrp.engine.cores import Cores
from jaxvrp.engine.devices import Devices
from jaxvrp.engine.runtime import usual_semantics
from jaxvrp_kernels.sharding import Kernel
from jaxvrp_kernels.trees import map_leaves

Backend = Cores | Devices
_OUR_PACKAGES = ("jaxvrp_kernels", "jaxvrp_llvm")
_loaded: dict[str, Any] = {}


def program(
    kernel: Kernel, backend: Backend, clock: Clock, common: tuple, batched: tuple, static: dict
) -> Any:
    """`kernel` compiled for arguments like these."""
    key, name = key_of(kernel, backend, common, batched, static), kernel.function.__name__

    def build() -> None:
        with backend.building, usual_semantics():
            if key not in _loaded:
                log.debug("Compiling the program %s for the %s", name, backend.platform)
                _loaded[key] = backend.compile(kernel, common, batched, static)
                with tolerated(f"The program {name} could not be stored", Exception):
                    program_files.store(key, backend.dump(_loaded[key]))

    if key not in _loaded and (stored := program_files.load(key)):
        # Whatever is wrong with a stored program, compiling anew is the cure.
        with tolerated(f"The stored program {name} could not be loaded", Exception):
            _loaded[key] = backend.load(stored)
    if key not in _loaded:
        clock.wait_for(build)
    program_files.mark_used(key)
    return _loaded[key]


def key_of(kernel: Kernel, backend: Backend, common: tuple, batched: tuple, static: dict) -> str:
    """A hash of the kernel's code, its arguments' types and shapes, the processor and versions."""
    function = kernel.function
    code = function.__qualname__, _digest(function.__code__.co_filename), _libraries()
    shared = map_leaves(lambda a: (a.shape, a.dtype.name), common)
    own = map_leaves(lambda a: (backend.traced_shape(a.shape), a.dtype.name), batched)
    whole = repr((code, kernel[1:], shared, own, static, backend.toolchain()))
    return hashlib.sha256(whole.encode()).hexdigest()


@cache
def _libraries() -> tuple:
    """Our own source, and the versions of what traces it. JAX is not imported for that."""
    ours = [file for name in _OUR_PACKAGES for file in sorted(_folder(name).rglob("*.py"))]
    versions = [_folder(name) / "version.py" for name in ("jax", "jaxlib")]
    return list(map(_digest, ours + versions)), np.__version__, sys.version


def _folder(package: str) -> Path:
    spec = find_spec(package)
    assert spec and spec.origin
    return Path(spec.origin).parent


@cache
def _digest(file: Path | str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()

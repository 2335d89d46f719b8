"""Compiled kernels, kept in memory and on disk.

JAX's own cache saves the compilation but still traces the kernel, which takes seconds. Storing the
finished program saves both.
"""

import hashlib
import os
import pickle
import platform
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize

import jaxvrp_kernels
from jaxvrp.atomic import write_atomically
from jaxvrp.cache import cache_folder
from jaxvrp.engine.runtime import Devices, usual_semantics
from jaxvrp_kernels.sharding import Kernel, shared_out

_loaded: dict[tuple[str, Devices], Any] = {}
_MOST_STORED = 200


@cache
def _toolchain() -> str:
    sources = sorted(Path(jaxvrp_kernels.__file__).parent.rglob("*.py"))
    features = np._core._multiarray_umath.__cpu_features__  # type: ignore[attr-defined]
    versions = (jax.__version__, platform.python_version(), os.environ.get("XLA_FLAGS"))
    whole = repr((versions, features, [path.read_bytes() for path in sources]))
    return hashlib.sha256(whole.encode()).hexdigest()


@usual_semantics()
def program(kernel: Kernel, devices: Devices, common: tuple, batched: tuple, **static: Any) -> Any:
    """`kernel` compiled for arguments like these."""
    arguments = (*common, *batched)
    kinds = jax.tree.structure(arguments[0])  # the shape and the rules
    sizes = [(leaf.shape, leaf.dtype.name) for leaf in jax.tree.leaves(arguments)]
    hardware = [
        (d.id, d.device_kind, d in devices.mesh.local_devices) for d in devices.mesh.devices.flat
    ]
    signature = repr((kernel.function.__name__, kinds, sizes, static, hardware, _toolchain()))
    key = hashlib.sha256(signature.encode()).hexdigest()
    if (key, devices) not in _loaded:
        folder = cache_folder()
        compiled = _load(folder / f"{key}.program", devices) if folder else None
        if compiled is None:
            compiled = shared_out(kernel, devices.mesh, len(common), len(batched), **static)
            compiled = compiled.lower(*arguments).compile()
            if folder:
                _store(folder / f"{key}.program", compiled)
        _loaded[key, devices] = compiled
    return _loaded[key, devices]


def _load(path: Path, devices: Devices) -> Any:
    with suppress(Exception):  # whatever is wrong with the cache, compiling anew is the cure
        stored = path.read_bytes()
        if hashlib.sha256(stored[32:]).digest() == stored[:32]:
            where = list(devices.mesh.devices.flat)
            code, inputs, outputs = pickle.loads(stored[32:])
            return deserialize_and_load(code, inputs, outputs, execution_devices=where)
    return None


def _store(path: Path, compiled: Any) -> None:
    with suppress(Exception):
        stored = pickle.dumps(serialize(compiled))
        write_atomically(path, hashlib.sha256(stored).digest() + stored)
        by_age = sorted(path.parent.glob("*.program"), key=lambda other: other.stat().st_mtime)
        for oldest in by_age[:-_MOST_STORED]:
            oldest.unlink()

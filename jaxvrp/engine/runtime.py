"""What JAX sees of this machine. The linked form needs no XLA, so XLA starts only on demand."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from jaxvrp.engine.cpu_quota import usable_cores
from jaxvrp.engine.forks import xla_has_started
from jaxvrp.errors import InputError
from jaxvrp_kernels.arrays import jax, jax_is_imported

_cpu_was_added = False


def _setting(name: str) -> str:
    """One of JAX's, without importing it for that."""
    value = jax.config.values[name] if jax_is_imported() else os.environ.get(name.upper())
    return str(value or "")


def chosen_cpu_devices() -> int | None:
    """How many CPU devices JAX was told to have. The linked form then takes as many threads."""
    if (number := _setting("jax_num_cpu_devices")).isdecimal():
        return int(number)
    flag = re.search(r"host_platform_device_count=(\d+)", os.environ.get("XLA_FLAGS", ""))
    return int(flag[1]) if flag else None


def prepare(cpu_devices: int | None = None) -> None:
    """Before XLA starts: a CPU device a core, for the wide form without a GPU."""
    global _cpu_was_added
    if xla_has_started():
        return
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    if (asked := _asked_platforms()) and "cpu" not in asked:  # processes may talk through the CPU
        jax.config.update("jax_platforms", ",".join([*asked, "cpu"]))
        _cpu_was_added = True
    if not chosen_cpu_devices():
        jax.config.update("jax_num_cpu_devices", cpu_devices or usable_cores())


def _asked_platforms() -> list[str]:
    return [name for name in _setting("jax_platforms").split(",") if name]


def _may_have_gpus() -> bool:
    if asked := _asked_platforms():
        return asked != ["cpu"]
    return xla_has_started() or any(map(find_spec, ("jax_plugins", "libtpu")))


@contextmanager
def usual_semantics() -> Iterator[None]:
    """The kernels are written for JAX's default types, whatever the user's own code needs."""
    with (
        jax.enable_x64(False),
        jax.disable_jit(False),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
    ):
        yield


def gpus(process: int | None = None) -> list:
    if not _may_have_gpus():
        return []
    prepare()
    asked = _asked_platforms()
    try:
        backend = jax.default_backend()
    except (RuntimeError, AssertionError):
        backend = None
    if backend is None or (backend == "cpu" and _cpu_was_added):
        raise InputError(
            f"JAX cannot start on {asked[0] if asked else 'this machine'}; install jaxvrp's cuda "
            "extra and a driver, or set JAX_PLATFORMS=cpu."
        )
    return [] if backend == "cpu" else jax.local_devices(process)


def cpus(process: int | None = None) -> list:
    prepare()
    return jax.local_devices(process, backend="cpu")

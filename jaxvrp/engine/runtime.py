"""What JAX sees of this machine. The linked form needs no XLA, so XLA starts only on demand."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from jaxvrp.debug_log import log
from jaxvrp.engine.cpu_quota import usable_cores
from jaxvrp.engine.forks import xla_has_started
from jaxvrp.errors import InputError, first_line
from jaxvrp_kernels.arrays import jax, jax_is_imported

_STARTER = "jax._src.xla_bridge"  # the logger of JAX's start
_failure = ""  # why no GPU could be started
_required = ""  # the platform that the user asked for, if the CPU was not among them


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
    global _required
    if xla_has_started():
        return
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    if not {"XLA_PYTHON_CLIENT_MEM_FRACTION", "XLA_CLIENT_MEM_FRACTION"} & os.environ.keys():
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # else it takes 75%
    if (asked := _asked_platforms()) and "cpu" not in asked:  # processes may talk through the CPU
        jax.config.update("jax_platforms", ",".join([*asked, "cpu"]))
        _required = asked[0]
    if not chosen_cpu_devices():
        jax.config.update("jax_num_cpu_devices", cpu_devices or usable_cores())


def _asked_platforms() -> list[str]:
    return [name for name in _setting("jax_platforms").split(",") if name]


def _may_have_gpus() -> bool:
    if asked := _asked_platforms():
        return asked != ["cpu"]
    return any(map(find_spec, ("jax_plugins", "libtpu")))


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


def start() -> None:
    """Start XLA, on the CPU alone if a GPU fails. JAX would log that failure with a traceback."""
    global _failure
    if xla_has_started():
        return
    prepare()
    causes = list[object]()

    def withheld(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            causes.append(record.exc_info[1] if record.exc_info else record.getMessage())
            log.debug("%s", record.getMessage(), exc_info=record.exc_info)
        return record.levelno < logging.WARNING

    logging.getLogger(_STARTER).addFilter(withheld)
    try:
        started = jax.default_backend()
    except (RuntimeError, AssertionError) as error:
        log.debug("JAX did not start", exc_info=True)
        causes.append(error)
        jax.config.update("jax_platforms", "cpu")
        started = jax.default_backend()
    finally:
        logging.getLogger(_STARTER).removeFilter(withheld)
    _failure = first_line(causes[0]) if causes and started == "cpu" else ""


def start_failure() -> str:
    """What JAX said of a GPU that it could not start."""
    return _failure


def gpus(process: int | None = None) -> list:
    if _may_have_gpus():
        start()
    if xla_has_started() and jax.default_backend() != "cpu":
        return jax.local_devices(process)
    if _required:
        raise InputError(
            f"JAX cannot start on {_required}; install jaxvrp's cuda or cuda13 extra and a driver, "
            f"or use --form linked. The cause: {_failure or 'it found no such device'}."
        )
    return []


def cpus(process: int | None = None) -> list:
    start()
    return jax.local_devices(process, backend="cpu")

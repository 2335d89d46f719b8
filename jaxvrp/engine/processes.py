"""The processes of one search. Every one runs the same host loop on the same data."""

import re
from collections.abc import Callable
from zlib import crc32

import numpy as np
from numpy import ndarray

from jaxvrp.engine.forks import check_xla_usable
from jaxvrp.errors import LOST_PROCESS, InputError
from jaxvrp_kernels.arrays import jax, jax_is_imported

_BROKEN_LINK = re.compile(
    r"(?i:gloo|nccl|coordination service|heartbeat|connection (closed|reset|refused)|broken pipe"
    r"|socket closed)|^(UNAVAILABLE|DEADLINE_EXCEEDED|ABORTED|CANCELLED):"
)


def count() -> int:
    return jax.process_count() if jax_is_imported() and jax.distributed.is_initialized() else 1


def index() -> int:
    return jax.process_index() if several() else 0


def several() -> bool:
    return count() > 1


def gathered(own: ndarray) -> ndarray:
    """[process, ...] an array of 32-bit numbers from each, all of one shape."""
    from jax.experimental.multihost_utils import process_allgather

    check_xla_usable()
    try:
        return process_allgather(own)
    except (RuntimeError, ValueError) as error:
        check_lost(error)
        raise


def agree(numbers: list[float]) -> ndarray:
    """The greatest of each number over the processes, so that all take the same decision."""
    if not several():
        return np.array(numbers, float)
    return gathered(np.array(numbers, np.float32)).max(axis=0).astype(float)


def check_alike(identity: Callable[[], str]) -> None:
    if several():
        code = crc32(identity().encode()) % 2**24  # so much survives in a float32
        if agree([code, -code]).sum():
            raise InputError(
                "The processes of this run differ in their instance, options or checkpoint; "
                "give them all the same."
            )


def check_lost(error: Exception) -> None:
    """Only a fault of the link between the processes says that one of them has stopped."""
    if several() and _BROKEN_LINK.search(str(error)):
        raise InputError(LOST_PROCESS) from error

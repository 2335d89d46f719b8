"""Start JAX the way the kernels need it: one-kernel loops, a core a device, a private cache."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from zlib import crc32

import numpy as np

from jaxvrp.errors import LOST_PROCESS, InputError

if TYPE_CHECKING:
    from jax.sharding import Mesh

AXIS = "chains"
_EXTRA = "--xla_backend_extra_options="
_ONE_KERNEL = "xla_cpu_small_while_loop_byte_threshold"
_prepared = _cpu_was_added = False


def with_one_kernel_loops(flags: str) -> str:
    """The user's XLA_FLAGS, plus the options that compile a whole loop as one CPU kernel."""
    # Once unrolled, a loop over lanes is no longer vectorised. XLA takes neither for one program.
    option = f"{_ONE_KERNEL}=100000000000,xla_cpu_disable_loop_unrolling=1"
    if _ONE_KERNEL in flags:
        return flags
    if _EXTRA in flags:
        return flags.replace(_EXTRA, f"{_EXTRA}{option},")
    return f"{flags} {_EXTRA}{option}".strip()


def _jax_has_started() -> bool:
    bridge = sys.modules.get("jax._src.xla_bridge")
    return bool(bridge and bridge.backends_are_initialized())


def set_flags() -> None:
    """Runs when jaxvrp is imported, since XLA reads its flags only once."""
    if not _jax_has_started():
        os.environ["XLA_FLAGS"] = with_one_kernel_loops(os.environ.get("XLA_FLAGS", ""))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def prepare(cpu_devices: int | None = None) -> None:
    """Configure JAX, once, before its first computation."""
    global _prepared, _cpu_was_added
    if _prepared:
        return
    _prepared = True
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    import jax

    if not _jax_has_started():
        set_flags()
        platforms = jax.config.values["jax_platforms"]
        if platforms and "cpu" not in platforms.split(","):  # the cores work beside a GPU
            jax.config.update("jax_platforms", f"{platforms},cpu")
            _cpu_was_added = True
        chosen = "xla_force_host_platform_device_count" in os.environ["XLA_FLAGS"]
        if not chosen and jax.config.values["jax_num_cpu_devices"] < 0:
            jax.config.update("jax_num_cpu_devices", cpu_devices or cores())
    elif _ONE_KERNEL not in os.environ.get("XLA_FLAGS", ""):
        warnings.warn(
            "JAX was started before jaxvrp was imported, so the search runs many times slower; "
            "import jaxvrp first.",
            stacklevel=2,
        )


@contextmanager
def usual_semantics() -> Iterator[None]:
    """The kernels are written for JAX's default types, whatever the user's own code needs."""
    import jax

    with (
        jax.enable_x64(False),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
    ):
        yield


def gpus(process: int | None = None) -> list:
    prepare()
    import jax

    asked = [name for name in (jax.config.values["jax_platforms"] or "").split(",") if name]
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
    import jax

    return jax.local_devices(process, backend="cpu")


@dataclass(frozen=True)
class Devices:
    """The devices of all processes. Every process runs the same host loop on the same data."""

    mesh: "Mesh"

    @classmethod
    def find(cls, count: int | None = None, kind: Callable[[int], list] | None = None) -> "Devices":
        """Up to `count` of each process's devices of a `kind`: by default its GPUs, if any."""
        kind = kind or (gpus if gpus() else cpus)
        prepare()
        import jax

        available = len(kind(jax.process_index()))
        if count is not None and count > available:
            raise InputError(f"--devices is {count}, but JAX sees {available}; ask for fewer.")
        chosen = [device for p in range(jax.process_count()) for device in kind(p)[:count]]
        return cls.of(chosen)

    @classmethod
    def of(cls, devices: list) -> "Devices":
        import jax

        return cls(jax.sharding.Mesh(np.array(devices), (AXIS,)))

    @property
    def count(self) -> int:
        return self.mesh.size

    @property
    def platform(self) -> str:
        return self.mesh.devices.flat[0].platform

    @usual_semantics()
    def put(self, tree: Any, shared_out: bool = False) -> Any:
        import jax

        spec = jax.sharding.PartitionSpec(*[AXIS] * shared_out)
        sharding = jax.sharding.NamedSharding(self.mesh, spec)
        if not self.mesh.is_multi_process:
            return jax.device_put(tree, sharding)
        return jax.tree.map(
            lambda a: jax.make_array_from_callback(a.shape, sharding, lambda at: a[at]), tree
        )

    def agree(self, numbers: list[float]) -> np.ndarray:
        """The greatest of each number over the processes, so that all take the same decision."""
        if not self.mesh.is_multi_process:
            return np.array(numbers, float)
        from jax.experimental.multihost_utils import process_allgather

        try:
            return process_allgather(np.array(numbers, np.float32)).max(axis=0).astype(float)
        except (RuntimeError, ValueError) as error:
            self.check_lost(error)
            raise

    def check_alike(self, identity: Callable[[], str]) -> None:
        if self.mesh.is_multi_process:
            code = crc32(identity().encode()) % 2**24  # so much survives in a float32
            if self.agree([code, -code]).sum():
                raise InputError(
                    "The processes of this run differ in their instance, options or checkpoint; "
                    "give them all the same."
                )

    def check_lost(self, error: Exception) -> None:
        if self.mesh.is_multi_process and "RESOURCE_EXHAUSTED" not in str(error):
            raise InputError(LOST_PROCESS) from error

"""JAX's devices, which run the wide form under XLA."""

import os
import pickle
from collections import Counter
from dataclasses import dataclass, replace
from threading import Lock
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from jaxvrp.engine import processes, runtime
from jaxvrp.engine.forks import check_xla_usable
from jaxvrp.errors import InputError
from jaxvrp_kernels.arrays import jax
from jaxvrp_kernels.sharding import Kernel, shared_out

if TYPE_CHECKING:
    from jaxvrp.engine.shared_devices import SharedDevices

AXIS = "chains"


def _of_one_model(by_process: list[list]) -> tuple[list[list], str]:
    """One program runs on all cards, so take the model with most cores, and name the others."""
    everyone = [device for own in by_process for device in own]
    cores = Counter[str]()
    for device in everyone:
        if all(any(d.device_kind == device.device_kind for d in own) for own in by_process):
            cores[device.device_kind] += getattr(device, "core_count", 1)
    if not cores:
        raise InputError("The machines have no model of GPU in common; use --form linked.")
    [(model, _)] = cores.most_common(1)
    others = " and ".join(sorted({device.device_kind for device in everyone} - {model}))
    note = (
        f"The GPUs are unlike, so the search uses the {model} and not the {others}; "
        "CUDA_VISIBLE_DEVICES chooses others."
    )
    return [[d for d in own if d.device_kind == model] for own in by_process], others and note


@dataclass(frozen=True)
class Devices:
    """The JAX devices of all processes."""

    mesh: "jax.sharding.Mesh"
    shared: "SharedDevices | None" = None  # runs the rounds, with those of other instances
    note: str = ""  # which cards are left out
    needs_full_batches: ClassVar[bool] = True  # a program of XLA's takes one size of batch
    building: ClassVar[Lock] = Lock()  # held while a program is compiled

    @classmethod
    def find(cls, count: int | None = None) -> "Devices":
        """Up to `count` of each process's GPUs, or of its CPU devices if there are none."""
        check_xla_usable()
        kind = runtime.gpus if runtime.gpus() else runtime.cpus
        by_process, note = _of_one_model([kind(p) for p in range(processes.count())])
        available = len(by_process[processes.index()])
        if count is not None and count > available:
            found = f"{available} of one model" if note else available
            raise InputError(f"--devices is {count}, but JAX sees {found}; ask for fewer.")
        return replace(cls.of([device for own in by_process for device in own[:count]]), note=note)

    @classmethod
    def of(cls, devices: list) -> "Devices":
        return cls(jax.sharding.Mesh(np.array(devices), (AXIS,)))

    @property
    def count(self) -> int:
        return self.mesh.size

    @property
    def platform(self) -> str:
        return self.mesh.devices.flat[0].platform

    @property
    def instances(self) -> int:
        """How many take turns on the host in each round."""
        return self.shared.size if self.shared else 1

    @runtime.usual_semantics()
    def put(self, tree: Any, shared_out: bool = False) -> Any:
        if self.shared:  # it is stacked on the host first
            return tree
        spec = jax.sharding.PartitionSpec(*([AXIS] if shared_out else []))
        sharding = jax.sharding.NamedSharding(self.mesh, spec)
        if not self.mesh.is_multi_process:
            return jax.device_put(tree, sharding)
        return jax.tree.map(
            lambda a: jax.make_array_from_callback(a.shape, sharding, lambda at: a[at]), tree
        )

    def traced_shape(self, batched: tuple[int, ...]) -> tuple[int, ...]:
        return batched

    def toolchain(self) -> Any:
        local = self.mesh.local_devices
        hardware = [(d.id, d.device_kind, d in local) for d in self.mesh.devices.flat]
        features = np._core._multiarray_umath.__cpu_features__  # type: ignore[attr-defined]
        return hardware, local[0].client.platform_version, features, os.environ.get("XLA_FLAGS")

    def compile(self, kernel: Kernel, common: tuple, batched: tuple, static: dict) -> Any:
        function = shared_out(kernel, self.mesh, len(common), len(batched), **static)
        return function.lower(*common, *batched).compile()

    def dump(self, program: Any) -> bytes:
        from jax.experimental.serialize_executable import serialize

        return pickle.dumps(serialize(program))

    def load(self, stored: bytes) -> Any:
        from jax.experimental.serialize_executable import deserialize_and_load

        # Without a backend JAX takes its default one, which is the GPU's wherever there is one.
        client, where = self.mesh.local_devices[0].client, list(self.mesh.devices.flat)
        code, inputs, outputs = pickle.loads(stored)
        return deserialize_and_load(code, inputs, outputs, client, where)

    def run(self, kernel: Kernel, program: Any, common: tuple, batched: tuple) -> Any:
        with runtime.usual_semantics():
            return jax.block_until_ready(program(*common, *batched))

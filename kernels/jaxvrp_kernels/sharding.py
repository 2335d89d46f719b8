"""A kernel, and how XLA runs it on several devices at once."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxvrp_kernels.arrays import Array, jax, jnp, lax

if TYPE_CHECKING:
    from jax.sharding import Mesh


class Kernel(NamedTuple):
    """A function of arrays that the engine compiles, and what a back end must know of it."""

    function: Callable[..., Any]
    for_host: bool = True  # across machines, its results are gathered so that every host sees them
    donates: bool = False  # its last argument's buffers become those of its result
    halts: bool = False  # it ends early once the host sets a flag among its arguments
    xla_options: tuple[tuple[str, str, Any], ...] = ()  # the platform, the name and the value


def shared_out(kernel: Kernel, mesh: "Mesh", common: int, batched: int, **static: Any) -> Any:
    """`kernel` compiled over `mesh`: `common` arguments go everywhere, the rest are split."""
    everywhere, split = jax.sharding.PartitionSpec(), jax.sharding.PartitionSpec(*mesh.axis_names)
    specs = (everywhere,) * common + (split,) * batched
    function = partial(kernel.function, **static)
    gathers = mesh.is_multi_process and kernel.for_host

    def body(*arguments: Any) -> Any:
        return _gathered(function(*arguments), mesh) if gathers else function(*arguments)

    results = everywhere if gathers else split
    sharded = jax.shard_map(body, mesh=mesh, in_specs=specs, out_specs=results, check_vma=False)
    platform = mesh.devices.flat[0].platform
    options = {name: value for on, name, value in kernel.xla_options if on == platform}
    donated = (common + batched - 1,) if kernel.donates else ()
    return jax.jit(sharded, donate_argnums=donated, compiler_options=options)


def _gathered(results: Any, mesh: "Mesh") -> Any:
    """Every device's `results` in one collective, since each one costs milliseconds."""
    leaves, structure = jax.tree.flatten(results)
    words = [lax.bitcast_convert_type(leaf, jnp.int32).ravel() for leaf in leaves]
    table = lax.all_gather(jnp.concatenate(words), mesh.axis_names)
    parts = lax.split(table, [leaf.size for leaf in leaves], axis=1)

    def restored(part: Array, leaf: Array) -> Array:
        return lax.bitcast_convert_type(part, leaf.dtype).reshape(-1, *leaf.shape[1:])

    return jax.tree.unflatten(structure, map(restored, parts, leaves))

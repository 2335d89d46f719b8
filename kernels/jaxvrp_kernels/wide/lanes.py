"""Array idioms that need no scatter, sort or loop, so that XLA fuses them."""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

from jaxvrp_kernels.indexing import Index, take

Tree = TypeVar("Tree")


@custom_vmap
def _entry(values: Array, index: Array) -> Array:
    return take(values, index)


@_entry.def_vmap
def _entries(chains: int, batched: list[bool], values: Array, index: Array) -> tuple[Array, bool]:
    """One flat gather. JAX's own rule takes pairs of indices, which XLA writes out to memory."""
    if batched[0]:
        index = index if batched[1] else jnp.broadcast_to(index, (chains, *index.shape))
        width = values.shape[1]
        first = lax.broadcasted_iota(jnp.uint32, index.shape, 0) * width
        index = first + jnp.minimum(index.astype(jnp.uint32), width - 1)
    return _entry(values.ravel(), index), True


def pick(tree: Tree, index: Array) -> Tree:
    """An index out of range gives the last entry."""
    return jax.tree.map(lambda values: _entry(values, index), tree)


def shifted(tree: Tree, offset: Index, fill: int = 0) -> Tree:
    """Entry p is the entry p + `offset`."""

    def shift(values: Array) -> Array:
        outside, size = jnp.asarray(fill, values.dtype), values.size
        if isinstance(offset, int):
            return lax.pad(values, outside, [(-offset, offset, 0)])
        padded = lax.pad(values, outside, [(size, size, 0)])
        return lax.dynamic_slice_in_dim(padded, size + offset, size, allow_negative_indices=False)

    return jax.tree.map(shift, tree)


def by_doubling(widen: Callable[[Tree, Index], Tree], start: Tree, reach: int, fused: int) -> Tree:
    """A scan of logarithmic depth over up to `reach` neighbours, `fused` levels to a launch."""
    levels = reach.bit_length()

    def fenced(state: Tree) -> Tree:
        for level in range(levels):
            state = widen(state, 1 << level)
            if level % fused == fused - 1:
                state = jax.tree.map(lax.optimization_barrier, state)
        return state

    def looped(state: Tree) -> Tree:
        return lax.fori_loop(0, levels, lambda level, state: widen(state, 1 << level), state)

    # XLA would fuse all levels into code of exponential size. On a CPU it ignores barriers, and on
    # a GPU a loop costs a copy of each array.
    return lax.platform_dependent(start, cpu=looped, default=fenced)


def sum_by(groups: Array, count: int, values: Array) -> Array:
    return jnp.where(groups == jnp.arange(count)[:, None], values, 0).sum(axis=1)


def max_by(groups: Array, count: int, values: Array, otherwise: int = 0) -> Array:
    return jnp.where(groups == jnp.arange(count)[:, None], values, otherwise).max(axis=1)


def sum_before(values: Array, order: Array | None = None) -> Array:
    """The sum of the entries that come earlier, by place or by the distinct numbers of `order`."""
    order = jnp.arange(values.size) if order is None else order
    return jnp.where(order < order[:, None], values, 0).sum(axis=1)


def tagged(scores: Array, tags: Array, count: int) -> Array:
    """Integers in the order of `scores` whose low bits are `tags`: one `max` then finds both."""
    bits = lax.bitcast_convert_type(scores.astype(jnp.float32), jnp.int32)
    return ((bits ^ ((bits >> 31) & 0x7FFFFFFF)) & ~_tag_mask(count)) | tags


def tag_of(keys: Array, count: int) -> Array:
    return keys & _tag_mask(count)


def _tag_mask(count: int) -> int:
    return (1 << (count - 1).bit_length()) - 1

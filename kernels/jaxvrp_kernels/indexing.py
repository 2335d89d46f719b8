"""Look-ups that compile to less code than NumPy's idioms do."""

from typing import Any

import numpy as np

from jaxvrp_kernels.arrays import Array, jnp, lax

Index = Array | int


def unsigned(index: Index) -> Any:
    # An unsigned index needs a clamp on one side only.
    return np.uint32(index) if isinstance(index, int) else index.astype(jnp.uint32)


def take(table: Array, index: Index) -> Array:
    """`table[index]` without the wrap-around arithmetic of NumPy indexing."""
    if np.ndim(index) == 0:
        return lax.dynamic_index_in_dim(table, unsigned(index), keepdims=False)
    numbers = lax.GatherDimensionNumbers((), (0,), (0,))
    start = unsigned(index)[..., None]
    return lax.gather(table, start, numbers, (1,), mode="promise_in_bounds")


def take_block(table: Array, first: Index, size: int) -> Array:
    """`size` entries from `first` on, along a new last axis."""
    if np.ndim(first) == 0:
        return lax.dynamic_slice(table, [unsigned(first)], [size])
    numbers = lax.GatherDimensionNumbers((np.ndim(first),), (), (0,))
    return lax.gather(table, unsigned(first)[..., None], numbers, (size,), mode="promise_in_bounds")


def best_lane(scores: Array) -> Array:
    """Where `scores` is least, to 17 bits. It takes one reduction, and `argmin` two."""
    lane_bits = (1 << (scores.size - 1).bit_length()) - 1
    bits = lax.bitcast_convert_type(scores, jnp.int32)
    ordered = bits ^ ((bits >> 31) & 0x7FFFFFFF)  # integers that sort like the floats
    return ((ordered & ~lane_bits) | np.arange(scores.size, dtype=np.int32)).min() & lane_bits

"""One int32 buffer a chain, with loops and writes that read like ordinary imperative code.

The same source traces to two forms. The *looped* form has data-dependent loops and in-place
writes, which XLA compiles to one CPU kernel. The *masked* form has fixed trip counts and gathers
neighbouring writes into one scatter, so it runs under `vmap` on a GPU.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

Carry = TypeVar("Carry")
Index = Array | int
SINK = 0  # where the masked form sends the writes of a chain that sits a turn out


def _unsigned(index: Index) -> Any:
    # XLA clamps an unsigned index on one side only.
    return np.uint32(index) if isinstance(index, int) else index.astype(jnp.uint32)


def _hidden_zero(values: Array) -> Array:
    """Zero to LLVM, but to XLA a value that depends on `values`."""
    return lax.min(_unsigned(values), np.uint32(0))


def take(table: Array, index: Index) -> Array:
    """`table[index]` without the wrap-around arithmetic of NumPy indexing."""
    if np.ndim(index) == 0:
        return lax.dynamic_index_in_dim(table, _unsigned(index), keepdims=False)
    numbers = lax.GatherDimensionNumbers((), (0,), (0,))
    start = _unsigned(index)[..., None]
    return lax.gather(table, start, numbers, (1,), mode="promise_in_bounds")


def best_lane(scores: Array) -> Array:
    """Where `scores` is least, to 17 bits. Unlike `argmin`, it compiles to vector code."""
    lane_bits = (1 << (scores.size - 1).bit_length()) - 1
    bits = lax.bitcast_convert_type(scores, jnp.int32)
    ordered = bits ^ ((bits >> 31) & 0x7FFFFFFF)
    return ((ordered & ~lane_bits) | np.arange(scores.size, dtype=np.int32)).min() & lane_bits


class Memory:
    """The buffer while it is traced. Declare all fields, then `open` it."""

    def __init__(self, masked: bool) -> None:
        self.masked = masked
        self._size = SINK + 1
        self._words: Array
        self._active: Array | bool = True
        self._writes: list[tuple[Array, Array]] = []
        self._reads: list[Array] = []

    def field(self, size: int) -> "Field":
        self._size += size
        return Field(self, self._size - size, size)

    def open(self) -> None:
        self._words = jnp.zeros(self._size, jnp.int32)

    def read(self, address: Index) -> Array:
        self._flush()
        return self._note(take(self._words, address))

    def read_block(self, address: Index, size: int) -> Array:
        self._flush()
        return self._note(lax.dynamic_slice(self._words, [_unsigned(address)], [size]))

    def write(self, address: Index, value: Index) -> None:
        value = jnp.asarray(value, jnp.int32)
        if self.masked:
            self._writes.append((jnp.where(self._active, address, SINK), value))
        else:
            self.write_block(address, value[None])

    def write_block(self, address: Index, values: Array) -> None:
        if self.masked:
            values = jnp.where(self._active, values, self.read_block(address, values.size))
        start = _unsigned(address) + self._after_reads()
        self._words = lax.dynamic_update_slice(self._words, values, [start])

    def loop(
        self,
        going: Callable[[Carry], Array],
        body: Callable[[Carry], Carry],
        carry: Carry,
        limit: int,
    ) -> Carry:
        """Apply `body` while `going`, and at most `limit` times."""
        return self._loop(
            lambda turn, c: going(c) & (turn < limit), lambda _, c: body(c), carry, limit
        )

    def fold(
        self, count: Index, body: Callable[[Array, Carry], Carry], carry: Carry, limit: int
    ) -> Carry:
        """`lax.fori_loop` for a `count` that the caller keeps within `limit`."""
        return self._loop(lambda turn, _: turn < count, body, carry, limit)

    def repeat(self, count: Index, body: Callable[[Array], None], limit: int) -> None:
        self.fold(count, lambda turn, _: body(turn), None, limit)

    def choose(self, condition: Array, body: Callable[[], Carry], otherwise: Carry) -> Carry:
        """The result of `body` if `condition` holds. `lax.cond` would copy the buffer."""
        return self.fold(condition.astype(jnp.int32), lambda *_: body(), otherwise, 1)

    def when(self, condition: Array, body: Callable[[], None]) -> None:
        self.choose(condition, body, None)

    def _loop(
        self,
        going: Callable[[Array, Carry], Array],
        body: Callable[[Array, Carry], Carry],
        carry: Carry,
        limit: int,
    ) -> Carry:
        self._flush()
        outer = self._active

        def advance(state: tuple[Array, Array, Carry]) -> tuple[Array, Array, Carry]:
            turn, self._words, before = state
            if self.masked:
                self._active = outer & going(turn, before)
            after = body(turn, before)
            if self._words is state[1] and not self.masked:
                self.write(SINK, turn)  # a loop that only reads would be handed a copy
            self._flush()
            self._reads = []
            if self.masked:
                after = jax.tree.map(lambda a, b: jnp.where(self._active, a, b), after, before)
            return turn + 1, self._words, after

        state = (jnp.asarray(self._after_reads(), jnp.int32), self._words, carry)
        if self.masked:
            state = lax.fori_loop(0, limit, lambda _, s: advance(s), state)
        else:
            state = lax.while_loop(lambda s: going(s[0], s[2]), advance, state)
        turns, self._words, carry = state
        self._active = outer
        self._note(turns)
        return carry

    def _note(self, values: Array) -> Array:
        if not self.masked:
            # XLA would repeat a read inside each of its users, behind later writes, and so copy
            # the buffer. It never repeats a division, and LLVM removes this one.
            values = lax.div(values, _hidden_zero(values).astype(jnp.int32) + 1)
            self._reads.append(values)
        return values

    def _after_reads(self) -> Any:
        """A zero that depends on every read since the last write.

        XLA updates the buffer in place only if it can prove that those reads come first.
        """
        if not self._reads:
            return np.uint32(0)
        firsts = [read.ravel()[0] if read.ndim else read for read in self._reads]
        self._reads = []
        mixed = firsts[0]
        for first in firsts[1:]:
            mixed = lax.bitwise_or(mixed, first)
        return _hidden_zero(mixed)

    def _flush(self) -> None:
        if not self._writes:
            return
        addresses, values = (jnp.stack(column) for column in zip(*self._writes, strict=True))
        self._writes = []
        overwritten = jnp.triu(addresses[:, None] == addresses, 1).any(axis=1)
        addresses = jnp.where(overwritten, SINK, addresses)
        self._words = self._words.at[addresses].set(values, mode="promise_in_bounds")


class Field:
    """A named stretch of the buffer, indexed like an array."""

    def __init__(self, memory: Memory, start: int, size: int) -> None:
        self.memory, self.start, self.size = memory, start, size

    def __getitem__(self, index: Index) -> Array:
        return self.memory.read(self.start + index)

    def __setitem__(self, index: Index, value: Index) -> None:
        self.memory.write(self.start + index, value)

    def all(self) -> Array:
        return self.block(0, self.size)

    def block(self, first: Index, size: int) -> Array:
        return self.memory.read_block(self.start + first, size)

    def put(self, first: Index, values: Array) -> None:
        self.memory.write_block(self.start + first, values)

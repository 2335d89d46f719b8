"""One int32 buffer a chain, with loops and writes that read like ordinary imperative code.

Its loops depend on the data and its writes are in place, which XLA compiles to one CPU kernel.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxvrp_kernels.indexing import Index, take, unsigned

Carry = TypeVar("Carry")
_SINK = 0  # a word that nothing reads


def _hidden_zero(values: Array) -> Array:
    """Zero to LLVM, but to XLA a value that depends on `values`."""
    return lax.min(unsigned(values), np.uint32(0))


class Memory:
    """The buffer while it is traced. Declare all fields, then `open` it."""

    def __init__(self) -> None:
        self._size = _SINK + 1
        self._words: Array
        self._reads: list[Array] = []

    def field(self, size: int) -> "Field":
        self._size += size
        return Field(self, self._size - size, size)

    def open(self) -> None:
        self._words = jnp.zeros(self._size, jnp.int32)

    def read(self, address: Index) -> Array:
        return self._note(take(self._words, address))

    def read_block(self, address: Index, size: int) -> Array:
        return self._note(lax.dynamic_slice(self._words, [unsigned(address)], [size]))

    def write(self, address: Index, value: Index) -> None:
        self.write_block(address, jnp.asarray(value, jnp.int32)[None])

    def write_block(self, address: Index, values: Array) -> None:
        start = unsigned(address) + self._after_reads()
        self._words = lax.dynamic_update_slice(self._words, values, [start])

    def loop(
        self, going: Callable[[Carry], Array], body: Callable[[Carry], Carry], carry: Carry
    ) -> Carry:
        """Apply `body` while `going`."""
        return self._loop(lambda _, c: going(c), lambda _, c: body(c), carry)

    def fold(self, count: Index, body: Callable[[Array, Carry], Carry], carry: Carry) -> Carry:
        return self._loop(lambda turn, _: turn < count, body, carry)

    def repeat(self, count: Index, body: Callable[[Array], None]) -> None:
        self.fold(count, lambda turn, _: body(turn), None)

    def choose(self, condition: Array, body: Callable[[], Carry], otherwise: Carry) -> Carry:
        """The result of `body` if `condition` holds. `lax.cond` would copy the buffer."""
        return self.fold(condition.astype(jnp.int32), lambda *_: body(), otherwise)

    def when(self, condition: Array, body: Callable[[], None]) -> None:
        self.choose(condition, body, None)

    def _loop(
        self,
        going: Callable[[Array, Carry], Array],
        body: Callable[[Array, Carry], Carry],
        carry: Carry,
    ) -> Carry:
        def advance(state: tuple[Array, Array, Carry]) -> tuple[Array, Array, Carry]:
            turn, self._words, before = state
            after = body(turn, before)
            if self._words is state[1]:
                self.write(_SINK, turn)  # a loop that only reads would be handed a copy
            self._reads = []
            return turn + 1, self._words, after

        state = (jnp.asarray(self._after_reads(), jnp.int32), self._words, carry)
        turns, self._words, carry = lax.while_loop(lambda s: going(s[0], s[2]), advance, state)
        self._note(turns)
        return carry

    def _note(self, values: Array) -> Array:
        # XLA would repeat a read inside each of its users, behind later writes, and so copy the
        # buffer. It never repeats a division, and LLVM removes this one.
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


class Table:
    """A tree of fields, indexed like a tree of arrays with the structure of `like`."""

    def __init__(self, memory: Memory, size: int, like: Any) -> None:
        self.fields = jax.tree.map(lambda _: memory.field(size), like)

    def __getitem__(self, index: Index) -> Any:
        return read(self.fields, index)

    def __setitem__(self, index: Index, values: Any) -> None:
        jax.tree.map(lambda field, value: field.__setitem__(index, value), self.fields, values)

    def block(self, first: Index, size: int) -> Any:
        return jax.tree.map(lambda field: field.block(first, size), self.fields)

    def put(self, first: Index, values: Any) -> None:
        jax.tree.map(lambda field, value: field.put(first, value), self.fields, values)


class Marks:
    """A set of numbers below `size`, which lists them in the order of their coming."""

    def __init__(self, memory: Memory, size: int) -> None:
        self._memory = memory
        self._flags, self._list, self._count = (memory.field(n) for n in (size, size, 1))

    def lacks(self, number: Array) -> Array:
        return self._flags[number] == 0

    def add(self, number: Array) -> None:
        def append() -> None:
            count = self._count[0]
            self._list[count], self._count[0] = number, count + 1
            self._flags[number] = 1

        self._memory.when(self.lacks(number), append)

    def each(self, body: Callable[[Array], None]) -> None:
        self._memory.repeat(self._count[0], lambda at: body(self._list[at]))

    def drain(self, body: Callable[[Array], None]) -> None:
        def one(number: Array) -> None:
            body(number)
            self._flags[number] = 0

        self.each(one)
        self._count[0] = 0


def read(fields: Any, index: Index) -> Any:
    """Of a table's fields, read only those needed: XLA drops no read of the buffer."""
    return jax.tree.map(lambda field: field[index], fields)


def read_all(fields: Any) -> Any:
    return jax.tree.map(Field.all, fields)

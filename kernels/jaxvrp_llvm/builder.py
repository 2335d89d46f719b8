"""The text of an LLVM module in SSA form: its values, instructions, loops and branches."""

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import count
from math import inf
from typing import Any

import numpy as np

from jaxvrp_llvm.errors import Unsupported

BOOL, INT32, UINT32, FLOAT32 = map(np.dtype, ("bool", "int32", "uint32", "float32"))
LARGEST_BOUND = 2**31 - 1  # up to here, signed and unsigned integers agree
_ELEMENTS = {BOOL: "i1", FLOAT32: "float"} | {
    np.dtype(f"{sign}int{bits}"): f"i{bits}" for sign in ("", "u") for bits in (8, 16, 32)
}
_ATTRIBUTES = 'nounwind "min-legal-vector-width"="512" "prefer-vector-width"="512"'
# Tuning for AMD's cores adds a scheduling pass that takes a sixth of the time, and gains no speed.
_AMD_FEATURE, _UNTUNED = "sse4a", '"tune-cpu"="generic"'


def width_of(lanes: int) -> int:
    """LLVM takes a vector apart at the end of each block unless its width is a power of two."""
    return 1 << (lanes - 1).bit_length()


def padded(lanes: Sequence[Any]) -> list[Any]:
    """The spare lanes of a register repeat its last one, so they are as safe an index as that."""
    return [*lanes, *[lanes[-1]] * (width_of(len(lanes)) - len(lanes))]


@cache
def type_of(dtype: np.dtype, lanes: int = 1) -> str:
    if dtype not in _ELEMENTS:
        raise Unsupported(f"The type {dtype} has no lowering.")
    return _ELEMENTS[dtype] if lanes == 1 else f"<{width_of(lanes)} x {_ELEMENTS[dtype]}>"


class Value:
    """A scalar or a vector register. Beside a vector, a scalar stands for all its lanes."""

    __slots__ = ("name", "dtype", "lanes", "type", "number", "most")

    def __init__(
        self, name: str, dtype: np.dtype, lanes: int = 1, number: Any = None, most: float = inf
    ) -> None:
        self.name, self.dtype, self.lanes, self.type = name, dtype, lanes, type_of(dtype, lanes)
        self.number = number  # of a constant whose lanes are all alike
        self.most = most  # if finite, every lane is an integer from 0 to this

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    @property
    def suffix(self) -> str:
        """The type as the names of intrinsics spell it."""
        element = "f32" if self.dtype == FLOAT32 else type_of(self.dtype)
        return element if self.lanes == 1 else f"v{width_of(self.lanes)}{element}"


def constant(number: Any, dtype: np.dtype = INT32) -> Value:
    number = dtype.type(number).item()
    text = "0x" + struct.pack(">d", number).hex() if dtype == FLOAT32 else str(int(number))
    return Value(text, dtype, 1, number, _bound([number], dtype))


def constant_vector(numbers: Sequence[Any], dtype: np.dtype = INT32) -> Value:
    if all(number == numbers[0] for number in numbers) and dtype != FLOAT32 or len(numbers) == 1:
        return constant(numbers[0], dtype)
    text = f"<{', '.join(str(constant(number, dtype)) for number in padded(numbers))}>"
    return Value(text, dtype, len(numbers), most=_bound(numbers, dtype))


def _bound(numbers: Sequence[Any], dtype: np.dtype) -> float:
    known = dtype in (INT32, UINT32) and min(numbers) >= 0 and max(numbers) <= LARGEST_BOUND
    return max(numbers) if known else inf


def lane_list(lanes: Sequence[int]) -> str:
    return f"<{', '.join([f'i32 {lane}' for lane in lanes])}>"


Values = list[Value]


class Builder:
    """A module while it is emitted. `lines` and `allocas` are those of the present function."""

    def __init__(self, features: frozenset[str]) -> None:
        self.features = features  # of the processor
        self.globals: dict[str, None] = {}  # declarations and constants, in a fixed order
        self.functions: list[str] = []  # those that are finished
        self.subroutines: dict[Any, Any] = {}  # how to call them
        self.allocas: list[str] = []
        self.lines: list[str] = []
        self.scratch_bytes = 0
        self.available: dict[Any, Any] = {}  # results that dominate the current block
        self._definitions: dict[str, int] = {}  # the line of each instruction
        self._numbers, self._block = count(), "entry"

    def number(self) -> int:
        return next(self._numbers)

    def instruction(self, text: str) -> str:
        """The name of its result. An instruction that is still available is not repeated."""
        name = self.available.get(text)
        if name is None:
            name = self.available[text] = f"%v{next(self._numbers)}"
            self._definitions[name] = len(self.lines)
            self.lines.append(f"{name} = {text}")
        return name

    def value(self, text: str, dtype: np.dtype, lanes: int = 1, most: float = inf) -> Value:
        return Value(self.instruction(text), dtype, lanes, None, most)

    def call(self, function: str, dtype: np.dtype, lanes: int, *arguments: Value) -> Value:
        result = type_of(dtype, lanes)
        self.globals[f"declare {result} @{function}({', '.join(a.type for a in arguments)})"] = None
        return self.value(
            f"call {result} @{function}({', '.join(map(str, arguments))})", dtype, lanes
        )

    def splat(self, value: Value, lanes: int) -> Value:
        if value.lanes == lanes:
            return value
        if value.number is not None:
            return Value(f"splat ({value})", value.dtype, lanes, value.number, value.most)
        kind = type_of(value.dtype, lanes)
        first = self.instruction(f"insertelement {kind} poison, {value}, i32 0")
        text = (
            f"shufflevector {kind} {first}, {kind} poison, {type_of(INT32, lanes)} zeroinitializer"
        )
        return self.value(text, value.dtype, lanes, value.most)

    def alike(self, *values: Value) -> Sequence[Value]:
        """Broadcast the values to one number of lanes."""
        lanes = max([value.lanes for value in values])
        return values if lanes == 1 else [self.splat(value, lanes) for value in values]

    def shuffle(self, first: Value, lanes: Sequence[int], second: Value | None = None) -> Value:
        """The given lanes of `first`, which count on through `second`."""
        if first.lanes == 1 or list(lanes) == list(range(first.lanes)):
            return first
        if len(lanes) == 1:
            return self.value(f"extractelement {first}, i32 {lanes[0]}", first.dtype)
        mask = f"{type_of(INT32, len(lanes))} {lane_list(padded(lanes))}"
        return self.value(
            f"shufflevector {first}, {second or first}, {mask}", first.dtype, len(lanes)
        )

    def joined(self, parts: Values) -> Value:
        """The lanes of all, end to end."""
        if len(parts) == 1:
            return parts[0]
        low, high = self.joined(parts[: len(parts) // 2]), self.joined(parts[len(parts) // 2 :])
        width = width_of(max(low.lanes, high.lanes, 2))
        lanes = [*range(low.lanes), *range(width, width + high.lanes)]
        return self.shuffle(self.widened(low, width), lanes, self.widened(high, width))

    def widened(self, value: Value, lanes: int, first: int = 0) -> Value:
        """So many lanes from `first` on. The last one stands in for any that are lacking."""
        own = [min(first + lane, value.lanes - 1) for lane in range(lanes)]
        return self.splat(self.shuffle(value, own), lanes)

    def loop(
        self, going: Callable[[Values], Value], body: Callable[[Values], Values], first: Values
    ) -> Values:
        """Apply `body` to the carried values while `going`. They keep the lanes of `first`."""
        number, before = self.number(), self._block
        carried = [Value(f"%v{self.number()}", each.dtype, each.lanes) for each in first]
        self.lines.append(f"br label %test{number}")
        self._begin(f"test{number}")
        phis = len(self.lines) - 1
        with self._scope():
            condition = going(carried)
            self.lines.append(f"br {condition}, label %body{number}, label %end{number}")
            self._begin(f"body{number}")
            results = zip(body(carried), first, strict=True)
            after = [self.splat(result, like.lanes) for result, like in results]
            self.lines.append(f"br label %test{number}")
        for phi, one, other in zip(carried, first, after, strict=True):
            sources = f"[{one.name}, %{before}], [{other.name}, %{self._block}]"
            self.lines[phis] += f"\n{phi.name} = phi {phi.type} {sources}"
        self._begin(f"end{number}")
        return carried

    def fold(
        self, iterations: int, body: Callable[[Value, Values], Values], first: Values
    ) -> Values:
        """Apply `body` to the number of the iteration and the carried values, so many times."""
        if iterations <= 1:
            return body(constant(0), first) if iterations else first

        def advance(carried: Values) -> Values:
            after = body(Value(carried[0].name, INT32, most=iterations - 1), carried[1:])
            return [self.value(f"add nuw nsw {carried[0]}, 1", INT32), *after]

        def going(carried: Values) -> Value:
            return self.value(f"icmp ult {carried[0]}, {iterations}", BOOL)

        return self.loop(going, advance, [constant(0), *first])[1:]

    def switch(self, index: Value, branches: Sequence[Callable[[], Values]]) -> Values:
        """The results of one branch, all with like lanes. Any other index takes the last."""
        number, ends, results = self.number(), [], []
        labels = [f"case{number}.{at}" for at in range(len(branches))]
        cases = [f"{index.type} {at}, label %{label}" for at, label in enumerate(labels[:-1])]
        self.lines.append(f"switch {index}, label %{labels[-1]} [{' '.join(cases)}]")
        for label, branch in zip(labels, branches, strict=True):
            self._begin(label)
            with self._scope():
                results.append(branch())
            ends.append(self._block)
            self.lines.append(f"br label %end{number}")
        self._begin(f"end{number}")
        merged = []
        for options in zip(*results, strict=True):
            sources = ", ".join(f"[{v.name}, %{end}]" for v, end in zip(options, ends, strict=True))
            like = options[0]
            merged.append(self.value(f"phi {like.type} {sources}", like.dtype, like.lanes))
        return merged

    @contextmanager
    def behind(self, value: Value) -> Iterator[None]:
        """Emit right behind the instruction that gives `value`, and so outside any later loop."""
        line = self._definitions.get(value.name)
        if line is None or " = phi " in self.lines[line]:
            yield
            return
        outer, self.lines, self.available = (self.lines, self.available), [], {}
        known, self._definitions = self._definitions, {}
        yield
        outer[0][line] = "\n".join([outer[0][line], *self.lines])
        (self.lines, self.available), self._definitions = outer, known

    def function(self, body: Callable[[], str]) -> None:
        """Emit a function, in the midst of any other. `body` ends it, and returns its head."""
        outer = self.allocas, self.lines, self.available, self._block
        self.allocas, self.lines, self.available, self._block = [], [], {}, "entry"
        tuning = _UNTUNED if _AMD_FEATURE in self.features else ""
        head = f"define {body()} {_ATTRIBUTES} {tuning} {{"
        self.functions += [head, "entry:", *self.allocas, *self.lines, "}"]
        self.allocas, self.lines, self.available, self._block = outer

    def _begin(self, label: str) -> None:
        self.lines.append(f"{label}:")
        self._block = label

    @contextmanager
    def _scope(self) -> Iterator[None]:
        """Code that may not run, so that its results are not available afterwards."""
        size = len(self.available)
        yield
        while len(self.available) > size:
            self.available.popitem()

"""Primitives whose positions depend on the data. Each one is clamped into its array, as in XLA."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

from jaxvrp_llvm import arithmetic
from jaxvrp_llvm.arithmetic import clamp_index
from jaxvrp_llvm.arrays import (
    ZERO,
    Array,
    Index,
    Position,
    Shape,
    Span,
    Stored,
    as_value,
    owned,
    shifted,
    sweep,
)
from jaxvrp_llvm.builder import BOOL, INT32, Builder, Value, Values, constant
from jaxvrp_llvm.primitives.rule import Equation, Rule
from jaxvrp_llvm.primitives.shapes import window
from jaxvrp_llvm.storage import COLUMNS


def _clamped(code: Builder, starts: Sequence[Value], whole: Shape, part: Shape) -> Values:
    axes = zip(starts, whole, part, strict=True)
    return [clamp_index(code, start, extent - size) for start, extent, size in axes]


def _dynamic_slice(equation: Equation, operand: Array, *starts: Array) -> Array:
    code, shape = equation.code, equation.shape
    firsts = _clamped(code, [each.register(code) for each in starts], operand.shape, shape)
    return window(code, operand, shape, firsts)


def _dynamic_update_slice(
    equation: Equation, operand: Array, update: Array, *starts: Array
) -> Array:
    code = equation.code
    firsts = _clamped(code, [each.register(code) for each in starts], operand.shape, update.shape)
    target = owned(code, operand)
    target.fill(code, update, firsts)
    return target.updated(code)


class _Windows:
    """How a gather or a scatter maps the positions of its windows to those of its operand."""

    def __init__(
        self, code: Builder, operand: Array, indices: Array, sizes: Shape, numbers: Any
    ) -> None:
        """`numbers` are the dimension numbers, whose fields both primitives have in one order."""
        self._code, self._shape, self._indices, self._sizes = code, operand.shape, indices, sizes
        self._window_axes, collapsed, self._indexed_axes, batched, batched_by = numbers
        self._batching = dict(zip(batched, batched_by, strict=True))
        self._kept_axes = [a for a in range(len(self._shape)) if a not in (*collapsed, *batched)]

    def locate(self, index: Index) -> tuple[Index, Value]:
        """The position in the operand, and whether its window lay inside without clamping."""
        code, starts = self._code, [ZERO] * len(self._shape)
        batch = [position for axis, position in enumerate(index) if axis not in self._window_axes]
        for column, axis in enumerate(self._indexed_axes):
            starts[axis] = self._indices.at(code, [*batch, constant(column)])
        firsts = _clamped(code, starts, self._shape, self._sizes)
        unmoved = [
            arithmetic.compare(
                "eq", code, firsts[axis], arithmetic.convert(code, starts[axis], INT32)
            )
            for axis in self._indexed_axes
        ]
        found: list[Position] = list(firsts)
        for axis, own in self._batching.items():
            found[axis] = batch[own]
        for own, axis in zip(self._window_axes, self._kept_axes, strict=True):
            found[axis] = shifted(code, index[own], firsts[axis])
        return found, reduce(partial(arithmetic.and_, code), unmoved, constant(True, BOOL))


def _gather(equation: Equation, operand: Array, indices: Array) -> Array:
    code, params = equation.code, equation.params
    windows = _Windows(code, operand, indices, params["slice_sizes"], params["dimension_numbers"])
    by_rows = len(equation.shape) == 2 and params["dimension_numbers"].offset_dims == (1,)

    def read(index: Index, position: Index) -> Value:
        """One column of rows that lie together in memory comes with its neighbours."""
        if by_rows and isinstance(operand, Stored) and operand.strides == (1,):
            (rows, column), width = index, equation.shape[1]
            known = column.number if isinstance(column, Value) else None
            if isinstance(rows, Span) and known is not None and width >= COLUMNS:
                return operand.column(code, windows.locate([rows, ZERO])[0], width, known)
        return operand.at(code, position)

    def element(index: Index) -> Value:
        position, inside = windows.locate(index)
        if params["mode"].name != "FILL_OR_DROP":
            return read(index, position)
        return arithmetic.select(code, inside, read(index, position), params["fill_value"])

    return equation.result(element, operand, indices)


def _scatter(
    combine: Callable[[Builder, Value, Value], Value],
    equation: Equation,
    operand: Array,
    indices: Array,
    updates: Array,
) -> Array:
    """One element after another. A window that sticks out is dropped, unless the mode clips it."""
    code, numbers = equation.code, equation.params["dimension_numbers"]
    extents = iter(updates.shape[axis] for axis in numbers.update_window_dims)
    thin = (*numbers.inserted_window_dims, *numbers.operand_batching_dims)
    sizes = tuple(1 if axis in thin else next(extents) for axis in range(len(operand.shape)))
    windows = _Windows(code, operand, indices, sizes, numbers)
    target = owned(code, operand).updated(code)

    def update(index: Index, _: Values) -> Values:
        position, inside = windows.locate(index)
        old = target.at(code, position)
        new = combine(code, old, updates.at(code, index))
        if equation.params["mode"].name != "CLIP":
            new = arithmetic.select(code, inside, new, old)
        target.put(code, [as_value(code, each) for each in position], new)
        return []

    sweep(code, updates.shape, None, update, [])
    return target.updated(code)


UPDATES: dict[str, Rule] = {
    "dynamic_update_slice": _dynamic_update_slice,
    "scatter": partial(_scatter, lambda code, old, new: new),
    "scatter-max": partial(_scatter, arithmetic.maximum),
}
RULES: dict[str, Rule] = {"dynamic_slice": _dynamic_slice, "gather": _gather, **UPDATES}

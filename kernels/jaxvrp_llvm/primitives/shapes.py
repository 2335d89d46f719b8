"""Primitives that arrange elements, at positions that are known when the code is emitted."""

from collections.abc import Sequence
from itertools import accumulate

from jaxvrp_llvm import arithmetic
from jaxvrp_llvm.arrays import (
    ZERO,
    Array,
    Concatenation,
    Index,
    Position,
    Register,
    Shape,
    Stored,
    allocated,
    as_value,
    copied,
    define,
    is_short,
    positions,
    scaled,
    shifted,
)
from jaxvrp_llvm.builder import Builder, Value, constant
from jaxvrp_llvm.errors import Unsupported
from jaxvrp_llvm.primitives.rule import Equation, Rule

_MOST_SELECTED = 8  # pieces of a stack that is read by choosing among them, and is never stored


def _long_axes(shape: Shape) -> list[int]:
    return [axis for axis, extent in enumerate(shape) if extent > 1]


def _moved(code: Builder, operand: Array, shape: Shape, axes: dict[int, int]) -> Array:
    """`axes` gives the new axis of each of the operand's long ones. Along the others it repeats."""
    if isinstance(operand, Register) and operand.value.lanes == 1:
        return Register(shape, operand.value)

    def element(index: Index) -> Value:
        own = [index[axes[a]] if extent > 1 else ZERO for a, extent in enumerate(operand.shape)]
        return operand.at(code, own)

    return define(code, shape, operand.dtype, element, operand)


def reshaped(code: Builder, operand: Array, shape: Shape) -> Array:
    if operand.shape == shape:
        return operand
    if isinstance(operand, Stored) and operand.contiguous:
        return operand.view(code, shape)
    if isinstance(operand, Register) and operand.value.lanes == 1:
        return Register(shape, operand.value)
    old, new = _long_axes(operand.shape), _long_axes(shape)
    if [operand.shape[axis] for axis in old] == [shape[axis] for axis in new]:
        return _moved(code, operand, shape, dict(zip(old, new, strict=True)))
    return copied(code, operand).view(code, shape)


def window(
    code: Builder, operand: Array, shape: Shape, starts: Sequence[Value], steps: Shape = ()
) -> Array:
    """A part of `operand`, which must lie within it. Of one in memory, it is a view."""
    steps = steps or (1,) * len(shape)
    if isinstance(operand, Stored) and max(shape, default=1) > 1:
        strides = tuple(a * b for a, b in zip(operand.strides, steps, strict=True))
        return operand.view(code, shape, starts, strides)

    def element(index: Index) -> Value:
        axes = zip(index, steps, starts, strict=True)
        return operand.at(code, [shifted(code, scaled(code, p, step), s) for p, step, s in axes])

    return define(code, shape, operand.dtype, element, operand)


def _on_axis(operand: Array, axis: int, start: int) -> list[Value]:
    return [constant(start) if own == axis else ZERO for own in range(len(operand.shape))]


def _reshape(equation: Equation, operand: Array) -> Array:
    if equation.params.get("dimensions") is not None:
        raise Unsupported("reshape with a permutation of the axes has no lowering.")
    return reshaped(equation.code, operand, equation.shape)


def _squeeze(equation: Equation, operand: Array) -> Array:
    return reshaped(equation.code, operand, equation.shape)


def _broadcast_in_dim(equation: Equation, operand: Array) -> Array:
    axes = dict(enumerate(equation.params["broadcast_dimensions"]))
    return _moved(equation.code, operand, equation.shape, axes)


def _transpose(equation: Equation, operand: Array) -> Array:
    axes = {old: new for new, old in enumerate(equation.params["permutation"])}
    return _moved(equation.code, operand, equation.shape, axes)


def _slice(equation: Equation, operand: Array) -> Array:
    starts, steps = equation.params["start_indices"], equation.params["strides"]
    return window(equation.code, operand, equation.shape, list(map(constant, starts)), steps or ())


def _unstack(equation: Equation, operand: Array) -> list[Array]:
    code, axis = equation.code, equation.params["axis"]
    thin = (*operand.shape[:axis], 1, *operand.shape[axis + 1 :])
    parts = (
        window(code, operand, thin, _on_axis(operand, axis, at))
        for at in range(operand.shape[axis])
    )
    return [reshaped(code, part, equation.shape) for part in parts]


def _joined(equation: Equation, pieces: Sequence[Array], axis: int) -> Array:
    code, pieces = equation.code, [piece for piece in pieces if piece.size]

    def element(index: Index) -> Value:
        which = as_value(code, index[axis])
        own: list[Position] = [*index[:axis], ZERO, *index[axis + 1 :]]
        if which.number is not None:
            return pieces[which.number].at(code, own)
        chosen = pieces[0].at(code, own)
        for number, piece in enumerate(pieces[1:], 1):
            here = arithmetic.compare("eq", code, which, number)
            chosen = arithmetic.select(code, here, piece.at(code, own), chosen)
        return chosen

    if len(equation.shape) == 1 and is_short(equation.shape):
        return Concatenation(pieces)
    if len(pieces) == equation.shape[axis] <= _MOST_SELECTED:
        return equation.result(element, *pieces)
    whole = allocated(code, equation.shape, equation.dtype)
    starts = accumulate((piece.shape[axis] for piece in pieces), initial=0)
    for piece, start in zip(pieces, starts, strict=False):
        whole.fill(code, piece, _on_axis(whole, axis, start))
    return whole


def _concatenate(equation: Equation, *pieces: Array) -> Array:
    return _joined(equation, pieces, equation.params["dimension"])


def _stack(equation: Equation, *pieces: Array) -> Array:
    axis, shape = equation.params["axis"], equation.shape
    thin = (*shape[:axis], 1, *shape[axis + 1 :])
    return _joined(equation, [reshaped(equation.code, piece, thin) for piece in pieces], axis)


def _iota(equation: Equation) -> Array:
    return positions(equation.code, equation.shape, equation.params["dimension"], equation.dtype)


RULES: dict[str, Rule] = {
    "reshape": _reshape,
    "squeeze": _squeeze,
    "broadcast_in_dim": _broadcast_in_dim,
    "transpose": _transpose,
    "slice": _slice,
    "unstack": _unstack,
    "concatenate": _concatenate,
    "stack": _stack,
    "iota": _iota,
}

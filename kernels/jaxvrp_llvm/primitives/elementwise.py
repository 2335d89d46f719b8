"""Primitives that work on each element alone."""

from collections.abc import Callable
from functools import partial

from jaxvrp_llvm import arithmetic
from jaxvrp_llvm.arrays import ZERO, Array, Index, Register
from jaxvrp_llvm.builder import BOOL, Builder, Value
from jaxvrp_llvm.errors import Unsupported
from jaxvrp_llvm.primitives.rule import Equation, Rule


def _apply(function: Callable[..., Value], equation: Equation, *operands: Array) -> Array:
    """An operand's axes of extent 1 are broadcast."""
    code, shape = equation.code, equation.shape
    registers = [
        each.value
        for each in operands
        if isinstance(each, Register) and (each.shape == shape or each.value.lanes == 1)
    ]
    if len(registers) == len(operands):
        return Register(shape, function(code, *registers))

    def read(operand: Array, index: Index) -> Value:
        axes = zip(index, operand.shape, strict=False)
        return operand.at(code, [position if extent > 1 else ZERO for position, extent in axes])

    return equation.result(lambda i: function(code, *[read(o, i) for o in operands]), *operands)


def _select_n(code: Builder, which: Value, *cases: Value) -> Value:
    if which.dtype == BOOL:
        return arithmetic.select(code, which, cases[-1], cases[0])
    chosen = cases[0]
    for number, case in enumerate(cases[1:], 1):
        chosen = arithmetic.select(
            code, arithmetic.compare("ge", code, which, number), case, chosen
        )
    return chosen


def _convert(equation: Equation, operand: Array) -> Array:
    if operand.dtype == equation.dtype:
        return operand
    return _apply(partial(arithmetic.convert, dtype=equation.dtype), equation, operand)


def _bitcast(equation: Equation, operand: Array) -> Array:
    if operand.shape != equation.shape:
        raise Unsupported("bitcast_convert_type between types of two widths has no lowering.")
    return _apply(partial(arithmetic.bitcast, dtype=equation.dtype), equation, operand)


def _integer_pow(equation: Equation, operand: Array) -> Array:
    power = partial(arithmetic.integer_power, exponent=equation.params["y"])
    return _apply(power, equation, operand)


def _round(equation: Equation, operand: Array) -> Array:
    to_even = equation.params["rounding_method"].name == "TO_NEAREST_EVEN"
    rounded = partial(arithmetic.intrinsic, "roundeven" if to_even else "round")
    return _apply(rounded, equation, operand)


_FUNCTIONS: dict[str, Callable[..., Value]] = {
    "add": arithmetic.add,
    "sub": arithmetic.subtract,
    "mul": arithmetic.multiply,
    "div": arithmetic.divide,
    "rem": arithmetic.remainder,
    "neg": arithmetic.negate,
    "abs": arithmetic.absolute,
    "sign": arithmetic.sign,
    "min": arithmetic.minimum,
    "max": arithmetic.maximum,
    "clamp": arithmetic.clamp,
    "and": arithmetic.and_,
    "or": arithmetic.or_,
    "xor": arithmetic.xor,
    "not": arithmetic.not_,
    "shift_left": partial(arithmetic.shift, "shl"),
    "shift_right_logical": partial(arithmetic.shift, "lshr"),
    "shift_right_arithmetic": partial(arithmetic.shift, "ashr"),
    "population_count": partial(arithmetic.intrinsic, "ctpop"),
    "square": partial(arithmetic.integer_power, exponent=2),
    "pow": arithmetic.power,
    "log": arithmetic.logarithm,
    "select_n": _select_n,
    **{name: partial(arithmetic.intrinsic, name) for name in ("exp", "sqrt", "floor", "ceil")},
    **{name: partial(arithmetic.compare, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")},
}
RULES: dict[str, Rule] = {name: partial(_apply, each) for name, each in _FUNCTIONS.items()} | {
    "convert_element_type": _convert,
    "bitcast_convert_type": _bitcast,
    "integer_pow": _integer_pow,
    "round": _round,
}

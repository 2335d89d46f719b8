"""Calls of jitted functions. A long one becomes an LLVM function, which is compiled only once."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from jax.extend.core import jaxprs_in_params

from jaxvrp_llvm.arrays import (
    Array,
    Register,
    Stored,
    full_register,
    in_memory,
    is_short,
    is_updatable,
    occupies,
)
from jaxvrp_llvm.builder import Value, type_of
from jaxvrp_llvm.errors import Unsupported
from jaxvrp_llvm.primitives.rule import Equation, Rule
from jaxvrp_llvm.storage import Storage

_MOST_INLINED = 100  # equations


class _Subroutine(NamedTuple):
    """How to call a function that has been emitted."""

    name: str
    returned: str  # the type of a structure with its short results
    written: list[int]  # the operands that it updates in place
    homes: dict[int, int]  # for each long result, the operand whose memory holds it


def _length(jaxpr: Any) -> int:
    inner = (each for equation in jaxpr.eqns for each in jaxprs_in_params(equation.params))
    return len(jaxpr.eqns) + sum(map(_length, inner))


def _argument(array: Any) -> str:
    if isinstance(array, Register):
        return str(array.value)
    array.check_current()
    return f"ptr noalias {array.pointer}" if is_updatable(array) else f"ptr {array.pointer}"


def _arguments(arrays: Sequence[Array]) -> str:
    return ", ".join(["ptr %scratch", *map(_argument, arrays)])


def _define(equation: Equation, operands: Sequence[Array]) -> _Subroutine:
    code, parameters, homes = equation.code, list[Array](), {}
    for like in operands:
        name = f"%p{code.number()}"
        if isinstance(like, Stored):
            memory = Storage(name, volatile=like.memory.volatile)
            parameters.append(parameter := Stored(like.shape, like.dtype, memory, like.owner))
            parameter.strides = like.strides
        else:
            parameters.append(
                Register(like.shape, Value(name, like.dtype, like.register(code).lanes))
            )
    owners = {at: each for at, each in enumerate(parameters) if isinstance(each, Stored)}
    short = [type_of(each.dtype, each.size) for each in equation.results if is_short(each.shape)]
    returned = f"{{{', '.join(short)}}}"
    function = f"@f{code.number()}"
    head = f"internal fastcc {returned} {function}({_arguments(parameters)})"

    def body() -> str:
        results, fields = equation.lower(code, equation.params["jaxpr"], parameters), []
        for at, result in enumerate(results):
            if is_short(result.shape):
                fields.append(full_register(code, result))
            elif found := [own for own, owner in owners.items() if occupies(result, owner)]:
                homes[at] = found[0]
            else:
                raise Unsupported("A long jitted function may return no long array but an operand.")
        whole = "poison"
        for at, field in enumerate(fields):
            whole = code.instruction(f"insertvalue {returned} {whole}, {field}, {at}")
        code.lines.append(f"ret {returned} {whole}")
        return head

    code.function(body)
    written = [at for at, each in owners.items() if each.version != each.memory.version]
    return _Subroutine(function, returned, written, homes)


def _call(equation: Equation, operands: list[Any]) -> list[Array]:
    code = equation.code
    # Calls share a function, even where only some have a vector of equal lanes.
    operands = [
        a if isinstance(a, Stored) else Register(a.shape, full_register(code, a)) for a in operands
    ]
    kinds = [(a.strides, a.owner) if isinstance(a, Stored) else None for a in operands]
    key = (equation.params["jaxpr"].jaxpr, *kinds)
    if key not in code.subroutines:
        code.subroutines[key] = _define(equation, operands)
    function, returned, written, homes = code.subroutines[key]
    name = f"%v{code.number()}"  # a call is never shared with an earlier one
    code.lines.append(f"{name} = call fastcc {returned} {function}({_arguments(operands)})")
    for at in written:
        operands[at] = operands[at].updated(code)
    results: list[Array] = []
    for at, each in enumerate(equation.results):
        if at in homes:
            results.append(operands[homes[at]])
        else:
            field = f"extractvalue {returned} {name}, {at - sum(home < at for home in homes)}"
            results.append(Register(each.shape, code.value(field, each.dtype, each.size)))
    return results


def _jit(equation: Equation, *operands: Array) -> list[Array]:
    """Lower a call. It can become a function only if it updates at most one long array in place."""
    closed, owners = equation.params["jaxpr"], list(filter(is_updatable, operands))
    long = [each.shape for each in equation.results if not is_short(each.shape)]
    fits = len(owners) <= 1 and long in ([], [owner.shape for owner in owners])
    if fits and _length(closed.jaxpr) > _MOST_INLINED:
        return _call(equation, in_memory(equation.code, operands))
    return equation.lower(equation.code, closed, operands)


RULES: dict[str, Rule] = {"jit": _jit}

"""From a jaxpr to the text of an LLVM module. Both are in SSA form, so one pass does it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jax.extend.core import Literal

from jaxvrp_llvm.arrays import Array, Register, Stored, evaluated, literal
from jaxvrp_llvm.builder import Builder, constant
from jaxvrp_llvm.errors import Unsupported
from jaxvrp_llvm.primitives import IN_PLACE, PRIMITIVES
from jaxvrp_llvm.primitives.rule import Equation
from jaxvrp_llvm.program import ENTRY, Layout
from jaxvrp_llvm.storage import Storage


class Module(NamedTuple):
    """In LLVM's text, with the scratch memory that a call needs."""

    text: str
    scratch_bytes: int


def module_of(
    closed: Any, inputs: list[Layout], outputs: list[Layout], features: frozenset[str]
) -> Module:
    """One function of a table of pointers, to the inputs and then the outputs, and of scratch."""
    code = Builder(features)

    def array(at: int, layout: Layout) -> Stored:
        cell = code.instruction(f"getelementptr inbounds ptr, ptr %table, i64 {at}")
        memory = Storage(code.instruction(f"load ptr, ptr {cell}"), volatile=layout.volatile)
        return Stored(layout.shape, layout.dtype, memory)

    def entry() -> str:
        stored = [array(at, layout) for at, layout in enumerate(inputs)]
        arguments = [a if a.size != 1 or a.memory.volatile else evaluated(code, a) for a in stored]
        for at, result in enumerate(lower(code, closed, arguments)):
            array(len(inputs) + at, outputs[at]).fill(code, result)
        code.lines.append("ret void")
        return f"void @{ENTRY}(ptr noalias %table, ptr noalias %scratch)"

    code.function(entry)
    return Module("\n".join([*code.globals, *code.functions]), code.scratch_bytes)


def lower(code: Builder, closed: Any, arguments: Sequence[Array]) -> list[Array]:
    """Emit the equations that the results depend on."""
    jaxpr = closed.jaxpr
    equations, last_uses = _live(jaxpr)
    known = dict(zip(jaxpr.invars, arguments, strict=True))
    for variable, value in zip(jaxpr.constvars, closed.consts, strict=True):
        known[variable] = _literal(code, value, variable.aval)
    unread = [variable for variable, array in known.items() if _is_deferred(array)]

    def read(atom: Any) -> Array:
        if isinstance(atom, Literal):
            return _literal(code, atom.val, atom.aval)
        return known[atom]

    for number, equation in enumerate(equations):
        name, avals = equation.primitive.name, [variable.aval for variable in equation.outvars]
        if name not in PRIMITIVES:
            raise Unsupported(f"The primitive {name} has no lowering.")
        if unread and name in IN_PLACE:
            unread = [variable for variable in unread if last_uses.get(variable, -1) >= number]
            for variable in _endangered(known, unread, list(map(read, equation.invars))):
                known[variable] = evaluated(code, known[variable])
        if any(aval.size for aval in avals):
            given = Equation(code, equation.params, avals, lower)
            results = PRIMITIVES[name](given, *map(read, equation.invars))
        else:
            results = [Register(aval.shape, constant(0, aval.dtype)) for aval in avals]
        results = results if isinstance(results, list) else [results]
        for variable, result in zip(equation.outvars, results, strict=True):
            known[variable] = result
            if _is_deferred(result):
                unread.append(variable)
    return list(map(read, jaxpr.outvars))


def _literal(code: Builder, value: Any, aval: Any) -> Array:
    return literal(code, np.asarray(value, aval.dtype))


def _live(jaxpr: Any) -> tuple[list[Any], dict[Any, int]]:
    """The equations that matter, and for each variable the number of the last that uses it."""
    uses = {atom: 0 for atom in jaxpr.outvars if not isinstance(atom, Literal)}
    equations = []
    for equation in reversed(jaxpr.eqns):
        if equation.effects or any(variable in uses for variable in equation.outvars):
            equations.append(equation)
            for atom in equation.invars:
                if not isinstance(atom, Literal):
                    uses.setdefault(atom, len(equations))
    return equations[::-1], {variable: len(equations) - back for variable, back in uses.items()}


def _is_deferred(array: Array) -> bool:
    """Whether it is a view or a formula, which reads memory only when it is used."""
    return bool(array.sources) and not (isinstance(array, Stored) and array.owner)


def _endangered(known: dict[Any, Array], deferred: list[Any], operands: list[Array]) -> list[Any]:
    """Those of the `deferred` variables whose memory an update of these operands may overwrite."""
    owners = {each.memory for each in operands if isinstance(each, Stored) and each.owner}
    return [variable for variable in deferred if not owners.isdisjoint(known[variable].sources)]

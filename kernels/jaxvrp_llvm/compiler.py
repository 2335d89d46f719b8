"""Trace a function, lower it, and have LLVM make object code of it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import jax
import llvmlite.binding as llvm

from jaxvrp_llvm.lowering import module_of
from jaxvrp_llvm.program import Binary, Layout
from jaxvrp_llvm.target import Target, host


def compile_function(
    function: Callable[..., Sequence[Any]], inputs: Sequence[Layout], target: Target | None = None
) -> Binary:
    """`function` takes arrays, and returns a sequence of them."""
    target = target or host()
    closed = jax.make_jaxpr(function)(*(jax.ShapeDtypeStruct(i.shape, i.dtype) for i in inputs))
    taken = [replace(i, dtype=a.dtype) for i, a in zip(inputs, closed.in_avals, strict=True)]
    given = list(map(Layout.of, closed.out_avals))
    module = module_of(closed, taken, given, target.enabled)
    return Binary(object_code(module.text, target), taken, given, module.scratch_bytes)


def object_code(text: str, target: Target) -> bytes:
    machine = target.machine()
    with llvm.parse_assembly(text, llvm.create_context()) as module:
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        # The lowering already shares instructions and loads. LLVM's own passes gain no speed on
        # that, and would take longer than the code generation.
        passes = llvm.create_new_module_pass_manager()
        passes.add_aggressive_dce_pass()
        passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
        return machine.emit_object(module)

"""Trace a function, lower it, and have LLVM make object code of it."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import llvmlite.binding as llvm

from jaxvrp_llvm.lowering import module_of
from jaxvrp_llvm.program import Binary, Layout
from jaxvrp_llvm.target import Target, host


def compile_function(
    function: Callable[..., Any], arguments: Sequence[Any], target: Target | None = None
) -> Binary:
    """For trees of arrays like `arguments`, of which only the shapes and types matter."""
    target = target or host()
    like = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype), arguments)
    closed, results = jax.make_jaxpr(function, return_shape=True)(*like)
    module = module_of(closed, target.enabled)
    inputs = [Layout(aval.shape, aval.dtype) for aval in closed.in_avals]
    outputs = jax.tree.map(lambda leaf: Layout(leaf.shape, leaf.dtype), results)
    return Binary(object_code(module.text, target), inputs, outputs, module.scratch_bytes)


def object_code(text: str, target: Target) -> bytes:
    machine = target.machine()
    with llvm.parse_assembly(text, llvm.create_context()) as module:
        module.triple, module.data_layout = target.triple, str(machine.target_data)
        module.verify()
        # The lowering already shares instructions and loads. LLVM's own passes gain no speed on
        # that, and would take longer than the code generation.
        passes = llvm.create_new_module_pass_manager()
        passes.add_aggressive_dce_pass()
        passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
        return machine.emit_object(module)

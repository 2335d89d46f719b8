"""Object code as it is stored, and as it is called."""

import ctypes
import itertools
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import jax
import llvmlite.binding as llvm
import numpy as np

from jaxvrp_llvm.target import host

ENTRY = "run"
_CACHE_LINE = 64
_numbers = itertools.count()


@dataclass(frozen=True)
class Layout:
    """Of an array in C order."""

    shape: tuple[int, ...]
    dtype: np.dtype


class Binary(NamedTuple):
    """A compiled function. It can be pickled."""

    code: bytes
    inputs: list[Layout]
    outputs: Any  # a tree of layouts
    scratch_bytes: int


@cache
def _linker() -> llvm.LLJIT:
    """JITLink keeps a program's code and constants within each other's reach."""
    return llvm.create_lljit_compiler(host().machine(), use_jit_link=True)


class Program:
    """A binary, loaded into this process. It holds no state, so any threads may share it."""

    def __init__(self, binary: Binary) -> None:
        self.binary = binary
        library = llvm.JITLibraryBuilder().add_object_img(binary.code).export_symbol(ENTRY)
        library.add_current_process()  # for the C library's `expf` and its like
        self._library = library.link(_linker(), f"program{next(_numbers)}")
        signature = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
        self.function = signature(self._library[ENTRY])

    def __call__(self, *arguments: Any) -> Any:
        batch = Batch(self, arguments, (), 1)
        batch.run(0)
        return jax.tree.map(lambda rows: rows[0], batch.results)


class Batch:
    """Calls that share the `common` arguments, and take one row each of the `batched` ones."""

    def __init__(self, program: Program, common: tuple, batched: tuple, count: int) -> None:
        self._program, binary = program, program.binary
        shared, own = (
            [np.asarray(leaf, order="C") for leaf in jax.tree.leaves(trees)]
            for trees in (common, batched)
        )
        given = [Layout(each.shape, each.dtype) for each in shared]
        given += [Layout(each.shape[1:], each.dtype) for each in own if len(each) == count]
        if given != binary.inputs:  # the code would read outside them
            raise TypeError("The arguments differ from those that the program was compiled for.")
        self.results = jax.tree.map(
            lambda layout: np.zeros((count, *layout.shape), layout.dtype), binary.outputs
        )
        own += jax.tree.leaves(self.results)
        self._arrays = shared + own  # they must outlive the calls
        strides = [0] * len(shared) + [each.nbytes // count for each in own]
        firsts = np.array([each.ctypes.data for each in self._arrays], np.intp)
        self._tables = firsts + np.outer(np.arange(count), strides).astype(np.intp)

    def run(self, row: int) -> None:
        """Fill in that row of `results`. The call releases the GIL."""
        scratch = np.empty(self._program.binary.scratch_bytes + _CACHE_LINE, np.uint8)
        aligned = -(-scratch.ctypes.data // _CACHE_LINE) * _CACHE_LINE
        self._program.function(self._tables[row].ctypes.data, aligned)

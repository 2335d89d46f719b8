"""Object code as it is stored, and as it is called."""

import ctypes
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numpy as np
from numpy import ndarray

from jaxvrp_llvm.target import host

ENTRY = "run"
ALIGNMENT = 64  # bytes, of the scratch memory and all that lies in it: a cache line
_numbers = itertools.count()


class Volatile(ndarray):
    """An argument that another thread may change during a call. A loop loads its scalars anew."""


@dataclass(frozen=True)
class Layout:
    """Of an array in C order."""

    shape: tuple[int, ...]
    dtype: np.dtype
    volatile: bool = False

    @classmethod
    def of(cls, array: Any) -> "Layout":
        return cls(tuple(array.shape), np.dtype(array.dtype), isinstance(array, Volatile))


class Binary(NamedTuple):
    """A compiled function of arrays. It can be pickled."""

    code: bytes
    inputs: list[Layout]
    outputs: list[Layout]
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

    def __call__(self, *arguments: ndarray) -> list[ndarray]:
        batch = Batch(self, arguments, (), 1)
        batch.run(0)
        return [rows[0] for rows in batch.results]


class Batch:
    """Calls that share the `common` arguments, and take one row each of the `batched` ones."""

    def __init__(
        self, program: Program, common: Sequence[ndarray], batched: Sequence[ndarray], count: int
    ) -> None:
        self._program, binary = program, program.binary
        shared, own = ([np.asanyarray(a, order="C") for a in each] for each in (common, batched))
        given = list(map(Layout.of, shared))
        given += [Layout(each.shape[1:], each.dtype) for each in own if len(each) == count]
        if given != binary.inputs or len(given) != len(shared + own):
            raise TypeError("The arguments differ from those that the program was compiled for.")
        self.results = [np.zeros((count, *each.shape), each.dtype) for each in binary.outputs]
        own += self.results
        self._arrays = shared + own  # they must outlive the calls
        strides = [0] * len(shared) + [each.nbytes // count for each in own]
        firsts = np.array([each.ctypes.data for each in self._arrays], np.intp)
        self._tables = firsts + np.outer(np.arange(count), strides).astype(np.intp)

    def run(self, row: int) -> None:
        """Fill in that row of `results`. The call releases the GIL."""
        scratch = np.empty(self._program.binary.scratch_bytes + ALIGNMENT, np.uint8)
        aligned = -(-scratch.ctypes.data // ALIGNMENT) * ALIGNMENT
        self._program.function(self._tables[row].ctypes.data, aligned)

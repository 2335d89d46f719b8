"""A function as LLVM compiles it, against the same under XLA."""

import platform

import jax
import numpy as np
import pytest

from jaxvrp_llvm.compiler import compile_function
from jaxvrp_llvm.program import Layout, Program
from jaxvrp_llvm.target import Target, host

_X86 = platform.machine().lower() in ("x86_64", "amd64")
TARGETS = [
    pytest.param(host(), id="host"),
    pytest.param(
        Target(host().triple, "x86-64-v3", "+avx2"),
        id="avx2",
        marks=pytest.mark.skipif("avx2" not in host().enabled, reason="needs AVX2"),
    ),
    pytest.param(
        Target(host().triple, "x86-64"),
        id="x86-64",
        marks=pytest.mark.skipif(not _X86, reason="needs an x86-64 processor"),
    ),
]
AARCH64 = Target("aarch64-unknown-linux-gnu", "generic", "+neon")


def binary_of(function, *arguments, target=None):
    def flat(*arrays):
        return jax.tree.leaves(function(*arrays))

    return compile_function(flat, list(map(Layout.of, arguments)), target)


def compiled(function, *arguments, target=None):
    return Program(binary_of(function, *arguments, target=target))


def assert_same(ours, theirs, rtol=0):
    for number, (a, b) in enumerate(zip(ours, jax.tree.leaves(theirs), strict=True)):
        assert (a.shape, a.dtype) == (b.shape, b.dtype), number
        if a.dtype == np.float32:  # XLA flushes subnormal results to zero
            np.testing.assert_allclose(a, b, rtol, 1.2e-38, err_msg=f"result {number}")
        else:
            np.testing.assert_array_equal(a, b, err_msg=f"result {number}")


def assert_agrees(function, *calls, target=None, rtol=0):
    """`calls` are tuples of arguments, all with like shapes. None of them may change."""
    ours, theirs = compiled(function, *calls[0], target=target), jax.jit(function)
    for arguments in calls:
        before = [np.array(each) for each in arguments]
        assert_same(ours(*arguments), theirs(*arguments), rtol)
        assert_same(before, arguments)

"""Compile a JAX function of scalar loops and short vectors with LLVM. It knows nothing of routing.

`compiler.compile_function` gives a `program.Binary`, which can be stored, and a `program.Program`
runs one. Loading a binary imports nothing of the compiler.
"""

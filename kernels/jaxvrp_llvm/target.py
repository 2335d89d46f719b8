"""The processor that code is made for, and LLVM's machine for it."""

from functools import cache
from typing import NamedTuple

import llvmlite
import llvmlite.binding as llvm


class Target(NamedTuple):
    """A processor, in LLVM's words."""

    triple: str
    cpu: str = "generic"
    features: str = ""  # as in "+avx2,-avx512f"

    @property
    def enabled(self) -> frozenset[str]:
        return frozenset(name[1:] for name in self.features.split(",") if name.startswith("+"))

    def machine(self) -> llvm.TargetMachine:
        _initialize()
        return llvm.Target.from_triple(self.triple).create_target_machine(
            self.cpu, self.features, opt=2, reloc="pic", codemodel="small", jit=True
        )


@cache
def host() -> Target:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell them on every system
        features = ""
    return Target(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


def versions() -> tuple[str, tuple[int, ...]]:
    return llvmlite.__version__, llvm.llvm_version_info


@cache
def _initialize() -> None:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()

"""What the lowering of one primitive is given."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxvrp_llvm.arrays import Array, Index, Shape, define
from jaxvrp_llvm.builder import Builder, Value


class Equation(NamedTuple):
    """One use of a primitive."""

    code: Builder
    params: dict[str, Any]
    results: list[Any]  # each has a shape and a dtype
    lower: Callable[[Builder, Any, Sequence[Array]], list[Array]]  # for a jaxpr among `params`

    @property
    def shape(self) -> Shape:
        return self.results[0].shape

    @property
    def dtype(self) -> np.dtype:
        return self.results[0].dtype

    def result(self, element: Callable[[Index], Value], *operands: Array) -> Array:
        """The array with these elements, which are computed from `operands`."""
        return define(self.code, self.shape, self.dtype, element, *operands)


Rule = Callable[..., Array | list[Array]]  # from the `Equation` and its operands

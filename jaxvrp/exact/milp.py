"""A small layer over HiGHS: variables in arrays, rows as lists of terms."""

from typing import Any

import highspy
import numpy as np
from numpy import ndarray

from jaxvrp.engine.clock import Clock
from jaxvrp.errors import Stopped

Term = tuple[Any, Any]  # coefficients and variables, which broadcast together


class Model:
    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._highs.HandleUserInterrupt = True
        for name, value in {
            "output_flag": False,
            "mip_rel_gap": 0.0,
            "mip_feasibility_tolerance": 1e-8,
        }.items():
            self._highs.setOptionValue(name, value)

    def variables(
        self, shape: Any, low: Any = 0, high: Any = np.inf, whole: bool = False
    ) -> ndarray:
        count, first = int(np.prod(shape)), self._highs.getNumCol()
        self._highs.addVars(
            count, *(np.broadcast_to(b, shape).astype(float).ravel() for b in (low, high))
        )
        numbers = np.arange(first, first + count, dtype=np.int32)
        self._highs.changeColsIntegrality(count, numbers, np.full(count, whole, np.uint8))
        return numbers.reshape(shape)

    def binaries(self, shape: Any, allowed: Any = True) -> ndarray:
        return self.variables(shape, 0, allowed, whole=True)

    def require(self, *terms: Term, low: float = -np.inf, high: float = np.inf) -> None:
        variables, coefficients = _merged(terms)
        self._highs.addRow(low, high, len(variables), variables, coefficients)

    def equate(self, *terms: Term, to: float = 0) -> None:
        self.require(*terms, low=to, high=to)

    def minimise(self, clock: Clock, *terms: Term) -> ndarray | None:
        """All variables at the optimum, or None if there is none. Raises `Stopped` at the limit."""
        highs, (variables, coefficients) = self._highs, _merged(terms)
        clock.check()
        highs.changeColsCost(len(variables), variables, coefficients)
        highs.setOptionValue("time_limit", float(clock.left()))
        highs.startSolve()
        while not highs.wait(0.05)[0]:
            if clock.interrupted:
                highs.cancelSolve()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            return np.array(highs.getSolution().col_value)
        if status in (
            highspy.HighsModelStatus.kInfeasible,
            highspy.HighsModelStatus.kUnboundedOrInfeasible,
        ):
            return None
        raise Stopped


def _merged(terms: tuple[Term, ...]) -> tuple[ndarray, ndarray]:
    pairs = [np.broadcast_arrays(np.asarray(c, float), v) for c, v in terms]
    coefficients, variables = (np.concatenate([pair[k].ravel() for pair in pairs]) for k in (0, 1))
    distinct, copies = np.unique(variables, return_inverse=True)
    sums = np.bincount(copies, coefficients, len(distinct))
    return distinct[sums != 0].astype(np.int32), sums[sums != 0]


def followed(arcs: ndarray) -> list[list[int]]:
    """The routes in a matrix of chosen arcs whose row and column 0 are the depot, numbered without
    it.
    """
    routes = []
    for node in np.flatnonzero(arcs[0] > 0.5).tolist():
        routes.append([node - 1])
        while node := int(arcs[node].argmax()):
            routes[-1].append(node - 1)
    return routes

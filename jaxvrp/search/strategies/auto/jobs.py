"""A job is a chain's subproblem and schedule. A lane runs one job after another."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp_kernels.balance.penalty import Faults

# Checkpoints hold these fields. With a `weight`, a job is a Tchebycheff subproblem, and with a
# `level` it seeks that cost instead of the least. `length`, `mild` and `done` count steps.
_FIELDS = ("epsilon", "weight", "drivers", "vehicles", "hot", "length", "mild", "done", "level")
JOB = np.dtype([(name, float) for name in _FIELDS])
RULE, BALANCE = map(Faults._fields.index, ("rule", "balance"))  # columns of the multipliers


class Posed(NamedTuple):
    """New jobs, and the lanes that they are for."""

    lanes: ndarray
    long: ndarray
    jobs: ndarray
    plans: ndarray
    penalties: ndarray

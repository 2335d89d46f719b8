"""What a round of either form gives back."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

from numpy import ndarray

from jaxvrp_kernels.balance.evaluation import Evaluation
from jaxvrp_kernels.balance.penalties import PenaltyWeights
from jaxvrp_kernels.linked.outcome import Outcome
from jaxvrp_kernels.problem import StaticConfig

# What the host does while a wide round runs. It gets the future of the time at which that ends.
Meanwhile = Callable[[Future[float]], None]


class RoundResult(NamedTuple):
    """In the kernels' units. The first four fields have an entry for each subproblem."""

    tours: ndarray
    evaluations: Evaluation
    penalties: PenaltyWeights
    steps: ndarray
    harvested: ndarray  # giant tours
    bins: ndarray  # of the harvested plans
    all_steps: int

    @classmethod
    def of(cls, outcomes: Outcome, harvested: ndarray, bins: ndarray) -> "RoundResult":
        tours, _, _, evaluations, penalties, steps = outcomes
        return cls(tours, evaluations, penalties, steps, harvested, bins, int(steps.sum()))


def steps_a_call(config: StaticConfig) -> int:
    """The steps of a wide chain in one call: enough to hide its cost, few enough to end on time."""
    return 64 if config.nodes <= 1024 else 16

"""What a linked chain hands back after a round."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Values
from jaxvrp_kernels.balance.penalty import Faults, Verdict
from jaxvrp_kernels.population.harvest import Harvest


class Outcome(NamedTuple):
    """The plans that it met, and the evaluation and multipliers that it ended with."""

    last: Values  # a tour of ports, in which a vehicle's node opens its route
    harvested: Values  # [slot, node] such tours
    harvest: Harvest
    verdict: Verdict
    penalties: Faults
    steps: Values

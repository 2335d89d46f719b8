"""What a linked chain hands back after a round."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array
from jaxvrp_kernels.balance.penalty import Faults, Verdict
from jaxvrp_kernels.population.harvest import Harvest


class Outcome(NamedTuple):
    last: Array  # a tour of ports, in which a vehicle's node opens its route
    harvested: Array  # [slot, node] such tours
    harvest: Harvest
    verdict: Verdict
    penalties: Faults
    steps: Array

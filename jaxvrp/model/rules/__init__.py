"""One file a rule. These alone decide what is feasible, and nothing else names them."""

import numpy as np
from numpy import ndarray

from jaxvrp.model.instance import Instance
from jaxvrp.model.routes import Driven
from jaxvrp.model.rules.load import Load
from jaxvrp.model.rules.max_distance import MaxDistance
from jaxvrp.model.rules.max_stops import MaxStops
from jaxvrp.model.rules.roads import Roads
from jaxvrp.model.rules.rule import Rule
from jaxvrp.model.rules.time import Time
from jaxvrp.model.rules.workdays import Workdays

RULES: tuple[type[Rule], ...] = (Load, Roads, Time, MaxStops, MaxDistance, Workdays)


def rules_of(instance: Instance) -> list[Rule]:
    return [rule for kind in RULES if (rule := kind(instance)).applies()]


def obeyed(instance: Instance, driven: Driven) -> ndarray:
    """By route: whether it is feasible."""
    return ~np.any([rule.excess(driven) for rule in rules_of(instance)], axis=0)

"""One file a rule. These alone decide what is feasible, and nothing else names them."""

import numpy as np
from numpy import ndarray

from jaxvrp.model.instance import Instance
from jaxvrp.model.routes import Driven
from jaxvrp.model.rules.backhauls import Backhauls
from jaxvrp.model.rules.load import Load
from jaxvrp.model.rules.max_distance import MaxDistance
from jaxvrp.model.rules.max_metres import MaxMetres
from jaxvrp.model.rules.max_stops import MaxStops
from jaxvrp.model.rules.roads import Roads
from jaxvrp.model.rules.rule import Means, Rule
from jaxvrp.model.rules.shipments import Shipments
from jaxvrp.model.rules.skills import Skills
from jaxvrp.model.rules.stakes import Stakes
from jaxvrp.model.rules.tariff import Driving, Mileage
from jaxvrp.model.rules.time import Time
from jaxvrp.model.rules.workdays import Workdays

RULES: tuple[type[Rule], ...] = (
    Skills, Load, Roads, Time, MaxStops, MaxDistance, MaxMetres, Driving, Workdays, Backhauls,
    Shipments, Mileage, Stakes,
)  # fmt: skip


def rules_of(instance: Instance) -> list[Rule]:
    return [rule for kind in RULES if (rule := kind(instance)).applies()]


def obstacle(instance: Instance, means: Means) -> str:
    """The name of a feature of the instance that rules out those means, if it has one."""
    features = (feature for rule in rules_of(instance) for feature in rule.features())
    return next((feature.name for feature in features if means in feature.rules_out), "")


def obeyed(instance: Instance, driven: Driven) -> ndarray:
    """By route: whether it is feasible."""
    return ~np.any([rule.excess(driven) for rule in rules_of(instance)], axis=0)

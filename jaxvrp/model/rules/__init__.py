"""One file a rule. These alone decide what a route costs, and whether it is feasible."""

import numpy as np
from numpy import ndarray

from jaxvrp.model.instance import Instance
from jaxvrp.model.routes import Driven
from jaxvrp.model.rules.backhauls import Backhauls
from jaxvrp.model.rules.fixed_stops import DepartedTrips, FixedStops
from jaxvrp.model.rules.load import Load
from jaxvrp.model.rules.max_distance import MaxDistance
from jaxvrp.model.rules.max_metres import MaxMetres
from jaxvrp.model.rules.max_stops import MaxStops
from jaxvrp.model.rules.optional_tasks import OptionalTasks
from jaxvrp.model.rules.reloads import Reloads
from jaxvrp.model.rules.roads import Roads
from jaxvrp.model.rules.rule import Property, Rule
from jaxvrp.model.rules.shipments import Shipments
from jaxvrp.model.rules.skills import Skills
from jaxvrp.model.rules.tariff import Driving, Tariff
from jaxvrp.model.rules.time import Time
from jaxvrp.model.rules.vroom_rounding import VroomRounding
from jaxvrp.model.rules.workdays import Workdays

RULES: tuple[type[Rule], ...] = (
    Skills,
    Load,
    Reloads,
    Roads,
    Time,
    MaxStops,
    MaxDistance,
    MaxMetres,
    Driving,
    Workdays,
    Backhauls,
    Shipments,
    FixedStops,
    DepartedTrips,
    Tariff,
    OptionalTasks,
    VroomRounding,
)
FEATURES = tuple(feature for rule in RULES for feature in rule.features)


def rules_of(instance: Instance) -> list[Rule]:
    return [rule for kind in RULES if (rule := kind(instance)).applies()]


def uses(instance: Instance, properties: Property) -> bool:
    """Whether some feature of the instance has any of the `properties`."""
    return any(each.properties & properties and each.is_used(instance) for each in FEATURES)


def route_costs(instance: Instance, driven: Driven) -> ndarray:
    """[route] its cost."""
    return _charged(rules_of(instance), driven)


def time_costs(instance: Instance, driven: Driven) -> ndarray:
    """[route] the part of its cost that is paid for time."""
    return _charged([rule for rule in rules_of(instance) if rule.charges_time], driven)


def _charged(rules: list[Rule], driven: Driven) -> ndarray:
    cost = np.zeros(len(driven.kind))
    for rule in rules:
        cost = rule.charged(driven, cost)
    return cost


def obeyed(instance: Instance, driven: Driven) -> ndarray:
    """[route] whether it is feasible."""
    return ~np.any([rule.excess(driven) for rule in rules_of(instance)], axis=0)

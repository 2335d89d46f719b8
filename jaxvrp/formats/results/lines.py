"""The lines that a plan's routes draw: along the roads or streets where those are known."""

import warnings
from itertools import pairwise

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputWarning
from jaxvrp.model.plan import Plan
from jaxvrp.model.streets import places_passed, predecessors


def route_lines(plan: Plan) -> list[ndarray]:
    instance = plan._goal.instance
    points = np.asarray(instance.travel.points)
    paths = instance.paths
    before = predecessors(instance)
    passed = [places_passed(instance, route, before) for route in plan.routes]
    if not paths:
        return [points[places * (1 + (len(places) < 2))] for places in passed]
    rows = [instance.row_of_driver(route.driver) for route in plan.routes]
    offsets = instance.fleet.profile[rows] * len(points)
    passed = [
        np.add(places, offset).tolist() for places, offset in zip(passed, offsets, strict=True)
    ]
    paths.fetch(legs := [leg for places in passed for leg in pairwise(places)])
    if lacking := sum(leg not in paths.known for leg in legs):
        text = f"{lacking} legs of this plan have no stored road path, and are straight lines"
        warnings.warn(text, InputWarning, stacklevel=4)
    return [paths.line(points, places) for places in passed]

"""Fit routes that were built for any number of vehicles to the fleet."""

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import drive, plan_of, routes_of
from jaxvrp.model.rules import obeyed, uses
from jaxvrp.model.rules.rule import Property
from jaxvrp.model.tours import LONGEST_OPTIMAL
from jaxvrp_kernels.requests import UNASSIGNED

_ROOMY = 32  # up to this many tasks, every task can have a vehicle of its own
_UNKNOWN_TO_SAVINGS = (
    Property.DEPENDS_ON_VEHICLE
    | Property.PAIRED_REQUESTS
    | Property.OPTIONAL_REQUESTS
    | Property.TRIPS
)


def vehicle_slots(goal: Goal, routes: list[list[int]]) -> int:
    """How many routes the engine makes room for. An unlimited fleet gets ample but finite room."""
    instance, days = goal.instance, goal.instance.days
    if goal.vehicles and (goal.idle != "ignore" or len(instance.fleet) > 1):
        return (goal.counted or goal.vehicles) * days
    busiest = np.bincount(instance.tasks.day[[route[0] for route in routes]]).max()
    if goal.week:
        ample = busiest + busiest // 4 + 4
    else:
        if goal.tours == "optimal":
            busiest = max(busiest, len(instance.tasks) // LONGEST_OPTIMAL + 1)
        ample = max(_ROOMY, busiest + busiest // 2 + 6)
    return int(min(ample, goal.vehicles or np.inf, instance.visits.shape[1])) * days


def fitted(goal: Goal, routes: list[list[int]], slots: int) -> ndarray:
    """Each route goes to the nearest free vehicle. The engine places what finds none."""
    instance, fleet = goal.instance, goal.instance.fleet
    longest = LONGEST_OPTIMAL if goal.tours == "optimal" else len(instance.tasks)
    kinds, days = instance.fleet_row(np.arange(slots)), np.arange(slots) % instance.days
    free, assigned = instance.workdays[kinds, days], {UNASSIGNED: list[int]()}
    for route in sorted(routes, key=lambda route: -instance.tasks.primary_load[route].sum()):
        usable = free & (days == instance.tasks.day[route[0]])
        if not usable.any():
            assigned[UNASSIGNED] += route
            continue
        vehicle = int(usable.argmax())
        if len(fleet) > 1:
            away = instance.travel.distance_or_big_m(fleet.start[kinds], instance.entries[route[0]])
            loads = instance.tasks.loaded[route].sum(axis=0)
            lacking = np.maximum(loads - fleet.capacities[kinds], 0).sum(axis=1)
            barred = instance.bars(np.array(route)[:, None], kinds).sum(axis=0)
            vehicle = int(np.lexsort([away, lacking, barred, ~usable])[0])
        free[vehicle], assigned[vehicle] = False, route[:longest]
        assigned[UNASSIGNED] += route[longest:]
    assigned[UNASSIGNED] += np.flatnonzero(instance.tasks.is_spare_reload).tolist()
    if uses(instance, _UNKNOWN_TO_SAVINGS):  # a chain builds such routes better than it mends them
        table = routes_of(plan_of(assigned)[None])
        for vehicle in table.vehicle[~obeyed(instance, drive(instance, table))].tolist():
            assigned[UNASSIGNED] += assigned.pop(vehicle)
    return plan_of(assigned)

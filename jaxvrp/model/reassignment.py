"""Hand whole routes to other vehicles that are alike, which changes no cost."""

import numpy as np
from lap import lapjv
from numpy import ndarray

from jaxvrp.model.goal import Goal
from jaxvrp.model.instance import Instance
from jaxvrp.model.routes import drive, routes_of
from jaxvrp_kernels.requests import UNASSIGNED

_MOST_MATCHED = 300  # vehicles; the assignment problem takes cubic time for each plan


def _handed_over(plans: ndarray, takers: ndarray) -> ndarray:
    """`takers` [plan, vehicle] holds the vehicle that gets each route."""
    old = plans[:, 1]
    new = np.where(old == UNASSIGNED, old, np.take_along_axis(takers, old.clip(0), axis=1))
    order = np.argsort(new, axis=1, kind="stable")[:, None]
    return np.take_along_axis(np.stack([plans[:, 0], new], axis=1), order, axis=2).astype(np.int32)


def evened(goal: Goal, plans: ndarray) -> ndarray:
    """The plans that change if the heaviest route goes to whoever carries least, and so on.

    No move of a chain exchanges whole routes, and this order is the fairest by every measure.
    """
    fleet, routes = goal.instance.fleet, routes_of(plans)
    own = np.zeros((len(plans), len(fleet)))
    own[routes.plan, routes.vehicle] = goal.workloads(drive(goal.instance, routes))
    counts = np.full(own.shape, goal.idle == "zero")
    counts[routes.plan, routes.vehicle] = True
    kind = np.broadcast_to(fleet.including(worked=None).kind_of_row, own.shape)
    givers = np.lexsort([np.where(counts, -own, 0), counts, kind])
    takers, order = np.empty_like(givers), np.lexsort([counts * goal.carried, counts, kind])
    np.put_along_axis(takers, givers, order, axis=1)
    changed = (goal.carried[takers] != goal.carried).any(axis=1)
    return _handed_over(plans[changed], takers[changed])


def matched(instance: Instance, plans: ndarray, earlier: ndarray) -> ndarray:
    """The plans with the most stops on their `earlier` vehicle, which is given by task."""
    listed = len(instance.fleet) > 1
    count = len(instance.fleet) if listed else max(plans[:, 1].max(initial=0), earlier.max()) + 1
    kind = instance.fleet.kind_of_row[instance.fleet_row(np.arange(count))]
    if count > _MOST_MATCHED or len(set(kind.tolist())) == count:
        return plans
    # A route that shares no stop with any stays where it is.
    base = np.where(kind[:, None] == kind, -np.eye(count) / (2 * count), 2 * len(earlier))
    takers = np.empty((len(plans), count), int)
    for plan, (ports, vehicles) in enumerate(plans):
        owners = earlier[ports % len(earlier)]
        pairs = (vehicles * count + owners)[(vehicles != UNASSIGNED) & (owners != UNASSIGNED)]
        takers[plan] = lapjv(base - np.bincount(pairs, minlength=count**2).reshape(count, -1))[1]
        if not listed:  # the first vehicles drive
            used = np.unique(vehicles[vehicles != UNASSIGNED])
            takers[plan, used] = takers[plan, used].argsort().argsort()
    return _handed_over(plans, takers)

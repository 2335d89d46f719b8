"""A tight bound is quickest met by one more route, which is seldom the cheapest way. So some jobs
may not open a route, and some of those start with one fewer.
"""

import numpy as np
from numpy import ndarray

from jaxvrp.model.routes import UNPLACED
from jaxvrp.search.regrouping import on_first_vehicles
from jaxvrp.search.strategies.auto.jobs import Posed
from jaxvrp.search.strategies.base import Strategy

_SHORT_JOBS = 0.3  # times `fleet_share`: they seldom have the steps to do without a route
_FEWER, _FEWER_IF_SURPLUS = 0.2, 0.7  # a surplus is a route more than the cheapest plan has


def hold_fleets(
    strategy: Strategy, posed: Posed, bounded: ndarray, share: float, rng: np.random.Generator
) -> None:
    """All vehicles must be alike."""
    chance, instance = share * np.where(posed.long, 1, _SHORT_JOBS), strategy.goal.instance
    held = bounded & (rng.random(len(chance)) < chance) & (posed.plans[:, 1, -1] != UNPLACED)
    if not held.any() or strategy.goal.idle == "forbid":
        return
    these, plans = np.flatnonzero(held), posed.plans[held]
    used, usual = _routes(plans), _routes(strategy.archive.plans[0])
    possible = used - 1 >= instance.tasks.demand.sum() / instance.fleet.capacity[0]
    fewer = possible & (rng.random(len(these)) < np.where(used > usual, _FEWER_IF_SURPLUS, _FEWER))
    plans, routes = on_first_vehicles(plans, fewer.astype(int), strategy.outset.vehicles, rng)
    roomy = routes * strategy.engine.shape.route_tasks >= len(instance.tasks)
    posed.plans[these[roomy]], posed.jobs["vehicles"][these[roomy]] = plans[roomy], routes[roomy]


def _routes(plans: ndarray) -> ndarray:
    return np.count_nonzero(np.diff(plans[..., 1, :]), axis=-1) + 1

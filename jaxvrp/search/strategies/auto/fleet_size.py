"""A tight bound is quickest met by one more route, which is seldom the cheapest way. So some jobs
may not open a route.
"""

import numpy as np
from numpy import ndarray

from jaxvrp.model.routes import UNPLACED
from jaxvrp.search.strategies.auto.jobs import Posed
from jaxvrp.search.strategies.base import Strategy

_SHORT_JOBS = 0.3  # times `fleet_share`: they seldom have the steps to do without a route


def hold_fleets(
    strategy: Strategy, posed: Posed, bounded: ndarray, share: float, rng: np.random.Generator
) -> None:
    """All vehicles must be alike."""
    chance, routes = share * np.where(posed.long, 1, _SHORT_JOBS), posed.plans[:, 1]
    renumbered = np.cumsum(np.diff(routes, prepend=routes[:, :1]) > 0, axis=1)
    used = renumbered[:, -1] + 1
    held = bounded & (rng.random(len(chance)) < chance) & (routes[:, 0] != UNPLACED)
    held &= used * strategy.engine.shape.route_tasks >= strategy.outset.tasks
    held &= strategy.goal.idle != "forbid"
    routes[held], posed.jobs["vehicles"][held] = renumbered[held], used[held]

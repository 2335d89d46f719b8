"""One more route is the quickest way to meet a bound, and seldom the cheapest. So long jobs are
held to a number of drivers, where all are alike.
"""

import numpy as np
from numpy import ndarray

from jaxvrp.model.diagnosis import shortfalls
from jaxvrp.model.routes import UNPLACED
from jaxvrp.search.strategies.auto.jobs import Posed
from jaxvrp.search.strategies.auto.starts import by_customer
from jaxvrp.search.strategies.base import Strategy


def limit_staff(strategy: Strategy, posed: Posed, hires: ndarray) -> None:
    """Each long job may use `hires` more drivers than its start. With no bound on the drivers of
    a customer that is the cheapest plan, and with fewer drivers it is built anew.
    """
    instance, days = strategy.goal.instance, strategy.goal.instance.days
    if len(instance.fleet) > 1 or strategy.goal.idle == "forbid":
        return
    for lane, more in zip(np.flatnonzero(posed.long), hires, strict=True):
        plan = posed.plans[lane]
        if more == np.inf or plan[1, 0] == UNPLACED:
            continue
        if posed.jobs["drivers"][lane] == days:
            plan = _on_first_drivers(strategy.archive.plans[0], days)
        staff = int(plan[1, -1] // days + 1 + more)
        if more < 0 and (not staff or any(shortfalls(instance, staff))):
            staff, more = staff + 1, 0
        if staff * strategy.engine.shape.route_tasks >= instance.visits.shape[1]:
            posed.jobs["vehicles"][lane] = min(staff * days, strategy.outset.vehicles)
            posed.plans[lane] = by_customer(instance) if more < 0 else plan


def _on_first_drivers(plan: ndarray, days: int) -> ndarray:
    """Of each day."""
    ports, vehicles = plan[0], plan[1].copy()
    for day in range(days):
        those = plan[1] % days == day
        vehicles[those] = np.unique(vehicles[those], return_inverse=True)[1] * days + day
    return np.array([ports, vehicles])[:, np.argsort(vehicles, kind="stable")]

"""Give a week's routes to the drivers so that each customer sees few of them."""

import numpy as np
from lap import lapjv  # SciPy's solver would take half a second to import
from numpy import ndarray

from jaxvrp.model.instance import Instance
from jaxvrp_kernels.balance.departures import distinct

_STEEPNESS = 6.0  # a customer with one driver more weighs so many times as much
_SWEEPS = 6


def rematched(instance: Instance, plan: ndarray, rng: np.random.Generator, tries: int) -> ndarray:
    """The same routes, with like drivers exchanged. No customer's count passes the old highest.

    With the other days fixed, one day is an assignment problem. The first try starts from the
    plan's own drivers, and each later one forgets those of some days.
    """
    days, (ports, vehicles) = instance.days, plan
    roster = np.full(instance.visits.shape, -1)  # [day, customer] the driver
    customer = instance.customer[ports]
    roster[vehicles % days, customer] = vehicles // days
    drivers = len(instance.fleet) if len(instance.fleet) > 1 else roster.max() + 1
    rows = instance.fleet_row(np.arange(drivers) * days)
    alike = instance.fleet.kind_of_row[rows, None] == instance.fleet.kind_of_row[rows]
    allowed = alike & instance.workdays[rows].T[:, None]  # [day, from, to]
    for attempt in range(tries):
        forgotten = (rng.random(days) < 0.6) & (attempt > 0)
        found = _descended(roster, allowed, forgotten, rng)
        roster = found if _badness(found) <= _badness(roster) else roster
    vehicles = roster[vehicles % days, customer] * days + vehicles % days
    return np.array([ports, vehicles], np.int32)[:, np.argsort(vehicles, kind="stable")]


def _badness(roster: ndarray) -> tuple[int, float]:
    counts = distinct(roster, roster >= 0)
    return int(counts.max()), float((_STEEPNESS**counts).sum())


def _descended(
    roster: ndarray, allowed: ndarray, forgotten: ndarray, rng: np.random.Generator
) -> ndarray:
    roster, known, drivers = roster.copy(), ~forgotten, allowed.shape[1]
    for _ in range(_SWEEPS):
        before = roster.copy()
        for day in rng.permutation(len(roster)):
            known[day], served = False, roster[day] >= 0
            seen = np.zeros((served.sum(), drivers + 1), bool)  # the last column takes the -1
            seen[np.arange(len(seen)), roster[known][:, served]] = True
            seen, own = seen[:, :-1], roster[day, served]
            weights = _STEEPNESS ** seen.sum(axis=1, keepdims=True) * ~seen
            costs = np.eye(drivers)[own].T @ weights - 1e-3 * np.eye(drivers)
            barred = ~allowed[day] & ~np.eye(drivers, dtype=bool)
            costs[barred] = 2 * abs(costs).sum() + 1  # dearer than leaving all as they are
            roster[day, served], known[day] = lapjv(costs)[1][own], True
        if (roster == before).all():
            break
    return roster

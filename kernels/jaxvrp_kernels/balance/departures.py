"""The departure times that make a week's widest arrival spread least.

A spread of at most L means `departure[s] >= departure[r] + lead[r, s] - L` for all routes r and s.
The least L is the greatest mean of a cycle of leads, which Karp's recursion finds exactly.
"""

import numpy as np
from numpy import ndarray

from jaxvrp_kernels.arrays import Values

_UNRELATED = -1e18


def distinct(drivers: Values, present: Values) -> Values:
    """How many different drivers there are along the first axis."""
    count = present[0].astype("int32")
    for day in range(1, len(drivers)):
        new = present[day]
        for earlier in range(day):
            new = new & (~present[earlier] | (drivers[earlier] != drivers[day]))
        count = count + new
    return count


def leads(route: ndarray, offset: ndarray, present: ndarray, routes: int) -> ndarray:
    """[r, s]: how much later after its departure r reaches a shared customer than s, at most.

    The arguments are by day and customer.
    """
    gaps = np.where(present[:, None] & present, offset[:, None] - offset, _UNRELATED)
    table = np.full(routes**2, _UNRELATED)
    np.maximum.at(table, (route[:, None] * routes + route).ravel(), gaps.ravel())
    return np.where(np.eye(routes, dtype=bool), 0, table.reshape(routes, routes))


def best_departures(lead: ndarray, earliest: ndarray, latest: ndarray) -> tuple[float, ndarray]:
    """The least spread, and the earliest departures within their bounds that achieve it."""
    latest, routes = np.maximum(latest, earliest), len(lead)
    heads, tails = (lead.T > _UNRELATED / 2).nonzero()  # few routes share a customer
    firsts, gaps = np.searchsorted(heads, np.arange(routes)), lead[tails, heads]

    def stepped(times: ndarray) -> ndarray:
        return np.maximum.reduceat(times[tails] + gaps, firsts)

    # A cycle may also pass through the bounds, which does not count as a step.
    to_bounds, walks = (lead - latest).max(axis=1), np.zeros((routes + 1, routes))
    for at in range(routes):
        walks[at + 1] = np.maximum(stepped(walks[at]), (walks[at] + to_bounds).max() + earliest)
    spread = ((walks[-1] - walks[:-1]) / (routes - np.arange(routes))[:, None]).min(axis=0).max()
    time = earliest
    for _ in range(routes):
        before, time = time, np.maximum(time, stepped(time) - spread)
        if (time - before).max() <= 1e-13 * spread:
            break
    return spread, np.minimum(time, latest)

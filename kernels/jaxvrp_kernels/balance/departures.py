"""The departure times that make a week's widest arrival spread least, for NumPy and JAX.

A spread of at most L means `departure[s] >= departure[r] + lead[r, s] - L` for all routes r and s.
The least L is the greatest mean of a cycle of leads, which Karp's recursion finds exactly.
"""

from collections.abc import Callable

import numpy as np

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


def leads(route: Values, offset: Values, present: Values, routes: int) -> Values:
    """[r, s]: how much later after its departure r reaches a shared customer than s, at most.

    The arguments are by day and customer.
    """
    xp = offset.__array_namespace__()
    gaps = xp.where(present[:, None] & present, offset[:, None] - offset, _UNRELATED).ravel()
    pairs, table = (route[:, None] * routes + route).ravel(), xp.full(routes**2, _UNRELATED)
    if xp is np:
        np.maximum.at(table, pairs, gaps)
    else:
        table = table.at[pairs].max(gaps)
    return xp.where(xp.eye(routes, dtype=bool), 0, table.reshape(routes, routes))


def _orbit(step: Callable[[Values], Values], start: Values) -> Values:
    """`start` and as many steps from it as it has entries."""
    if isinstance(start, np.ndarray):
        states = [start]
        for _ in start:
            states.append(step(states[-1]))
        return np.stack(states)
    from jax import lax

    return lax.scan(lambda state, _: (step(state), state), start, length=len(start) + 1)[1]


def best_departures(lead: Values, earliest: Values, latest: Values) -> tuple[Values, Values]:
    """The least spread, and the earliest departures within their bounds that achieve it."""
    xp, routes = lead.__array_namespace__(), len(lead)
    latest = xp.maximum(latest, earliest)
    # A cycle may also pass through the bounds, which does not count as a step.
    steps = xp.maximum(lead, (lead - latest).max(axis=1)[:, None] + earliest)
    walks = _orbit(lambda walk: (walk[:, None] + steps).max(axis=0), earliest * 0)
    means = (walks[-1] - walks[:-1]) / (routes - xp.arange(routes))[:, None]
    spread = means.min(axis=0).max()
    slack = lead - spread
    pushed = _orbit(lambda time: xp.maximum(time, (time[:, None] + slack).max(axis=0)), earliest)
    return spread, xp.minimum(pushed[-1], latest)

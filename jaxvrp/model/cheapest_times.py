"""Each route's cheapest timetable, where lateness or overtime has a price."""

from typing import TypeVar

import numpy as np
from numpy import ndarray

from jaxvrp.model.timetable import GRACE, NEVER, RouteTimes, later
from jaxvrp_kernels.rules.lateness import Pass, Pay, Timing, may_gain_later
from jaxvrp_kernels.trees import map_leaves

Tree = TypeVar("Tree")
_PRICE_NOISE = 1e-11


def cheapest_times(
    course: RouteTimes, sizes: ndarray, late_rates: ndarray, pay: Pay
) -> tuple[Timing, ndarray]:
    """[route] its best timing, and [route, position] how late each service then starts.

    `late_rates` is indexed [route, leg]. Each leg that the one break may lie on is tried.
    """
    assert course.break_lengths.shape[1] <= 1, "no input has prices beside several breaks"
    counts = np.where(course.break_lengths.sum(axis=1) > 0, sizes + 1, 1)
    firsts, routes = np.cumsum(counts) - counts, np.repeat(np.arange(len(sizes)), counts)
    break_legs = np.arange(len(routes)) - firsts[routes]
    break_legs[break_legs == sizes[routes]] = course.times.shape[1] - 1  # the way home

    def driven(options: ndarray, departures: ndarray) -> tuple[Pass, ndarray]:
        rows = routes[options]
        return _driven(course.select(rows), late_rates[rows], departures, break_legs[options])

    best = Timing(np.full(len(routes), np.inf), *np.zeros((len(Timing._fields) - 1, len(routes))))
    options, departures = np.arange(len(routes)), course.opens[routes]
    while len(options):
        back, own = driven(options, departures)[0], _rows(pay, routes[options])
        _keep_better(best, options, own.timing(departures, back, GRACE))
        going = may_gain_later(back, _rows(best, options), GRACE)
        delayed = departures + own.next_delay(departures, back, GRACE)
        options, departures = options[going], np.maximum(delayed, later(departures))[going]
    chosen = firsts.copy()
    for offset in range(1, counts.max(initial=1)):
        rivals = firsts + np.minimum(offset, counts - 1)
        wins = _rows(best, rivals).beats(_rows(best, chosen), _PRICE_NOISE, GRACE)
        chosen[wins] = rivals[wins]
    return _rows(best, chosen), driven(chosen, best.departure[chosen])[1]


def _rows(tree: Tree, rows: ndarray) -> Tree:
    return map_leaves(lambda column: column[rows], tree)


def _keep_better(best: Timing, rows: ndarray, new: Timing) -> None:
    wins = new.beats(_rows(best, rows), _PRICE_NOISE, GRACE)
    for column, values in zip(best, new, strict=True):
        column[rows[wins]] = values[wins]


def _driven(
    course: RouteTimes, late_rates: ndarray, departures: ndarray, break_legs: ndarray
) -> tuple[Pass, ndarray]:
    """The pass at each route's end, and [route, position] the lateness."""
    zeros, late = np.zeros(len(departures)), np.zeros(course.times.shape)
    so_far, rest = Pass(departures, zeros, zeros + NEVER, zeros, zeros), course.breaks(0)[:1]
    for leg, travel in enumerate(course.times.T):
        arrived = so_far.driven(travel, rest[0] if rest else None, break_legs == leg, GRACE)
        so_far = arrived.after(service := course.activity(leg), late_rates[:, leg], GRACE)
        late[:, leg] = arrived.time - service.closes[-1]
    return so_far, np.where((late > GRACE) & (late_rates >= 0), late, 0)[:, :-1]

"""Choose the directions of all routes of a week together, for the least spread at the same cost."""

from concurrent.futures import Future
from contextlib import suppress

import numpy as np
from numpy import ndarray

from jaxvrp.engine.clock import Clock, in_background
from jaxvrp.errors import Stopped
from jaxvrp.milp.model import Model, scale_of
from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import BALANCE, COST
from jaxvrp.model.instance import Instance
from jaxvrp.model.routes import PAD, drive, routes_of
from jaxvrp.model.rules import obeyed

_EACH, _ALL = 0.04, 0.1  # of the budget: for one plan, and for all
_LEAST_SECONDS = 1.5  # for either, since HiGHS must start first


def lined_up(instance: Instance, plan: ndarray, clock: Clock) -> ndarray:
    """An arrival is linear in its route's departure and in whether the route is turned."""
    ahead = routes_of(plan[None])
    served, at = ahead.ports != PAD, np.arange(ahead.ports.shape[1])
    mirror = np.where(served, served.sum(axis=1, keepdims=True) - 1 - at, at)
    back = ahead._replace(ports=np.take_along_axis(ahead.ports, mirror, axis=1))
    one, other = drive(instance, ahead), drive(instance, back)
    free = obeyed(instance, other) & (other.length <= one.length * (1 + 1e-12))
    shift = (np.take_along_axis(other.offsets, mirror, axis=1) - one.offsets) * free[:, None]
    dawn, horizon = one.earliest.min(), np.ptp(one.earliest) + one.duration.sum()
    spans = [np.minimum([way.earliest - dawn, way.latest - dawn], horizon) for way in (one, other)]
    (earliest, latest), (later, longer) = spans[0], (spans[1] - spans[0]) * free
    customer = instance.customer[ahead.ports]

    model, unit, found = Model(clock), scale_of(one.duration), list[ndarray | None]()
    turned, leaves = model.binaries(len(free), free), model.variables(len(free), unit=unit)
    first, spread = (model.variables(n, unit=unit) for n in (customer.max() + 1, 1))
    with suppress(Stopped):
        for route, turn in enumerate(turned):
            model.require((1, leaves[route]), (-later[route], turn), low=earliest[route])
            model.require((1, leaves[route]), (-longer[route], turn), high=latest[route])
        for visit in zip(*served.nonzero(), strict=True):
            route, offset = visit[0], one.offsets[visit]
            lag = (1, leaves[route]), (shift[visit], turned[route]), (-1, first[customer[visit]])
            model.require(*lag, low=-offset)
            model.require(*lag, (-1, spread), high=-offset)
        found.append(model.minimise((1, spread), keep=found.append))
    if not found or found[0] is None:
        return plan
    ports = np.where(found[0][turned, None] > 0.5, back.ports, ahead.ports)
    return np.array([ports[served], plan[1]])


class LiningUp:
    """HiGHS works on each new cheapest plan while the devices go on."""

    def __init__(self, archive: Archive, seconds: float) -> None:
        self._archive, self._done = archive, np.full(2, np.inf)  # the last one's cost and spread
        self._each, self._left = (max(s * seconds, _LEAST_SECONDS) for s in (_EACH, _ALL))
        self._clock, self._work = Clock(), list[Future[ndarray]]()

    def tend(self) -> None:
        if self._work and self._work[0].done():
            self.end()
        archive = self._archive
        point = archive.points[0, [COST, BALANCE]]
        if not self._work and self._left > 0 and (point < self._done * (1 - 1e-9)).any():
            self._done, self._clock = point, Clock(self._each)
            given = archive.goal.instance, archive.plans[0], self._clock

            def work() -> ndarray:
                plan = lined_up(*given)
                self._left -= self._clock.elapsed()
                return plan

            self._work = [in_background(work)]

    def end(self) -> None:
        """Stop HiGHS, and offer what it has."""
        self._clock.interrupted = True
        if self._work:
            plans = self._work.pop().result()[None]
            self._archive.offer(plans)
            [point] = self._archive.goal.assess(plans).points[:, [COST, BALANCE]]
            self._done = np.minimum(self._done, point)

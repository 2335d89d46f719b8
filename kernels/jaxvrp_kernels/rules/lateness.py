"""The cheapest timetable of a route, where lateness or overtime has a price. For NumPy and JAX.

For one place of the break, the price is piecewise linear in the departure. So it is enough to try
each departure at which a slope changes. Once the route no longer waits, a later one gains nothing.
"""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Values
from jaxvrp_kernels.rules.moments import Activity
from jaxvrp_kernels.rules.time import Overtime

HARD = -1  # the late rate of a window that must be met


class Pass(NamedTuple):
    """A route driven from one departure up to some point. No vehicle goes back in time."""

    time: Values
    waited: Values
    delay: Values  # of the departure, up to which no slope changes and no window is missed
    missed: Values  # the time past the hard windows
    late_cost: Values

    def after(self, service: Activity, late_rate: Values, grace: float = 0) -> "Pass":
        """Only the last of several windows is soft."""
        xp, (opens, closes) = self.time.__array_namespace__(), service.window_for(self.time, grace)
        start, is_soft = xp.maximum(self.time, opens), late_rate != HARD
        waited, late = self.waited + start - self.time, xp.maximum(start - closes, 0)
        delay = waited + xp.maximum(closes - start, 0)
        paying = is_soft & (closes == service.closes[-1]) & (delay <= grace)
        return Pass(
            time=start + service.length,
            waited=waited,
            delay=xp.where(paying, self.delay, xp.minimum(self.delay, delay)),
            missed=self.missed + xp.where(is_soft | (late <= grace), 0, late),
            late_cost=self.late_cost + xp.maximum(late_rate, 0) * late,
        )

    def driven(
        self, travel: Values, rest: Activity | None, rests: Values, grace: float = 0
    ) -> "Pass":
        """The pass at the end of a leg, on which the driver takes the break if `rests`."""
        arrived = self._replace(time=self.time + travel)
        if rest is None:
            return arrived
        xp, (opens, closes) = self.time.__array_namespace__(), rest.window_for(self.time, grace)
        start = xp.maximum(arrived.time, opens)
        rested = Pass(
            time=start + rest.length,
            waited=self.waited + start - arrived.time,
            delay=xp.minimum(self.delay, self.waited + xp.maximum(closes - self.time, 0)),
            missed=self.missed + xp.where(self.time > closes + grace, self.time - closes, 0),
            late_cost=self.late_cost,
        )
        return Pass(*(xp.where(rests, *pair) for pair in zip(rested, arrived, strict=True)))


class Timing(NamedTuple):
    """What one timetable of a whole route comes to."""

    violation: Values
    price: Values
    elapsed: Values
    departure: Values
    missed: Values
    late_cost: Values

    def beats(self, other: "Timing", noise: float, grace: float = 0) -> Values:
        """By its violation, then by a price that differs by over `noise` of it, then by its day."""
        gain, margin = other.price - self.price, noise * self.price + grace
        shorter = self.elapsed < other.elapsed - grace
        cheaper = (gain > margin) | ((gain >= -margin) & shorter)
        return (self.violation < other.violation) | ((self.violation == other.violation) & cheaper)


class Pay(NamedTuple):
    """The limit and the prices of a vehicle's day."""

    shift: Values
    wage: Values
    overtime: Overtime

    def timing(self, departure: Values, back: Pass, grace: float = 0) -> Timing:
        xp, elapsed = departure.__array_namespace__(), back.time - departure
        over_shift = xp.where(elapsed > self.shift + grace, elapsed - self.shift, 0)
        wages = self.wage * elapsed + self.overtime.rate * self.overtime.worked(elapsed, back.time)
        return Timing(
            violation=back.missed + over_shift,
            price=wages + back.late_cost,
            elapsed=elapsed,
            departure=departure,
            missed=back.missed,
            late_cost=back.late_cost,
        )

    def next_delay(self, departure: Values, back: Pass, grace: float = 0) -> Values:
        """The delay of the departure that is to be tried next. It is 0 at the end of a window."""
        xp, elapsed = departure.__array_namespace__(), back.time - departure
        regular = self.overtime.shift + xp.maximum(back.time - self.overtime.end, 0)
        delay = xp.minimum(back.delay, back.waited)
        for over in (elapsed - self.shift, elapsed - regular):
            delay = xp.where(over > grace, xp.minimum(delay, over), delay)
        return delay


def may_gain_later(back: Pass, best: Timing, grace: float = 0) -> Values:
    """Whether a later departure could beat the `best` timing. Lateness only grows with it."""
    affordable = (best.violation > 0) | (back.late_cost <= best.price)
    return (back.waited > grace) & (back.missed == 0) & affordable

"""The earliest times along a route with several windows a stop, and breaks. For NumPy and JAX.

Breaks come in their order, each anywhere between two services: a leg may be driven in two parts.
The latest times are the earliest ones of the mirrored route, in which time runs backwards.
"""

from collections.abc import Sequence
from typing import NamedTuple

from jaxvrp_kernels.arrays import Values


class Activity(NamedTuple):
    """A service or a break. It starts in one of its windows, which ascend; the last may repeat."""

    length: Values
    opens: tuple
    closes: tuple

    def mirrored(self) -> "Activity":
        def ends(starts: tuple) -> tuple:
            return tuple(-(start + self.length) for start in starts[::-1])

        return Activity(self.length, ends(self.closes), ends(self.opens))

    def longer(self, extra: Values) -> "Activity":
        return self._replace(length=self.length + extra)

    def ending_from(self, time: Values) -> "Activity":
        """The same activity, which must not end before `time`."""
        later, first = self.length.__array_namespace__().maximum, time - self.length
        opens = tuple(later(each, first) for each in self.opens)
        return Activity(self.length, opens, tuple(later(each, first) for each in self.closes))

    def only_if(self, allowed: Values) -> "Activity":
        """Where it is not allowed, its windows have closed before the day begins."""
        where = allowed.__array_namespace__().where
        opens = tuple(where(allowed, each, -1) for each in self.opens)
        return Activity(self.length, opens, tuple(where(allowed, each, -1) for each in self.closes))

    def window_for(self, ready: Values, grace: float = 0) -> tuple[Values, Values]:
        """When the first window that has not closed at `ready` opens and closes, else the last."""
        xp, opens, closes = ready.__array_namespace__(), self.opens[-1], self.closes[-1]
        for earlier, end in zip(self.opens[-2::-1], self.closes[-2::-1], strict=True):
            fits = ready <= end + grace
            opens, closes = xp.where(fits, earlier, opens), xp.where(fits, end, closes)
        return opens, closes


class Moment(NamedTuple):
    """The earliest time at some point of a route."""

    time: Values
    time_warp: Values  # how far back in time the vehicle had to go so far

    def after(self, activity: Activity, grace: float = 0) -> "Moment":
        """The end of the activity, if the vehicle is ready for it now."""
        xp, time = self.time.__array_namespace__(), self.time
        late = xp.where(time > activity.closes[-1] + grace, time - activity.closes[-1], 0)
        opens, _ = activity.window_for(time, grace)
        return Moment(xp.maximum(time - late, opens) + activity.length, self.time_warp + late)

    def or_sooner(self, other: "Moment") -> "Moment":
        """The one with less time warp, or else the earlier one."""
        better = (other.time_warp < self.time_warp) | (
            (other.time_warp == self.time_warp) & (other.time < self.time)
        )
        where = self.time.__array_namespace__().where
        return Moment(
            where(better, other.time, self.time), where(better, other.time_warp, self.time_warp)
        )


Moments = tuple[Moment, ...]  # by the number of breaks taken


def mirrored(breaks: Sequence[Activity]) -> list[Activity]:
    return [each.mirrored() for each in breaks[::-1]]


def arrivals(
    leaving: Moment, travel: Values, breaks: Sequence[Activity], grace: float = 0
) -> Moments:
    """The moments at the end of a leg: with none of `breaks` on it, with the first, and so on."""
    xp, rested, driven = leaving.time.__array_namespace__(), leaving, leaving.time + travel
    found = [Moment(driven, leaving.time_warp)]
    for each in breaks:
        rested, driven = rested.after(each, grace), driven + each.length
        warped = rested.time_warp - leaving.time_warp
        found.append(Moment(xp.maximum(driven - warped, rested.time), rested.time_warp))
    return tuple(found)


def setting_out(time: Values, breaks: Sequence[Activity], grace: float = 0) -> Moments:
    return arrivals(Moment(time, time * 0), 0, breaks, grace)


def across(
    leaving: Moments, travel: Values, breaks: Sequence[Activity], grace: float = 0
) -> Moments:
    """The best moments at the end of a leg, for each number of breaks taken by then."""
    best = list(arrivals(leaving[0], travel, breaks, grace))
    for taken, moment in enumerate(leaving[1:], 1):
        for at, option in enumerate(arrivals(moment, travel, breaks[taken:], grace), taken):
            best[at] = best[at].or_sooner(option)
    return tuple(best)


def onward(
    leaving: Moments,
    travel: Values,
    activity: Activity,
    breaks: Sequence[Activity],
    grace: float = 0,
) -> Moments:
    """The moments at the end of the next service."""
    return tuple(each.after(activity, grace) for each in across(leaving, travel, breaks, grace))


def lateness(arriving: Moment, due: Moment) -> Values:
    """The time warp of a route whose head ends at `arriving` and mirrored tail at `due`."""
    xp = arriving.time.__array_namespace__()
    return arriving.time_warp + due.time_warp + xp.maximum(arriving.time + due.time, 0)

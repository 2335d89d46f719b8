"""The earliest times along a route with several windows a stop, and breaks. For NumPy and JAX.

Breaks come in their order, each anywhere between two services: a leg may be driven in two parts.
The latest times are the earliest ones of the mirrored route, in which time runs backwards.
"""

from collections.abc import Sequence
from typing import NamedTuple

from jaxvrp_kernels.arrays import Values


class Slot(NamedTuple):
    """A service or a break. It starts in one of its windows, which ascend; the last may repeat."""

    length: Values
    opens: tuple
    closes: tuple

    def mirrored(self) -> "Slot":
        def ends(starts: tuple) -> tuple:
            return tuple(-(start + self.length) for start in starts[::-1])

        return Slot(self.length, ends(self.closes), ends(self.opens))


class Moment(NamedTuple):
    time: Values
    warp: Values  # how far back in time the vehicle had to go so far

    def after(self, slot: Slot, grace: float = 0) -> "Moment":
        xp, time = self.time.__array_namespace__(), self.time
        late = xp.where(time > slot.closes[-1] + grace, time - slot.closes[-1], 0)
        opens = slot.opens[-1]
        for earlier, closes in zip(slot.opens[-2::-1], slot.closes[-2::-1], strict=True):
            opens = xp.where(time <= closes + grace, earlier, opens)
        return Moment(xp.maximum(time - late, opens) + slot.length, self.warp + late)

    def or_sooner(self, other: "Moment") -> "Moment":
        better = (other.warp < self.warp) | ((other.warp == self.warp) & (other.time < self.time))
        where = self.time.__array_namespace__().where
        return Moment(where(better, other.time, self.time), where(better, other.warp, self.warp))


Moments = tuple[Moment, ...]  # by the number of breaks taken


def mirrored(breaks: Sequence[Slot]) -> list[Slot]:
    return [each.mirrored() for each in breaks[::-1]]


def arrivals(leaving: Moment, travel: Values, breaks: Sequence[Slot], grace: float = 0) -> Moments:
    """At the end of a leg, with none of `breaks` on it, with the first, the first two and so on."""
    xp, rested, driven = leaving.time.__array_namespace__(), leaving, leaving.time + travel
    found = [Moment(driven, leaving.warp)]
    for each in breaks:
        rested, driven = rested.after(each, grace), driven + each.length
        warped = rested.warp - leaving.warp
        found.append(Moment(xp.maximum(driven - warped, rested.time), rested.warp))
    return tuple(found)


def setting_out(time: Values, breaks: Sequence[Slot], grace: float = 0) -> Moments:
    return arrivals(Moment(time, time * 0), 0, breaks, grace)


def across(leaving: Moments, travel: Values, breaks: Sequence[Slot], grace: float = 0) -> Moments:
    best = list(arrivals(leaving[0], travel, breaks, grace))
    for taken, moment in enumerate(leaving[1:], 1):
        for at, option in enumerate(arrivals(moment, travel, breaks[taken:], grace), taken):
            best[at] = best[at].or_sooner(option)
    return tuple(best)


def onward(
    leaving: Moments, travel: Values, slot: Slot, breaks: Sequence[Slot], grace: float = 0
) -> Moments:
    """At the end of the next service."""
    return tuple(each.after(slot, grace) for each in across(leaving, travel, breaks, grace))


def lateness(arriving: Moment, due: Moment) -> Values:
    """Of a route whose start gives `arriving`, and whose mirrored rest gives `due`."""
    xp = arriving.time.__array_namespace__()
    return arriving.warp + due.warp + xp.maximum(arriving.time + due.time, 0)

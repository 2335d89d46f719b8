"""Timetables where a route has choices: which window to meet, and where to take each break."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.fleet import Fleet
from jaxvrp.model.instance import Instance
from jaxvrp_kernels.rules import moments
from jaxvrp_kernels.rules.moments import Moment, Moments, Slot

NEVER = 1e18
_GRACE = 2e-8  # by which rounding may miss a window


def _slot(length: ndarray, windows: ndarray) -> Slot:
    opens, closes = np.minimum(windows, NEVER).T
    return Slot(length, tuple(opens), tuple(closes))


class Timetable(NamedTuple):
    """By route. The first two are also by position, and the last two by break."""

    arrivals: ndarray
    waits: ndarray
    back: ndarray
    stops_before: ndarray
    break_starts: ndarray


class Course(NamedTuple):
    """By route, with times from the dawn. Leg `k` leads to position `k`, and the last one home."""

    opens: ndarray
    times: ndarray  # [route, leg]
    service: ndarray  # [route, leg]
    windows: ndarray  # [route, leg, window, opens or closes]
    break_lengths: ndarray
    break_windows: ndarray

    @classmethod
    def of(cls, instance: Instance, ports: ndarray, kind: ndarray, times: ndarray) -> "Course":
        tasks, fleet, dawn = instance.tasks, instance.fleet, instance.dawn
        task, served = ports % len(tasks), ports >= 0
        windows = np.empty((*times.shape, *tasks.windows.shape[1:]))
        windows[:] = np.column_stack([fleet.opens, fleet.closes])[kind, None, None]
        windows[:, :-1][served] = tasks.windows[task[served]]
        service = np.pad(tasks.service[task] * served, [(0, 0), (0, 1)])
        breaks = fleet.break_lengths[kind], fleet.break_windows[kind] - dawn
        return cls(np.maximum(fleet.opens[kind] - dawn, 0), times, service, windows - dawn, *breaks)

    def slot(self, leg: int) -> Slot:
        return _slot(self.service[:, leg], self.windows[:, leg])

    @property
    def breaks(self) -> list[Slot]:
        return list(map(_slot, self.break_lengths.T, self.break_windows.swapaxes(0, 1)))

    def _back(self, leaving: ndarray) -> Moment:
        breaks = self.breaks
        times = moments.setting_out(leaving, breaks, _GRACE)
        for leg, travel in enumerate(self.times.T):
            times = moments.onward(times, travel, self.slot(leg), breaks, _GRACE)
        return times[-1]

    def _dues(self, back: ndarray) -> list[Moments]:
        """The mirrored latest times: of the departure, and then at the end of each leg."""
        breaks, grace = moments.mirrored(self.breaks), 2 * _GRACE
        dues = [moments.setting_out(-back, breaks, grace)]
        for leg in range(self.times.shape[1] - 1, 0, -1):
            slot = self.slot(leg - 1).mirrored()
            dues.append(moments.onward(dues[-1], self.times[:, leg], slot, breaks, grace))
        return [moments.across(dues[-1], self.times[:, 0], breaks, grace), *dues[::-1]]

    def briefest(self) -> tuple[ndarray, ndarray, ndarray]:
        """The least duration, the earliest departure that gives it, and the least warp.

        A route leaves as late as its earliest return allows. If it still waits, some window or
        break holds it back, and a later departure with other choices is tried.
        """
        bound = self.times.sum(axis=1) + self.service.sum(axis=1) + self.break_lengths.sum(axis=1)
        back = self._back(self.opens)
        least, best, warp = back.time + back.warp - self.opens, self.opens.copy(), back.warp
        rows, leaving, some = np.arange(len(best)), self.opens, self
        while (going := (back.warp == 0) & (least[rows] > bound[rows] + _GRACE)).any():
            rows, some = rows[going], Course(*(column[going] for column in some))
            end = back.time[going]
            leaving = np.maximum(leaving[going], -some._dues(end)[0][-1].time)
            better = end - leaving < least[rows] - _GRACE
            least[rows[better]], best[rows[better]] = (end - leaving)[better], leaving[better]
            leaving = leaving + np.maximum(4 * _GRACE, 4 * np.spacing(leaving))
            back = some._back(leaving)
        return least, best, warp

    def timetable(self, leaving: ndarray) -> Timetable:
        """A break comes right after a stop as soon as it can, and else as late as it must."""
        earliest, breaks, count = self._back(leaving), self.breaks, len(leaving)
        closes = np.minimum(self.windows[:, -1, -1, 1], NEVER)
        dues = self._dues(np.where(earliest.warp == 0, earliest.time, closes))[1:]
        arrivals, waits = np.zeros((2, *self.times.shape))
        legs, starts = np.zeros((2, count, len(breaks)))
        clock, taken = leaving, np.zeros(count, int)
        for leg, travel in enumerate(self.times.T):
            wanted = np.full(count, len(breaks))
            if leg < len(dues) - 1:
                wanted = self._breaks_by(clock, taken, travel, dues[leg], eager=leg > 0)
            driven = clock + travel
            for at, each in enumerate(breaks):
                now = (taken <= at) & (at < wanted)
                legs[now, at], starts[now, at] = leg, _start(clock, each)[now]
                clock = np.where(now, starts[:, at] + each.length, clock)
                driven = driven + now * each.length
            arrivals[:, leg], taken = np.maximum(driven, clock), wanted
            start = _start(arrivals[:, leg], slot := self.slot(leg))
            waits[:, leg], clock = start - arrivals[:, leg], start + slot.length
        return Timetable(arrivals[:, :-1], waits[:, :-1], arrivals[:, -1], legs.astype(int), starts)

    def _breaks_by(
        self, clock: ndarray, taken: ndarray, travel: ndarray, due: Moments, eager: bool
    ) -> ndarray:
        """How many are to be over by the end of a leg."""
        breaks, here = self.breaks, Moment(clock, clock * 0)
        late, liking = np.full((2, len(due), len(clock)), np.inf)
        for first in range(len(due)):
            rows, prompt, time = taken == first, np.full(len(clock), eager), clock
            for count, arrival in enumerate(moments.arrivals(here, travel, breaks[first:]), first):
                late[count, rows] = moments.lateness(arrival, due[-1 - count])[rows]
                liking[count, rows] = np.where(prompt, -count, count)[rows]
                for each in breaks[count : count + 1]:
                    prompt, time = prompt & (_start(time, each) == time), time + each.length
        return np.where(late <= late.min(axis=0) + 8 * _GRACE, liking, np.inf).argmin(axis=0)


def _start(arrival: ndarray, slot: Slot) -> ndarray:
    """Past the last window, at once."""
    end = Moment(arrival, arrival * 0).after(slot._replace(length=0), 8 * _GRACE)
    return np.where(end.warp > 0, arrival, end.time)


def breaks_fit(fleet: Fleet) -> ndarray:
    """By row: its breaks can be taken within its hours and its shift."""
    hours = np.column_stack([fleet.opens, fleet.closes])[:, None, None]
    nothing, dawn = np.zeros((len(fleet), 1)), fleet.opens.min()
    course = Course(
        fleet.opens - dawn, nothing, nothing, hours - dawn, fleet.break_lengths,
        fleet.break_windows - dawn,
    )  # fmt: skip
    least, _, warp = course.briefest()
    return (warp == 0) & (least <= fleet.shift)

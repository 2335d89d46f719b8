"""Timetables where a route chooses which window to meet, and where to take each break."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.columns import tolerance
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.instance import Instance
from jaxvrp.model.trips import PAD, earliest_starts, on_board
from jaxvrp_kernels.rules import moments
from jaxvrp_kernels.rules.moments import Activity, Moment, Moments

NEVER = 1e18
GRACE = 2e-8  # by which rounding may miss a window


def later(times: ndarray) -> ndarray:
    """The next moments that rounding cannot mistake for these."""
    return times + np.maximum(4 * GRACE, 4 * np.spacing(times))


def _activity(length: ndarray, windows: ndarray) -> Activity:
    opens, closes = np.minimum(windows, NEVER).T
    return Activity(length, tuple(opens), tuple(closes))


class Timetable(NamedTuple):
    """[route] its times. The first two have an axis of positions, and the last three of breaks."""

    arrivals: ndarray
    waits: ndarray
    back: ndarray
    stops_before: ndarray
    break_starts: ndarray
    break_waits: ndarray


class RouteTimes(NamedTuple):
    """[route] what its timetable depends on, with times counted from the instance's origin.

    Leg `k` leads to position `k`, and the last one home.
    """

    opens: ndarray
    times: ndarray  # [route, leg]
    service: ndarray  # [route, leg]
    windows: ndarray  # [route, leg, window, opens or closes]
    break_lengths: ndarray
    break_windows: ndarray
    may_rest: ndarray  # [route, leg, break] by the load; with no legs if no break limits that

    @classmethod
    def of(
        cls, instance: Instance, ports: ndarray, kind: ndarray, times: ndarray, stays: ndarray
    ) -> "RouteTimes":
        tasks, fleet, time_origin = instance.tasks, instance.fleet, instance.time_origin
        task, served = ports % len(tasks), ports != PAD
        windows = np.empty((*times.shape, *tasks.windows.shape[1:]))
        windows[:] = np.column_stack([fleet.opens, fleet.closes])[kind, None, None]
        windows[:, :-1][served] = tasks.windows[task[served]]
        departure, opens = earliest_starts(instance, ports, kind)
        windows[:, :-1] = np.maximum(windows[:, :-1], opens[..., None, None])
        may_rest = np.ones((len(ports), 0, 0), bool)
        if fleet.limits.break_loads is not None:
            loads = on_board(instance, ports)[:, :, None]
            most = fleet.limits.break_loads[kind, None]
            may_rest = (loads <= most + tolerance(most)).all(axis=3)
        return cls(
            opens=np.maximum(departure - time_origin, 0),
            times=times,
            service=np.pad(stays, [(0, 0), (0, 1)]),
            windows=windows - time_origin,
            break_lengths=fleet.break_lengths[kind],
            break_windows=fleet.break_windows[kind] - time_origin,
            may_rest=may_rest,
        )

    def select(self, rows: ndarray) -> "RouteTimes":
        return RouteTimes(*(column[rows] for column in self))

    def late_by(self, late: ndarray) -> "RouteTimes":
        """The same, with the last window of each position open for so much longer."""
        windows = self.windows.copy()
        closes = windows[:, :-1, :, 1]
        closes += np.where(closes == closes[..., -1:], late[..., None], 0)
        return self._replace(windows=windows)

    def activity(self, leg: int) -> Activity:
        return _activity(self.service[:, leg], self.windows[:, leg])

    def breaks(self, leg: int) -> list[Activity]:
        """The breaks as they may be taken on that leg."""
        breaks = list(map(_activity, self.break_lengths.T, self.break_windows.swapaxes(0, 1)))
        if not self.may_rest.size:
            return breaks
        return list(map(Activity.only_if, breaks, self.may_rest[:, leg].T))

    def _breaks_by_leg(self, prepare: Callable = list) -> list[list[Activity]]:
        legs = range(self.times.shape[1])
        if not self.may_rest.size:
            return [prepare(self.breaks(0))] * len(legs)
        return [prepare(self.breaks(leg)) for leg in legs]

    def _back(self, leaving: ndarray) -> Moment:
        breaks = self._breaks_by_leg()
        times = moments.setting_out(leaving, breaks[0], GRACE)
        for leg, travel in enumerate(self.times.T):
            times = moments.onward(times, travel, self.activity(leg), breaks[leg], GRACE)
        return times[-1]

    def _dues(self, back: ndarray) -> list[Moments]:
        """The mirrored latest times: of the departure, and then at the end of each leg."""
        breaks, grace = self._breaks_by_leg(moments.mirrored), 2 * GRACE
        dues = [moments.setting_out(-back, breaks[-1], grace)]
        for leg in range(self.times.shape[1] - 1, 0, -1):
            activity = self.activity(leg - 1).mirrored()
            dues.append(moments.onward(dues[-1], self.times[:, leg], activity, breaks[leg], grace))
        return [moments.across(dues[-1], self.times[:, 0], breaks[0], grace), *dues[::-1]]

    def briefest(self) -> tuple[ndarray, ndarray, ndarray]:
        """The least duration, the earliest departure that gives it, and the least time warp.

        A route leaves as late as its earliest return allows. If it still waits, some window or
        break holds it back, and a later departure with other choices is tried.
        """
        bound = self.times.sum(axis=1) + self.service.sum(axis=1) + self.break_lengths.sum(axis=1)
        back = self._back(self.opens)
        least = back.time + back.time_warp - self.opens
        best = self.opens.copy()
        time_warp = back.time_warp
        rows, leaving, some = np.arange(len(best)), self.opens, self
        while (going := (back.time_warp == 0) & (least[rows] > bound[rows] + GRACE)).any():
            rows, some = rows[going], some.select(going)
            end = back.time[going]
            leaving = np.maximum(leaving[going], -some._dues(end)[0][-1].time)
            better = end - leaving < least[rows] - GRACE
            least[rows[better]], best[rows[better]] = (end - leaving)[better], leaving[better]
            leaving = later(leaving)
            back = some._back(leaving)
        return least, best, time_warp

    def timetable(self, leaving: ndarray) -> Timetable:
        """A break comes right after a stop as soon as it can, and else as late as it must."""
        earliest, breaks, count = self._back(leaving), self._breaks_by_leg(), len(leaving)
        closes = np.minimum(self.windows[:, -1, -1, 1], NEVER)
        dues = self._dues(np.where(earliest.time_warp == 0, earliest.time, closes))[1:]
        arrivals, waits = np.zeros((2, *self.times.shape))
        legs, starts, idle = np.zeros((3, *self.break_lengths.shape))
        clock, taken = leaving, np.zeros(count, int)
        for leg, travel in enumerate(self.times.T):
            wanted = np.full(count, len(breaks[leg]))
            if leg < len(dues) - 1:
                wanted = _breaks_by(breaks[leg], clock, taken, travel, dues[leg], eager=leg > 0)
            driven = clock + travel
            for at, each in enumerate(breaks[leg]):
                now = (taken <= at) & (at < wanted)
                legs[now, at], starts[now, at] = leg, _start(clock, each)[now]
                idle[now, at] = np.maximum(starts[:, at] - np.maximum(driven, clock), 0)[now]
                clock = np.where(now, starts[:, at] + each.length, clock)
                driven = driven + now * each.length
            arrivals[:, leg], taken = np.maximum(driven, clock), wanted
            start = _start(arrivals[:, leg], activity := self.activity(leg))
            waits[:, leg], clock = start - arrivals[:, leg], start + activity.length
        return Timetable(
            arrivals[:, :-1], waits[:, :-1], arrivals[:, -1], legs.astype(int), starts, idle
        )

    def rigid(self, leaving: ndarray) -> tuple[ndarray, ndarray]:
        """[route, position] the time from `leaving` to each service, and [route] the slack.

        The slack is how much later the whole timetable could lie, within the same windows.
        """
        times = self.timetable(leaving)
        starts = np.column_stack([times.arrivals + times.waits, times.back])
        activities = [*map(self.activity, range(starts.shape[1])), *self.breaks(0)]
        slack = [
            activity.window_for(start, 8 * GRACE)[1] - start
            for activity, start in zip(activities, [*starts.T, *times.break_starts.T], strict=True)
        ]
        return starts[:, :-1] - leaving[:, None], np.min(slack, axis=0).clip(0)


def _breaks_by(
    breaks: list[Activity],
    clock: ndarray,
    taken: ndarray,
    travel: ndarray,
    due: Moments,
    eager: bool,
) -> ndarray:
    """How many are to be over by the end of a leg."""
    here = Moment(clock, clock * 0)
    late, liking = np.full((2, len(due), len(clock)), np.inf)
    for first in range(len(due)):
        rows, prompt, time = taken == first, np.full(len(clock), eager), clock
        for count, arrival in enumerate(moments.arrivals(here, travel, breaks[first:]), first):
            late[count, rows] = moments.lateness(arrival, due[-1 - count])[rows]
            liking[count, rows] = np.where(prompt, -count, count)[rows]
            for each in breaks[count : count + 1]:
                prompt, time = prompt & (_start(time, each) == time), time + each.length
    return np.where(late <= late.min(axis=0) + 8 * GRACE, liking, np.inf).argmin(axis=0)


def _start(arrival: ndarray, activity: Activity) -> ndarray:
    """Past the last window, at once."""
    end = Moment(arrival, arrival * 0).after(activity._replace(length=0), 8 * GRACE)
    return np.where(end.time_warp > 0, arrival, end.time)


def breaks_fit(fleet: Fleet) -> ndarray:
    """[fleet row] whether its breaks can be taken within its hours and its shift."""
    hours = np.column_stack([fleet.opens, fleet.closes])[:, None, None]
    nothing, time_origin = np.zeros((len(fleet), 1)), fleet.opens.min()
    course = RouteTimes(
        fleet.opens - time_origin,
        nothing,
        nothing,
        hours - time_origin,
        fleet.break_lengths,
        fleet.break_windows - time_origin,
        np.ones((len(fleet), 0, 0), bool),
    )
    least, _, time_warp = course.briefest()
    return (time_warp == 0) & (least <= fleet.shift)

"""One route's cheapest timetable by brute force, for the days of small_days.py."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

DAY = 400
Van = dict[str, Any]


class Step(NamedTuple):
    """A stop or a reload."""

    windows: list[tuple[float, float]]
    stay: float
    late_cost: float | None = None  # of an hour past its last window


class _Event(NamedTuple):
    """A service, or a break, with the window that is chosen for it."""

    travel: float  # that comes before a service, and may come before or after a break
    opens: float
    closes: float
    stay: float
    late_cost: float | None
    is_break: bool = False


def _timelines(steps: list[Step], times: list[float], van: Van) -> Iterator[list[_Event]]:
    """One for each choice of windows and of the break's leg."""
    latest = min(van.get("shift end", DAY) + van.get("overtime", 0), DAY)
    steps = [*steps, Step([(0, latest)], 0)]
    for windows in itertools.product(*(step.windows for step in steps)):
        events = [
            _Event(time, *window, step.stay, step.late_cost if window == step.windows[-1] else None)
            for time, window, step in zip(times, windows, steps, strict=True)
        ]
        for at in range(len(events)) if "break" in van else ():
            rest = _Event(
                times[at], van["break from"], van["break until"], van["break"], None, True
            )
            yield [*events[:at], rest, events[at]._replace(travel=0), *events[at + 1 :]]
        if "break" not in van:
            yield events


def _driven(events: list[_Event], clock: float) -> tuple[float, float] | None:
    """The return and the cost of lateness, or None if a hard window is missed."""
    cost = 0.0
    for event in events:
        late = clock + event.travel * (not event.is_break) - event.closes
        if late > 1e-9 and event.late_cost is None:
            return None
        cost += max(late, 0) * (event.late_cost or 0) / 60
        clock = max(clock + event.travel, event.opens) + event.stay
    return clock, cost


def _departures(events: list[_Event], earliest: float, back: float, van: Van) -> set[float]:
    """All at which the price or the feasibility of the timeline could change."""
    found, offset = {earliest}, 0.0
    for event in events:
        arrival = offset + event.travel
        found |= {event.opens - arrival, event.closes - (offset if event.is_break else arrival)}
        offset = arrival + event.stay
    shift, end = van.get("shift", DAY), van.get("shift end", DAY)
    found |= {back - shift, back - shift - van.get("overtime", 0), end - shift}
    return {time for time in found if earliest <= time <= DAY}


def cheapest_timing(
    steps: list[Step], times: list[float], earliest: float, van: Van
) -> tuple[float, float] | None:
    """The least cost of wages, overtime and lateness, and then the least time worked."""
    options, shift, rest = [], van.get("shift", DAY), van.get("break", 0)
    for events in _timelines(steps, times, van):
        first = _driven(events, earliest)
        for departure in _departures(events, earliest, first[0], van) if first else ():
            if not (driven := _driven(events, departure)):
                continue
            back, cost = driven
            overtime = max(back - departure - shift, back - van.get("shift end", DAY), 0)
            if overtime <= van.get("overtime", 0) + 1e-9:
                cost += (back - departure - rest) * van.get("cost per hour", 0) / 60
                cost += overtime * van.get("overtime cost per hour", 0) / 60
                options.append((round(cost, 9), back - departure - rest))
    return min(options, default=None)

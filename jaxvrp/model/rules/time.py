"""A route meets every window and fits its shift. In a week, it never waits."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.instance import Tasks, tolerance
from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import Driven
from jaxvrp.model.rules.rule import Encoder, Rule, above


class Time(Rule):
    name = "time"

    def excess(self, driven: Driven) -> ndarray:
        shift = self.instance.fleet.shift[driven.kind]
        over = driven.warp + np.maximum(driven.duration - driven.warp - shift, 0)
        over += driven.waiting * (self.instance.days > 1)
        return np.where(over > self._noise(driven.duration), over, 0)

    def faults(self, route: Route, kind: ndarray) -> Iterator[str]:
        fleet, noise = self.instance.fleet, self._noise(route.duration)
        if route.duration > fleet.shift[kind] + noise:
            yield f"lasts {route.duration:g}, above the limit of {fleet.shift[kind]:g}"
        if (back := route.departure + route.duration) > (closes := fleet.closes[kind]) + 10 * noise:
            yield f"returns at {round(back, 3):.13g}, after the end of the day at {closes:.13g}"
        for visit in route.visits:
            if visit.late > 10 * noise:
                yield f"reaches {visit.stop!r} {visit.late:g} after its time window closes"
            if self.instance.days > 1 and visit.wait > 10 * noise:
                yield f"reaches {visit.stop!r} {visit.wait:g} before its half of the day"

    def why_unservable(self, task: int, alone: Driven) -> str:
        tasks, fleet, week = self.instance.tasks, self.instance.fleet, self.instance.days > 1
        opens, closes, limit = tasks.opens[task], tasks.closes[task], fleet.shift.max()
        if week or (not opens and closes == np.inf):
            limit = np.minimum(fleet.shift, fleet.closes - fleet.opens).max()
        if (least := alone.duration.min()) > limit:
            return (
                f"alone takes {least:g} there and back, above the duration limit of {limit:g}; "
                "raise the limit or drop it"
            )
        arrival = round((fleet.opens[alone.kind] + alone.offsets[:, 0]).min(), 3)
        window = "its half of the day" if week else "its time window"
        if arrival > closes:
            text = f"cannot be reached before {arrival:.12g}"
            return f"{text}, and {window} closes at {closes:.12g}; widen it"
        text = f"cannot be served in {window} with a return within the shift"
        return f"{text}; move it or lengthen a shift"

    def shortfall(self, kinds: ndarray, tasks: Tasks) -> str:
        fleet, service = self.instance.fleet, tasks.service.sum()
        hours = np.minimum(fleet.shift, fleet.closes - fleet.opens)[kinds].sum()
        text = f"have shifts of {hours:.12g} in all, and service alone takes {service:.12g}"
        return f"{text}; add vehicles or lengthen the shifts" if above(service, hours) else ""

    def kernel(self, encoder: Encoder) -> Any:
        from jaxvrp_kernels.rules.punctuality import Punctuality
        from jaxvrp_kernels.rules.time import Duration, Timetable

        goal, units, tasks, fleet = encoder.goal, encoder.units, encoder.tasks, encoder.fleet
        service, slack = encoder.by_node(units.times(tasks.service)), units.slack(units.time)
        if goal.week and not (goal.own_times or tasks.opens.any() or (tasks.closes < np.inf).any()):
            longest = np.minimum(fleet.shift, fleet.closes - fleet.opens)
            return Duration(service, units.times(longest) + slack)
        shift = units.times(fleet.shift) + slack
        if not (goal.week or goal.own_times or self.instance.has_windows):
            return Duration(service, shift) if self.instance.has_time_limits else None
        rule = Punctuality if goal.week else Timetable
        return rule(service, *encoder.hours(), shift, np.bool(goal.work == "duration"))

    def _noise(self, duration: Any) -> ndarray:
        """A moment far from 0 was rounded when it was read."""
        return tolerance(duration) + 2 * np.spacing(self.instance.dawn)

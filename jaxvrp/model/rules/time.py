"""A route meets every window and fits its shift with its breaks. In a week, it never waits."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.columns import tolerance
from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import Driven
from jaxvrp.model.rules.rule import Encoder, Feature, Rule, above
from jaxvrp.model.tasks import Tasks


class Time(Rule):
    name = "time"

    def features(self) -> list[Feature]:
        name = "breaks" if self.instance.fleet.break_lengths.size else "several windows"
        feature = Feature(name, ("wide form", "other methods", "optimal tours"))
        return [feature] * self.instance.has_choices

    def scarcity(self, driven: Driven) -> str:
        late = 2 * (driven.warp > self._noise(driven.duration)).sum() > len(driven.kind)
        return "time within the windows and working hours" if late else "time in the shifts"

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
        for rest in route.breaks:
            if rest.late > 10 * noise:
                yield f"starts its break {rest.late:g} after the break's window closes"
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
        arrival = round((fleet.opens[alone.kind] + alone.offsets[:, alone.size[0] - 1]).min(), 3)
        window = "its half of the day" if week else "its time window"
        if arrival > closes:
            text = f"cannot be reached before {arrival:.12g}"
            return f"{text}, and {window} closes at {closes:.12g}; widen it"
        text = f"cannot be served in {window} with a return within the shift"
        text += " and its break" * bool(fleet.break_lengths.size)
        return f"{text}; move it or lengthen a shift"

    def shortfall(self, kinds: ndarray, tasks: Tasks) -> str:
        fleet, service = self.instance.fleet, tasks.service.sum()
        hours = np.minimum(fleet.shift, fleet.closes - fleet.opens)[kinds].sum()
        text = f"have shifts of {hours:.12g} in all, and service alone takes {service:.12g}"
        return f"{text}; add vehicles or lengthen the shifts" if above(service, hours) else ""

    def kernel(self, encoder: Encoder) -> Any:
        from jaxvrp_kernels.rules.punctuality import Punctuality
        from jaxvrp_kernels.rules.tariff import Metered
        from jaxvrp_kernels.rules.time import Duration, Timetable

        goal, units, tasks, fleet = encoder.goal, encoder.units, encoder.tasks, encoder.fleet
        service, slack = encoder.by_node(units.times(tasks.service)), units.slack(units.time)
        if goal.week and not (goal.own_times or tasks.opens.any() or (tasks.closes < np.inf).any()):
            longest = np.minimum(fleet.shift, fleet.closes - fleet.opens)
            return Duration(service, units.times(longest) + slack)
        shift = units.times(fleet.shift) + slack
        paid, is_work = fleet.limits.get("per-duration"), np.bool(goal.work == "duration")
        wage = None if paid is None else units.rates(paid, units.time)
        if goal.week:
            return Punctuality(service, *encoder.hours(), shift, is_work)
        if self.instance.has_choices:
            return self._choices(encoder, shift, is_work, wage)
        if goal.own_times or self.instance.has_windows:
            return Timetable(service, *encoder.hours(), shift, is_work, wage)
        limit: list[Any] = [Duration(service, shift)] * self.instance.has_time_limits
        return limit + [Metered(service, wage)] * (wage is not None)

    def _choices(self, encoder: Encoder, shift: ndarray, is_work: np.bool, wage: Any) -> Any:
        from jaxvrp_kernels.rules.choices import Choices
        from jaxvrp_kernels.rules.moments import Slot

        units, tasks, fleet = encoder.units, encoder.tasks, encoder.fleet

        def slot(lengths: tuple, of_tasks: ndarray, of_vehicles: ndarray) -> Slot:
            pairs = zip(of_tasks.swapaxes(0, 1), of_vehicles.swapaxes(0, 1), strict=True)
            ends = [[encoder.by_node(a[:, k], b[:, k]) for k in (0, 1)] for a, b in pairs]
            opens, closes = units.moments(np.array(ends)).swapaxes(0, 1)
            length = units.times(encoder.by_node(*lengths))
            return Slot(length, tuple(opens), tuple(closes + units.slack(units.time)))

        hours = np.column_stack([fleet.opens, fleet.closes])[:, None]
        slots = slot((tasks.service, 0), tasks.windows, hours.repeat(tasks.windows.shape[1], 1))
        none = np.zeros((len(tasks), *fleet.break_windows.shape[2:]))
        breaks = zip(fleet.break_lengths.T, fleet.break_windows.swapaxes(0, 1), strict=True)
        rests = tuple(slot((none[:, 0, 0], length), none, windows) for length, windows in breaks)
        timed = np.bool(is_work or wage is not None or np.isfinite(fleet.shift).any())
        return Choices(slots, rests, shift, is_work, wage, timed)

    def _noise(self, duration: Any) -> ndarray:
        """A moment far from 0 was rounded when it was read."""
        return tolerance(duration) + 2 * np.spacing(self.instance.dawn)

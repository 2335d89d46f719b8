"""A route meets every hard window and fits its shift with its breaks, and pays for its time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.columns import tolerance
from jaxvrp.model.instance import Instance
from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import Driven, overtime_of
from jaxvrp.model.rules.rule import Encoder, Feature, Property, Rule, above
from jaxvrp.model.tasks import Tasks
from jaxvrp.model.trips import along

_WHOLE_ROUTE = Property.DEPENDS_ON_ORDER | Property.NEEDS_WHOLE_ROUTE
_TIMED_DEPARTURE = Property.DEPENDS_ON_ORDER | Property.ONE_DAY_TIMES
_WHOLE_DAY = _WHOLE_ROUTE | Property.ONE_DAY_TIMES


def _limits_own_times(instance: Instance) -> bool:
    return instance.has_time_limits and instance.travel.durations is not None


class Time(Rule):
    """The excess is the time warp, the time past the shift, and any waiting that is forbidden."""

    name, charges_time = "time", True

    features = (
        Feature("a break's max load", _WHOLE_DAY, lambda i: i.fleet.limits.break_loads is not None),
        Feature("breaks", _WHOLE_ROUTE, lambda i: i.fleet.break_lengths.size),
        Feature("several windows", _WHOLE_ROUTE, lambda i: i.tasks.extras.windows is not None),
        Feature("time windows", Property.DEPENDS_ON_ORDER, lambda i: i.has_windows),
        Feature(
            "a shift beside travel times of their own", Property.DEPENDS_ON_ORDER, _limits_own_times
        ),
        Feature("ready times", _TIMED_DEPARTURE, lambda i: i.tasks.extras.ready is not None),
        Feature(
            "paid overtime", _TIMED_DEPARTURE, lambda i: i.fleet.limits.per_overtime is not None
        ),
        Feature("soft windows", _WHOLE_DAY, lambda i: i.tasks.has_soft_windows),
        Feature("setups at a shared place, or times by type", _WHOLE_DAY, lambda i: i.stays_vary),
    )

    def applies(self) -> bool:
        return True

    @property
    def forbids_waiting(self) -> bool:
        """The consistent VRP does, unless a break or a second window makes waiting usual."""
        return self.instance.days > 1 and not self.instance.has_breaks_or_several_windows

    def charged(self, driven: Driven, cost: ndarray) -> ndarray:
        instance, fleet, kind = self.instance, self.instance.fleet, driven.kind
        cost = cost + fleet.per_duration[kind] * driven.worked
        if fleet.limits.per_service is not None:
            cost += fleet.per_service[kind] * driven.stays.sum(axis=1)
        if fleet.limits.per_overtime is not None:
            cost += fleet.per_overtime[kind] * overtime_of(instance, driven)
        if (rates := instance.tasks.extras.late_rates) is not None:
            cost += (along(np.nan_to_num(rates), driven.ports) * driven.late).sum(axis=1)
        return cost

    def scarcity(self, driven: Driven) -> str:
        late = 2 * (driven.time_warp > self._noise(driven.duration)).sum() > len(driven.kind)
        return "time within the windows and working hours" if late else "time in the shifts"

    def excess(self, driven: Driven) -> ndarray:
        shift = self.instance.fleet.shift[driven.kind]
        over = driven.time_warp + np.maximum(driven.duration - driven.time_warp - shift, 0)
        if self.forbids_waiting:
            over += driven.waiting
        return np.where(over > self._noise(driven.duration), over, 0)

    def violations(self, route: Route, kind: ndarray) -> Iterator[str]:
        fleet, noise = self.instance.fleet, self._noise(route.duration)
        if route.duration > fleet.shift[kind] + noise:
            yield f"lasts {route.duration:g}, above the limit of {fleet.shift[kind]:g}"
        if (back := route.departure + route.duration) > (closes := fleet.closes[kind]) + 10 * noise:
            yield f"returns at {round(back, 3):.13g}, after the end of the day at {closes:.13g}"
        for rest in route.breaks:
            if rest.late > 10 * noise:
                yield f"starts its break {rest.late:g} after the break's window closes"
            if fleet.limits.break_loads is not None:
                loads = [route.loaded, *(visit.on_board for visit in route.visits)]
                most = fleet.limits.break_loads[kind, rest.number]
                if above(np.array(loads[rest.stops_before]), most).any():
                    yield "takes its break with more on board than the break's max load"
        deadlines = self.instance.tasks.deadlines
        for visit in route.visits:
            if visit.start > deadlines[visit.task] + 10 * noise:
                yield f"reaches {visit.stop!r} {visit.late:g} after its time window closes"
            if self.forbids_waiting and visit.wait > 10 * noise:
                yield f"reaches {visit.stop!r} {visit.wait:g} before its window or half of the day"

    def why_unservable(self, task: int, alone: Driven) -> str:
        tasks, fleet, week = self.instance.tasks, self.instance.fleet, self.instance.days > 1
        opens, closes, limit = tasks.opens[task], tasks.deadlines[task], fleet.shift.max()
        if week or (not opens and closes == np.inf):
            limit = np.minimum(fleet.shift, fleet.closes - fleet.opens).max()
        if (least := alone.duration.min()) > limit:
            return (
                f"alone takes {least:g} there and back, above the duration limit of {limit:g}; "
                "raise the limit or drop it"
            )
        leaving = np.maximum(fleet.opens[alone.kind], ready := tasks.ready[task])
        arrival = round((leaving + alone.offsets[:, alone.size[0] - 1]).min(), 3)
        window = "its window or half of the day" if week else "its time window"
        row = "" if tasks.extras.sheet_row is None else f"(row {tasks.extras.sheet_row[task]}) "
        if ready > fleet.opens.min() and (arrival > closes or opens <= ready):
            return (
                f"{row}has goods that are ready too late for its window or the shifts; correct it"
            )
        if arrival > closes:
            text = f"cannot be reached before {arrival:.12g}"
            return f"{text}, and {window} closes at {closes:.12g}; widen it"
        text = f"cannot be served in {window} with a return within the shift"
        if fleet.break_lengths.size:
            text += " and its break"
        return f"{text}; move it or lengthen a shift"

    def shortfall(self, kinds: ndarray, tasks: Tasks) -> str:
        fleet, service = self.instance.fleet, tasks.least_service.sum()
        hours = np.minimum(fleet.shift, fleet.closes - fleet.opens)[kinds].sum()
        text = f"have shifts of {hours:.12g} in all, and service alone takes {service:.12g}"
        return f"{text}; add vehicles or lengthen the shifts" if above(service, hours) else ""

    def kernels(self, encoder: Encoder) -> list[Any]:
        from jaxvrp.model.rules.time_twins import time_twins

        return time_twins(encoder)

    def _noise(self, duration: Any) -> ndarray:
        """The tolerance on times. A moment far from 0 was rounded when it was read."""
        return tolerance(duration) + 2 * np.spacing(self.instance.time_origin)

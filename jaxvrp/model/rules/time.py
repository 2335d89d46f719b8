"""A route meets every window and fits its shift with its breaks, and pays its driver's wage."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.columns import tolerance
from jaxvrp.model.instance import Instance
from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import Driven
from jaxvrp.model.rules.rule import Encoder, Feature, Property, Rule, above
from jaxvrp.model.tasks import Tasks
from jaxvrp_kernels.rules.moments import Activity

_WHOLE_ROUTE = Property.DEPENDS_ON_ORDER | Property.NEEDS_WHOLE_ROUTE


def _limits_own_times(instance: Instance) -> bool:
    return instance.has_time_limits and instance.travel.durations is not None


class Time(Rule):
    """The excess is the time warp plus the overtime, and any waiting that is forbidden."""

    name, charges_time = "time", True

    features = (
        Feature("breaks", _WHOLE_ROUTE, lambda i: i.fleet.break_lengths.size),
        Feature("several windows", _WHOLE_ROUTE, lambda i: i.tasks.extras.windows is not None),
        Feature("time windows", Property.DEPENDS_ON_ORDER, lambda i: i.has_windows),
        Feature(
            "a shift beside travel times of their own", Property.DEPENDS_ON_ORDER, _limits_own_times
        ),
    )

    def applies(self) -> bool:
        return True

    @property
    def forbids_waiting(self) -> bool:
        """The consistent VRP does, unless a break or a second window makes waiting usual."""
        return self.instance.days > 1 and not self.instance.has_breaks_or_several_windows

    def charged(self, driven: Driven, cost: ndarray) -> ndarray:
        return cost + self.instance.fleet.per_duration[driven.kind] * driven.worked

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
        for visit in route.visits:
            if visit.late > 10 * noise:
                yield f"reaches {visit.stop!r} {visit.late:g} after its time window closes"
            if self.forbids_waiting and visit.wait > 10 * noise:
                yield f"reaches {visit.stop!r} {visit.wait:g} before its window or half of the day"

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
        window = "its window or half of the day" if week else "its time window"
        if arrival > closes:
            text = f"cannot be reached before {arrival:.12g}"
            return f"{text}, and {window} closes at {closes:.12g}; widen it"
        text = f"cannot be served in {window} with a return within the shift"
        if fleet.break_lengths.size:
            text += " and its break"
        return f"{text}; move it or lengthen a shift"

    def shortfall(self, kinds: ndarray, tasks: Tasks) -> str:
        fleet, service = self.instance.fleet, tasks.service.sum()
        hours = np.minimum(fleet.shift, fleet.closes - fleet.opens)[kinds].sum()
        text = f"have shifts of {hours:.12g} in all, and service alone takes {service:.12g}"
        return f"{text}; add vehicles or lengthen the shifts" if above(service, hours) else ""

    def kernels(self, encoder: Encoder) -> list[Any]:
        from jaxvrp_kernels.rules.time import Busy

        twins, goal = self._limiting(encoder), encoder.goal
        if goal.own_times and goal.measures("work"):
            twins.append(Busy(encoder.by_node(encoder.units.times(encoder.tasks.service))))
        return twins

    def _limiting(self, encoder: Encoder) -> list[Any]:
        """The cheapest twins that can tell what this instance needs."""
        from jaxvrp_kernels.rules.no_wait_windows import NoWaitWindows
        from jaxvrp_kernels.rules.tariff import Metered
        from jaxvrp_kernels.rules.time import Duration, TimeWindows

        goal, units, tasks, fleet = encoder.goal, encoder.units, encoder.tasks, encoder.fleet
        service, slack = encoder.by_node(units.times(tasks.service)), units.slack(units.time)
        shift = units.times(fleet.shift) + slack
        paid = fleet.limits.per_duration
        wage = None if paid is None else units.rates(paid, units.time)
        if self.instance.has_breaks_or_several_windows:
            return [self._with_breaks(encoder, shift, wage)]
        if goal.week and (goal.own_times or tasks.opens.any() or (tasks.closes < np.inf).any()):
            return [NoWaitWindows(shift, wage, service, *encoder.hours())]
        if not goal.week and (goal.own_times or self.instance.has_windows):
            return [TimeWindows(shift, wage, service, *encoder.hours())]
        twins = list[Any]()
        if goal.week or self.instance.has_time_limits:
            longest = np.minimum(fleet.shift, fleet.closes - fleet.opens)
            twins.append(Duration(service, units.times(longest) + slack))
        if wage is not None:
            twins.append(Metered(service, wage))
        return twins

    def _with_breaks(self, encoder: Encoder, shift: ndarray, wage: Any) -> Any:
        from jaxvrp_kernels.rules.breaks_and_windows import BreaksAndWindows

        units, tasks, fleet = encoder.units, encoder.tasks, encoder.fleet

        def activity(lengths: ndarray, of_tasks: ndarray, of_vehicles: ndarray) -> Activity:
            """From the lengths by node, and the windows of the tasks and of the vehicles."""
            pairs = zip(of_tasks.swapaxes(0, 1), of_vehicles.swapaxes(0, 1), strict=True)
            ends = [[encoder.by_node(a[:, k], b[:, k]) for k in (0, 1)] for a, b in pairs]
            opens, closes = units.moments(np.array(ends)).swapaxes(0, 1)
            return Activity(
                units.times(lengths), tuple(opens), tuple(closes + units.slack(units.time))
            )

        hours = np.column_stack([fleet.opens, fleet.closes])[:, None].repeat(
            tasks.windows.shape[1], 1
        )
        no_windows = np.zeros((len(tasks), *fleet.break_windows.shape[2:]))
        breaks = tuple(
            activity(encoder.by_node(np.zeros(len(tasks)), length), no_windows, windows)
            for length, windows in zip(
                fleet.break_lengths.T, fleet.break_windows.swapaxes(0, 1), strict=True
            )
        )
        return BreaksAndWindows(
            shift=shift,
            wage=wage,
            services=activity(encoder.by_node(tasks.service), tasks.windows, hours),
            breaks=breaks,
            duration_matters=np.bool(
                encoder.goal.measures("duration")
                or wage is not None
                or np.isfinite(fleet.shift).any()
            ),
        )

    def _noise(self, duration: Any) -> ndarray:
        """The tolerance on times. A moment far from 0 was rounded when it was read."""
        return tolerance(duration) + 2 * np.spacing(self.instance.time_origin)

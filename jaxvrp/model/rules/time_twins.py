"""The kernels' rules of time: the cheapest ones that can tell what an instance needs."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.rules.load import task_loads
from jaxvrp.model.rules.rule import Encoder
from jaxvrp_kernels.problem import NO_LIMIT
from jaxvrp_kernels.rules.break_loads import BreakLoads
from jaxvrp_kernels.rules.breaks_and_windows import BreaksAndWindows
from jaxvrp_kernels.rules.lateness import HARD
from jaxvrp_kernels.rules.moments import Activity
from jaxvrp_kernels.rules.no_wait_windows import NoWaitWindows
from jaxvrp_kernels.rules.release_times import Releases, ReleaseTimes
from jaxvrp_kernels.rules.soft_windows import SoftWindows
from jaxvrp_kernels.rules.stays import Stays
from jaxvrp_kernels.rules.tariff import Metered, ServiceCost
from jaxvrp_kernels.rules.time import Busy, Duration, Overtime, TimeWindows
from jaxvrp_kernels.rules.timetables import Activities, LatePrices

_TYPE_GRAIN = 4  # columns of the tables of stays, so that most instances share a program


def time_twins(encoder: Encoder) -> list[Any]:
    return _TimeTwins(encoder).all()


class _TimeTwins:
    """Builds them from one encoder."""

    def __init__(self, encoder: Encoder) -> None:
        self._encoder, self._goal, self._instance = encoder, encoder.goal, encoder.goal.instance
        self._units, self._tasks, self._fleet = encoder.units, encoder.tasks, encoder.fleet
        self._least = (
            self._tasks.least_service if self._instance.stays_vary else self._tasks.service
        )
        self._service = encoder.by_node(self._units.times(self._least))
        self._slack = self._units.slack(self._units.time)

    def all(self) -> list[Any]:
        goal, instance = self._goal, self._instance
        whole_routes = instance.chooses_timetables or instance.stays_vary
        twins = self._of_whole_routes() if whole_routes else self._of_summaries()
        if goal.own_times and goal.measures("work") and not instance.stays_vary:
            twins.append(Busy(self._service))
        if (rates := self._rates(self._fleet.limits.per_service)) is not None:
            twins.append(ServiceCost(self._service, rates))
        return twins

    def _rates(self, costs: ndarray | None) -> ndarray | None:
        return None if costs is None else self._units.rates(costs, self._units.time)

    def _shift(self) -> dict[str, Any]:
        """The fields of a `ShiftRule`."""
        units, fleet, overtime = self._units, self._fleet, None
        if (rates := self._rates(fleet.limits.per_overtime)) is not None:
            shift, closes = fleet.regular.T
            overtime = Overtime(units.times(shift), units.moments(closes), rates)
        wage = self._rates(fleet.limits.per_duration)
        return {"shift": units.times(fleet.shift) + self._slack, "wage": wage, "overtime": overtime}

    def _windows(self) -> TimeWindows:
        opens, closes = self._encoder.hours()
        return TimeWindows(**self._shift(), service=self._service, opens=opens, closes=closes)

    def _of_summaries(self) -> list[Any]:
        goal, instance, tasks, fleet = self._goal, self._instance, self._tasks, self._fleet
        if goal.week and (goal.own_times or tasks.opens.any() or (tasks.closes < np.inf).any()):
            return [NoWaitWindows(**vars(self._windows()))]
        if releases := self._releases():
            return [ReleaseTimes(self._windows(), releases)]
        pays_overtime = fleet.limits.per_overtime is not None
        if not goal.week and (goal.own_times or instance.has_windows or pays_overtime):
            return [self._windows()]
        twins = list[Any]()
        if goal.week or instance.has_time_limits:
            longest = np.minimum(fleet.shift, fleet.closes - fleet.opens)
            twins.append(Duration(self._service, self._units.times(longest) + self._slack))
        if (wage := self._rates(fleet.limits.per_duration)) is not None:
            twins.append(Metered(self._service, wage))
        return twins

    def _of_whole_routes(self) -> list[Any]:
        """The exact rule, and those whose summaries guide the search where its own cannot."""
        instance, fleet, shift = self._instance, self._fleet, self._shift()
        # The briefest timetable does not tell when a route returns, so overtime needs the cheapest.
        is_priced = self._tasks.has_soft_windows or shift["overtime"] is not None
        activities = Activities(
            services=self._services(),
            breaks=self._breaks(),
            stays=self._stays() if instance.stays_vary else None,
            releases=self._releases(),
            break_loads=self._break_loads(),
            late=self._late_prices() if is_priced else None,
        )
        matters = self._goal.measures("duration") or shift["wage"] is not None
        matters = np.bool(matters or np.isfinite(fleet.shift).any())
        twins: list[Any] = [
            BreaksAndWindows(**shift, activities=activities, duration_matters=matters)
        ]
        no_limits = np.full_like(shift["shift"], NO_LIMIT)
        free = replace(self._windows(), shift=no_limits, wage=None, overtime=None)
        is_soft = self._encoder.by_node(self._tasks.is_soft)
        if activities.releases:
            hard = replace(free, closes=np.where(is_soft, NO_LIMIT, free.closes))
            twins.append(ReleaseTimes(hard, activities.releases))
        if is_soft.any():
            soft = replace(free, closes=np.where(is_soft, free.closes, NO_LIMIT))
            twins.append(SoftWindows(soft, np.maximum(activities.late.rates, 0)))
        return twins

    def _activity(self, lengths: ndarray, of_tasks: ndarray, of_vehicles: ndarray) -> Activity:
        """From the lengths by node, and the windows of the tasks and of the vehicles."""
        pairs = zip(of_tasks.swapaxes(0, 1), of_vehicles.swapaxes(0, 1), strict=True)
        ends = [[self._encoder.by_node(a[:, k], b[:, k]) for k in (0, 1)] for a, b in pairs]
        opens, closes = self._units.moments(np.array(ends)).swapaxes(0, 1)
        return Activity(self._units.times(lengths), tuple(opens), tuple(closes + self._slack))

    def _services(self) -> Activity:
        tasks, fleet, windows = self._tasks, self._fleet, self._tasks.windows.copy()
        windows[tasks.is_soft[:, None] & (windows[..., 1] == tasks.closes[:, None]), 1] = np.inf
        hours = np.column_stack([fleet.opens, fleet.closes])[:, None].repeat(windows.shape[1], 1)
        return self._activity(self._encoder.by_node(self._least), windows, hours)

    def _breaks(self) -> tuple[Activity, ...]:
        fleet, count = self._fleet, len(self._tasks)
        no_windows = np.zeros((count, *fleet.break_windows.shape[2:]))
        pairs = zip(fleet.break_lengths.T, fleet.break_windows.swapaxes(0, 1), strict=True)
        return tuple(
            self._activity(self._encoder.by_node(np.zeros(count), length), no_windows, windows)
            for length, windows in pairs
        )

    def _releases(self) -> Releases | None:
        if self._tasks.extras.ready is None:
            return None
        ready = self._encoder.by_node(self._units.moments(self._tasks.ready))
        return Releases(ready, self._encoder.depot_flags())

    def _late_prices(self) -> LatePrices:
        tasks, rates = self._tasks, np.full(len(self._tasks), HARD, np.float32)
        if (given := self._rates(tasks.extras.late_rates)) is not None:
            rates = np.where(tasks.is_soft, given, rates)
        return LatePrices(self._encoder.hours()[1], self._encoder.by_node(rates, HARD))

    def _stays(self) -> Stays:
        tasks, fleet, by_node = self._tasks, self._fleet, self._encoder.by_node
        sites, rows = self._instance.sites.astype(np.int32), np.arange(len(tasks), dtype=np.int32)

        def table(times: ndarray) -> ndarray:
            padding = (1, len(self._service) - len(tasks)), (0, -times.shape[1] % _TYPE_GRAIN)
            return np.pad(self._units.times(times), padding)

        return Stays(
            row=by_node(rows + 1),
            column=by_node(np.zeros_like(rows), fleet.vehicle_type),
            site=by_node(sites[tasks.entry], sites[fleet.start]),
            services=table(np.asarray(tasks.extras.services) - self._least[:, None]),
            setups=table(np.asarray(tasks.extras.setups)),
            rates=self._rates(fleet.limits.per_service),
        )

    def _break_loads(self) -> BreakLoads | None:
        tasks, limits = self._tasks, self._fleet.limits.break_loads
        if limits is None:
            return None
        loaded, changes, most = [], [], []
        for kind in range(limits.shape[2]):
            units = self._units.for_load(tasks.demands[:, kind] + tasks.pickups[:, kind])
            own, _, change = task_loads(tasks, kind, units)
            loaded.append(self._encoder.by_node(own))
            changes.append(self._encoder.by_node(change))
            most.append(units.loads(limits[..., kind]).T)
        return BreakLoads(tuple(loaded), tuple(changes), tuple(zip(*most, strict=True)))

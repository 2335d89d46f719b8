"""Turn an instance and an earlier plan into the problem of the rest of the day.

The new instance still holds the whole day, so its plans need no way back. What has happened
becomes rules: fixed stops at their times, goods tied to their van, and goods that need a reload.
"""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.model import depot_calls
from jaxvrp.model.depot_calls import Call
from jaxvrp.model.diagnosis import way_out
from jaxvrp.model.instance import Instance
from jaxvrp.model.progress import EarlierPlan, Progress, progress_at
from jaxvrp.model.reloads import with_granted_reloads
from jaxvrp.model.routes import plan_of, vehicles_by_task, with_whole_requests
from jaxvrp.model.travel import NOWHERE
from jaxvrp_kernels.axes import NO_TASK
from jaxvrp_kernels.requests import UNASSIGNED

_BREAK_LEEWAY = 0.25  # for a break that was taken, since the kernels round each leg before it


def replanned(
    instance: Instance, earlier: EarlierPlan, absent: ndarray, now: float, times_waiting: bool
) -> tuple[Instance, ndarray]:
    """The instance, and the earlier plan as far as it holds there.

    `absent` is by fleet row. With `times_waiting`, a wait at the depot would be paid or balanced,
    so a driver who is back has ended their day.
    """
    instance = replace(instance, tasks=instance.tasks.including(earlier_driver=earlier.drivers))
    day = _Day(instance, earlier, absent, now)
    day.drop_calls_to_come()
    if day.begun:
        day.turn_back_for_reloads()
        day.locate_goods()
        day.add_next_trips(times_waiting)
        day.fix_stops()
    if np.isfinite(now) or day.begun:
        day.set_hours()
    if day.begun:
        day.tie_to_vehicles()
    day.check_windows()
    return day.without_absent()


def _with_sunk_lateness(instance: Instance, closes: ndarray) -> Instance:
    """The fixed stops were as late as they were, which adds to their vehicles' fixed costs."""
    tasks, fleet = instance.tasks, instance.fleet
    if tasks.extras.late_rates is None:
        return instance
    costs = np.nan_to_num(tasks.extras.late_rates) * np.maximum(tasks.opens - closes, 0)
    sunk = np.bincount(np.asarray(tasks.extras.fixed_row), costs * tasks.is_fixed, len(fleet))
    rates = np.where(tasks.is_fixed, np.nan, tasks.extras.late_rates)
    fleet = replace(fleet, fixed_cost=fleet.fixed_cost + sunk)
    return replace(instance, tasks=tasks.including(late_rates=rates), fleet=fleet)


class _Day:
    """The instance and each vehicle's route, while they are being changed."""

    def __init__(
        self, instance: Instance, earlier: EarlierPlan, absent: ndarray, now: float
    ) -> None:
        self.instance, self._absent, self._now = instance, absent.copy(), now
        self.begun = progress_at(instance, earlier, now)
        self._finished, self._dropped = np.zeros_like(absent), list[int]()
        self._reloading: dict[int, int] = {}  # by fleet row, the depot that it is driving to
        count, (ports, rows) = len(instance.tasks), earlier.plan
        self._owners = vehicles_by_task(earlier.plan, count)
        self._trips = np.zeros(count, int)  # [task] grows along a route, by one at each reload
        self._trips[ports % count] = instance.tasks.is_reload[ports % count].cumsum()
        # Calls are added behind the tasks, which would renumber a street's reversed port.
        self._reversed = set((ports[ports >= count] - count).tolist())
        self._fixed = {row: [p % count for p in each.fixed] for row, each in self.begun.items()}
        self._to_come = {
            row: [
                t
                for t in (ports[rows == row] % count).tolist()
                if t not in self._fixed.get(row, ())
            ]
            for row in range(len(absent))
        }

    def _is_fixed(self) -> ndarray:
        fixed = [task for own in self._fixed.values() for task in own]
        return np.isin(np.arange(len(self.instance.tasks)), fixed)

    def _add(self, calls: list[Call]) -> range:
        count = len(self.instance.tasks)
        self.instance = depot_calls.with_calls(self.instance, calls)
        return range(count, len(self.instance.tasks))

    def drop_calls_to_come(self) -> None:
        """An earlier replan's calls that load nothing, and have not been made."""
        tasks = self.instance.tasks
        is_idle = ~tasks.is_stop & ~tasks.has_goods & ~tasks.is_reload
        self._dropped = np.flatnonzero(is_idle & ~self._is_fixed()).tolist()

    def turn_back_for_reloads(self) -> None:
        """A vehicle on its way to a reload gets there, and what it then loads is still open."""
        for row, progress in self.begun.items():
            last, tasks = self._fixed[row][-1], self.instance.tasks
            if tasks.is_reload[last] and progress.starts[-1] >= self._now:
                self._to_come[row].insert(0, self._fixed[row].pop())
                self.begun[row] = progress._replace(starts=progress.starts[:-1])
                self._reloading[row] = int(tasks.entry[last])

    def _end_of(self, row: int) -> tuple[int, float]:
        """Where and when the vehicle is, if it serves no more than its fixed stops."""
        tasks, fleet = self.instance.tasks, self.instance.fleet
        travel = self.instance.travel_of(row)
        progress, place = self.begun[row], fleet.start[row]
        time, rests = progress.departure, [each.start + each.length for each in progress.breaks]
        for task, start in zip(self._fixed[row], progress.starts, strict=False):
            time = (
                np.fmax(time + travel.time(place, tasks.entry[task]), start) + tasks.service[task]
            )
            place = tasks.exit[task]
        time = max([time, *rests]) + travel.time(place, fleet.end[row])
        return int(place if fleet.end[row] == NOWHERE else fleet.end[row]), float(time)

    def _carriers(self) -> ndarray:
        """[task] the row of the vehicle that has its goods on board, or `UNASSIGNED`."""
        tasks, is_fixed = self.instance.tasks, self._is_fixed()
        owners, loaded = np.full(len(tasks), UNASSIGNED), np.zeros(len(tasks), bool)
        owners[: len(self._owners)] = self._owners
        for row, fixed in self._fixed.items():
            current = self._trips[[task for task in fixed if task < len(self._trips)]].max()
            loaded[: len(self._trips)] |= (self._owners == row) & (self._trips <= current)
        collected = (tasks.sources != NO_TASK) & is_fixed[tasks.sources]
        on_board = (loaded & tasks.loaded.any(axis=1)) | collected
        return np.where(on_board & ~is_fixed, owners, UNASSIGNED)

    def locate_goods(self) -> None:
        """What an absent driver has on board is ready again where and when their route ends."""
        instance, carriers, calls = self.instance, self._carriers(), []
        ready = np.where(self._is_fixed() | (carriers != UNASSIGNED), 0, instance.tasks.ready)
        for task in np.flatnonzero((carriers != UNASSIGNED) & self._absent[carriers]).tolist():
            place, back = self._end_of(carriers[task])
            if (instance.fleet.start == place).all() and instance.tasks.sources[task] == NO_TASK:
                ready[task] = back if self._is_timed else 0
            else:  # no reload happens there
                calls.append(depot_calls.loading(instance, task, place, back))
            self._owners[task] = UNASSIGNED
        tasks = instance.tasks.including(ready=ready if ready.any() else None)
        self.instance = replace(instance, tasks=tasks)
        self._add(calls)
        is_loaded = self._is_fixed() | (self._carriers() != UNASSIGNED)
        if self.instance.tasks.loaded[~is_loaded].any():
            self.instance = with_granted_reloads(self.instance)

    @property
    def _is_timed(self) -> bool:
        return bool(np.isfinite(self._now) or self.instance.has_windows)

    def add_next_trips(self, times_waiting: bool) -> None:
        """A vehicle on its way to the depot gets there before it takes anything new."""
        fleet = self.instance.fleet
        for row, progress in self.begun.items():
            if self._absent[row] or not (progress.is_homeward or row in self._reloading):
                continue
            place, back = self._end_of(row)
            latest = min(fleet.closes[row], progress.departure + fleet.shift[row])
            is_off = self._now >= latest or (times_waiting and back < self._now)
            if is_off and row not in self._reloading:
                self._finished[row] = True
            else:
                place = self._reloading.get(row, place)
                call = depot_calls.next_trip(self.instance, row, place, self._now)
                self._fixed[row] += self._add([call])

    def fix_stops(self) -> None:
        """No window or skill can forbid what has happened."""
        instance, tasks = self.instance, self.instance.tasks
        rank, rows = np.zeros((2, len(tasks)), int)
        windows, is_timed = tasks.windows.copy(), self._is_timed
        windows[tasks.is_reload] = np.maximum(windows[tasks.is_reload], self._now)
        for row, progress in self.begun.items():
            own = self._fixed[row]
            rank[own], rows[own] = 1 + np.arange(len(own)), row
            if is_timed:
                timed = own[: len(progress.starts)]
                windows[timed, :, 0] = np.nan_to_num(progress.starts)[:, None]
                windows[timed, :, 1] = np.inf
                windows[own[0], :, 1] = progress.starts[0]  # so that it cannot have left later
        needs = None if tasks.extras.needs is None else tasks.extras.needs & (rank == 0)[:, None]
        tasks = tasks.with_windows(windows).including(
            fixed_rank=rank, fixed_row=rows, given_windows=tasks.windows, needs=needs
        )
        self.instance = _with_sunk_lateness(replace(instance, tasks=tasks), instance.tasks.closes)

    def tie_to_vehicles(self) -> None:
        tasks, carriers, rows = self.instance.tasks, self._carriers(), np.arange(len(self._absent))
        owners = np.where(tasks.is_fixed, np.asarray(tasks.extras.fixed_row), carriers)[:, None]
        is_free, at_work = owners == UNASSIGNED, ~self._finished & ~self._absent
        instance = replace(self.instance, tasks=tasks.including(carrier_row=carriers))
        instance = instance.tied(is_free | (owners == rows))
        self.instance = instance.needing(
            ["a driver who is still at work"], is_free, at_work[:, None]
        )

    def set_hours(self) -> None:
        """No vehicle sets out in the past, and each takes only the breaks that it still has to."""
        fleet, now = self.instance.fleet, self._now
        opens = np.maximum(fleet.opens, now)
        lengths, windows = fleet.break_lengths.copy(), fleet.break_windows.copy()
        for row in range(len(fleet)):
            progress = self.begun.get(row)
            earliest = max(now, progress.free) if progress else now
            closes = windows[row, :, -1, 1]
            is_padding = (lengths[row] == 0) & np.isinf(closes)  # where others have more breaks
            over = (closes < earliest) | self._absent[row] | is_padding
            windows[row] = np.maximum(windows[row], earliest)
            lengths[row, over], windows[row, over] = 0, (0, np.inf)
            if progress:
                opens[row] = progress.departure
                self._keep_breaks(progress, lengths[row], windows[row])
            elif opens[row] >= fleet.closes[row]:  # its shift is over
                self._absent[row] = True
        full_shift = fleet.working_time if np.isfinite(fleet.working_time).all() else None
        fleet = replace(fleet, opens=opens).including(full_shift=full_shift)
        self.instance = replace(
            self.instance, fleet=fleet.with_breaks(lengths, windows) if lengths.size else fleet
        )

    @staticmethod
    def _keep_breaks(progress: Progress, lengths: ndarray, windows: ndarray) -> None:
        for rest in progress.breaks:
            lengths[rest.number] = rest.length
            windows[rest.number] = rest.start, rest.start + _BREAK_LEEWAY

    def check_windows(self) -> None:
        instance, tasks = self.instance, self.instance.tasks
        for task in np.flatnonzero(
            (tasks.deadlines < self._now) & ~tasks.is_fixed & instance.required
        ):
            raise InputError(
                f"{instance.describe(task)} is not served yet, and its window closed before --now; "
                f"move it, mark it done or cancelled{way_out(instance)}"
            )

    def without_absent(self) -> tuple[Instance, ndarray]:
        """An absent driver stays in the fleet only with the work that they have done."""
        instance, absent = self.instance, self._absent
        rows = np.flatnonzero(~absent | np.isin(np.arange(len(absent)), list(self.begun)))
        if not len(rows):
            raise InputError("No driver is left to work; shorten --absent, or add a vehicle.")
        kept = np.setdiff1d(np.arange(len(instance.tasks)), self._dropped)
        tasks = instance.tasks.select(kept)
        if tasks.extras.fixed_row is not None:
            tasks = tasks.including(fixed_row=np.searchsorted(rows, tasks.extras.fixed_row))
            carriers = np.searchsorted(rows, tasks.carrier_rows)
            tasks = tasks.including(
                carrier_row=np.where(tasks.carrier_rows < 0, UNASSIGNED, carriers)
            )
        fleet = instance.fleet.including(absent=absent if absent[rows].any() else None)
        ports = {
            old: new + len(kept) * (old in self._reversed) for new, old in enumerate(kept.tolist())
        }
        routes = [
            self._fixed.get(row, []) + ([] if absent[row] else self._to_come[row])
            for row in rows.tolist()
        ]
        plan = plan_of([[ports[task] for task in route if task in ports] for route in routes])
        instance = replace(instance, tasks=tasks, fleet=fleet).with_vehicles(rows)
        return instance, with_whole_requests(instance, plan)

"""What is to be served."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.columns import Columns, OptionalColumns, or_default, stored_as
from jaxvrp_kernels.axes import NO_TASK
from jaxvrp_kernels.requests import UNASSIGNED


@dataclass(frozen=True, eq=False)
class TaskExtras(OptionalColumns):
    """What some rules need of each task. The properties of `Tasks` fill in the defaults."""

    demands: ndarray | None = stored_as("demands")  # [task, kind of load] past the first kind
    pickups: ndarray | None = stored_as("pickups")  # [task, kind of load]
    prize: ndarray | None = stored_as("prize")  # NaN where a task must be served
    priority: ndarray | None = stored_as("priority")  # where as many as fit are to be served
    windows: ndarray | None = stored_as("windows")  # where some task has several
    needs: ndarray | None = stored_as("needs")  # [task, skill]
    source_id: ndarray | None = stored_as("from")  # the id of the task that collects its demand
    sheet_row: ndarray | None = stored_as("row")  # for messages about skills and statuses
    ready: ndarray | None = stored_as("ready")  # its trip leaves the depot no earlier
    late_rates: ndarray | None = stored_as("late-rates")  # of a unit of time; NaN in a hard window
    # [task, type of vehicle]. `Tasks.service` is the greatest sum of the two.
    setups: ndarray | None = stored_as("setups")  # spared after a stop at the same place
    services: ndarray | None = stored_as("services")
    is_reload: ndarray | None = stored_as("reload")  # a call at which the next trip is loaded
    # A replan has these.
    done: ndarray | None = stored_as("done")  # by its status
    earlier_driver: ndarray | None = stored_as("earlier-driver")  # a name, or "" for a new stop
    fixed_rank: ndarray | None = stored_as("fixed-rank")  # its place on that route, from 1; or 0
    fixed_row: ndarray | None = stored_as("fixed-row")  # the fleet row of a task with such a rank
    is_call: ndarray | None = stored_as("call")  # a call at the depot, which is no stop
    given_windows: ndarray | None = stored_as("given-windows")  # before fixed stops got their times
    carrier_row: ndarray | None = stored_as("carrier-row")  # that has its goods on board, or -1


@dataclass(frozen=True, eq=False)
class Tasks(Columns):
    """A stop enters and leaves at one place, a street at two. In a week, a task is one visit."""

    ids: ndarray
    entry: ndarray
    exit: ndarray
    two_way: ndarray
    length: ndarray  # travelled while serving
    demand: ndarray
    service: ndarray
    opens: ndarray
    closes: ndarray  # latest start of service
    day: ndarray
    labels: ndarray  # a name or an address for the route sheet
    extras: TaskExtras = field(default_factory=TaskExtras)

    @classmethod
    def of(cls, ids: Sequence[str] | ndarray, entry: Any, **columns: Any) -> "Tasks":
        defaults = {"exit": entry, "two_way": False, "length": 0, "demand": 0, "service": 0}
        defaults |= {"opens": 0, "closes": np.inf, "day": 0, "labels": ""}
        kinds = {"ids": str, "labels": str, "entry": int, "exit": int, "day": int, "two_way": bool}
        return cls._filled(len(ids), {"ids": ids, "entry": entry} | defaults | columns, kinds)

    def __len__(self) -> int:
        return len(self.ids)

    def including(self, **extras: ndarray | None) -> "Tasks":
        """A copy with these fields of `TaskExtras`."""
        return replace(self, extras=replace(self.extras, **extras))

    @property
    def has_shipments(self) -> bool:
        return self.extras.source_id is not None

    @property
    def has_prizes(self) -> bool:
        return self.extras.prize is not None

    @property
    def load_can_rise(self) -> bool:
        """Whether goods are collected on the way."""
        return self.has_shipments or self.extras.pickups is not None

    @property
    def has_plain_load(self) -> bool:
        """Whether there is one kind of load, which is all taken on at the route's start."""
        return self.extras.demands is None and not (self.load_can_rise or self.has_reloads)

    @property
    def has_reloads(self) -> bool:
        return self.extras.is_reload is not None

    @property
    def has_soft_windows(self) -> bool:
        return self.extras.late_rates is not None

    def with_stays(self, services: ndarray, setups: ndarray) -> "Tasks":
        """Set the times at each task, from two tables [task, type of vehicle]."""
        longest = replace(self, service=(services + setups).max(axis=1))
        return longest.including(services=services, setups=setups)

    @cached_property
    def least_service(self) -> ndarray:
        """By the quickest type of vehicle, and without a setup."""
        return self.service if self.extras.services is None else self.extras.services.min(axis=1)

    @cached_property
    def is_soft(self) -> ndarray:
        """[task] whether its last window may be missed, at a price."""
        return ~np.isnan(or_default(self.extras.late_rates, len(self), np.nan))

    @cached_property
    def deadlines(self) -> ndarray:
        """[task] the latest start of its service, even at a price."""
        return np.where(self.is_soft, np.inf, self.closes)

    @cached_property
    def ready(self) -> ndarray:
        return or_default(self.extras.ready, len(self), 0.0)

    def with_windows(self, windows: ndarray) -> "Tasks":
        """Set all windows from a table like `windows`. `opens` and `closes` become their hull."""
        hull = replace(self, opens=windows[:, 0, 0], closes=windows[:, -1, 1])
        return hull.including(windows=windows) if windows.shape[1] > 1 else hull

    @cached_property
    def windows(self) -> ndarray:
        """[task, window, opens or closes], ascending and apart. A task's last one may repeat."""
        if self.extras.windows is not None:
            return self.extras.windows
        return np.column_stack([self.opens, self.closes])[:, None]

    @cached_property
    def demands(self) -> ndarray:
        """[task, kind of load]"""
        return np.column_stack([self.demand, or_default(self.extras.demands, (len(self), 0), 0.0)])

    @cached_property
    def pickups(self) -> ndarray:
        """[task, kind of load] collected, and carried to the route's end."""
        return or_default(self.extras.pickups, self.demands.shape, 0.0)

    @cached_property
    def main_load(self) -> int:
        """The first kind that any task has."""
        return int((self.demands + self.pickups).any(axis=0).argmax())

    @cached_property
    def primary_load(self) -> ndarray:
        """[task] what it delivers and collects of the kind `main_load`."""
        return (self.demands + self.pickups)[:, self.main_load]

    @cached_property
    def prizes(self) -> ndarray:
        """What leaving a task out adds to the cost. NaN where it has no prize."""
        return or_default(self.extras.prize, len(self), np.nan)

    @cached_property
    def is_stop(self) -> ndarray:
        return ~or_default(self.extras.is_call, len(self), False)

    @cached_property
    def is_reload(self) -> ndarray:
        return or_default(self.extras.is_reload, len(self), False)

    @cached_property
    def is_spare_reload(self) -> ndarray:
        """[task] whether it is a reload that a plan may use or not."""
        return self.is_reload & ~self.is_fixed

    @cached_property
    def carrier_rows(self) -> ndarray:
        return or_default(self.extras.carrier_row, len(self), UNASSIGNED)

    @cached_property
    def was_planned(self) -> ndarray:
        """[task] whether the plan before a replan had it."""
        return or_default(self.extras.earlier_driver, len(self), "") != ""

    @cached_property
    def is_fixed(self) -> ndarray:
        return or_default(self.extras.fixed_rank, len(self), 0) > 0

    @cached_property
    def last_fixed(self) -> dict[int, int]:
        """By fleet row, the last of its fixed tasks."""
        fixed = np.flatnonzero(self.is_fixed)
        fixed = fixed[np.argsort(np.asarray(self.extras.fixed_rank)[fixed])]
        return {int(np.asarray(self.extras.fixed_row)[task]): task for task in fixed.tolist()}

    @cached_property
    def waits_at_depot(self) -> ndarray:
        """[task] in a replan, whether its goods have yet to be loaded."""
        if self.extras.carrier_row is None:
            return np.zeros(len(self), bool)
        return self.loaded.any(axis=1) & ~self.is_fixed & (self.carrier_rows == UNASSIGNED)

    @cached_property
    def is_return(self) -> ndarray:
        """[task] whether it is a fixed call at the depot at which nothing is loaded."""
        return ~self.is_stop & self.is_fixed & ~self.has_goods & ~self.is_reload

    @cached_property
    def sources(self) -> ndarray:
        """The task at which its demand is collected, or `NO_TASK` for the depot."""
        if self.extras.source_id is None:
            return np.full(len(self), NO_TASK)
        known = {name: task for task, name in enumerate(self.ids.tolist())}
        return np.array([known.get(name, NO_TASK) for name in self.extras.source_id.tolist()])

    @cached_property
    def lineage(self) -> tuple[ndarray, ndarray]:
        """[task] the first task of its shipment, and the number of links from there."""
        above = np.where(self.sources == NO_TASK, np.arange(len(self)), self.sources)
        links = (self.sources != NO_TASK).astype(int)
        for _ in range(len(self).bit_length() if links.any() else 0):
            above, links = above[above], links + links[above]
        return above, links

    @cached_property
    def has_goods(self) -> ndarray:
        """[task] whether it delivers or collects something, or belongs to a shipment."""
        shipped = (self.sources != NO_TASK) | np.isin(np.arange(len(self)), self.sources)
        return (self.demands + self.pickups).any(axis=1) | shipped

    @cached_property
    def loaded(self) -> ndarray:
        """[task, kind of load] taken on at the depot."""
        return self.demands * (self.sources == NO_TASK)[:, None]

    @cached_property
    def changes(self) -> ndarray:
        """[task, kind of load] the change in what is on board."""
        changes, shipped = self.pickups - self.demands, self.sources != NO_TASK
        np.add.at(changes, self.sources[shipped], self.demands[shipped])
        return changes


def merged_windows(spans: Sequence[Sequence[float]]) -> list[list[float]]:
    """Ascending and apart. An empty list is always open."""
    merged: list[list[float]] = []
    for opens, closes in sorted(map(tuple, spans)) or [(0, np.inf)]:
        if merged and opens <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], closes)
        else:
            merged.append([opens, closes])
    return merged


def padded_windows(lists: Sequence[Sequence[Sequence[float]]]) -> ndarray:
    """Each list of spans as a row of `Tasks.windows`."""
    rows = list(map(merged_windows, lists))
    most = max(map(len, rows), default=1)
    table = [row + row[-1:] * (most - len(row)) for row in rows]
    return np.array(table, float).reshape(-1, most, 2)

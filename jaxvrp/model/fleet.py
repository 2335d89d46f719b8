"""The vehicles."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.columns import Columns, OptionalColumns, or_default, stored_as, tolerance
from jaxvrp_kernels.rules.time import Overtime


@dataclass(frozen=True, eq=False)
class FleetLimits(OptionalColumns):
    """What some rules need of each fleet row. The properties of `Fleet` fill in the defaults."""

    max_stops: ndarray | None = stored_as("max-stops")
    max_distance: ndarray | None = stored_as("max-distance")
    days: ndarray | None = stored_as("days")  # a bit for each day on which the driver works
    capacities: ndarray | None = stored_as("capacities")  # [row, kind of load] past the first kind
    max_driving: ndarray | None = stored_as("max-driving")  # time at the wheel
    max_metres: ndarray | None = stored_as("max-metres")  # by `Travel.metres`
    per_distance: ndarray | None = stored_as("per-distance")  # the cost of a unit; else 1
    per_duration: ndarray | None = stored_as("per-duration")  # of time, without breaks; else 0
    per_driving: ndarray | None = stored_as("per-driving")  # of time at the wheel; else 0
    break_lengths: ndarray | None = stored_as("break-lengths")  # [row, break]
    break_windows: ndarray | None = stored_as("break-windows")
    offers: ndarray | None = stored_as("offers")  # [row, skill]
    backhauls: ndarray | None = stored_as("backhauls")  # `PICKUPS_LAST` or `NEVER_ALONE`
    worked: ndarray | None = stored_as("worked")  # workload of earlier days, before it is a share
    recorded: ndarray | None = stored_as("recorded")  # [row, 2] a ledger's total, and its days
    per_service: ndarray | None = stored_as("per-service")  # the cost of time at the stops; else 0
    break_loads: ndarray | None = stored_as("break-loads")  # [row, break, kind] the most on board
    profile: ndarray | None = stored_as("profile")  # among those of the `Travel`; else 0
    pace: ndarray | None = stored_as("pace")  # the factor on its travel times; else 1
    vehicle_type: ndarray | None = stored_as("type")  # a column of the tasks' `services`; else 0
    reload: ndarray | None = stored_as("reload")  # the time that one takes; infinite if it may not
    depot: ndarray | None = stored_as("depot")  # the place where it reloads
    depot_hours: ndarray | None = stored_as("depot-hours")  # [row, opens or closes] of that place
    max_trips: ndarray | None = stored_as("max-trips")
    # [row, shift or closes] without the overtime, which `Fleet.shift` and `Fleet.closes` include.
    regular: ndarray | None = stored_as("regular")
    per_overtime: ndarray | None = stored_as("per-overtime")  # on top of `per_duration`; else 0
    # A replan has these. The first is the time that `opens` and the breaks allowed before it.
    full_shift: ndarray | None = stored_as("full-shift")
    absent: ndarray | None = stored_as("absent")  # the driver left during the day


@dataclass(frozen=True, eq=False)
class Fleet(Columns):
    """A row a vehicle or a week's driver, or one row for any number of like ones."""

    names: ndarray
    start: ndarray
    end: ndarray
    capacity: ndarray
    shift: ndarray  # longest duration
    opens: ndarray  # earliest departure
    closes: ndarray  # latest return
    fixed_cost: ndarray
    limits: FleetLimits = field(default_factory=FleetLimits)

    @classmethod
    def of(cls, start: Any, **columns: Any) -> "Fleet":
        defaults = {"names": "", "end": start, "capacity": np.inf, "shift": np.inf}
        defaults |= {"opens": 0, "closes": np.inf, "fixed_cost": 0}
        kinds = {"names": str, "start": int, "end": int}
        return cls._filled(np.size(start), {"start": start} | defaults | columns, kinds)

    def __len__(self) -> int:
        return len(self.start)

    def including(self, **limits: ndarray | None) -> "Fleet":
        """A copy with these fields of `FleetLimits`."""
        return replace(self, limits=replace(self.limits, **limits))

    def with_limits(self, **limits: ndarray) -> "Fleet":
        """A copy with those of the upper `limits` that are finite for some vehicle."""
        return self.including(**{n: each for n, each in limits.items() if np.isfinite(each).any()})

    @property
    def has_rates(self) -> bool:
        return self.limits.per_distance is not None or self.pays_time

    @property
    def pays_time(self) -> bool:
        limits = self.limits
        rates = limits.per_duration, limits.per_driving, limits.per_service, limits.per_overtime
        return any(rate is not None for rate in rates)

    @cached_property
    def per_distance(self) -> ndarray:
        return or_default(self.limits.per_distance, len(self), 1.0)

    @cached_property
    def per_duration(self) -> ndarray:
        return or_default(self.limits.per_duration, len(self), 0.0)

    @cached_property
    def per_driving(self) -> ndarray:
        return or_default(self.limits.per_driving, len(self), 0.0)

    @cached_property
    def per_service(self) -> ndarray:
        return or_default(self.limits.per_service, len(self), 0.0)

    @cached_property
    def per_overtime(self) -> ndarray:
        return or_default(self.limits.per_overtime, len(self), 0.0)

    @cached_property
    def regular(self) -> ndarray:
        """[row, shift or closes] past which there is overtime."""
        given = self.limits.regular
        return np.column_stack([self.shift, self.closes]) if given is None else given

    def overtime(self, rows: ndarray, origin: float = 0) -> Overtime:
        """That of the `rows`, with times counted from `origin`."""
        shift, closes = self.regular[rows].T
        return Overtime(shift, closes - origin, self.per_overtime[rows])

    @cached_property
    def profile(self) -> ndarray:
        return or_default(self.limits.profile, len(self), 0)

    @cached_property
    def pace(self) -> ndarray:
        return or_default(self.limits.pace, len(self), 1.0)

    @cached_property
    def vehicle_type(self) -> ndarray:
        return or_default(self.limits.vehicle_type, len(self), 0)

    @cached_property
    def most_trips(self) -> ndarray:
        may_reload = np.isfinite(or_default(self.limits.reload, len(self), np.inf))
        return np.where(may_reload, or_default(self.limits.max_trips, len(self), np.inf), 1)

    def with_rates(self, **rates: ndarray) -> "Fleet":
        """A copy with those of the `rates` that differ from the present ones."""
        return self.including(
            **{n: new for n, new in rates.items() if (new != getattr(self, n)).any()}
        )

    def with_breaks(self, lengths: ndarray, windows: ndarray) -> "Fleet":
        """Add breaks, indexed [row, break]. One of length 0 that is always open stands for none."""
        return self.including(break_lengths=lengths, break_windows=windows)

    @cached_property
    def capacities(self) -> ndarray:
        """[row, kind of load]"""
        further = or_default(self.limits.capacities, (len(self), 0), 0.0)
        return np.column_stack([self.capacity, further])

    @cached_property
    def break_lengths(self) -> ndarray:
        return or_default(self.limits.break_lengths, (len(self), 0), 0.0)

    @cached_property
    def break_windows(self) -> ndarray:
        """[row, break, window, opens or closes] for its start, as in `Tasks.windows`."""
        return or_default(self.limits.break_windows, (len(self), 0, 1, 2), 0.0)

    @cached_property
    def working_time(self) -> ndarray:
        """The longest that each can work in a day, without its breaks or overtime."""
        if self.limits.full_shift is not None:
            return self.limits.full_shift
        shift, closes = self.regular.T
        return np.minimum(shift, closes - self.opens) - self.break_lengths.sum(axis=1)

    @cached_property
    def room(self) -> ndarray:
        """The greatest load that counts as within the capacity."""
        return self.capacity + tolerance(self.capacity)

    @cached_property
    def kinds(self) -> ndarray:
        """The first row of each kind of vehicle."""
        return np.sort(np.unique(self._traits(), axis=0, return_index=True)[1])

    @cached_property
    def kind_of_row(self) -> ndarray:
        """[row] equal for those that can drive each other's routes, on a day when both work."""
        traits = self.including(days=None, recorded=None)._traits()
        return np.unique(traits, axis=0, return_inverse=True)[1].ravel()

    def _traits(self) -> ndarray:
        """[row, number] all that tells vehicles apart, but for their names."""
        columns = [getattr(self, f.name) for f in fields(self) if f.name not in ("names", "limits")]
        limits = [each.reshape(len(self), -1) for each in self.limits.stored().values()]
        return np.column_stack(columns + limits)

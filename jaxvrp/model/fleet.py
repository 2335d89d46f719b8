"""The vehicles."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.columns import Columns, tolerance

# What a vehicle costs for a unit of distance, of duration without breaks, and of time at the wheel.
RATES = {"per-distance": 1.0, "per-duration": 0.0, "per-driving": 0.0}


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
    limits: dict[str, ndarray] = field(default_factory=dict)  # further rules' columns, by name

    @classmethod
    def of(cls, start: Any, **columns: Any) -> "Fleet":
        defaults = {"names": "", "end": start, "capacity": np.inf, "shift": np.inf}
        defaults |= {"opens": 0, "closes": np.inf, "fixed_cost": 0}
        kinds = {"names": str, "start": int, "end": int}
        return cls._filled(np.size(start), {"start": start} | defaults | columns, kinds)

    def __len__(self) -> int:
        return len(self.start)

    def including(self, limits: dict[str, ndarray]) -> "Fleet":
        return replace(self, limits=self.limits | limits)

    @property
    def has_rates(self) -> bool:
        return bool(self.limits.keys() & RATES)

    def rate(self, name: str) -> ndarray:
        return self.limits.get(name, np.full(len(self), RATES[name]))

    def with_rates(self, rates: dict[str, ndarray]) -> "Fleet":
        return self.including({n: each for n, each in rates.items() if (each != RATES[n]).any()})

    def with_breaks(self, lengths: ndarray, windows: ndarray) -> "Fleet":
        """By row and break. One of length 0 that is always open stands for none."""
        return self.including({"break-lengths": lengths, "break-windows": windows})

    @cached_property
    def capacities(self) -> ndarray:
        """[row, kind of load]"""
        further = self.limits.get("capacities", np.zeros((len(self), 0)))
        return np.column_stack([self.capacity, further])

    @cached_property
    def break_lengths(self) -> ndarray:
        return self.limits.get("break-lengths", np.zeros((len(self), 0)))

    @cached_property
    def break_windows(self) -> ndarray:
        """[row, break, window, opens or closes] for its start, as in `Tasks.windows`."""
        return self.limits.get("break-windows", np.zeros((len(self), 0, 1, 2)))

    @cached_property
    def room(self) -> ndarray:
        """The greatest load that counts as within the capacity."""
        return self.capacity + tolerance(self.capacity)

    @cached_property
    def kinds(self) -> ndarray:
        """The first row of each kind of vehicle."""
        return np.sort(np.unique(self._traits(*self.limits), axis=0, return_index=True)[1])

    @cached_property
    def interchangeable(self) -> ndarray:
        """[row, row] whether one can drive the other's route, on a day when both work."""
        traits = self._traits(*self.limits.keys() - {"days"})
        kind = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
        return kind[:, None] == kind

    def _traits(self, *limits: str) -> ndarray:
        columns = [getattr(self, f.name) for f in fields(self)[1:-1]]
        return np.column_stack(columns + [self.limits[n].reshape(len(self), -1) for n in limits])

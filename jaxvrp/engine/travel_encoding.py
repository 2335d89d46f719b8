"""An instance's travel for the kernels: matrices by place, or coordinates on large instances."""

from collections.abc import Callable
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from numpy import ndarray

from jaxvrp.engine.units import fixed
from jaxvrp.model.columns import row_blocks
from jaxvrp.model.travel import NOWHERE, Travel
from jaxvrp_kernels.travel import MATRIX_TASKS, Matrices, StraightLines

if TYPE_CHECKING:
    from jaxvrp.engine.encoding import Encoding

_MOST_UNSHARED = 2500  # nodes; up to here each is its own place, which spares a look-up a leg
_ROUNDING_OFFSETS = {"none": 0.5, "nearest": 0.5, "dimacs": 1e-4, "up": 0.9999, "down": 1e-4}


def encoded_travel(encoding: "Encoding") -> Matrices | StraightLines:
    travel, tasks, fleet = encoding.goal.instance.travel, encoding.tasks, encoding.fleet
    left = encoding.by_node(tasks.exit, fleet.start)
    entered = encoding.by_node(tasks.entry, fleet.end)
    large = (encoding.customer_count or encoding.config.tasks) > MATRIX_TASKS
    if large and travel.distances is None and travel.durations is None:
        return _straight_lines(encoding, left, entered)
    return _matrices(encoding, left, entered)


def _straight_lines(encoding: "Encoding", left: ndarray, entered: ndarray) -> StraightLines:
    travel = encoding.goal.instance.travel
    unit = encoding.units.length
    mixed = encoding.config.mixed
    step = max({"none": 0, "dimacs": 0.1}.get(travel.rounding, 1), 1 / unit)
    points = ((travel.cartesian - travel.cartesian.mean(axis=0).round()) / step).astype(np.float32)
    return StraightLines(
        exits=points[left].T,
        rounding=np.array([_ROUNDING_OFFSETS[travel.rounding], round(step * unit)], np.float32),
        entries=points[entered].T if mixed else None,
        open_end=(entered == NOWHERE).astype(np.int32) if mixed else None,
        open_start=(left == travel.places - 1).astype(np.int32) if travel.anywhere else None,
    )


def _matrices(encoding: "Encoding", left: ndarray, entered: ndarray) -> Matrices:
    """A kernel's place is where a node is entered and left, so a street or a vehicle is one too."""
    instance, config, units = encoding.goal.instance, encoding.config, encoding.units
    own, depots = encoding.by_node(encoding.tasks.length), np.arange(config.tasks, config.nodes)
    if config.turnable:
        left, entered, own = np.append(left, entered), np.append(entered, left), np.tile(own, 2)
    if (places := _shared_places(encoding, left, entered)) is not None:
        count, real = int(places.max()) + 1, np.r_[: len(encoding.tasks), depots]
        nodes = np.zeros(count if encoding.goal.week else _finely_padded(count), int)
        nodes[places[real]] = real
        left = left[nodes]
        entered = entered[nodes]
        own = own[nodes]
        depots = np.unique(places[depots])

    def table(legs: Callable[[Travel, ndarray], ndarray], most: float, unit: float) -> ndarray:
        """[profile, place, place], a few rows at a time to spare memory."""
        values = np.empty((len(profiles), len(left), len(entered)), np.int32)
        for number, rows in product(range(len(profiles)), row_blocks(len(left), len(entered))):
            some = legs(profiles[number], left[rows, None])
            values[number, rows] = fixed(np.minimum(some, most), unit)
        values[:, depots, depots] = 0  # an idle vehicle stays where it is
        return values

    profiles, longest, times = instance.travel.profiles, encoding.geometry.longest, None
    lengths = table(lambda t, a: t.distance_or_big_m(a, entered) + own, longest, units.length)
    if encoding.goal.own_times and instance.travel.durations is not None:
        slowest = instance.reach[1] / encoding.fleet.pace.min()
        times = table(lambda t, a: t.time(a, entered), slowest, units.time)
    by_vehicle = encoding.fleet.profile.astype(np.int32) if len(profiles) > 1 else None
    return Matrices(lengths, times, places, by_vehicle)


def _finely_padded(places: int) -> int:
    """Close sizes, since the memory of a matrix grows with the square."""
    grain = 1 << max(places, 256).bit_length() - 5
    return -(-max(places, 256) // grain) * grain


def _shared_places(encoding: "Encoding", left: ndarray, entered: ndarray) -> ndarray | None:
    """[node] its place, where a week's days or the many tasks of one address share it."""
    config = encoding.config
    if encoding.goal.week:
        drivers = encoding.customer_count + np.arange(config.vehicles) // config.days
        return encoding.by_node(encoding.customer, drivers).astype(np.int32)
    if config.nodes <= _MOST_UNSHARED or encoding.goal.instance.links:
        return None
    ends = np.column_stack([np.arange(config.nodes) >= config.tasks, left, entered])
    return np.unique(ends, axis=0, return_inverse=True)[1].ravel().astype(np.int32)

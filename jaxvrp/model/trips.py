"""What routes hold at each position: their trips, their loads and their stays at the stops.

`ports` is a table [route, position]. Leg `k` leads to position `k`, and the last one home.
"""

import numpy as np
from numpy import ndarray

from jaxvrp.model.instance import Instance
from jaxvrp_kernels.requests import UNASSIGNED

PAD = -1


def along(values: ndarray, ports: ndarray) -> ndarray:
    """[route, position, ...] the tasks' `values`, and 0 in the padding."""
    if not values.any():
        return np.zeros(ports.shape + values.shape[1:], values.dtype)
    served = (ports != PAD).reshape(ports.shape + (1,) * (values.ndim - 1))
    return values[ports % len(values)] * served


def compacted(ports: ndarray, kept: ndarray) -> ndarray:
    """The table with only the `kept` positions of each route."""
    order = np.argsort(~kept, axis=1, kind="stable")
    return np.take_along_axis(np.where(kept, ports, PAD), order, axis=1)


def without_empty_trips(instance: Instance, ports: ndarray) -> ndarray:
    """The table without the spare reloads that begin or end a trip with no task."""
    tasks = instance.tasks
    is_task = (ports != PAD) & ~along(tasks.is_reload, ports)
    follows_a_task = np.pad(is_task, [(0, 0), (1, 0)])[:, :-1]
    has_more = is_task[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    return compacted(ports, ~along(tasks.is_spare_reload, ports) | (follows_a_task & has_more))


def trips_of(instance: Instance, ports: ndarray) -> ndarray:
    """[route, leg] the number of its trip, from 0. A reload ends the trip that leads to it."""
    return np.pad(along(instance.tasks.is_reload, ports).cumsum(axis=1), [(0, 0), (1, 0)])


def by_trip(combine: np.ufunc, values: ndarray, trips: ndarray) -> ndarray:
    """[route, trip, ...] the `values` of each trip's positions or legs, combined from 0."""
    table = np.zeros((len(trips), trips.max(initial=0) + 1, *values.shape[2:]))
    combine.at(table, (np.arange(len(trips))[:, None], trips[:, : values.shape[1]]), values)
    return table


def _by_leg(table: ndarray, trips: ndarray) -> ndarray:
    return table[np.arange(len(trips))[:, None], trips]


def on_board(instance: Instance, ports: ndarray) -> ndarray:
    """[route, leg, kind of load]. Shipments stay on board at a reload, and pickups do not."""
    tasks = instance.tasks
    loaded, changes = along(tasks.loaded, ports), along(tasks.changes, ports)
    changed = np.pad(changes.cumsum(axis=1), [(0, 0), (1, 0), (0, 0)])
    if not tasks.has_reloads:
        return loaded.sum(axis=1, keepdims=True) + changed
    trips = loading = trips_of(instance, ports)
    if tasks.extras.carrier_row is not None:  # these goods were loaded for the trip under way
        current = _by_leg(trips, along(tasks.is_fixed, ports).sum(axis=1, keepdims=True))
        is_carried = along(tasks.carrier_rows != UNASSIGNED, ports)
        loading = np.column_stack([np.where(is_carried, current, trips[:, :-1]), trips[:, -1]])
    pickups = by_trip(np.add, along(tasks.pickups, ports), trips)
    taken_on = by_trip(np.add, loaded, np.minimum(loading, trips)).cumsum(axis=1)
    return (_by_leg(taken_on - (pickups.cumsum(axis=1) - pickups), trips) + changed).round(12)


def releases(instance: Instance, ports: ndarray) -> ndarray:
    """[route, leg] when the goods of its trip are all ready."""
    trips = trips_of(instance, ports)
    return _by_leg(by_trip(np.maximum, along(instance.tasks.ready, ports), trips), trips)


def earliest_starts(instance: Instance, ports: ndarray, kind: ndarray) -> tuple[ndarray, ndarray]:
    """[route] the earliest departure, and [route, position] the earliest start of a service.

    A reload ends no earlier than the goods of the next trip are ready.
    """
    tasks, departure = instance.tasks, instance.fleet.opens[kind]
    opens = along(tasks.opens, ports)
    if tasks.extras.ready is None:
        return departure, opens
    ready = releases(instance, ports)
    loading = np.where(along(tasks.is_reload, ports), ready[:, 1:] - along(tasks.service, ports), 0)
    return np.maximum(departure, ready[:, 0]), np.maximum(opens, loading)


def setups_of(instance: Instance, ports: ndarray, kind: ndarray) -> ndarray:
    """[route, position] the setup, which is spared where the vehicle is at that place already."""
    tasks, fleet = instance.tasks, instance.fleet
    if tasks.extras.setups is None:
        return np.zeros(ports.shape)
    sites = instance.sites[np.column_stack([fleet.start[kind], instance.entries[ports]])]
    setups = tasks.extras.setups[ports % len(tasks), fleet.vehicle_type[kind, None]]
    return setups * ((ports != PAD) & (np.diff(sites) != 0))


def stays_of(instance: Instance, ports: ndarray, kind: ndarray) -> ndarray:
    """[route, position] the setup and the service."""
    tasks, types = instance.tasks, instance.fleet.vehicle_type[kind, None]
    if tasks.extras.services is None:
        return along(tasks.service, ports)
    services = tasks.extras.services[ports % len(tasks), types] * (ports != PAD)
    return services + setups_of(instance, ports, kind)

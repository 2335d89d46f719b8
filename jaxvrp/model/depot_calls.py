"""Calls at the depot during a route. Each is a task that is no stop.

A reload begins a new trip. A replan also has calls to set out again, and calls that load one
delivery away from the vehicles' own depots, as the source of a shipment.
"""

from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.model.columns import or_default
from jaxvrp.model.instance import Instance
from jaxvrp.model.tasks import TaskExtras, Tasks
from jaxvrp_kernels.axes import NO_TASK

_LOAD, _TRIP, _AT = "Load for ", "Next trip of ", " at "
RELOAD = "(reload)"  # stands for a reload among the stops of a listed route
GRANTED_RELOAD = "Load new goods"  # the name of a reload that only a replan allows


class Call(NamedTuple):
    """A call to add. Its name tells the rest, so that a written plan can be read again."""

    name: str
    place: int
    delivery: int = NO_TASK
    opens: float = 0
    closes: float = np.inf
    service: float = 0
    is_reload: bool = False


def main_depot(instance: Instance) -> int:
    """Where most vehicles start, or else end."""
    for places in (instance.fleet.start, instance.fleet.end):
        if len(real := places[instance.is_on_map[places]]):
            return int(np.bincount(real).argmax())
    return 0


def _named(instance: Instance, title: str, place: int) -> str:
    return title if place == main_depot(instance) else f"{title}{_AT}{instance.place_ids[place]}"


def loading(instance: Instance, delivery: int, place: int, opens: float = 0) -> Call:
    title = f"{_LOAD}{instance.tasks.ids[delivery]}"
    return Call(_named(instance, title, place), place, delivery, opens)


def next_trip(instance: Instance, vehicle: int, place: int, opens: float) -> Call:
    titles = (
        f"{_TRIP}{instance.vehicle_names[vehicle]}{'+' * k}" for k in range(len(instance.tasks))
    )
    names = (_named(instance, title, place) for title in titles)
    return Call(next(name for name in names if name not in instance.tasks.ids), place, opens=opens)


def listed_name(name: str, is_reload: bool) -> str:
    """What stands for a task in a list of stops. A reload's own id is that of its depot."""
    return RELOAD if is_reload and name != GRANTED_RELOAD else name


def is_call_name(name: str) -> bool:
    return name.startswith((_LOAD, _TRIP)) or name in (RELOAD, GRANTED_RELOAD)


def named_calls(instance: Instance, names: Iterable[str]) -> list[Call]:
    """The calls that a written plan has, and the instance lacks."""
    if not (wanted := [name for name in dict.fromkeys(names) if name.startswith((_LOAD, _TRIP))]):
        return []
    tasks = {name: task for task, name in enumerate(instance.tasks.ids.tolist())}
    places = {name: place for place, name in enumerate(instance.place_ids.tolist())}
    calls = []
    for name in (name for name in wanted if name not in tasks):
        title, _, where = name.rpartition(_AT)
        if where not in places or name.removeprefix(_LOAD) in tasks:
            title, where = name, ""
        delivery = tasks.get(title.removeprefix(_LOAD), NO_TASK)
        calls.append(Call(name, places[where] if where else main_depot(instance), delivery))
    return calls


def with_calls(instance: Instance, calls: Sequence[Call]) -> Instance:
    """The instance with the calls as its last tasks."""
    if not calls:
        return instance
    names, places, deliveries, opens, closes, service, reloads = map(
        np.array, zip(*calls, strict=True)
    )
    old, loads = instance.tasks, deliveries != NO_TASK
    labels = np.where(reloads, "reload", instance.place_ids[places])
    new = Tasks.of(names, places, opens=opens, closes=closes, service=service, labels=labels)
    columns = (each.name for each in fields(Tasks) if each.name != "extras")
    joined = {name: np.append(getattr(old, name), getattr(new, name)) for name in columns}

    def padded(column: ndarray) -> ndarray:
        return np.concatenate([column, np.zeros((len(new), *column.shape[1:]), column.dtype)])

    extras = TaskExtras.from_stored({n: padded(each) for n, each in old.extras.stored().items()})
    tasks = Tasks(**joined, extras=extras).including(is_call=~padded(old.is_stop))
    if reloads.any():
        tasks = tasks.including(is_reload=np.append(old.is_reload, reloads))
    if old.extras.late_rates is not None:
        tasks = tasks.including(late_rates=np.append(old.extras.late_rates, new.opens * np.nan))
    if old.extras.services is not None:
        own = new.service[:, None].repeat(old.extras.services.shape[1], axis=1)
        tasks = tasks.including(services=np.vstack([old.extras.services, own]))
    if old.extras.windows is not None:
        windows = new.windows.repeat(old.windows.shape[1], axis=1)
        tasks = tasks.including(windows=np.concatenate([old.windows, windows]))
    if old.has_prizes:  # a call is as optional as its delivery, and earns nothing
        prizes = np.where(loads, 0 * old.prizes[deliveries], np.nan)
        tasks = tasks.including(prize=np.append(old.prizes, prizes))
    if loads.any():
        sources = padded(or_default(old.extras.source_id, len(old), "")).astype(object)
        sources[deliveries[loads]] = names[loads]
        tasks = tasks.including(source_id=sources.astype(str))
    return replace(instance, tasks=tasks)

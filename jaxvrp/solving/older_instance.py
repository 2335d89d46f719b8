"""A run that an older release began goes on with the instance as that release read it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxvrp.formats.results.stored import fingerprint, is_of_older_format, read_stored_instance
from jaxvrp.formats.tables.columns import COLUMNS_NOTE
from jaxvrp.model.instance import Instance

OLDER_INSTANCE_WARNING = (
    "An older release began this run, and read the input in another way. The run goes on with the "
    "instance and plans that it stored; for the present reading, leave out --resume"
)


def older_instance(instance: Instance, file: Path) -> Instance | None:
    """The instance in `file`, if an older release made it from the same input as `instance`."""
    if not file.exists() or not is_of_older_format(file):
        return None
    stored = replace(read_stored_instance(file), paths=instance.paths)
    if _column_roles(stored) != _column_roles(instance):
        return stored if _outline(stored) == _outline(instance) else None
    if instance.is_replan:  # format 7 has a call for each load, in place of reloads
        return stored if _without_loading(stored) == _without_loading(instance) else None
    return None


def _column_roles(instance: Instance) -> set[str]:
    """Each as in "demand = Weight". Their order differs between releases."""
    lists = (note.partition(COLUMNS_NOTE)[2] for note in instance.notes if COLUMNS_NOTE in note)
    return {role for each in lists for role in each.split(", ")}


def _outline(instance: Instance) -> list[list]:
    """What stays the same when further columns get a role."""
    tasks, fleet = instance.tasks, instance.fleet
    by_task = tasks.ids, tasks.entry, tasks.demand, tasks.is_fixed
    parts = [each[tasks.is_stop] for each in by_task]
    parts += [np.asarray(instance.travel.points), fleet.start, fleet.end, fleet.capacity]
    return [each.ravel().tolist() for each in parts]


def _without_loading(instance: Instance) -> str:
    """The fingerprint of a replan's stops and fleet, without how their goods are loaded."""
    loading = dict.fromkeys(("source_id", "is_call", "is_reload", "carrier_row", "ready", "needs"))
    tasks = instance.tasks.select(np.flatnonzero(instance.tasks.is_stop)).including(**loading)
    fleet = instance.fleet.including(reload=None, depot=None, offers=None)
    return fingerprint(replace(instance, tasks=tasks, fleet=fleet))

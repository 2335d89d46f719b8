"""Versioned .npz files of plain arrays and a JSON header, and an instance in that form."""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.atomic import write_atomically
from jaxvrp.errors import InputError
from jaxvrp.formats.tables.text import read_bytes
from jaxvrp.model.fleet import Fleet, FleetLimits
from jaxvrp.model.instance import Instance, Links
from jaxvrp.model.tasks import TaskExtras, Tasks
from jaxvrp.model.travel import Travel

# 7 has no reloads, profiles, traffic, overtime, soft windows or setups;
# 6 has no `details`, `worked` or columns of a replan;
# 5 has no `metres` or `anywhere`; 4 has no `extras`; 3 has no names of days and no fleet for a
# week; 2 has no `limits` either; 1 has no warnings, first day or infinite legs.
INSTANCE_FORMAT = 8
_TEXTS = ("notes", "warnings", "day_names", "load_names", "skill_names", "dropped_stops")
_MOST_BYTES = 2 * 10**9
_PARTS = {"travel": Travel, "tasks": Tasks, "fleet": Fleet, "links": Links}


def write_arrays(path: Path, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    content = io.BytesIO()
    np.savez(content, header=json.dumps(header), **arrays)
    write_atomically(path, content.getvalue())


def read_arrays(path: Path, newest: int) -> tuple[dict[str, Any], dict[str, ndarray]]:
    content = io.BytesIO(read_bytes(path, _MOST_BYTES))
    try:
        if sum(part.file_size for part in zipfile.ZipFile(content).infolist()) > _MOST_BYTES:
            raise ValueError
        content.seek(0)
        arrays = dict(np.load(content, allow_pickle=False))
        arrays.pop("allow_pickle", None)  # NumPy 2.1 stores that argument of `savez`
        header = json.loads(arrays.pop("header").item())
        version = int(header["format"])
    except Exception:  # damage can surface anywhere in the zip, array and JSON readers
        raise damaged(path) from None
    check_version(path, version, newest)
    return header, arrays


def damaged(path: Path) -> InputError:
    return InputError(f"{path} is damaged; restore it, or solve again with --start and the front.")


def check_version(path: Path, version: Any, newest: int) -> None:
    if version not in range(1, newest + 1):
        raise InputError(
            f"{path} has format {version}, and this jaxvrp reads up to {newest}; upgrade it."
        )


def _flattened(instance: Instance) -> tuple[dict[str, Any], dict[str, ndarray]]:
    values = {f.name: getattr(instance, f.name) for f in fields(instance) if f.name not in _PARTS}
    del values["paths"], values["with_done_stops"]  # the paths have a file of their own
    for name in _PARTS:
        if (part := getattr(instance, name)) is not None:
            values |= {f"{name}.{f.name}": getattr(part, f.name) for f in fields(part)}
    values |= {f"limits.{name}": each for name, each in values.pop("fleet.limits").stored().items()}
    values |= {f"extras.{name}": each for name, each in values.pop("tasks.extras").stored().items()}
    arrays = {name: value for name, value in values.items() if isinstance(value, ndarray)}
    return {name: value for name, value in values.items() if name not in arrays}, arrays


def write_instance(path: Path, instance: Instance) -> None:
    header, arrays = _flattened(instance)
    write_arrays(path, header | {"format": INSTANCE_FORMAT}, arrays)


def read_stored_instance(path: Path) -> Instance:
    header, arrays = read_arrays(path, INSTANCE_FORMAT)
    values: dict[str, Any] = header | arrays
    del values["format"]

    def taken(part: str) -> dict[str, Any]:
        names = [name for name in values if name.startswith(f"{part}.")]
        return {name.partition(".")[2]: values.pop(name) for name in names}

    try:
        values["fleet.limits"] = FleetLimits.from_stored(taken("limits"))
        values["tasks.extras"] = TaskExtras.from_stored(taken("extras"))
        for part, kind in _PARTS.items():
            values[part] = kind(**own) if (own := taken(part)) else None
        values |= {name: tuple(values.get(name, ())) for name in _TEXTS}
        return Instance(**values)
    except (TypeError, KeyError, AttributeError, IndexError):
        raise damaged(path) from None


def is_of_older_format(path: Path) -> bool:
    return int(read_arrays(path, INSTANCE_FORMAT)[0]["format"]) < INSTANCE_FORMAT


def stored_column_order(path: Path) -> list[str]:
    """The names of the optional columns in a stored instance, in the file's order."""
    names = read_arrays(path, INSTANCE_FORMAT)[1]
    return [name.partition(".")[2] for name in names if name.startswith(("limits.", "extras."))]


def fingerprint(instance: Instance, column_order: Sequence[str] = ()) -> str:
    """Equal for instances with the same plans and costs, whatever their files are called.

    It depends on the order of the optional columns, which older releases took from the input.
    """
    travel, tasks, fleet = instance.travel, instance.tasks, instance.fleet

    def ordered(columns: dict[str, ndarray]) -> dict[str, ndarray]:
        return {name: columns[name] for name in column_order if name in columns} | columns

    limits = ordered(fleet.limits.stored())
    own = replace(tasks.extras, source_id=None, sheet_row=None)
    extras = ordered(
        (own if instance.stays_vary else replace(own, setups=None, services=None)).stored()
    )
    if tasks.has_shipments:
        extras["from"] = tasks.sources
    if instance.is_replan:
        extras["earlier-driver"] = np.where(tasks.was_planned, instance.earlier_rows, np.nan)
    texts: tuple = (travel.rounding, travel.speed, travel.geographic, tasks.ids.tolist())
    texts += (*limits, *extras, *(["allow-unserved"] if instance.allow_unserved else []))
    digest = hashlib.sha256(repr(texts).encode())
    numbers = [travel.points, travel.distances, travel.durations, tasks.entry, tasks.exit]
    numbers += [tasks.two_way, tasks.length, tasks.demand, tasks.service, tasks.opens, tasks.closes]
    numbers += [tasks.day, fleet.start, fleet.end, fleet.capacity, fleet.shift, fleet.opens]
    numbers += [fleet.closes, fleet.fixed_cost, *limits.values(), *extras.values()]
    if fleet.limits.max_metres is not None:
        numbers += [each.metres for each in travel.profiles]
    numbers += [table for each in travel.profiles[1:] for table in (each.distances, each.durations)]
    if travel.traffic != 1:
        numbers.append(np.array(travel.traffic))
    for array in numbers:
        digest.update(b"-" if array is None else np.ascontiguousarray(array, "<f8").ravel().data)
    return digest.hexdigest()

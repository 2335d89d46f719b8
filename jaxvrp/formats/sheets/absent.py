"""The drivers that --absent names."""

import re
from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError, unknown
from jaxvrp.formats.remarks import listing
from jaxvrp.formats.tables.names import match_key
from jaxvrp.model.instance import Instance


def absent_rows(instance: Instance, absent: str, gone: Sequence[str] = ()) -> ndarray:
    """[fleet row] whether it is named. Drivers who are `gone` already may be named too."""
    names = instance.vehicle_names.tolist()
    keys, named = list(map(match_key, names)), set[str]()
    known = {*keys, *map(match_key, gone)}
    for line in absent.split("\n"):  # a name may hold a comma
        for name in [line] if match_key(line) in known else re.split(r"\s*,\s*", line.strip(", ")):
            if match_key(name) not in known:
                raise unknown("driver in --absent:", name, names)
            named.add(match_key(name))
    return np.array([key in named for key in keys])


def without_absent(instance: Instance, absent: str) -> Instance:
    if len(instance.fleet) == 1 and not instance.fleet.names.any():
        raise InputError("--absent names drivers of --fleet; list them, or lower --vehicles.")
    if (rows := absent_rows(instance, absent)).all():
        raise InputError("--absent names every driver; leave one to work.")
    names = listing(instance.vehicle_names[rows].tolist(), 50)
    return instance.with_vehicles(np.flatnonzero(~rows)).noting(f"Absent: {names}")

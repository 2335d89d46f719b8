"""Small days with many rules, each kind compiled once for all tests that use it."""

import json

import numpy as np

import jaxvrp
from experiments.inputs import small_days

# With these, a day of any seed has the same twins, whatever it draws.
ALL = [rule for rule in small_days.RULES if rule not in ("backhauls", "unserved")]
EVERY = [*small_days.RULES, *small_days.TRIP_AND_TIME_RULES]
WIDE = ["loads", "pickups", "skills", "prizes", "rates"]
LINE = {"id": ["Depot", "A", "B", "C"], "x": [0, 10, 20, 30], "y": [0, 0, 0, 0]}


def line(fleet=None, **columns):
    """A, B and C at 10, 20 and 30. A column lists their cells; an underscore is a space."""
    options = {name: columns.pop(name) for name in ("capacity", "backhauls") if name in columns}
    cells = {name.replace("_", " ").strip(): ["", *own] for name, own in columns.items()}
    return jaxvrp.read(LINE | cells, **options | ({"fleet": fleet} if fleet else {}))


def plan(instance, *routes, **options):
    """Each route is a text with a letter for each stop."""
    from jaxvrp.model.routes import plan_of
    from jaxvrp.settings import Objectives

    ids = instance.tasks.ids.tolist()
    array = plan_of([[ids.index(stop) for stop in route] for route in routes])
    return jaxvrp.Plan(Objectives(**{"idle": "ignore"} | options).goal(instance), array)


def day_with_shipments(stops, seed, longest, rules=ALL):
    """The first from `seed` on whose largest shipment has `longest` stops, and that is feasible."""
    for day in (small_days.random_day(stops, seed + k, rules) for k in range(200)):
        largest = np.bincount(day.instance().tasks.lineage[0]).max()
        if largest == longest and len(day.front("range", "stops", "ignore", "any")):
            return day
    raise AssertionError("no such day")


def vroom(write, **changes):
    """Two jobs on a line, 100 s and 1,000 m apart."""
    steps = abs(np.arange(4)[:, None] - np.arange(4))
    problem = {
        "vehicles": [{"id": 7, "start_index": 0, "end_index": 0}],
        "jobs": [{"id": 1, "location_index": 1}, {"id": 2, "location_index": 2}],
        "matrices": {"car": {"durations": (100 * steps).tolist()}},
    }
    problem["vehicles"][0] |= changes.pop("vehicle", {})
    problem["jobs"][0] |= changes.pop("job", {})
    if changes.pop("metres", False):
        problem["matrices"]["car"]["distances"] = (1000 * steps).tolist()
    return write("problem.json", json.dumps(problem | changes))

"""Python calls with a plausible wrong argument give a result or an InputError."""

import inspect

import numpy as np
import pandas as pd
import pytest
import twins
from rule_twins import LINE

import jaxvrp

STREETS = [("a", "b", 1, True, 1), ("b", "c", 2, True, 1)]
NAMES = (
    "read from_arrays from_streets solve sweep save load write_plan plot compare split pick reduced"
)
VANS = {"name": ["Ada", "Ben", "Cy"], "capacity": [1, 1, 1]}


@pytest.fixture(scope="module")
def front():
    return jaxvrp.solve(jaxvrp.read(LINE), iterations=1, vehicles=2)


def wrong_values(front):
    instance, plan = front._goal.instance, front[0]
    scalars = [None, True, -1, 0, 2.5, float("nan"), "", "2%", "a.csv", b"a", object(), len]
    lists = [[], ["A", "B"], [["A", "B"], ["C"]], [[1, 2], [3]], [0.5, None], {"a": 1}, {3}]
    ours = [instance, [instance, instance], front, [front, front], plan, [plan], plan.routes]
    return [*scalars, *lists, *ours, np.arange(3), np.ones((2, 2)), pd.DataFrame(LINE), range(2)]


def calls(front):
    """Each function with arguments that are right."""
    instance = front._goal.instance
    options = dict.fromkeys(("capacity", "fleet", "columns", "depot", "fleet_sheet", "matrix"))
    search = {"iterations": 1, "vehicles": 2, "balance": "range", "auto": {}}
    return {
        "read": (jaxvrp.read, {"source": LINE, **options}),
        "from_arrays": (jaxvrp.from_arrays, {"coordinates": [[0, 0], [1, 1], [2, 0]]}),
        "from_streets": (jaxvrp.from_streets, {"streets": STREETS, "depot": "a"}),
        "solve": (jaxvrp.solve, {"instance": instance, **search}),
        "sweep": (jaxvrp.sweep, {"instance": instance, "weights": [0.5], "iterations": 1}),
        "save": (jaxvrp.save, {"front": front, "folder": "saved"}),
        "load": (jaxvrp.load, {"folder": "saved"}),
        "write_plan": (jaxvrp.write_plan, {"plan": front[0], "file": "plan.csv"}),
        "plot": (jaxvrp.plot, {"subject": front}),
        "compare": (jaxvrp.compare, {"fronts": [front]}),
        "split": (jaxvrp.split_rectangles, {"solver": lambda bound: None, "worst_cost": 9}),
        "pick": (front.pick, {}),
        "reduced": (front.reduced, {"count": 1}),
    }


@pytest.mark.parametrize("name", NAMES.split())
def test_a_wrong_argument_gives_a_result_or_an_input_error(front, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    jaxvrp.save(front, "saved")
    function, right = calls(front)[name]
    function(**right)
    declared = inspect.signature(function).parameters.values()
    names = {*right, *(each.name for each in declared if each.kind != each.VAR_KEYWORD)}
    crashes = []
    for argument in sorted(names):
        for value in wrong_values(front):
            is_called = callable(value) and argument in ("solver", "callback")
            if is_called or (argument, value is None) == ("iterations", True):
                continue
            try:
                function(**right | {argument: value})
            except (jaxvrp.InputError, jaxvrp.NoFeasiblePlan):
                pass
            except Exception as error:
                crashes.append(f"{argument}={value!r:.40}: {error!r:.90}")
    assert not crashes, "\n".join(crashes)


def test_a_start_may_be_routes_as_lists():
    front = jaxvrp.solve(jaxvrp.read(LINE), start=[["B", "A"], ["C"]], iterations=1)
    assert [route.stops for route in front.start.routes] == [("B", "A"), ("C",)]
    front = jaxvrp.solve(jaxvrp.read(LINE), start=["B", "A", "C"], iterations=1)
    assert [route.stops for route in front.start.routes] == [("B", "A", "C")]


def with_vans(*rows):
    fleet = {key: [cells[row] for row in rows] for key, cells in VANS.items()}
    return jaxvrp.read(LINE | {"demand": [0, 1, 1, 0]}, fleet=fleet)


def test_a_starts_vehicles_are_matched_by_name():
    routes = [{"vehicle": "Cy", "stops": ["A"]}, {"vehicle": "Ben", "stops": ["B", "C"]}]
    plan = jaxvrp.solve(with_vans(0, 1, 2), start=routes, iterations=1).start
    start = jaxvrp.solve(with_vans(2, 1), start=plan, iterations=1).start
    assert {r.vehicle: r.stops for r in start.routes} == {"Cy": ("A",), "Ben": ("B", "C")}
    with pytest.warns(jaxvrp.InputWarning, match="gone.*'Cy'"):
        jaxvrp.solve(with_vans(0, 1), start=plan, iterations=1)


def test_a_start_of_other_stops_names_one(front):
    with pytest.raises(jaxvrp.InputError, match="names '[ABC]', which is no stop"):
        jaxvrp.solve(twins.stops(3), start=front, iterations=1)

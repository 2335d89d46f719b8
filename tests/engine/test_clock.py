import numpy as np
import pytest
import twins

import jaxvrp
from jaxvrp.engine import clock as clocks
from jaxvrp.engine import programs
from jaxvrp.settings import Settings


@pytest.mark.parametrize(
    ("options", "left", "warned"),
    [({}, 2, True), ({"form": "wide", "time": 30}, 2, True), ({"form": "wide"}, 25, False)],
)
def test_the_time_that_a_long_compilation_leaves(monkeypatch, options, left, warned):
    clock, moments = Settings(**options).clock(), iter([0])
    monkeypatch.setattr(clocks.Clock, "elapsed", lambda _: next(moments, 40))
    assert clock.wait_for(lambda: "program") == "program"
    assert (clock.left(), clock.spent_compiling) == (left, warned)


@pytest.mark.parametrize(("seconds", "warned"), [(4, False), (6, True)])
def test_a_compilation_within_the_budget_adds_no_time(monkeypatch, seconds, warned):
    clock, moments = Settings(time=10).clock(), iter([0])
    monkeypatch.setattr(clocks.Clock, "elapsed", lambda _: next(moments, seconds))
    clock.wait_for(lambda: None)
    assert (clock.seconds, clock.spent_compiling) == (10, warned)


@pytest.fixture
def cold(monkeypatch, tmp_path):
    monkeypatch.setenv("JAXVRP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(programs, "_loaded", {})


def test_a_run_that_spent_its_budget_compiling_says_so_and_the_next_does_not(cold, cli):
    words = ("solve", twins.EXAMPLES / "town-40.vrp", "--time", 0.001)
    (status, _, first), (_, _, second) = cli(*words), cli(*words)
    assert status == 0 and "Compiling used up the time" in first
    assert "Compiling used up" not in second


def test_it_says_so_also_when_it_found_no_plan(cold):
    points = np.arange(10).reshape(5, 2)  # no van holds two of the four stops
    instance = jaxvrp.from_arrays(points, demand=6, capacity=10)
    with pytest.raises(jaxvrp.NoFeasiblePlan, match="found yet. Compiling used up the time"):
        jaxvrp.solve(instance, vehicles=3, time=0.001)


def test_in_python_that_is_a_warning(cold):
    with pytest.warns(RuntimeWarning, match="Compiling used up the time"):
        jaxvrp.solve(twins.stops(5), time=0.001)

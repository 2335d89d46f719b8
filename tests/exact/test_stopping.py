"""Exact methods at any magnitude, and with a solver that does not listen."""

import sys
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import twins

import jaxvrp
from jaxvrp.engine.clock import Clock
from jaxvrp.milp import solver
from jaxvrp.settings import Settings
from jaxvrp.solving.run import Run

EXACT = {"method": "exact", "balance": "longest", "vehicles": 3}
DEAF = """
import pickle, signal, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
problem = pickle.load(sys.stdin.buffer)
open(sys.argv[1], "w").close()
time.sleep(3600)
"""


@pytest.mark.parametrize(
    ("algorithm", "factor"),
    [*product(["auto", "boxes"], [1e-6, 1e9]), twins.thorough("compact", 1e9)],
)
def test_scaling_lengths_and_loads_scales_the_front(algorithm, factor):
    rng, options = np.random.default_rng(1), EXACT | {"exact": {"algorithm": algorithm}}
    points, demand = rng.uniform(0, 100, (6, 2)), rng.integers(1, 9, 6)
    usual, scaled = (
        jaxvrp.solve(jaxvrp.from_arrays(points * k, demand * k, capacity=20 * k), **options)
        for k in (1, factor)
    )
    assert scaled.info["proven"] and len(usual) > 1
    twins.assert_same_front(scaled.points / factor, usual.points)


@pytest.mark.parametrize("algorithm", ["auto", "compact"])
def test_loads_that_fit_to_the_last_digit(algorithm):
    """The two stops on the right are one too heavy to share a route."""
    points = [(0, 0), (9, 0), (10, 0), (-9, 0), (-10, 0)]
    demand = 10**9 + np.array([0, 0, 1, 0, -1])
    instance = jaxvrp.from_arrays(points, demand, capacity=2 * 10**9)
    front = jaxvrp.solve(instance, exact={"algorithm": algorithm}, **EXACT)
    assert front.info["proven"] and front.points.tolist() == [[58, 20]]


def test_a_week_far_from_the_origin_of_time():
    week = twins.week(3)
    late = replace(week, fleet=replace(week.fleet, opens=np.array([1.79e9])))
    usual, shifted = (jaxvrp.solve(each, method="exact").points for each in (week, late))
    np.testing.assert_allclose(shifted, usual, atol=1e-4)


@pytest.mark.parametrize("cause", ["time", "signal"])
def test_a_run_ends_with_its_plans_whatever_the_solver_does(monkeypatch, tmp_path, cause):
    class EndsOnceSolving(Clock):
        def left(self):
            solving = (tmp_path / "solving").exists()
            self.interrupted = solving and cause == "signal"
            return 0 if solving and cause == "time" else 1

    monkeypatch.setattr(solver, "_COMMAND", [sys.executable, "-c", DEAF, tmp_path / "solving"])
    monkeypatch.setattr(solver, "_idle", [])
    settings = Settings().updated(EXACT | {"exact": {"algorithm": "compact"}})
    Run(twins.stops(7), settings, EndsOnceSolving(), tmp_path / "out").solve()
    front = jaxvrp.load(tmp_path / "out")
    assert len(front) == 1 and not front.info["proven"]


def test_the_best_solution_so_far_is_kept(monkeypatch):
    class EndsAfterASolution(solver.SimpleQueue):
        def get(self, timeout):
            status, values = super().get(timeout=timeout)
            clock.interrupted = True
            offered.clear()
            return status, values

    clock, offered = Clock(), []
    monkeypatch.setattr(solver, "SimpleQueue", EndsAfterASolution)
    monkeypatch.setattr(solver, "_idle", [])
    run = Run(
        twins.stops(9),
        Settings().updated(EXACT | {"vehicles": 4, "exact": {"algorithm": "compact"}}),
        clock,
    )
    usual = run.archive.offer
    monkeypatch.setattr(run.archive, "offer", lambda plans: usual(plans) or offered.extend(plans))
    run.solve()
    assert [sorted(plan[0]) for plan in offered] == [list(range(9))]

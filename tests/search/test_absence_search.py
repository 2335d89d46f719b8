"""Days on which a first feasible plan is hard to find."""

import numpy as np
import pytest
import twins
from feature_cases import CASES, goal_of

import jaxvrp
from jaxvrp.model.goal import Goal
from jaxvrp.search import loop
from jaxvrp.search.absence_search import AbsenceSearch
from jaxvrp.search.strategies.base import Round
from jaxvrp_kernels.requests import UNASSIGNED


@pytest.fixture(scope="module")
def tight_day():
    """Two of its 1,000 stops fit only the vehicle with the latest shift. Loads have 2% slack."""
    return jaxvrp.read(twins.CASES / "tight.csv", fleet=twins.CASES / "tight-fleet.csv", speed=30)


def test_a_tight_day_gets_a_plan_only_by_counting_absences(tight_day, monkeypatch):
    assert not jaxvrp.solve(tight_day, iterations=16, devices=2)[0].faults
    monkeypatch.setattr(loop, "_HEAD_START", 16)
    with pytest.raises(jaxvrp.NoFeasiblePlan):
        jaxvrp.solve(tight_day, iterations=16, devices=2)


def first_plans(goal):
    engine, count = twins.engine(goal), len(goal.instance.tasks)
    nothing = np.array([np.arange(count), np.full(count, UNASSIGNED)], np.int32)
    search = AbsenceSearch(engine.setup, engine, nothing)
    return search.advance(Round(np.random.default_rng(0), 2000, 0, 1))


def test_bulky_stops_are_packed_into_a_fleet_with_no_room_to_spare():
    demand = [0, 9, 8, 7, 6, 6, 4, 4]
    stops = {"id": range(8), "x": range(8), "y": [0] * 8, "demand": demand}
    goal = Goal(jaxvrp.read(stops, fleet={"capacity": [4, 4, 12, 24]}), vehicles=4)
    plans = first_plans(goal)
    assert goal.whole(plans).all() and goal.evaluate(plans).feasible.all()


@pytest.mark.thorough
@pytest.mark.parametrize(
    "feature", ["skills", "pickups", "breaks", "shipments", "a replan's fixed stops", "prizes"]
)
def test_it_builds_a_whole_plan_under_each_kind_of_rule(feature):
    goal = goal_of(CASES[feature](24))
    plans = first_plans(goal)
    assert (goal.whole(plans) & goal.evaluate(plans).feasible).all()

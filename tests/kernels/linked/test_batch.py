import chex
import numpy as np
import pytest
import twins
from twins import annealing

from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import UNPLACED
from jaxvrp.model.tours import Straightener
from jaxvrp.settings import Settings
from jaxvrp_kernels.linked import chain

GOALS = {
    "stops": Goal(twins.stops(40, capacity=40)),
    "streets": Goal(twins.streets(20)),
    "optimal": Goal(twins.streets(20), vehicles=7, tours="optimal"),
    "windows": Goal(twins.windows(25), workload="duration"),
    "fleet": Goal(twins.mixed_fleet(12), "range", "duration", 3, "zero", relative=True),
    "limits": Goal(twins.limited(twins.stops(25), max_stops=3, max_distance=190), vehicles=8),
    "coordinates": Goal(twins.stops(700, capacity=60), "longest"),
}


@pytest.mark.parametrize("kind", GOALS)
def test_a_chains_running_totals_equal_a_fresh_evaluation(kind):
    goal = GOALS[kind]
    engine = twins.engine(goal)
    improved = engine.improve(*annealing(engine, kicks=3, descent=200))
    twins.assert_true_verdicts(goal, improved)


def test_chains_keep_optimal_tours_in_their_cheapest_order():
    goal = GOALS["optimal"]
    engine = twins.engine(goal)
    plans = engine.improve(*annealing(engine, count=16, epsilon=1, tidy=True)).plans
    reordered = Straightener(goal).straighten(plans)
    assert len(np.unique(plans, axis=0)) > 8
    np.testing.assert_array_equal(goal.assess(plans).points, goal.assess(reordered).points)


def test_the_harvest_holds_feasible_plans_that_beat_the_archive():
    goal = GOALS["stops"]
    engine, archive = twins.engine(goal), Archive(goal)
    archive.offer(engine.outset.first_plan[None])
    harvest = goal.assess(engine.improve(*annealing(engine, epsilon=20), archive).harvest)
    assert len(harvest.points) > 5
    assert harvest.feasible.all()
    assert (harvest.points[:, 0] <= archive.bar(harvest.points[:, 1] - 1e-3) + 1e-3).all()


def test_a_round_is_traced_once_whatever_the_rows_and_the_instance(monkeypatch):
    first = twins.engine(GOALS["stops"])
    first.improve(*annealing(first))
    monkeypatch.setattr(
        chain, "Chain", chex.assert_max_traces(lambda *_: pytest.fail("traced again"), n=0)
    )
    other = twins.engine(Goal(twins.stops(90, seed=5), vehicles=30, idle="zero"))
    assert (
        other.improve(
            *annealing(other, count=50, steps=70, cost_weight=1, epsilon=3)
        ).steps.tolist()
        == [70] * 50
    )


def test_chains_halt_on_time_with_whole_plans_and_true_totals():
    goal = GOALS["stops"]
    engine = twins.engine(goal)
    rows, plans = annealing(engine, steps=10**9)
    plans[-1, 1] = UNPLACED  # this one begins only after the halt
    improved = engine.improve(rows, plans, seconds=0)
    assert (improved.steps < 10**9).all() and goal.whole(improved.plans).all()
    twins.assert_true_verdicts(goal, improved)
    assert engine.improve(*annealing(engine, steps=500)).steps.tolist() == [500] * 4


def test_with_a_budget_in_rounds_no_chain_is_halted():
    engine = twins.engine(GOALS["stops"], clock=Settings(iterations=1, time=1e-9).clock())
    assert engine.improve(*annealing(engine, steps=200_000)).steps.tolist() == [200_000] * 4

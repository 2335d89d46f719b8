"""The workload `work`, and what drivers have worked before today."""

from dataclasses import replace

import numpy as np
import pytest
import twins
from week_twins import team_week

import jaxvrp
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.goal import WORKLOADS


def having_worked(instance, worked, **columns):
    fleet = Fleet.of(np.zeros(len(worked)), capacity=instance.fleet.capacity[0], **columns)
    return twins.limited(replace(instance, fleet=fleet, vehicles=len(worked)), worked=worked)


def assert_enumerated(instance, **options):
    front = jaxvrp.solve(instance, iterations=10, **options)
    twins.assert_same_front(front.points, twins.enumerated_front(front._goal))
    assert len(front) > 1 or options.get("idle") == "ignore"  # there one route may do it all


@pytest.mark.parametrize("balance", ["range", "longest", "target", "gini"])
def test_the_front_of_each_kind_of_measure(balance):
    assert_enumerated(having_worked(twins.stops(6, 2, capacity=22), [70, 0, 25]), balance=balance)


@pytest.mark.parametrize("workload", WORKLOADS)
@pytest.mark.parametrize("idle", ["zero", "ignore"])
def test_the_front_of_each_workload(workload, idle):
    worked = np.array([2, 0, 1]) * {"stops": 1, "load": 4}.get(workload, 40)
    instance = having_worked(twins.windows(6, 1), worked, closes=600)
    assert_enumerated(instance, workload=workload, idle=idle)


@pytest.mark.parametrize("form", ["linked", twins.thorough("wide")])
def test_the_front_of_shares_of_unlike_shifts(form):
    instance = twins.limited(twins.mixed_fleet(6, 1), worked=[200, 0, 90])
    assert_enumerated(instance, workload="work", relative=True, form=form)


def test_work_leaves_out_waiting_where_legs_have_times_of_their_own():
    instance = having_worked(twins.windows(12, 1, width=40), [90, 0, 30, 0, 0, 10], closes=600)
    places = np.arange(13)
    times = instance.travel.distance(places[:, None], places) * np.linspace(0.3, 0.5, 13)
    instance = replace(instance, travel=replace(instance.travel, durations=times))
    goal = jaxvrp.solve(instance, workload="work", iterations=2)._goal
    engine = twins.engine(goal)
    improved = engine.improve(*twins.annealing(engine, epsilon=60))
    twins.assert_true_evaluations(goal, improved)
    for route in jaxvrp.Plan(goal, improved.plans[0]).routes:
        course = [0, *(visit.place for visit in route.visits), 0]
        driving = times[course[:-1], course[1:]].sum()
        assert route.workload == pytest.approx(driving + 10 * len(route.stops))


def test_regions_give_the_light_days_to_those_who_have_worked_most():
    worked = np.arange(100) % 10 * 20
    instance = having_worked(twins.stops(400, capacity=25), worked)
    auto = {"region": 16, "finish_share": 0}
    front = jaxvrp.solve(instance, iterations=16, idle="ignore", auto=auto)
    totals = [route.workload + worked[route.driver - 1] for route in front[-1].routes]
    assert front[-1].balance == pytest.approx(np.ptp(totals))
    assert front[-1].balance < np.ptp([route.workload for route in front[0].routes]) / 2


def test_a_weeks_totals_begin_at_what_was_worked(tmp_path):
    instance = team_week(tmp_path, 4)
    worked = 30.0 * np.arange(len(instance.fleet))
    goal = jaxvrp.solve(
        twins.limited(instance, worked=worked), week_balance="range", iterations=1
    )._goal
    engine = twins.engine(goal)
    improved = engine.improve(*twins.annealing(engine, epsilon=20))
    truth = goal.evaluate(improved.plans).points[:, 1]
    np.testing.assert_allclose(improved.evaluations.balance, truth, atol=1e-2)
    assert (truth != replace(goal, instance=instance).evaluate(improved.plans).points[:, 1]).all()

"""Weeks with a team of drivers, and with fair totals."""

import itertools
import time

import numpy as np
import pytest
import twins
from week_twins import enumerated_team, team_week

import jaxvrp
from jaxvrp.engine.clock import Clock
from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import plan_of
from jaxvrp.search.setup import SearchSetup
from jaxvrp.search.strategies.weekly.days import cheapest_days
from jaxvrp.search.strategies.weekly.matching import rematched
from jaxvrp.search.strategies.weekly.orientation import OrientationMilp, best_orientation


def assert_whole_front(front):
    def in_order(points):
        return points[np.lexsort(points.round(5).T[::-1])]

    expected = enumerated_team(front._goal)
    assert len(expected) > 1
    np.testing.assert_allclose(in_order(front.points), in_order(expected), atol=1e-5)


def test_a_teams_front_of_arrivals(tmp_path):
    assert_whole_front(jaxvrp.solve(team_week(tmp_path, seed=1), iterations=12))


@pytest.mark.parametrize(
    ("measure", "options"),
    [
        ("range", {}),
        ("range", {"workload": "stops", "idle": "forbid"}),
        ("range", {"workload": "load", "idle": "ignore"}),
        ("range", {"workload": "duration", "relative": True}),
        ("shortest", {"tours": "any"}),
        twins.thorough("gini", {"tours": "any"}),
    ],
)
def test_a_teams_front_of_totals(tmp_path, measure, options):
    rounds = 120 if "tours" in options else 12  # with detours, a front has dozens of plans
    front = jaxvrp.solve(team_week(tmp_path, 4), week_balance=measure, iterations=rounds, **options)
    assert front.objectives == ("cost", "drivers", measure)
    assert_whole_front(front)


def test_the_totals_of_like_drivers():
    instance = twins.week(4, seed=5)
    assert_whole_front(jaxvrp.solve(instance, week_balance="mad", vehicles=2, iterations=12))


def test_balance_on_a_week_changes_nothing_and_names_the_flag_that_does():
    instance = twins.week(6)
    with pytest.warns(jaxvrp.InputWarning, match="--week-balance gini"):
        front = jaxvrp.solve(instance, balance="gini", iterations=2)
    assert any("--week-balance" in text for text in front.warnings)
    np.testing.assert_array_equal(front.points, jaxvrp.solve(instance, iterations=2).points)


@pytest.mark.parametrize(
    ("instance", "options", "message"),
    [
        (twins.stops(5), {"week_balance": "range"}, "has one; use --balance"),
        (twins.week(4), {"workload": "load"}, "with --week-balance"),
        (twins.week(4), {"week_balance": "range", "target": 3}, "add --week-balance target"),
        (twins.week(4), {"week_balance": "range", "method": "exact"}, "use --method auto"),
    ],
)
def test_options_that_do_not_fit_are_refused(instance, options, message):
    with pytest.raises(jaxvrp.InputError, match=message):
        jaxvrp.solve(instance, **options)


@pytest.mark.parametrize(
    ("team", "message"),
    [
        ("name,start,days\nAnn,0,Mon\nBo,home,Wed\n", r"No driver works on day 2 \(Tue\)"),
        ("name,capacity,start,days\nA,3,0,\nB,20,home,Mon-Tue\n", r"too small on day 3 \(Wed\)"),
    ],
)
def test_a_day_that_its_drivers_cannot_cover_is_named(tmp_path, team, message):
    with pytest.raises(jaxvrp.InputError, match=message):
        jaxvrp.solve(team_week(tmp_path, 6, team=team))


def test_a_day_that_only_the_search_finds_too_full_is_named(tmp_path):
    team = "name,shift,start,days\nAnn,0:00-0:25,0,\nBo,0:00-9:00,home,Mon; Wed\n"
    places = {"x": [0, 0, 9, -9, 0, 0], "y": [0, 0, 0, 0, 9, -9]}
    with pytest.raises(jaxvrp.NoFeasiblePlan, match=r"could not cover day 2 \(Tue\);"):
        jaxvrp.solve(team_week(tmp_path, 4, team=team, **places), iterations=3)


def test_matching_finds_the_one_driver_that_shuffled_days_hide():
    instance, rng = twins.week(30, days=4), np.random.default_rng(0)
    district = np.unique(instance.tasks.ids, return_inverse=True)[1] % 6
    drivers = np.array([rng.permutation(6) for _ in range(4)])[instance.tasks.day, district]
    vehicles = drivers * 4 + instance.tasks.day
    plan = plan_of({v: np.flatnonzero(vehicles == v).tolist() for v in set(vehicles.tolist())})
    before, after = (
        Goal(instance).evaluate(np.array([plan, rematched(instance, plan, rng, 1)])).points
    )
    assert before[2] > 2 and after[2] == 1
    np.testing.assert_allclose(after[:2], before[:2])


def test_matching_keeps_each_route_with_a_like_driver_who_is_on_duty(tmp_path):
    team = "name,capacity,start,days\nA,9,0,Mon\nB,9,0,Tue-Wed\nC,9,0,\nD,6,0,\nE,9,home,\n"
    goal = Goal(team_week(tmp_path, 4, team=team), vehicles=5)
    a, b, c = range(3)
    drivers = [(a, c), (c, b), (b, c)]  # by day, for two pairs of customers. Tuesday's are crossed.
    routes = {}
    for task, day in enumerate(goal.instance.tasks.day.tolist()):
        driver = drivers[day][goal.instance.customer[task] // 2]
        routes.setdefault(3 * driver + day, []).append(task)
    plan = plan_of(routes)
    matched = rematched(goal.instance, plan, np.random.default_rng(0), 20)
    evaluated = goal.evaluate(np.array([plan, matched]))
    assert evaluated.feasible.all() and (matched != plan).any()
    assert evaluated.points[1, 0] == pytest.approx(evaluated.points[0, 0])


def test_the_cheapest_days_of_several_plans_make_one_week():
    goal = Goal(twins.week(8))
    good, days = SearchSetup(goal).first_plan, goal.instance.tasks.day

    def with_lone_trips(day):
        kept = {v: good[0, good[1] == v].tolist() for v in set(good[1].tolist()) if v % 2 != day}
        return plan_of(kept | {2 * k + day: [t] for k, t in enumerate(np.flatnonzero(days == day))})

    plans = np.array([with_lone_trips(0), with_lone_trips(1)])
    np.testing.assert_array_equal(cheapest_days(goal.instance, plans), [good])
    assert not len(cheapest_days(goal.instance, np.array([good, *plans])))


def every_way_round(goal):
    """The points of the first plan with any of its routes turned, where feasible."""
    plan = SearchSetup(goal).first_plan
    routes = {v: plan[0, plan[1] == v].tolist() for v in set(plan[1].tolist())}
    plans = [
        plan_of({v: route[::way] for (v, route), way in zip(routes.items(), ways, strict=True)})
        for ways in itertools.product([1, -1], repeat=len(routes))
    ]
    evaluated = goal.evaluate(np.array(plans))
    return plan, evaluated.points[evaluated.feasible]


@pytest.mark.parametrize(("seed", "halves"), [(0, False), (1, False), (2, True), (3, True)])
def test_lining_up_finds_the_best_directions(seed, halves):
    goal = Goal(twins.week(7, days=3, seed=seed, halves=halves), tours="any")
    plan, points = every_way_round(goal)
    found = goal.evaluate(best_orientation(goal.instance, plan, Clock())[None])
    assert found.feasible.all() and np.ptp(points[:, 1]) > 0
    np.testing.assert_allclose(found.points[0, :2], points[:, :2].min(axis=0), atol=1e-4)


def test_the_cheapest_plan_of_an_archive_is_lined_up():
    goal = Goal(twins.week(7, days=3), tours="any")
    (plan, points), archive = every_way_round(goal), Archive(goal)
    archive.offer(plan[None])
    orientation, least, clock = OrientationMilp(archive, np.inf), points[:, 1].min(), Clock(60)
    assert archive.points[0, 1] > least + 1e-4
    while archive.points[0, 1] > least + 1e-4:
        clock.check()
        orientation.update()
        time.sleep(0.02)

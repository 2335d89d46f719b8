"""Whole fronts against enumeration."""

import numpy as np
import pytest
import twins

import jaxvrp

each_form = pytest.mark.parametrize("form", ["linked", twins.thorough("wide")])


def assert_enumerated(instance, **options):
    front = jaxvrp.solve(instance, iterations=10, **options)
    twins.assert_same_front(front.points, twins.enumerated_front(front._goal))
    assert len(front) > 1


@pytest.mark.parametrize("tours", ["any", "2opt"])
@pytest.mark.parametrize("idle", ["zero", "ignore", "forbid"])
@each_form
def test_the_front_of_seven_stops(form, tours, idle):
    assert_enumerated(twins.stops(7, 1, capacity=20), vehicles=3, idle=idle, tours=tours, form=form)


@pytest.mark.parametrize("balance", twins.MEASURES)
def test_the_front_of_each_measure(balance):
    assert_enumerated(twins.stops(6, 2, capacity=22), vehicles=3, balance=balance)


@pytest.mark.parametrize("workload", ["duration", "load", "stops"])
@each_form
def test_the_front_of_each_workload(form, workload):
    assert_enumerated(twins.stops(7, 3, service=20), vehicles=3, workload=workload, form=form)


def test_the_front_under_a_duration_limit():
    assert_enumerated(twins.stops(7, 4, capacity=99, service=20, shift=260), vehicles=3)


@pytest.mark.parametrize("method", ["auto", "nsga2"])
def test_the_front_under_limits_on_stops_and_distance(method):
    instance = twins.limited(twins.stops(7, 1, capacity=99), max_stops=3, max_distance=220)
    assert_enumerated(instance, vehicles=3, method=method)


def test_the_front_of_a_one_way_matrix():
    assert_enumerated(twins.one_way_matrix(6), vehicles=3)


@pytest.mark.parametrize("tours", ["2opt", "optimal"])
@each_form
def test_the_front_of_a_street_network(form, tours):
    assert_enumerated(twins.streets(6, 1, capacity=3), vehicles=3, tours=tours, form=form)


@pytest.mark.parametrize("workload", ["distance", "duration"])
@each_form
def test_the_front_with_time_windows(form, workload):
    assert_enumerated(twins.windows(6, 1), vehicles=3, workload=workload, form=form)


@pytest.mark.parametrize("relative", [False, True])
def test_the_front_of_a_mixed_fleet_at_two_depots(relative):
    assert_enumerated(twins.mixed_fleet(6, 1), workload="duration", relative=relative)


@pytest.mark.parametrize("method", ["auto", "mdlns"])
@pytest.mark.parametrize("halves", [False, True])
def test_the_front_of_a_week(method, halves):
    instance = twins.week(4, seed=5, halves=halves)
    front = jaxvrp.solve(instance, vehicles=2, method=method, iterations=8)
    twins.assert_same_front(front.points, twins.enumerated_week(instance, 2))


def test_the_default_target_is_the_cheapest_plans_mean_route_rounded_up():
    front = jaxvrp.solve(twins.stops(25), balance="target", iterations=3)
    assert front._goal.target == np.ceil(front[0].cost / len(front[0].routes))


@pytest.mark.parametrize(
    "points", [[(0, 0), (3, 4)], [(0, 0), (3, 4), (-3, 4)], [(0, 0), *[(3, 4)] * 5], [(1, 1)] * 4]
)
@each_form
def test_one_stop_two_stops_and_stops_at_one_place(points, form):
    front = jaxvrp.solve(jaxvrp.from_arrays(points), iterations=2, form=form)
    assert front.points.tolist() == [[{2: 10, 3: 16, 6: 10, 4: 0}[len(points)], 0]]

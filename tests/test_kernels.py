"""The public kernels, against `check` and against brute force."""

import doctest
import itertools
from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import twins
from feature_cases import CASES

import jaxvrp
from jaxvrp import kernels
from jaxvrp.model.routes import plan_of
from jaxvrp.model.rules import FEATURES
from jaxvrp.model.support import KERNELS
from jaxvrp.settings import Objectives

TAKEN = [feature.name for feature in FEATURES if KERNELS.takes(feature) and feature.name in CASES]
NO_ROAD = np.where(np.eye(8, k=1) + np.eye(8, k=3), np.inf, 5.0 + np.arange(64).reshape(8, 8) % 7)
GOALS = {
    "plain": (twins.stops(7), {}),
    "shortest": (twins.stops(7), {"vehicles": 3, "balance": "shortest", "idle": "forbid"}),
    "windows": (twins.windows(7), {"vehicles": 3, "balance": "gini", "workload": "duration"}),
    "fleet": (twins.mixed_fleet(7), {"balance": "variance", "workload": "load", "relative": True}),
    "one way": (twins.one_way_matrix(7), {"vehicles": 3, "balance": lambda w, on: w @ w}),
}


def random_plans(problem, count, seed=0):
    rng, most = np.random.default_rng(seed), min(problem.vehicles, 4)
    tours = rng.permuted(np.tile(np.arange(problem.stops), (count, 1)), axis=1)
    return tours, np.sort(rng.integers(most, size=tours.shape))


def truth(instance, options, tours, routes):
    goal = Objectives(**options).goal(instance)
    plans = [
        plan_of({int(r): t[own == r].tolist() for r in set(own)})
        for t, own in zip(tours, routes, strict=True)
    ]
    found = goal.evaluate(np.array(plans))
    return goal.stated(found.points), found


evaluate_all = jax.jit(jax.vmap(kernels.evaluate, (None, 0, 0)))


def assert_true(instance, options):
    problem = kernels.encode(instance, **options)
    tours, routes = random_plans(problem, 200)
    result, (points, found) = (
        evaluate_all(problem, tours, routes),
        truth(instance, options, tours, routes),
    )
    np.testing.assert_allclose(np.column_stack([result.cost, result.balance]), points, 1e-4, 1e-3)
    np.testing.assert_allclose(
        result.workloads[:, : found.workloads.shape[1]], found.workloads, 1e-4
    )
    np.testing.assert_array_equal(result.feasible, found.feasible)
    return result, found


@pytest.mark.parametrize("name", GOALS)
def test_evaluate_agrees_with_the_model(name):
    result, found = assert_true(*GOALS[name])
    expected = np.column_stack([found.excess["load"], found.excess["time"], found.missing])
    np.testing.assert_allclose(result.violations, expected, atol=1e-2)


@pytest.mark.thorough
@pytest.mark.parametrize("feature", TAKEN)
def test_evaluate_knows_each_rule_that_it_takes(feature):
    assert_true(CASES[feature](8), {})


def test_a_missing_road_or_stop_is_a_violation():
    problem = kernels.encode(jaxvrp.from_arrays(None, distances=NO_ROAD), vehicles=2)
    tours = np.array(
        [[6, 5, 4, 3, 2, 1, 0], [5, 6, 4, 3, 2, 1, 0], [6, 6, 4, 3, 2, 1, 0]]
        + [[6, 5, 4, 3, 2, 1, 0]]
    )
    routes = np.zeros_like(tours)
    routes[3, 0] = 2
    assert evaluate_all(problem, tours, routes).violations[:, 2].tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize("name", ["plain", "shortest", "fleet"])
def test_split_finds_the_cheapest_cut(name):
    problem = kernels.encode(GOALS[name][0], **GOALS[name][1])
    cuts = np.array(list(itertools.combinations_with_replacement(range(problem.vehicles), 7)))
    tours, compared = random_plans(problem, 12)[0], 0
    for tour, routes in zip(tours, jax.vmap(partial(kernels.split, problem))(tours), strict=True):
        every = evaluate_all(problem, np.tile(tour, (len(cuts), 1)), cuts)
        ours = kernels.evaluate(problem, tour, routes)
        assert ours.feasible == every.feasible.any()
        if ours.feasible:
            compared += 1
            np.testing.assert_allclose(ours.cost, every.cost[every.feasible].min(), 1e-6)
    assert compared


def moved(routes, i, j, move):
    """By lists. `i` and `j` are a route and a place in it, where -1 is its start."""
    routes, (a, p), (b, q) = [list(route) for route in routes], i, j
    if move == "2opt" and a == b and q > p:
        routes[a][p : q + 1] = routes[a][p : q + 1][::-1]
    elif move == "2opt*" and a != b:
        routes[a][p:], routes[b][q + 1 :] = routes[b][q + 1 :], routes[a][p:]
    elif move == "relocate" and (a != b or q not in (p, p - 1)):
        routes[b].insert(q + 1 - (a == b and q > p), routes[a].pop(p))
    elif move == "swap" and q >= 0 and i != j:
        routes[a][p], routes[b][q] = routes[b][q], routes[a][p]
    else:
        return None
    return sum(routes, []), [r for r, route in enumerate(routes) for _ in route]


@pytest.mark.parametrize(
    ("name", "move"),
    [*(("windows", move) for move in kernels.MOVES), twins.thorough("one way", "2opt")],
)
def test_each_move_makes_the_change_that_is_stated(name, move):
    problem = kernels.encode(GOALS[name][0], **GOALS[name][1])
    tour, routes = np.array([3, 0, 6, 2, 5, 1, 4]), np.array([0, 0, 0, 0, 0, 2, 2])
    lists = [tour[routes == r].tolist() for r in range(problem.vehicles)]
    places = [(r, p) for r, route in enumerate(lists) for p in range(len(route))]
    columns = places + [(r, -1) for r in range(problem.vehicles)]
    table = [[moved(lists, i, j, move) for j in columns] for i in places]
    changes = jax.jit(partial(kernels.neighbourhood, move=move))(problem, tour, routes)
    valid = np.array([[plan is not None for plan in row] for row in table])
    np.testing.assert_array_equal(changes.valid, valid)

    plans = np.array([plan for row in table for plan in row if plan]).swapaxes(0, 1)
    applied = jax.vmap(partial(kernels.apply, problem, tour, routes, move=move))(*valid.nonzero())
    np.testing.assert_array_equal(applied, plans)
    before, after = kernels.evaluate(problem, tour, routes), evaluate_all(problem, *plans)
    for field in ("cost", "balance", "violations"):
        found = getattr(before, field) + getattr(changes, field)[valid]
        np.testing.assert_allclose(found, getattr(after, field), 1e-4, 1e-3)


def test_more_of_a_maximised_measure_is_fitter():
    problem = kernels.encode(twins.stops(7, capacity=99), balance="shortest")
    result = evaluate_all(problem, *random_plans(problem, 20))
    bound = np.median(result.balance)
    expected = result.cost + 3 * np.maximum(bound - result.balance, 0)
    np.testing.assert_allclose(kernels.fitness(result, epsilon=bound, penalty=3), expected, 1e-6)
    assert kernels.fitness(result, weight=0.0).argmin() == result.balance.argmax()
    assert (kernels.fitness(replace(result, cost=result.cost + np.inf), weight=0.0) == np.inf).all()


@pytest.mark.thorough
def test_a_stack_runs_under_vmap_and_in_64_bit_mode():
    instances = [twins.windows(9, seed) for seed in range(3)]

    def best(problem, tour):
        routes = kernels.split(problem, tour)
        gain = kernels.neighbourhood(problem, tour, routes, "swap").cost.min()
        return gain + kernels.fitness(kernels.evaluate(problem, tour, routes), epsilon=50.0)

    expected = [best(kernels.encode(each), jnp.arange(9)) for each in instances]
    with jax.enable_x64(True):
        problems = kernels.stack([kernels.encode(each) for each in instances])
        found = jax.jit(jax.vmap(best, (0, None)))(problems, jnp.arange(9))
    np.testing.assert_allclose(found, expected, 1e-6)
    assert len(set(found.tolist())) == 3


PLAIN = partial(kernels.encode, twins.stops(7))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kernels.encode(twins.week(4)), "several days"),
        (lambda: kernels.encode(twins.streets(6)), "two-way streets"),
        (lambda: PLAIN(tours="optimal"), "tours='optimal'"),
        (lambda: PLAIN(third="vehicles"), "a third objective"),
        (lambda: PLAIN(balance="target"), "give target="),
        (lambda: kernels.split(PLAIN(), np.arange(8)), "give 7 integers"),
        (lambda: kernels.split(kernels.stack([PLAIN()]), np.arange(7)), "under jax.vmap"),
        (lambda: kernels.neighbourhood(PLAIN(), np.arange(7), [0] * 7, "3opt"), "mean '2opt'"),
        (lambda: kernels.stack([PLAIN(), kernels.encode(twins.stops(8))]), r"stops \(7 and 8"),
        (lambda: kernels.stack([PLAIN(), kernels.encode(twins.windows(7))]), "TimeWindows"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(jaxvrp.InputError, match=message):
        call()


@pytest.mark.parametrize("name", [name for name in kernels.__all__ if name.islower()])
def test_the_example_in_its_docstring_runs(name):
    [example] = doctest.DocTestFinder().find(getattr(kernels, name))
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)

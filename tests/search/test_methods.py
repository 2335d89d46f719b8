import numpy as np
import pytest
import twins

import jaxvrp
from jaxvrp.model.goal import Goal
from jaxvrp.search.strategies import pls
from jaxvrp.search.strategies.nsga2 import crowded_order

QUICK = {"first_patience": 32, "patience": 16}
METHODS = {
    "hrs": {"hrs": QUICK},
    "hrs, cold and without harvest": {
        "hrs": QUICK | {"rectangles": 1, "warm_start": False, "harvest": False, "anneal": 0}
    },
    "ecm": {"ecm": QUICK},
    "moead": {"moead": {}},
    "nsga2": {"nsga2": {}},
    "pls": {"pls": {}},
    "pls-0": {"pls": {"random_starts": True, "anneal": 0}},
    "pls-1": {"pls": {"move_iterations": 0, "swap_iterations": 0, "anneal": 0}},
    # With `QUICK`, wide descents give up at one bound under many seeds, and the sweep starts over.
    "ecm, patient": {"ecm": {}},
}
WIDE = ("hrs", "ecm, patient", "moead", "nsga2", "pls")


@pytest.mark.parametrize(
    ("name", "form"),
    [(name, "linked") for name in METHODS] + [twins.thorough(name, "wide") for name in WIDE],
)
def test_a_method_comes_close_to_the_exact_front(name, form):
    instance, [method] = twins.stops(10, 1), METHODS[name]
    exact = jaxvrp.solve(instance, method="exact", vehicles=4)
    rounds = 100 if "without harvest" in name else 40  # then a subproblem gives only one plan
    options = {"method": method, "form": form, "iterations": rounds} | METHODS[name]
    front = jaxvrp.solve(instance, vehicles=4, **options)
    assert jaxvrp.compare([front], exact)[0]["hypervolume"] > 95


@pytest.mark.parametrize("method", ["hrs", "moead", "nsga2", "pls"])
@pytest.mark.parametrize(
    "instance", [twins.streets(10), twins.mixed_fleet(8)], ids=["streets", "fleet"]
)
def test_a_method_handles_other_kinds_of_instance(method, instance):
    front = jaxvrp.solve(instance, method=method, iterations=8)
    assert len(front) > 1
    assert [plan.faults for plan in front] == [[]] * len(front)


@pytest.mark.parametrize("seed", range(4))
def test_rectangle_splitting_over_an_exact_solver_finds_the_whole_front(seed):
    exact = twins.enumerated_front(Goal(twins.stops(6, seed), vehicles=3, idle="zero", tours="any"))

    def solver(epsilon):
        within = exact[exact[:, 1] <= epsilon]
        return tuple(within[0]) if len(within) else None

    np.testing.assert_array_equal(jaxvrp.split_rectangles(solver, worst_cost=5000), exact)


def test_the_papers_budget_of_subproblems_ends_the_run():
    front = jaxvrp.solve(
        twins.stops(10), method="hrs", hrs=QUICK | {"subproblems": 3}, iterations=500
    )
    assert front.info["rounds"] < 100


def test_crowding_prefers_better_fronts_then_ends_then_room():
    points = np.array([[0, 10], [1, 9], [1.5, 8], [10, 0], [11, 11], [0, 0]])
    assert crowded_order(points, np.array([0, 0, 0, 0, 0, 1])).tolist() == [0, 3, 2, 1, 4, 5]


def test_the_same_seed_and_rounds_give_the_same_plans():
    first, again, other = (
        jaxvrp.solve(twins.stops(50), iterations=4, seed=seed) for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first._plans, again._plans)
    assert first.points.tolist() != other.points.tolist()


def test_running_out_of_device_memory_gives_advice(monkeypatch):
    import jax

    def exhausted(*_):
        raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")

    monkeypatch.setattr("jaxvrp.engine.kernel_runner.program", exhausted)
    with pytest.raises(jaxvrp.InputError, match="--chains 8"):
        jaxvrp.solve(twins.stops(5), iterations=1)


def test_a_pool_of_savings_plans_ends_with_the_time(monkeypatch):
    built, usual = [], pls.savings_routes
    monkeypatch.setattr(pls, "savings_routes", lambda *given: built.append(1) or usual(*given))
    jaxvrp.solve(twins.stops(30), method="pls", iterations=1, pls={"pool": 9})
    assert len(built) == 9
    jaxvrp.solve(twins.stops(30), method="pls", time=1e-9, pls={"pool": 9})
    assert len(built) == 10

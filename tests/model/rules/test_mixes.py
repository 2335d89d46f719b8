"""All rules together, against a brute force that reads the sheets' own cells."""

import itertools

import numpy as np
import pytest
import rule_twins
import twins

import jaxvrp
from experiments.inputs import small_days
from jaxvrp.model.goal import WORKLOADS, Goal


def test_the_hosts_rules_and_their_sentences_agree_with_a_simulation():
    feasible = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        day = small_days.random_day(6, seed, [r for r in rule_twins.EVERY if rng.random() < 0.5])
        goal = Goal(day.instance(), workload="duration", vehicles=3)
        assert not goal.instance.warnings
        for _ in range(12):
            order, vehicle = (
                (1 + rng.permutation(6)[: rng.integers(1, 6)]).tolist(),
                rng.integers(3),
            )
            if goal.instance.tasks.has_reloads:
                for at in rng.permutation(np.arange(1, len(order)))[: rng.integers(3)]:
                    order.insert(at, small_days.DEPOT)
            trip, ids = day.trip(order, vehicle), [day.stops[at]["id"] for at in order]
            routes = [{"vehicle": f"V{vehicle}", "stops": ids}]
            plan = jaxvrp.Plan(goal, twins.read_plans(routes, goal)[0])
            faults = [fault for fault in plan.faults if fault.startswith("Route")]
            assert bool(trip) == plan._evaluation.feasible[0] == (not faults)
            if trip:
                [route], feasible = plan.routes, feasible + 1
                rest = sum(each.length for each in route.breaks)
                expected = trip.cost, trip.work["duration"], trip.work["duration"]
                assert (route.cost, route.workload, route.duration - rest) == pytest.approx(
                    expected
                )
    assert feasible > 200


def assert_whole_front(day, rounds=12, **options):
    options = {"balance": "range", "idle": "ignore", "tours": "2opt"} | options
    truth = day.front(**{name: value for name, value in options.items() if name != "form"})
    front = jaxvrp.solve(
        day.instance(), iterations=rounds, allow_unserved=day.allow_unserved, **options
    )
    twins.assert_same_front(front.points, truth)
    assert [fault for plan in front for fault in plan.faults] == []
    return front


@pytest.mark.parametrize("workload", WORKLOADS)
@pytest.mark.parametrize("longest", [2, twins.thorough(3)])
def test_fronts_under_all_rules_equal_brute_force(workload, longest):
    for seed in (0, 500):
        day = rule_twins.day_with_shipments(6, seed + 100 * WORKLOADS.index(workload), longest)
        assert_whole_front(day, workload=workload, idle="zero" if seed else "ignore")


@pytest.mark.thorough
def test_the_wide_form_finds_the_front_with_loads_pickups_skills_prizes_and_rates():
    days = (small_days.random_day(6, seed, [*rule_twins.WIDE, "unserved"]) for seed in range(99))
    day = next(day for day in days if len(day.front("range", "distance", "ignore", "any")) > 3)
    front = assert_whole_front(day, 4, workload="distance", form="wide", tours="any")
    assert [each["form"] for each in front.info["effort"]["forms"]] == ["wide"]


@pytest.mark.thorough
@pytest.mark.parametrize("mix", range(6))
def test_fronts_under_random_mixes_equal_brute_force(mix):
    rng, balance = np.random.default_rng(mix), list(small_days.MEASURES)[mix]
    rules = [rule for rule in small_days.RULES if rng.random() < 0.5]
    days = (small_days.random_day(6, 100 * mix + k, rules) for k in range(100))
    day = next(day for day in days if len(day.front("range", "stops", "ignore", "any")))
    target = {"target": 60} if balance == "target" else {}
    assert_whole_front(day, 24, balance=balance, workload=WORKLOADS[mix % 4], **target)


def is_telling(day):
    """Whether it has a plan, and any reloads change its cheapest one."""

    def cheapest(day):
        return day.front("range", "stops", "ignore", "any")[:1, 0].tolist()

    fleet = [{key: cell for key, cell in van.items() if key != "reload"} for van in day.fleet]
    least = cheapest(day)
    return least and (fleet == day.fleet or least != cheapest(day._replace(fleet=fleet)))


@pytest.mark.parametrize("mix", [0, 1, *map(twins.thorough, range(2, 8))])
def test_fronts_under_mixes_of_old_and_new_rules_equal_brute_force(mix):
    """The first mix has every rule at once. Reloads multiply the orders, so it is small."""
    rng, balance = np.random.default_rng(mix), ["range", "longest", "gini", "mad"][mix % 4]
    rules = [rule for rule in rule_twins.EVERY if not mix or rng.random() < 0.5]
    rules += ["reloads"] if mix % 2 else []
    count = 5 if "reloads" in rules else 7
    days = (small_days.random_day(count, 100 * mix + k, rules) for k in range(100))
    for at, day in enumerate(itertools.islice(filter(is_telling, days), 2)):
        workload, tours = WORKLOADS[(2 * mix + at) % 5], "any" if mix % 4 == 3 else "2opt"
        assert_whole_front(day, balance=balance, workload=workload, tours=tours)
    assert at == 1


def test_a_chains_running_totals_equal_a_fresh_evaluation():
    instance = jaxvrp.read(
        twins.EXAMPLES / "appliances.csv", fleet=twins.EXAMPLES / "appliance-fleet.csv", speed=25
    )
    engine = twins.engine(goal := Goal(instance, workload="duration", vehicles=4))
    improved = engine.improve(*twins.annealing(engine, steps=1500, kicks=3, epsilon=60))
    truth = goal.evaluate(improved.plans)
    assert truth.feasible.all() and improved.evaluations.feasible.all()
    np.testing.assert_allclose(improved.evaluations.cost, truth.points[:, 0], 1e-4)
    np.testing.assert_allclose(improved.evaluations.balance, truth.points[:, 1], atol=1e-2)


def test_a_rule_with_no_wide_form_runs_on_the_cores_and_says_so():
    front = jaxvrp.solve(
        rule_twins.day_with_shipments(6, 0, 2).instance(), form="wide", iterations=2
    )
    assert "The rule of breaks has no wide form" in front.info["note"]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"from_": ["", "A", ""]}, {"method": "nsga2"}, "nsga2 cannot handle shipments"),
        ({"prize": [5, "", ""]}, {"method": "hrs"}, "hrs cannot handle prizes"),
        ({}, {"method": "pls", "allow_unserved": True}, "pls cannot handle unserved stops"),
        ({"window": ["8:00-9:00; 10:00-11:00", "", ""]}, {"method": "ecm"}, "several windows"),
        ({"pickup": [1, 2, 3]}, {"method": "exact"}, "exact cannot handle pickups"),
        ({"pickup": [1, 2, 3]}, {"tours": "optimal"}, "optimal cannot handle pickups"),
        ({"Mon": [1, 1, 1], "Tue": [1, 1, 1]}, {"allow_unserved": True}, "is for one day"),
    ],
)
def test_a_method_refuses_a_rule_by_name(columns, options, message):
    with pytest.raises(jaxvrp.InputError, match=message):
        jaxvrp.solve(rule_twins.line(**columns), **options)


def test_exact_fronts_count_every_kind_of_load():
    loads = {"demand_weight": [1, 1, 1], "demand_volume": [6, 3, 3]}
    instance = rule_twins.line(capacity={"weight": 9, "volume": 10}, **loads)
    assert jaxvrp.solve(instance, method="exact")[0].cost == 80

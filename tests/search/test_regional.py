"""The default method on plans that are searched in regions."""

from dataclasses import replace

import numpy as np
import pytest
import twins
from feature_cases import CASES

import jaxvrp
from experiments.performance.memory import crowded_day
from jaxvrp.engine.regions import RegionEngine
from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import plan_of
from jaxvrp.search.setup import SearchSetup
from jaxvrp.search.strategies.auto.strategy import Auto
from jaxvrp.search.strategies.base import Round
from jaxvrp.search.strategies.regional import band
from jaxvrp.search.strategies.regional.drawing import drawn
from jaxvrp.search.strategies.regional.incumbent import Incumbent
from jaxvrp.search.strategies.regional.strategy import Regional
from jaxvrp_kernels.requests import UNASSIGNED

STOPS = twins.stops(600, capacity=12)
SMALL = {"region": 16, "finish_share": 0}  # whole plans would compile one more program a case


@pytest.fixture(autouse=True)
def rounds_by_regions(monkeypatch):
    def advance(strategy, round):
        rounds.append(round)
        usual(strategy, round)

    rounds, usual = [], Regional.advance
    monkeypatch.setattr(Regional, "advance", advance)
    return rounds


def assert_a_trade_off(front, rounds, plans=3):
    assert rounds and len(front) >= plans
    assert not any(plan.faults for plan in (front[0], front[len(front) - 1]))


@pytest.mark.parametrize("balance", twins.MEASURES)
def test_every_measure_gets_a_front_whose_cheapest_plan_beats_savings(balance, rounds_by_regions):
    front = jaxvrp.solve(STOPS, balance=balance, iterations=24, auto=SMALL)
    # The cheapest plan's longest route is within 1% of the farthest stop's round trip.
    assert_a_trade_off(front, rounds_by_regions, 2 if balance == "longest" else 3)
    archive = Archive(Goal(STOPS))  # it takes the detours out, which gains a little with no search
    archive.offer(SearchSetup(archive.goal).first_plan[None])
    assert front.points[0, 0] < 0.995 * archive.points[0, 0]


# Each case compiles twice. A rule's variants ("beside") are left out, and a replan has no regions.
@pytest.mark.parametrize("feature", [f for f in CASES if "beside" not in f and "replan" not in f])
def test_regions_take_each_rule_and_do_about_as_well_as_whole_plans(feature, rounds_by_regions):
    instance = CASES[feature](180)
    options = {"iterations": 16, "balance": "longest", "idle": "ignore"}
    whole = jaxvrp.solve(instance, auto={"region": 0}, **options)[0]
    assert not rounds_by_regions
    front = jaxvrp.solve(instance, auto=SMALL, **options)
    assert rounds_by_regions and not any(plan.faults for plan in front)
    assert front[0].cost < 1.03 * whole.cost
    assert not instance.allow_unserved or len(front[0].unserved) <= len(whole.unserved)


@pytest.mark.parametrize(
    ("instance", "options"),
    [
        (twins.stops(600, capacity=40), {"workload": "stops"}),
        twins.thorough(STOPS, {"form": "wide"}),
        (STOPS, {"vehicles": 290, "idle": "forbid"}),
        (twins.large_fleet(200), {"workload": "duration", "balance": "mad"}),
        (twins.streets(200, capacity=3), {}),
        (twins.stops(150, capacity=12), {"tours": "optimal"}),
    ],
    ids=["stops", "wide", "all vehicles used", "fleet", "streets", "optimal tours"],
)
def test_other_problems_get_a_front(instance, options, rounds_by_regions):
    front = jaxvrp.solve(instance, iterations=24, auto=SMALL, **options)
    assert_a_trade_off(front, rounds_by_regions)


def test_whole_plans_fill_in_the_front_at_the_end(monkeypatch):
    def advance(strategy, round):
        known.append(set(map(tuple, strategy.archive.points[:, :2].tolist())))
        usual(strategy, round)

    known, usual = [], Auto.advance
    monkeypatch.setattr(Auto, "advance", advance)
    jaxvrp.solve(STOPS, iterations=8, auto=SMALL)
    assert not known
    filled = jaxvrp.solve(STOPS, iterations=24, auto={"region": 16})
    assert set(map(tuple, filled.points.tolist())) - known[0]


def test_a_rough_front_comes_before_the_anneal_for_cost():
    strategy = Regional(twins.context(twins.engine(Goal(twins.stops(600, capacity=40)), region=16)))
    strategy.archive.offer(strategy.setup.first_plan[None])
    for number in range(8):  # the first 2% of a run
        strategy.advance(Round(np.random.default_rng(number), 8000, number / 400, 400 * 8000))
    spreads = strategy.archive.points[:, 1]
    assert len(spreads) > 4 and spreads[-1] < spreads[0] / 2


def test_the_range_narrows_far():
    spreads = jaxvrp.solve(twins.stops(600, capacity=40), iterations=56, auto=SMALL).points[:, 1]
    assert spreads[-1] < spreads[0] / 2


def test_a_fleet_too_small_for_savings_is_met(rounds_by_regions):
    instance = twins.stops(600, capacity=16)
    vehicles = SearchSetup(Goal(instance)).route_count - 2
    assert SearchSetup(Goal(instance, vehicles=vehicles)).first_plan[1, 0] == UNASSIGNED
    front = jaxvrp.solve(instance, vehicles=vehicles, iterations=24, auto=SMALL)
    assert rounds_by_regions and len(front[0].routes) <= vehicles


@pytest.mark.parametrize("cut", [2, 5, 7], ids=["annealing", "narrowing", "finishing"])
def test_a_resumed_run_ends_like_an_unbroken_one(tmp_path, cut):
    options = {"iterations": 12, "auto": {"region": 16}}
    whole = jaxvrp.solve(STOPS, **options)
    jaxvrp.solve(STOPS, out=tmp_path, callback=lambda p: p.round == cut, **options)
    resumed = jaxvrp.solve(STOPS, out=tmp_path, resume=True, **options)
    np.testing.assert_array_equal(resumed._plans, whole._plans)


def test_a_checkpoint_of_whole_plans_leaves_its_plans_to_a_run_by_regions():
    setup, engine = SearchSetup(Goal(STOPS)), twins.engine(Goal(STOPS), region=16)
    strategy = Regional(twins.context(engine))
    whole = Auto(twins.context(twins.engine(Goal(STOPS))))
    strategy.restore({name: np.asarray(value) for name, value in whole.state().items()})
    np.testing.assert_array_equal(strategy.state()["draft"], setup.first_plan)


def test_small_plans_and_other_methods_have_no_regions(rounds_by_regions):
    jaxvrp.solve(twins.stops(200), iterations=1)
    jaxvrp.solve(twins.stops(150, capacity=12), iterations=1, auto={"region": 0})
    jaxvrp.solve(twins.stops(150, capacity=12), iterations=1, auto=SMALL, method="moead")
    assert not rounds_by_regions


def test_a_sweep_by_regions_answers_each_bound_for_each_seed(rounds_by_regions):
    rows = jaxvrp.sweep(STOPS, epsilons=[1000, 150], seeds=[1, 2], iterations=24, auto=SMALL)
    assert rounds_by_regions and all(row["range"] <= row["epsilon"] for row in rows)
    assert len({row["cost"] for row in rows}) == 4


@pytest.mark.parametrize("seed", range(5))
def test_regions_are_disjoint_fit_their_config_and_begin_at_the_most_urgent_route(seed):
    engine, rng = twins.engine(Goal(STOPS), region=16), np.random.default_rng(seed)
    incumbent, config = Incumbent(engine.setup, engine.setup.first_plan, 99), engine.region
    urgency = rng.random(engine.setup.vehicles) * (incumbent.routes.sizes > 0)
    regions = drawn(incumbent, urgency, rng.random(1 + 3 * seed), config, rng)
    vehicles = np.concatenate([region.vehicles for region in regions])
    assert len(set(vehicles)) == len(vehicles) and urgency.argmax() in regions[0].vehicles
    for own, part in regions:
        assert len(own) <= config.vehicles and part.shape[1] <= config.tasks
        np.testing.assert_array_equal(part, incumbent.plan[:, np.isin(incumbent.plan[1], own)])


def test_the_incumbent_refuses_a_region_that_comes_back_overloaded_or_dearer():
    setup, none = SearchSetup(Goal(STOPS)), np.zeros(0, int)
    incumbent = Incumbent(setup, setup.first_plan, 99)
    region = incumbent.region(np.arange(3), none)
    alone = incumbent.region(np.array([3, setup.vehicles - 1]), none)
    region.part[1], alone.part[1, -1] = 0, setup.vehicles - 1
    incumbent.take([region, alone], band.WorkloadBand())
    np.testing.assert_array_equal(incumbent.plan, setup.first_plan)
    incumbent.take([region, alone])
    assert incumbent.routes.sizes[[1, -1]].tolist() == [(setup.first_plan[1] == 1).sum(), 1]


def test_the_incumbent_refuses_a_region_that_serves_fewer():
    setup = SearchSetup(Goal(replace(STOPS, allow_unserved=True)))
    incumbent = Incumbent(setup, setup.first_plan, 99)
    region = incumbent.region(np.arange(3), np.zeros(0, int))
    region.part[1, 0] = UNASSIGNED
    incumbent.take([region])
    assert not len(incumbent.unassigned)


def test_a_route_too_long_for_a_region_gives_up_whole_requests():
    setup = SearchSetup(Goal(CASES["shipments"](12)))  # task 3 is the source of task 4
    incumbent = Incumbent(setup, plan_of([range(12)]), most_tasks=4)
    assert incumbent.unassigned.tolist() == list(range(3, 12)) and not incumbent.feasible


def test_the_long_routes_get_the_first_try_at_a_narrower_range():
    workloads, goal = np.array([10.0, 11, 50, 100]), Goal(STOPS)
    first, later = (band.towards(goal, workloads, wanted, 5) for wanted in (85, 80))
    assert first[:2] == (10, 95) and later[:2] == (15, 90)
    assert first.high_weight == 2  # two short routes would have to grow instead


@pytest.mark.parametrize(("before", "after"), [(16, 0), (0, 16)])
def test_a_run_resumes_with_its_regions_switched_on_or_off(tmp_path, before, after):
    first = jaxvrp.solve(STOPS, out=tmp_path, iterations=3, auto={"region": before})
    resumed = jaxvrp.solve(STOPS, out=tmp_path, resume=True, iterations=6, auto={"region": after})
    assert resumed.info["rounds"] == 6
    assert jaxvrp.compare([resumed, first])[0]["coverage"] == 1


@pytest.mark.parametrize(
    ("vehicles", "capacity", "by_regions"),
    [(60, 100, True), (10, 100, False), (20, 600, False)],
    ids=["over half the jobs fit", "few jobs fit", "a region's matrix would be huge"],
)
def test_which_fleets_for_many_jobs_get_regions(vehicles, capacity, by_regions):
    day = crowded_day(5000, 20, vehicles)
    day["vehicles"] = [each | {"capacity": [capacity]} for each in day["vehicles"]]
    engine = twins.engine(Goal(jaxvrp.read(day), vehicles=vehicles), region=256)
    assert isinstance(engine, RegionEngine) == by_regions

"""The default method on plans that are searched in regions."""

import numpy as np
import pytest
import twins

import jaxvrp
from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import UNPLACED
from jaxvrp.search.outset import Outset
from jaxvrp.search.strategies.auto.strategy import Auto
from jaxvrp.search.strategies.regional import window
from jaxvrp.search.strategies.regional.draft import Draft, seated
from jaxvrp.search.strategies.regional.drawing import drawn
from jaxvrp.search.strategies.regional.strategy import Regional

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


def assert_a_trade_off(front, rounds):
    assert rounds and len(front) >= 3
    assert not any(plan.faults for plan in (front[0], front[len(front) - 1]))


@pytest.mark.parametrize("balance", twins.MEASURES)
def test_every_measure_gets_a_front_whose_cheapest_plan_beats_savings(balance, rounds_by_regions):
    front = jaxvrp.solve(STOPS, balance=balance, iterations=24, auto=SMALL)
    assert_a_trade_off(front, rounds_by_regions)
    savings = Goal(STOPS).assess(Outset(Goal(STOPS)).first_plan[None]).points[0, 0]
    assert front.points[0, 0] < savings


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


def test_the_range_narrows_far():
    spreads = jaxvrp.solve(twins.stops(600, capacity=40), iterations=56, auto=SMALL).points[:, 1]
    assert spreads[-1] < spreads[0] / 2


def test_a_fleet_too_small_for_savings_is_met(rounds_by_regions):
    instance = twins.stops(600, capacity=16)
    vehicles = Outset(Goal(instance)).route_count - 2
    assert Outset(Goal(instance, vehicles=vehicles)).first_plan[1, 0] == UNPLACED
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
    outset, engine = Outset(Goal(STOPS)), twins.engine(Goal(STOPS), region=16)
    strategy = Regional(twins.context(engine))
    whole = Auto(twins.context(twins.engine(Goal(STOPS))))
    strategy.restore({name: np.asarray(value) for name, value in whole.state().items()})
    np.testing.assert_array_equal(strategy.state()["draft"], outset.first_plan)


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
def test_regions_are_disjoint_fit_their_shape_and_begin_at_the_most_urgent_route(seed):
    engine, rng = twins.engine(Goal(STOPS), region=16), np.random.default_rng(seed)
    draft, shape = Draft(engine.outset, engine.outset.first_plan), engine.region
    urgency = rng.random(engine.outset.vehicles) * (draft.routes.sizes > 0)
    regions = drawn(draft, urgency, rng.random(1 + 3 * seed), shape, rng)
    vehicles = np.concatenate([region.vehicles for region in regions])
    assert len(set(vehicles)) == len(vehicles) and urgency.argmax() in regions[0].vehicles
    for own, part in regions:
        assert len(own) <= shape.vehicles and part.shape[1] <= shape.tasks
        np.testing.assert_array_equal(part, draft.plan[:, np.isin(draft.plan[1], own)])


def test_a_draft_refuses_a_region_that_comes_back_overloaded_or_dearer():
    outset = Outset(Goal(STOPS))
    draft = Draft(outset, outset.first_plan)
    region, alone = draft.region(np.arange(3)), draft.region(np.array([3, outset.vehicles - 1]))
    region.part[1], alone.part[1, -1] = 0, outset.vehicles - 1
    draft.take([region, alone], window.Window())
    np.testing.assert_array_equal(draft.plan, outset.first_plan)
    draft.take([region, alone])
    assert draft.routes.sizes[[1, -1]].tolist() == [(outset.first_plan[1] == 1).sum(), 1]


def test_seating_places_every_task_within_the_room_of_a_route():
    outset = Outset(Goal(STOPS))
    plan = np.array([np.arange(600), np.repeat([UNPLACED, 0], 300)], np.int32)
    placed = seated(plan, outset, most=3)
    assert sorted(placed[0]) == list(range(600)) and np.bincount(placed[1]).max() == 3


def test_the_long_routes_get_the_first_try_at_a_narrower_range():
    workloads, goal = np.array([10.0, 11, 50, 100]), Goal(STOPS)
    first, later = (window.towards(goal, workloads, wanted, 5) for wanted in (85, 80))
    assert first[:2] == (10, 95) and later[:2] == (15, 90)
    assert first.high_price == 2  # two short routes would have to grow instead


@pytest.mark.parametrize(("before", "after"), [(16, 0), (0, 16)])
def test_a_run_resumes_with_its_regions_switched_on_or_off(tmp_path, before, after):
    first = jaxvrp.solve(STOPS, out=tmp_path, iterations=3, auto={"region": before})
    resumed = jaxvrp.solve(STOPS, out=tmp_path, resume=True, iterations=6, auto={"region": after})
    assert resumed.info["rounds"] == 6
    assert jaxvrp.compare([resumed, first])[0]["coverage"] == 1

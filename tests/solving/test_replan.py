"""A day that changes: what stays, what moves, and what is refused."""

import json

import numpy as np
import openpyxl
import pytest
import twins
from dispatch_twins import STOPS, drivers_of, records
from replan_twins import changed_day

import jaxvrp
from experiments.inputs import firm_days

NOW = 10.5 * 60


@pytest.fixture
def morning(firm):
    """A plan in which all six drivers work, and its sheet."""
    plan = firm.solve().fairest()
    return plan, jaxvrp.write_plan(plan, firm.folder / "plan.csv")


def served_by(plan, time):
    """By driver, the visits whose service has begun."""
    return {r.vehicle: [v for v in r.visits if v.start < time] for r in plan.routes}


def busiest(plan):
    """The driver with the most stops on both sides of `NOW`."""
    done = served_by(plan, NOW)
    return max(plan.routes, key=lambda r: min(n := len(done[r.vehicle]), len(r.stops) - n))


@pytest.mark.parametrize("workload", ["distance", "work", "stops"])
@pytest.mark.parametrize("timed", [False, True])
def test_fronts_of_seven_stops_equal_brute_force(workload, timed):
    sizes = []
    for seed in range(len(workload), len(workload) + 4):
        day = changed_day(seed, timed=timed)
        truth = day.front("range", workload, "2opt")
        twins.assert_same_front(day.replan(workload=workload, iterations=12).points, truth)
        sizes.append(len(truth))
    assert max(sizes) > 2


def test_the_morning_stays_and_new_goods_are_loaded_first(firm, morning):
    earlier, sheet = morning
    front, before = firm.replan(firm.changed(3), sheet, now="10:30"), served_by(earlier, NOW)
    set_out = {route.vehicle for route in earlier.routes if route.departure < NOW}
    on_board = {stop: name for stop, name in drivers_of(earlier).items() if name in set_out}
    assert front.objectives == ("cost", "range", "changes") and on_board
    for plan in front:
        assert not plan.faults and on_board.items() <= drivers_of(plan).items()
        for route in plan.routes:
            done, names = before[route.vehicle], [visit.stop for visit in route.visits]
            assert names[: len(done)] == [visit.stop for visit in done]
            starts = [visit.start for visit in route.visits[: len(done)]]
            assert starts == pytest.approx([visit.start for visit in done], abs=1)
            assert route.vehicle in set_out or route.departure >= NOW
            for stop in set(route.stops) - set(on_board) if route.vehicle in set_out else ():
                assert route.reloads[0].start >= NOW
                assert names.index("Load new goods") < names.index(stop)
            assert route.workload == pytest.approx(route.spent.driving + route.spent.service)


def test_a_break_that_was_taken_stays_where_it_was(firm, morning):
    earlier, sheet = morning
    rows = [row | {"window": ""} for row in firm_days.day(STOPS, 1, 0, 2)]
    taken = {route.vehicle: route.breaks[0].start for route in earlier.routes}
    for plan in firm.replan(firm.written(rows), sheet, now="14:05"):
        starts = {route.vehicle: [rest.start for rest in route.breaks] for route in plan.routes}
        assert starts == {name: [pytest.approx(start, abs=1)] for name, start in taken.items()}


def test_an_absent_drivers_stops_are_the_fewest_changes(firm, morning):
    earlier, sheet = morning
    gone = earlier.routes[1]
    front = firm.replan(firm.stops, sheet, absent=[gone.vehicle])
    assert set(front.pick(max_changes=len(gone.stops)).changes) == set(gone.stops)
    for plan in front:
        moved = drivers_of(earlier).items() - drivers_of(plan).items()
        assert plan.objectives[2] == len(moved) and gone.vehicle not in drivers_of(plan).values()


def test_a_driver_who_falls_ill_on_the_road_brings_the_goods_back(firm, morning):
    earlier, sheet = morning
    ill = busiest(earlier)
    rows = [row | {"window": ""} for row in firm.rows]
    plan = firm.replan(firm.written(rows), sheet, now="10:30", absent=[ill.vehicle])[0]
    [own] = (route for route in plan.routes if route.vehicle == ill.vehicle)
    assert 0 < len(own.stops) < len(ill.stops) and own.stops == ill.stops[: len(own.stops)]
    loaded = {}
    for route in plan.routes:
        time = route.departure
        for visit in route.visits:
            loaded[visit.stop] = time = visit.leaves if visit.is_reload else time
    for stop in ill.stops[len(own.stops) :]:
        assert loaded[stop] >= own.departure + own.duration - 1e-3


def test_statuses_sheets_and_a_second_replan(firm, morning, cli):
    earlier, sheet = morning
    route = busiest(earlier)
    dropped, other = route.stops[-1], next(r for r in earlier.routes if r != route)
    stops = firm.changed(2, **{dropped: "cancelled", other.stops[-1]: "done"})
    flags = [*firm.flags, "--iterations", 4]
    status, out, _ = cli("replan", stops, sheet, *flags, "--now", "10:30", "--out", "noon")
    assert status == 0 and dropped in out
    assert cli("pick", "noon", "--max-changes", 3, "--out", "noon.xlsx")[0] == 0
    rows = list(openpyxl.load_workbook(firm.folder / "noon.xlsx")["All routes"].values)
    marks = {row[rows[0].index("stop")]: row[rows[0].index("change")] for row in rows[1:]}
    assert marks[other.stops[-1]] == marks[route.stops[0]] == "done or under way"
    assert [marks[row["id"]] for row in records(stops)[-2:]] == ["new", "new"]
    assert any(f"no longer {dropped}: cancelled" in row for row in rows)
    status, out, _ = cli("check", "noon", "noon.xlsx")
    assert status == 0 and "unchanged" in out
    assert cli("replan", stops, "noon.xlsx", *flags, "--now", "11:45", "--out", "late")[0] == 0
    assert jaxvrp.load(firm.folder / "late").points[:, 2].min() == 0


def test_an_order_after_the_last_shift_is_named(firm, morning):
    with pytest.raises(jaxvrp.InputError, match=r"'C\d+'.* needs a driver who is still at work"):
        firm.replan(firm.changed(1), morning[1], now="18:00")


def test_vrooms_input_is_replanned_from_vrooms_output(tmp_path):
    problem = twins.ROOT / "tests/samples/format-6/problem.json"
    earlier = jaxvrp.load(problem.parent).knee()
    file = jaxvrp.write_plan(earlier, tmp_path / "solution.json")
    plan = jaxvrp.replan(problem, file, iterations=2).pick(max_changes=0)
    assert drivers_of(plan) == drivers_of(earlier)


def test_a_driver_without_a_break_is_given_none(firm):
    *others, last = firm_days.fleet(STOPS + 12)
    firm.written(
        [*others, last | {"shift": "8:00-13:00", "break": "", "break window": ""}], "fleet.csv"
    )
    earlier = firm.solve().fairest()
    assert firm.replan(firm.stops, earlier, now="14:30")[0].cost <= earlier.cost + 1e-6


def test_a_stored_replan_opens_and_goes_on(firm, morning):
    options = {"now": "10:30", "out": firm.folder / "out"}
    front = firm.replan(firm.changed(3), morning[1], **options)
    stored = jaxvrp.load(options["out"])
    assert [plan.routes for plan in stored] == [plan.routes for plan in front]
    routes = json.loads((options["out"] / "front.json").read_text())["plans"][0]["routes"]
    assert not any(stop.startswith("Load") for route in routes for stop in route["stops"])
    resumed = firm.replan(firm.changed(3), morning[1], resume=True, iterations=6, **options)
    assert jaxvrp.compare([resumed, front])[0]["coverage"] == 1


def test_like_vehicles_without_a_list_keep_their_rounds():
    instance = twins.stops(20)
    earlier = jaxvrp.solve(instance, iterations=3)[0]
    front = jaxvrp.replan(instance, [route.stops for route in earlier.routes[::-1]], iterations=3)
    assert front[0].cost <= earlier.cost + 1e-6 and front.points[:, 2].min() == 0


def test_yesterdays_plan_starts_a_day_without_one_driver_and_one_customer(firm, morning):
    earlier, sheet = morning
    ill, closed = earlier.routes[0].vehicle, earlier.routes[1].stops[0]
    stops = firm.written([row for row in firm.rows if row["id"] != closed])
    front = firm.solve(stops, start=sheet, absent=ill)
    assert all(repr(name) in " ".join(front.warnings) for name in (ill, closed))
    names = sorted({route.vehicle for route in earlier.routes} - {ill})
    for plan in front:
        pairs = [(drivers_of(earlier)[stop], name) for stop, name in drivers_of(plan).items()]
        kept = np.array([[pairs.count((old, new)) for new in names] for old in names])
        assert (kept + kept.T <= np.add.outer(kept.diagonal(), kept.diagonal())).all()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--absent", "Bem"], "driver in --absent: 'Bem'"),
        (["--absent", "Ada,Ben,Cleo,Dev,Eva,Finn"], "No driver is left"),
        (["--now", "soon"], "--now"),
        (["--third", "vehicles"], "third objective is its changes"),
        (["--method", "hrs"], "cannot replan"),
    ],
)
def test_a_wrong_flag_gets_a_sentence(firm, morning, cli, flags, words):
    status, _, err = cli("replan", firm.stops, morning[1], *firm.flags, *flags)
    assert status == 2 and words in err


def test_a_done_stop_that_the_plan_lacks_is_named_by_its_row(firm, morning):
    late = records(firm.changed(1))[-1]["id"]
    with pytest.raises(jaxvrp.InputError, match=f"row 27: '{late}' is done, but .* does not have"):
        firm.replan(firm.changed(1, **{late: "done"}), morning[1], now="9:00")

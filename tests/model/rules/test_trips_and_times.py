"""Reloads, speeds, overtime, soft windows and setups, on days whose answers are plain to see."""

import json

import numpy as np
import openpyxl
import pytest
import twins
from rule_twins import LINE, line, vroom

import jaxvrp

COURIERS = [twins.EXAMPLES / "couriers.csv", "--fleet", twins.EXAMPLES / "courier-fleet.csv"]
HEAVY = {"demand": [6, 6, 6]}


def van(**cells):
    return {"name": ["Ann"], **{name.replace("_", " "): [cell] for name, cell in cells.items()}}


def route_of(instance, *stops, **options):
    plan = jaxvrp.check(instance, [list(stops)], **options)
    return plan.routes[0], plan.faults


def test_a_depot_between_stops_is_a_reload_and_the_day_counts_all_trips():
    instance = line(van(capacity=12, reload=15), **HEAVY)
    route, faults = route_of(instance, "Depot", "A", "Depot", "B", "C", "Depot", workload="work")
    assert (route.stops, route.length, route.load, faults) == (("A", "B", "C"), 80, 12, [])
    assert (route.workload, [visit.start for visit in route.reloads]) == (95, [20])
    assert "carries 18" in route_of(instance, "A", "B", "C")[1][0]


def test_a_trip_waits_for_its_last_goods_and_loads_meanwhile():
    instance = line(van(capacity=12, reload=15), ready=["", "", 100], closes=[10, "", ""], **HEAVY)
    route, faults = route_of(instance, "A", "Depot", "B", "C")
    assert [visit.start for visit in route.visits] == [10, 85, 120, 130] and not faults
    assert "reaches 'A' 100 after" in route_of(instance, "A", "C", "Depot", "B")[1][0]


def test_trips_are_limited_and_only_some_vehicles_reload():
    fleet = {"name": ["Ann", "Bo"], "capacity": [6, 6], "reload": [0, ""], "max trips": [2, ""]}
    instance, stops = line(fleet, **HEAVY), ["A", "Depot", "B", "Depot", "C"]
    [fault] = jaxvrp.check(instance, [stops]).faults
    assert fault == "Route Ann makes 3 trips, above the limit of 2."
    [fault] = jaxvrp.check(instance, [["C"], stops[:3]]).faults
    assert "Route Bo" in fault and "may not reload" in fault
    with pytest.raises(jaxvrp.InputError, match="capacity of 12, and the demand is 18"):
        jaxvrp.solve(line(van(capacity=6, reload=0, max_trips=2), **HEAVY))


def test_lateness_delays_the_later_stops():
    instance = line(closes=[4, 16, 30], service=[5, 0, 0], late_cost_per_hour=[60, 120, ""])
    route, faults = route_of(instance, "A", "B", "C")
    assert route.late == {"A": 6, "B": 9, "C": 5} and route.cost == 60 + 6 + 2 * 9
    assert faults == ["Route 1 reaches 'C' 5 after its time window closes."]


@pytest.mark.parametrize(("wage", "departure"), [(30, 0), (90, 80)])
def test_a_route_is_late_on_purpose_only_if_waiting_costs_more(wage, departure):
    columns = {"opens": [0, 100, 0], "closes": [10, 200, 300], "late_cost_per_hour": [60, "", ""]}
    route, faults = route_of(line(van(cost_per_hour=wage), **columns), "A", "B", "C")
    assert (route.departure, faults) == (departure, [])


@pytest.mark.parametrize("shift", [{"shift": 45}, {"shift_start": 0, "shift_end": 45}])
def test_overtime_is_paid_on_top_and_limited(shift):
    pay = {"cost_per_hour": 60, "overtime_cost_per_hour": 120}
    route, faults = route_of(line(van(overtime=20, **shift, **pay)), "A", "B", "C")
    assert (route.overtime, route.cost, faults) == (15, 60 + 60 + 30, [])
    assert route_of(line(van(overtime=10, **shift, **pay)), "A", "B", "C")[1]


def test_a_setup_is_spent_once_for_a_run_of_stops_at_one_place():
    instance = jaxvrp.read(LINE | {"x": [0, 10, 10, 30], "setup": ["", 7, 8, ""]})
    assert route_of(instance, "A", "B", "C")[0].spent.service == 7
    assert route_of(instance, "A", "C", "B")[0].spent.service == 15


@pytest.mark.parametrize("has_durations", [False, True])
def test_each_vehicle_has_its_speed_and_traffic_slows_all(write, has_durations):
    ids, gaps = LINE["id"], abs(np.subtract.outer(LINE["x"], LINE["x"]))
    rows = [["", *ids], *([name, *row] for name, row in zip(ids, 2 * gaps, strict=True))]
    table = write("times.csv", "\n".join(",".join(map(str, row)) for row in rows))
    options = {"durations": table} if has_durations else {"speed": 30}
    fleet = {"name": ["Van", "Bike"], "speed": ["", "15 km/h"]}
    plan = jaxvrp.check(jaxvrp.read(LINE, fleet=fleet, traffic=1.5, **options), [["C"], ["A", "B"]])
    assert [route.duration for route in plan.routes] == pytest.approx([180, 240])


def test_traffic_slows_vrooms_input(write):
    plan = jaxvrp.check(jaxvrp.read(vroom(write), traffic=1.25), [["1", "2"]])
    assert plan.cost == 500


def test_solomons_headers_still_make_a_window():
    tasks = line(ready_time=[5, 6, 7], due_date=[50, 60, 70]).tasks
    assert tasks.opens.tolist() == [5, 6, 7] and not tasks.ready.any()


def test_ready_beside_the_closing_times_of_a_week_opens_the_window():
    tasks = line(Mon=[1, 1, 1], Tue=[1, 0, 0], ready=[5, 6, 7], closes=[50, 60, 70]).tasks
    assert sorted(tasks.opens.tolist()) == [5, 5, 6, 7] and not tasks.ready.any()


def test_a_shipment_is_ready_where_it_is_collected():
    tasks = line(demand=["", 3, 1], from_=["", "A", ""], ready=["", 40, 50]).tasks
    assert (tasks.opens.tolist(), tasks.ready.tolist()) == ([40, 0, 0], [0, 0, 50])


@pytest.mark.parametrize(
    ("fleet", "columns", "words"),
    [
        (van(overtime_cost_per_hour=9), {}, "row 1, .*'Ann'.* has no shift"),
        (van(overtime=30), {}, "row 1, .*'Ann'.* has no shift"),
        (van(profile="bike"), {}, "row 1 .*'Ann'.* no matrix for it"),
        (van(speed=0), {}, "row 1, .*'Ann'.* give a distance an hour"),
        (van(max_trips=3), {}, "row 1, .*'Ann'.* has no reload"),
        (van(reload=5, max_trips=0), {}, "row 1, .*'Ann'"),
        (None, {"ready": ["", "11:00", ""], "closes": ["", "10:00", ""]}, "row 3, .*'B'.* after"),
        (van(shift_end="9:00"), {"ready": ["", "8:50", ""]}, "'B'.*row 3.* ready too late"),
        (van(reload=5), {"Mon": [1, 1, 1], "Tue": [1, 1, 1]}, "a week cannot handle reloads"),
    ],
)
def test_a_contradiction_names_its_row(fleet, columns, words):
    with pytest.raises(jaxvrp.InputError, match=words):
        jaxvrp.solve(line(fleet, **columns))


def test_a_reload_in_a_plan_is_not_passed_over():
    route = {"stops": ["A", "B", "C"], "reloads": [{"after": "A"}]}
    with pytest.raises(jaxvrp.InputError, match="has a reload, and no vehicle may make one"):
        jaxvrp.check(line(), [route])


def test_every_kind_of_sheet_shows_the_day_and_reads_back(cli, tmp_path):
    assert cli("solve", *COURIERS, "--workload", "work", "--iterations", 4, "--out", "day")[0] == 0
    front = jaxvrp.load(tmp_path / "day")
    plan = next(p for p in front if any(r.late for r in p.routes))
    [stop, *_], reloads = (
        [s for r in plan.routes for s in r.late],
        sum(len(r.reloads) for r in plan.routes),
    )
    for name in ("plan.csv", "plan.xlsx", "plan.json", "plan.sol"):
        said = cli("pick", "day", "--plan", plan.number, "--out", name)[1]
        assert f"is late at {stop!r}" in said and said.count("reloads after") == reloads > 0
        status, said, _ = cli("check", "day", name)
        assert status == 0 and "unchanged" in said
    header, *rows = openpyxl.load_workbook(tmp_path / "plan.xlsx")["All routes"].values
    rows = [dict(zip(header, row, strict=True)) for row in rows]
    assert sum(row["name"] == "reload" for row in rows) == reloads
    assert stop in [row["stop"] for row in rows if row["late"]]
    routes = json.loads((tmp_path / "plan.json").read_text())["routes"]
    assert [list(each) for route in routes for each in route.get("reloads", ())] == reloads * [
        ["after", "start"]
    ]
    assert not any("Depot" in route["stops"] for route in routes)


@pytest.mark.parametrize("name", ["C201R0.5", "R205R0.25", "R2_2_01R0.5"])
def test_the_proven_multi_trip_plans_are_feasible_at_their_cost(shared, name):
    file = shared / f"data/multitrip/{name}.vrp"
    plan = jaxvrp.check(jaxvrp.read(file), file.with_suffix(".sol"))
    assert not plan.faults
    assert f"Cost: {10 * plan.cost:.0f}" in file.with_suffix(".sol").read_text()


@pytest.mark.parametrize("now", ["8:20", "9:15", "10:05", "10:40"])
def test_a_replan_keeps_the_trips_made_and_reloads_for_new_goods(write, now):
    stops, _, fleet = COURIERS
    earlier = jaxvrp.solve(jaxvrp.read(stops, fleet=fleet), iterations=4, workload="work")[0]
    later = write("later.csv", stops.read_text() + "New,1.5,1.5,4,5,3,,,\n")
    front = jaxvrp.replan(later, earlier, fleet=fleet, now=now, iterations=4, workload="work")
    time = 60 * int(now[:-3]) + int(now[-2:])
    done = {r.vehicle: [v for v in r.visits if v.start < time] for r in earlier.routes}
    for plan in front:
        assert not plan.faults
        for route in plan.routes:
            own, names = done.get(route.vehicle, []), [visit.stop for visit in route.visits]
            assert names[: len(own)] == [visit.stop for visit in own]
            assert [v.late for v in route.visits[: len(own)]] == pytest.approx(
                [v.late for v in own]
            )
            if "New" in names:
                loads = [v.leaves for v in route.visits[: names.index("New")] if v.is_reload]
                assert max([route.departure, *loads]) >= time

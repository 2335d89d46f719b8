import json

import numpy as np
import pytest
import twins
from rule_twins import vroom
from twins import read_plans

import jaxvrp
from experiments.inputs.vroom_days import vroom_day
from jaxvrp.settings import Objectives

SHIPMENT = {"pickup": {"id": 1, "location_index": 3}, "delivery": {"id": 1, "location_index": 1}}


def planned(file, write, *stops):
    goal = Objectives().goal(jaxvrp.read(file))
    [array] = read_plans(
        write("plan.json", json.dumps({"routes": [{"stops": stops, "vehicle": 7}]})), goal
    )
    return jaxvrp.Plan(goal, array)


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({}, 400),
        ({"job": {"service": 50, "setup": 20}}, 400),
        ({"vehicle": {"costs": {"fixed": 7, "per_hour": 1800}}}, 207),
        ({"vehicle": {"costs": {"per_hour": 100, "per_km": 10}}, "metres": True}, 51),
        ({"vehicle": {"end_index": None}}, 200),
        ({"vehicle": {"start_index": None}}, 300),
        ({"vehicle": {"speed_factor": 2}}, 200),
        ({"matrices": {"car": {"durations": [[1] * 3] * 3, "costs": [[5] * 3] * 3}}}, 15),
    ],
)
def test_costs_are_vrooms(write, changes, cost):
    made = planned(vroom(write, **changes), write, 1, 2)
    assert (made.cost, made.faults) == (cost, [])


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"vehicle": {"max_tasks": 1}}, "has 2 stops"),
        ({"vehicle": {"max_travel_time": 399}}, "above the limit of 399"),
        ({"vehicle": {"max_travel_time": 399}, "metres": True}, "drives for 400"),
        ({"vehicle": {"max_distance": 3999}, "metres": True}, "is 4000 long"),
        ({"vehicle": {"capacity": [9, 1]}, "job": {"pickup": [1, 2]}}, "carries 2 in amount 2"),
        ({"vehicle": {"skills": [1]}, "job": {"skills": [1, 2]}}, "needs the skill 2"),
        (
            {"vehicle": {"time_window": [0, 460]}, "job": {"service": 50, "setup": 20}},
            "returns at 470",
        ),
    ],
)
def test_limits_are_vrooms(write, changes, fault):
    assert fault in " ".join(planned(vroom(write, **changes), write, 1, 2).faults)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"job": {"service_per_type": {"": "5"}}}, "job 1, service_per_type has"),
        ({"vehicle": {"profile": "bike"}}, "vehicle 7 has the profile 'bike', and matrices"),
        ({"job": {"id": 2}}, "job 2 repeats an id"),
        ({"job": {"location_index": 4}}, "job 1 has location_index 4; give an index below 4"),
        (
            {"job": {"delivery": [1]}},
            "job 1 has 1 kinds of load, and the vehicles have a capacity for 0",
        ),
        ({"job": {"time_windows": [[5, 1]]}}, "job 1 has time_windows"),
        ({"job": {"service": "60"}}, 'job 1 has service "60"; give a number'),
        ({"vehicle": {"breaks": [{"id": 1, "max_load": [5]}]}}, "break 1 has max_load"),
        ({"vehicle": {"costs": {"per_km": 5}}}, "vehicle 7 has per_km; add a matrix of distances"),
        ({"vehicle": {"breaks": [{"id": 3, "max_load": [0]}]}}, "break 3 has max_load"),
        (
            {"vehicle": {"time_window": [0, 9], "breaks": [{"id": 3, "service": 10}]}},
            "vehicle 7 has breaks",
        ),
        ({"vehicle": {"profile": "bike"}}, "bike lacks durations"),
        (
            {"shipments": [{"pickup": SHIPMENT["pickup"]}]},
            "shipment number 1 of the list lacks delivery",
        ),
        ({"matrices": {"car": {"durations": [[0, 1], [1]]}}}, "no square table"),
        ({"vehicles": []}, "lacks VROOM's vehicles"),
    ],
)
def test_what_is_wrong_or_unsupported_is_refused_by_name(write, changes, message):
    with pytest.raises(jaxvrp.InputError, match=message):
        jaxvrp.read(vroom(write, **changes))


def test_an_unknown_key_and_straight_lines_get_a_warning():
    vehicle, job = {"id": 1, "start": [11, 48]}, {"id": 1, "location": [11, 48.1], "colour": "red"}
    instance = jaxvrp.read({"vehicles": [vehicle], "jobs": [job]})
    assert ["'colour'" in instance.warnings[0], "50 km/h" in instance.warnings[1]] == [True, True]
    assert instance.travel.durations[0, 1] == 801


def test_a_solution_splits_a_leg_at_a_break(write, tmp_path):
    rest = {"id": 5, "service": 60, "time_windows": [[330, 330]]}
    vehicle = {"breaks": [rest], "capacity": [5], "time_window": [0, 900]}
    first = SHIPMENT["pickup"] | {"time_windows": [[300, 300]]}
    shipments = [SHIPMENT | {"pickup": first, "amount": [2], "priority": 3}]
    file = vroom(write, vehicle=vehicle, shipments=shipments, metres=True)
    jaxvrp.write_plan(planned(file, write, "pickup-1", "delivery-1", 1), tmp_path / "out.json")
    solution = json.loads((tmp_path / "out.json").read_text())
    keys = ("type", "arrival", "duration", "distance", "load")
    assert [tuple(step[key] for key in keys) for step in solution["routes"][0]["steps"]] == [
        ("start", 0, 0, 0, [0]),
        ("pickup", 300, 300, 3000, [2]),
        ("break", 330, 330, 3300, [2]),
        ("delivery", 560, 500, 5000, [0]),
        ("job", 560, 500, 5000, [0]),
        ("end", 660, 600, 6000, [0]),
    ]
    totals = {"cost": 600, "unassigned": 1, "service": 60, "priority": 6, "pickup": [2]}
    assert totals.items() <= solution["summary"].items()
    assert [(job["type"], job["id"]) for job in solution["unassigned"]] == [("job", 2)]


def test_a_day_that_does_not_fit_gives_a_front_that_keeps_the_priorities(cli, write):
    day = vroom_day(0, jobs=20, vehicles=2)
    for job in day["jobs"]:
        job |= {"service": 5000, "skills": []}
    day["jobs"][0] |= {"service": 12000, "priority": 1, "time_windows": []}
    file = write("day.json", json.dumps(day))
    status, out, _ = cli("solve", file, "--iterations", 2, "--out", "o")
    plans = json.loads((file.parent / "o/front.json").read_text())["plans"]
    assert status == 0 and "fits into no route, for lack of time" in out
    assert len({len(plan["unserved"]) for plan in plans}) == 1
    assert not any(str(day["jobs"][0]["id"]) in plan["unserved"] for plan in plans)
    assert cli("pick", "o", "--plan", 1, "--out", "plan.json")[0] == 0
    cost = json.loads((file.parent / "plan.json").read_text())["summary"]["cost"]
    status, out, _ = cli("check", file, "plan.json")
    assert status == 0 and f"cost {cost}," in out and cost == plans[0]["objectives"][0]


def test_vrooms_own_example_has_its_cost(cli, shared):
    folder = shared / "data/vroom"
    status, out, _ = cli("check", folder / "example_2.json", folder / "example_2_sol.json")
    assert status == 0 and "cost 5461," in out
    for file in folder.glob("*.json"):
        assert "_sol" in file.name or jaxvrp.read(file).allow_unserved


def solution_of(name, write, *stops):
    goal = Objectives().goal(jaxvrp.read(twins.CASES / f"vroom-{name}.json"))
    listed = write("plan.json", json.dumps({"routes": [{"stops": stops}]}))
    plan = jaxvrp.Plan(goal, read_plans(listed, goal)[0])
    return json.loads(jaxvrp.write_plan(plan, listed).read_text())


@pytest.mark.parametrize(
    ("name", "places"), [("no-end", [0, 1, 2, 3, 3]), ("no-start", [1, 1, 2, 3, 0])]
)
def test_a_solution_has_a_start_and_an_end(write, name, places):
    steps = solution_of(name, write, 1, 2, 3)["routes"][0]["steps"]
    assert [step["location_index"] for step in steps] == places
    assert (steps[0]["type"], steps[-1]["type"]) == ("start", "end")


def test_a_solution_has_distances_beside_costs_and_amounts_without_routes(write):
    assert solution_of("costs-and-distances", write, 1, 2, 3)["summary"]["distance"] == 32512
    summary = solution_of("nothing-fits", write)["summary"]
    assert [summary[key] for key in ("delivery", "amount", "pickup")] == [[0]] * 3


def test_a_solution_that_was_reordered_by_hand_is_evaluated_at_the_best_times(cli, write):
    file = twins.CASES / "vroom-breaks-unsorted.json"
    solution = solution_of("breaks-unsorted", write, 1, 2, 3)
    solution["routes"][0]["steps"].reverse()
    assert cli("check", file, write("moved.json", json.dumps(solution)))[0] == 0


def test_a_vehicle_with_no_start_does_not_make_long_legs_count_as_no_road(write):
    durations = [[0, 900, 900], [900, 0, 2], [900, 2, 0]]
    file = vroom(write, vehicle={"start_index": None}, matrices={"car": {"durations": durations}})
    assert planned(file, write, 1, 2).faults == []


def test_the_kernels_keep_to_a_max_distance_beside_costs():
    rng = np.random.default_rng(0)
    tables = {
        key: (rng.integers(50, 500, (8, 8)) * (1 - np.eye(8, dtype=int))).tolist()
        for key in ("durations", "costs", "distances")
    }
    vehicles = [{"id": k, "start_index": 0, "end_index": 1, "max_distance": 700} for k in range(2)]
    jobs = [{"id": k, "location_index": k} for k in range(2, 8)]
    instance = jaxvrp.read({"vehicles": vehicles, "jobs": jobs, "matrices": {"car": tables}})
    cheapest = jaxvrp.solve(instance, iterations=4, tours="any")[0]
    assert (len(cheapest.unserved), cheapest.cost) == twins.most_served(cheapest._goal)

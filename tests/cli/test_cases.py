"""What people who plan routes have reported about balance."""

import json

import numpy as np
import pytest
import twins

import jaxvrp


def solved(points, columns=None, **options):
    return jaxvrp.solve(
        jaxvrp.from_arrays([(0, 0), *points], **columns or {}), iterations=6, **options
    )


def sizes(front):
    return [sorted((len(route.stops) for route in plan.routes), reverse=True) for plan in front]


def ring(count, radius=10, centre=0):
    return [
        (centre + radius * np.cos(a), radius * np.sin(a))
        for a in np.arange(count) * 2 * np.pi / count
    ]


def test_without_demands_the_front_runs_from_one_busy_vehicle_to_all():
    counts = sizes(solved(ring(6), vehicles=3))
    assert (counts[0], len(counts[-1])) == ([6], 3)


def test_twelve_stops_are_shared_evenly_by_four_vehicles():
    assert [3, 3, 3, 3] in sizes(solved(ring(12), vehicles=4, workload="stops"))


def test_of_equal_plans_the_flattest_wins():
    # Six stops can only go together; the others lie at the depot, and cost nothing in any route.
    front = solved([(9, 0)] * 6 + [(0, 0)] * 6, vehicles=4, workload="stops", balance="longest")
    assert sizes(front)[0] == [6, 2, 2, 2]


def test_two_long_stops_get_a_vehicle_each():
    assert [1, 1] in sizes(
        solved([(1, 0), (1, 1)], {"service": 15}, vehicles=2, workload="duration")
    )


def test_a_duration_limit_forces_two_vehicles_and_names_a_stop_that_breaks_it():
    assert sizes(solved(ring(4, 1), {"service": 10, "shift": 25}, vehicles=2)) == [[2, 2]]
    with pytest.raises(jaxvrp.InputError, match="Stop '3'"):
        solved(ring(4, 1), {"service": [0, 10, 10, 30, 10], "shift": 25}, vehicles=2)


def test_a_cluster_is_split_to_even_out_the_stops():
    assert [5, 5] in sizes(solved([*ring(9, 1, 20), (-20, 0)], vehicles=2, workload="stops"))


def test_the_users_own_plan_is_matched_and_marked(cli, write, tmp_path):
    rows = [f"s{k},{x:.2f},{y:.2f},100" for k, (x, y) in enumerate(ring(11))]
    stops = write("stops.csv", "\n".join(["id,x,y,service", "d,0,0,0", *rows]))
    own = write("own.csv", "route,stop\n" + "".join(f"{k // 5},s{k}\n" for k in range(11)))
    assert (
        cli(
            "solve",
            stops,
            "--start",
            own,
            "--vehicles",
            3,
            "--workload",
            "duration",
            "--iterations",
            2,
            "--out",
            "o",
        )[0]
        == 0
    )
    saved = json.loads((tmp_path / "o/front.json").read_text())
    assert [len(route["stops"]) for route in saved["start"]["routes"]] == [5, 5, 1]
    assert any(
        np.less_equal(plan["objectives"], saved["start"]["objectives"]).all()
        for plan in saved["plans"]
    )
    assert '"start":{"point"' in (tmp_path / "o/report.html").read_text()


def test_no_route_crosses_itself_to_look_balanced():
    front = solved([(-50, 0), (2, 1), (4, 1), (4, -1), (2, -1)], vehicles=2)
    routes = [[int(stop) - 1 for stop in route.stops] for plan in front for route in plan.routes]
    assert not any(twins.can_be_shortened(front._goal.instance, route) for route in routes)


def test_forbidding_idle_vehicles_uses_them_all():
    front = solved(ring(9), {"demand": 1, "capacity": 8}, vehicles=3, idle="forbid")
    assert {len(plan.routes) for plan in front} == {3}


def fairest_days(write, fleet, **options):
    x, y = np.random.default_rng(0).uniform(0, 10, (2, 50))
    jobs = {
        "id": ["east", "west", *range(50)],
        "x": [5, -30, *x],
        "y": [5, 5, *y],
        "service": [0, 0, *[60] * 50],
    }
    instance = jaxvrp.read(jobs, fleet=write("fleet.csv", fleet))
    plan = jaxvrp.solve(instance, workload="duration", iterations=6, **options).fairest()
    return {route.vehicle: route.duration for route in plan.routes}


def test_work_is_balanced_across_two_homes(write):
    days = fairest_days(write, "name,home\nEast van,east\nWest van,west\n")
    assert days["East van"] == pytest.approx(days["West van"], rel=0.04)


def test_half_a_shift_gets_half_the_work(write):
    days = fairest_days(
        write, "name,home,shift (hours)\nFull,east,48\nHalf,west,24\n", relative=True
    )
    assert days["Half"] == pytest.approx(days["Full"] / 2, rel=0.04)

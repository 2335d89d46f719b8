"""What `check` and the summary say of each rule."""

import pytest
import twins
from rule_twins import line, plan

import jaxvrp

TWO = {"name": ["Ann", "Bo"], "skills": ["gas", ""]}
LUNCH = {"name": ["Ann"], "shift": ["8:00-16:00"], "break": [30], "break window": ["12:00-12:15"]}


@pytest.mark.parametrize(
    ("columns", "good", "bad", "sentence"),
    [
        (
            {"demand": [0, 6, 0], "pickup": [6, 0, 0], "capacity": 10},
            ["BAC"],
            ["ABC"],
            "carries 12 after 'A', above the capacity of 10",
        ),
        (
            {"demand_kg": [1, 1, 1], "demand_m3": [2, 2, 3], "capacity": "kg=9,m3=5"},
            ["A", "BC"],
            ["ABC"],
            "carries 7 in volume, above the capacity of 5",
        ),
        (
            {"demand": [0, 1, 1], "pickup": [1, 0, 0], "backhauls": True},
            ["BCA"],
            ["BAC"],
            "collects at 'A' before it delivers to 'C'",
        ),
        (
            {"from_": ["B", "", ""]},
            ["BCA"],
            ["ABC"],
            "delivers to 'A' without having collected at 'B'",
        ),
        (
            {"from_": ["B", "", ""]},
            ["BA", "C"],
            ["B", "AC"],
            "at 'B' for 'A', and does not deliver",
        ),
        (
            {"from_": ["", "", "A"], "demand": [0, 6, 6], "capacity": 10},
            ["BAC"],
            ["ABC"],
            "carries 12 after 'A'",
        ),
        (
            {"skills": ["", "Gas", ""], "fleet": TWO},
            ["B", "AC"],
            ["A", "BC"],
            "needs the skill 'Gas'",
        ),
        (
            {"vehicle": ["bo", "", ""], "fleet": TWO},
            ["B", "AC"],
            ["A", "BC"],
            "needs the vehicle 'Bo'",
        ),
        (
            {"window": ["8:00-8:10; 9:00-9:10", "8:30-8:40", "9:00-9:05"]},
            ["ABC"],
            ["BAC"],
            "reaches 'C' 15 after its time window closes",
        ),
        (
            {"window": ["11:50-11:55", "", ""], "service": [30, 0, 0], "fleet": LUNCH},
            [],
            ["ABC"],
            "starts its break 5 after the break's window closes",
        ),
    ],
)
def test_a_fault_is_named(columns, good, bad, sentence):
    instance = line(**columns)
    assert not good or plan(instance, *good).faults == []
    assert sentence in " ".join(plan(instance, *bad).faults)


def test_a_break_may_be_taken_on_the_road_and_is_no_workload():
    windows = {"window": ["11:55-11:55", "", "12:45-12:45"]}
    instance = line(fleet=LUNCH | {"cost per hour": [60], "cost per distance": [0]}, **windows)
    [route] = (made := plan(instance, "ACB", workload="duration")).routes
    assert [(each.after, each.start) for each in route.breaks] == [("A", 720)]
    assert (made.faults, route.duration, route.workload, made.cost) == ([], 90, 60, 60)


def test_the_least_duration_may_need_the_later_windows():
    instance = line(window=["8:00-8:10; 14:00-14:10", "11:00-11:10; 14:10-14:30", ""])
    [route] = plan(instance, "ABC").routes
    assert (route.departure, route.duration) == (830, 60)


@pytest.mark.parametrize(
    ("columns", "routes", "reason"),
    [
        ({"prize": ["", "", 15]}, ["AB"], "would add 20 to the cost, and its prize is 15"),
        ({"prize": ["", "", 25]}, ["AB"], "is left out for balance"),
        ({"demand": [4, 4, 4], "capacity": 9}, ["AB"], "fits into no route, for lack of capacity"),
        ({"demand": [1, 1, 12], "capacity": 9}, ["AB"], "above the vehicle capacity of 9"),
        ({"closes": ["", "", "0:20"]}, ["AB"], "cannot be reached before 30"),
        ({"closes": ["0:10", "", "0:30"], "service": [5, 0, 0]}, ["AB"], "lack of time within"),
        ({"closes": ["", "0:10", ""], "from_": ["", "C", ""]}, ["A"], "goes with 'B'"),
        (
            {"skills": ["", "", "ice"], "fleet": {"name": ["Ann"]}},
            ["AB"],
            "(row 4) needs the skill",
        ),
        ({}, ["AB"], "would fit"),
    ],
)
def test_a_stop_that_is_left_out_has_a_reason(columns, routes, reason):
    made = plan(line(**columns), *routes, vehicles=1, allow_unserved="prize" not in columns)
    assert reason in made.unserved["C"] and made.faults == []
    assert made.cost == 20 * len(routes[0]) + (columns.get("prize", [0])[-1])


def test_too_small_a_fleet_names_what_is_scarce_and_the_flag():
    loads = {"demand_weight": [1, 1, 1], "demand_volume": [4, 4, 4]}
    with pytest.raises(jaxvrp.InputError, match="capacity of 10 in volume.*--allow-unserved"):
        jaxvrp.solve(line(capacity="weight=9,volume=5", **loads), vehicles=2)
    with pytest.raises(jaxvrp.NoFeasiblePlan, match="for lack of capacity;.*--allow-unserved"):
        jaxvrp.solve(line(demand=[4, 4, 4], capacity=7), vehicles=2, iterations=2)


def test_optimal_tours_are_refused_where_the_shortest_may_not_be_the_cheapest(write):
    def solved(times):
        table = write("t.csv", twins.CASES.joinpath("loop-matrix.csv").read_text().replace(*times))
        options = {"matrix": twins.CASES / "loop-matrix.csv", "fleet": {"cost per hour": [60]}}
        instance = jaxvrp.read(twins.CASES / "loop.csv", durations=table, **options)
        return jaxvrp.solve(instance, tours="optimal", iterations=1)

    assert solved(("10", "10"))[0].cost == 80
    with pytest.raises(jaxvrp.InputError, match="cannot handle a cost per hour beside travel"):
        solved(("10", "500"))

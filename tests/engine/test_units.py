"""The size of the numbers changes no front, and no triangle inequality is assumed."""

import numpy as np
import pytest
import twins

import jaxvrp

COUNT = 6
each_seed = pytest.mark.parametrize("seed", range(3))


def day(seed):
    rng = np.random.default_rng(seed)
    points, opens = rng.uniform(0, 60, (COUNT + 1, 2)), rng.integers(0, 90, COUNT + 1) * 1.0
    opens[0] = 0
    return {
        "distances": np.linalg.norm(points[:, None] - points, axis=2),
        "demand": rng.integers(1, 10, COUNT + 1),
        "capacity": 22,
        "opens": opens,
        "closes": np.append(500, opens[1:] + 150),
    }


def front(arrays, **options):
    options = {"vehicles": 3, "tours": "any", "iterations": 10} | options
    return jaxvrp.solve(jaxvrp.from_arrays(**arrays), **options).points


@each_seed
@pytest.mark.parametrize("shift", [1.79e9, 1.79e12])
@pytest.mark.parametrize("depot_too", [True, False])
def test_shifting_all_times(seed, shift, depot_too):
    arrays, moved = day(seed), np.full(COUNT + 1, shift)
    if not depot_too:
        moved[0], arrays["opens"][1:], arrays["closes"] = (
            0,
            arrays["opens"][1:] + 200,
            arrays["closes"] + 200,
        )
    shifted = arrays | {"opens": arrays["opens"] + moved, "closes": arrays["closes"] + shift}
    twins.assert_same_front(front(shifted, workload="duration"), front(arrays, workload="duration"))


@each_seed
@pytest.mark.parametrize("factor", [1e-9, 1e9, 1e10 / 3])
def test_scaling_all_loads(seed, factor):
    arrays = day(seed)
    scaled = arrays | {name: arrays[name] * factor for name in ("demand", "capacity")}
    twins.assert_same_front(front(scaled), front(arrays))


@each_seed
@pytest.mark.parametrize("factor", [1e-7, 1e9])
@pytest.mark.parametrize("tours", ["any", "2opt"])
def test_scaling_all_distances(seed, factor, tours):
    arrays = day(seed)
    scaled = arrays | {name: arrays[name] * factor for name in ("distances", "opens", "closes")}
    twins.assert_same_front(front(scaled, tours=tours) / factor, front(arrays, tours=tours))


@each_seed
@pytest.mark.parametrize("huge", [1e5, 1e9, 1e14, np.inf])
def test_raising_unused_entries(seed, huge):
    arrays = day(seed)
    usual = jaxvrp.solve(jaxvrp.from_arrays(**arrays), vehicles=3, tours="any", iterations=10)
    unused = ~np.eye(COUNT + 1, dtype=bool)
    for route in (route for plan in usual for route in plan.routes):
        places = [0, *map(int, route.stops), 0]
        unused[places[:-1], places[1:]] = False
    raised = arrays | {"distances": np.where(unused, huge, arrays["distances"])}
    twins.assert_same_front(front(raised), usual.points)


def test_a_distant_depot_is_no_missing_road():
    places = np.array([1e7, 0, 1, 3, 4])
    assert jaxvrp.from_arrays(distances=abs(places[:, None] - places)).travel.missing is None


def chain(huge):
    """Only 0 > 1 > 2 > 3 > 0 can be driven."""
    distances = np.full((4, 4), huge)
    distances[[0, 1, 2, 3], [1, 2, 3, 0]] = 5
    return distances


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("huge", [1e9, np.inf])
def test_a_plan_that_needs_a_missing_road_is_infeasible(huge, method):
    options = {"method": method, "iterations": 4}
    assert (
        jaxvrp.solve(jaxvrp.from_arrays(distances=chain(huge), shift=20), **options)[0].cost == 20
    )
    with pytest.raises(jaxvrp.NoFeasiblePlan, match=r"needs a road from '\d' to '\d'"):
        jaxvrp.solve(jaxvrp.from_arrays(None, 1, distances=chain(huge), capacity=2), **options)


def test_a_stop_that_is_cut_off_or_too_far_is_named():
    distances = chain(np.inf)
    with pytest.raises(jaxvrp.InputError, match="'1'.*takes 20 there and back"):
        jaxvrp.solve(jaxvrp.from_arrays(distances=distances, shift=19), iterations=1)
    distances[1, [0, 2]] = 5, np.inf
    with pytest.raises(jaxvrp.InputError, match="'2'.*no road from '0' to '2'"):
        jaxvrp.solve(jaxvrp.from_arrays(distances=distances), iterations=1)


def test_a_stop_next_door_does_not_hide_the_way_through_it():
    distances = [[0, 0.01, 70, 5], [0.01, 0, 5, 5], [70, 5, 0, 5], [5, 5, 5, 0]]
    assert (
        jaxvrp.solve(jaxvrp.from_arrays(distances=distances, shift=20), iterations=2)[0].cost < 20
    )


def test_check_names_the_leg_without_a_road(cli, write):
    matrix = write("m.csv", ",Depot,A,B,C\nDepot,0,1,2,3\nA,1,0,,2\nB,2,1,0,1\nC,3,2,1,0\n")
    status, out, _ = cli(
        "check", twins.CASES / "line.csv", twins.CASES / "abc-plan.csv", "--matrix", matrix
    )
    assert status == 1 and "Route 1 drives from 'A' to 'B', where there is no road." in out

"""Coordinates, matrices and ids."""

import numpy as np
import pytest
from twins import read_plans

import jaxvrp
from jaxvrp.settings import Objectives

INF = np.inf


@pytest.mark.parametrize(
    ("header", "cell", "point"),
    [
        ("GPS", "48.11, 11.5", [11.5, 48.11]),
        ("coordinates", "48,11; 11,5", [11.5, 48.11]),
        ("location", "(-33.9,151.2)", [151.2, -33.9]),
        ("lon/lat", "11.5 48.11", [11.5, 48.11]),
        ("geometry", "POINT (11.5 48.11)", [11.5, 48.11]),
        ("position", "48°06'36\"N 11°30'00\"W", [-11.5, 48.11]),
        ("coords", "E 11° 30.0', S 48° 6.6'", [11.5, -48.11]),
    ],
)
def test_both_coordinates_in_one_cell(header, cell, point):
    travel = jaxvrp.read({"name": "da", header: [cell, cell]}).travel
    assert travel.geographic and travel.points[1] == pytest.approx(point)


def test_whole_numbers_in_one_cell_are_x_and_y():
    travel = jaxvrp.read({"id": "da", "coordinates": ["0, 0", "10, 20"]}).travel
    assert not travel.geographic and travel.points[1].tolist() == [10, 20]


@pytest.mark.parametrize(
    ("cell", "latitude"),
    [
        ("-0°30′", -0.5),
        ("48 06 36 S", -48.11),
        ("N48°6.6'", 48.11),
        ("48,110", 48.11),
        ("48.11° N", 48.11),
    ],
)
def test_degrees_with_minutes_and_seconds(cell, latitude):
    points = jaxvrp.read({"lat": [cell, cell], "lon": [1, 2]}).travel.points
    assert points[0, 1] == pytest.approx(latitude)


@pytest.mark.parametrize(("cell", "message"), [("11°30'E", "swapped"), ("48°66'N", "an angle")])
def test_a_wrong_angle_is_refused(cell, message):
    with pytest.raises(jaxvrp.InputError, match=message):
        jaxvrp.read({"lat": [48, cell], "lon": [1, 2]})


@pytest.mark.parametrize(
    ("lat", "lon", "cause"),
    [
        (11.5, 48.12, "swapped"),
        (48.12, -11.5, "minus sign"),
        (4.812, 11.5, "decimal mark"),
        (0, 0, "not found"),
        (39.8, -98.6, "wrong place"),
        (48.6, 11.9, None),
    ],
)
def test_a_stop_far_from_the_others_is_named_with_the_likely_cause(lat, lon, cause):
    columns = {
        "id": "dabce",
        "lat": [48.1, 48.11, lat, 48.13, 48.1],
        "lon": [11.5, 11.51, lon, 11.5, 11.49],
    }
    warnings = jaxvrp.read(columns).warnings
    assert ["'b' lies far" in text and cause in text for text in warnings] == [True] * bool(cause)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("origin,destination,km\nd,a,1\nD,b,2\na,b,3\n", [[0, 1, 2], [1, 0, 3], [2, 3, 0]]),
        ("d,a,1\na,d,4\nd,b,2\nb,d,5\na,b,3\n", [[0, 1, 2], [4, 0, 3], [5, INF, 0]]),
        (",d,a,b\nd,0\na,1,0\nb,2,3,0\n", [[0, 1, 2], [1, 0, 3], [2, 3, 0]]),
        (",d,a,b\nd,,1,\na,4,,inf\nb,N/A,1e30,\n", [[0, 1, INF], [4, 0, INF], [INF, INF, 0]]),
        (",d,a,b\nd,0,1 km,500 m\na,1,0,3\nb,2,3,0\n", [[0, 1, 0.5], [1, 0, 3], [2, 3, 0]]),
    ],
)
def test_matrices_of_every_layout(write, text, expected):
    assert (
        jaxvrp.read({"id": "dab"}, matrix=write("m.csv", text)).travel.distances.tolist()
        == expected
    )


def test_one_long_table_gives_distances_and_times(write):
    file = write("m.csv", "from,to,distance_km,duration_s\nd,a,1,90\na,d,2,120\n")
    instance = jaxvrp.read({"id": "da"}, matrix=file, durations=file)
    assert instance.travel.distances.tolist() == [[0, 1], [2, 0]]
    assert instance.travel.durations.tolist() == [[0, 1.5], [2, 0]]
    assert not instance.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,km\nd,a,1\na,d,1\nd,a,2\n", "from 'd' to 'a' stands twice"),
        (",d,a,b\nd,0,1\na,1,0,3\nb,2,3,0\n", "row 2 has fewer cells"),
    ],
)
def test_a_matrix_that_could_be_misread_is_refused(write, text, message):
    with pytest.raises(jaxvrp.InputError, match=message):
        jaxvrp.read({"id": "da"}, matrix=write("m.csv", text))


def routes(instance, file):
    goal = Objectives().goal(instance)
    return [route.stops for route in jaxvrp.Plan(goal, read_plans(file, goal)[0]).routes]


def test_ids_match_without_their_leading_zeros_in_every_file(write):
    instance = jaxvrp.read(
        {"id": ["007", "008", "009"], "x": [0, 1, 2], "y": [0, 0, 0]},
        depot="8",
        demands=write("q.csv", "id,demand\n7,1\n9,2\n"),
        fleet=write("f.csv", "name,start\nVan,8\n"),
    )
    assert routes(instance, write("p.csv", "route,stop\nVan,8\nVan,9\nVan,7\n")) == [("009", "007")]


def test_ids_that_differ_only_in_zeros_are_not_confused(write):
    with pytest.raises(jaxvrp.InputError, match="'01' is missing"):
        jaxvrp.read({"id": ["0", "1", "01"]}, matrix=write("m.csv", ",0,1\n0,0,5\n1,5,0\n"))


def test_two_orders_of_a_customer_are_two_stops(write):
    matrix, demands = write("m.csv", ",d,a\nd,0,5\na,5,0\n"), write("q.csv", "id,kg\na,1\na,2\n")
    for instance in (
        jaxvrp.read({"id": "daa", "kg": [0, 1, 2]}, matrix=matrix),
        jaxvrp.read({"id": "da"}, matrix=matrix, demands=demands),
    ):
        assert instance.tasks.demand.tolist() == [1, 2]
        assert routes(instance, write("p.csv", "route,stop\n1,a\n2,a\n")) == [("a",), ("a (2)",)]

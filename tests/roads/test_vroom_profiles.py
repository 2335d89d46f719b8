"""VROOM's input with a router: the vehicles' profile, and the geometry of a solution."""

import json
from pathlib import Path

import numpy as np
import pytest
import twins
from road_twins import STOPS, VILLAGE, need_router

import jaxvrp

ON_FOOT = json.loads((twins.CASES / "vroom-profile-foot.json").read_text())


def with_profile(profile):
    return ON_FOOT | {"vehicles": [ON_FOOT["vehicles"][0] | {"profile": profile}]}


def test_an_extract_is_prepared_for_the_vehicles_profile():
    need_router()
    walker, flagged, lorry = (
        jaxvrp.read(with_profile(profile), osm=VILLAGE, **options)
        for profile, options in [("foot", {}), ("", {"profile": "walking"}), ("lorry", {})]
    )
    np.testing.assert_array_equal(walker.travel.durations, flagged.travel.durations)
    assert walker.travel.durations.sum() > 3 * lorry.travel.durations.sum()
    assert not walker.warnings and "so it drives as a car" in lorry.warnings[0]


def test_a_server_fixes_the_profile(village):
    for source, options in [(STOPS, {"profile": "walking"}), (ON_FOOT, {})]:
        notes = " ".join(jaxvrp.read(source, osrm=village, **options).notes)
        assert "these are times for walking only if the server's are" in notes
    assert "profile" not in " ".join(jaxvrp.read(STOPS, osrm=village).notes)


def decoded(polyline):
    numbers, value, shift = [], 0, 0
    for code in (ord(letter) - 63 for letter in polyline):
        value, shift = value | (code & 31) << shift, shift + 5
        if code < 32:
            numbers.append(~(value >> 1) if value & 1 else value >> 1)
            value = shift = 0
    return np.reshape(numbers, (-1, 2)).cumsum(axis=0)[:, ::-1] / 1e5


def test_a_solution_has_the_geometry_that_was_asked_for(village, cli, write):
    file = write("p.json", json.dumps(with_profile("car") | {"options": {"g": True}}))
    assert (
        "Warning" not in cli("solve", file, "--osrm", village, "--iterations", 1, "--out", "o")[1]
    )
    for name in ("s.json", "s.geojson"):
        cli("pick", "o", "--out", name)
    [route] = json.loads(Path("s.json").read_text())["routes"]
    drawn = json.loads(Path("s.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    assert len(drawn) > 4 and decoded(route["geometry"]) == pytest.approx(np.array(drawn), abs=1e-5)
    assert decoded("_p~iF~ps|U_ulLnnqC").tolist() == [[-120.2, 38.5], [-120.95, 40.7]]


def test_a_fleets_own_places_and_open_starts_go_by_road(village):
    fleet = {"lat": [52.1086, ""], "lon": [5.6323, ""], "start": ["", "none"]}
    instance = jaxvrp.read(STOPS, fleet=fleet, osrm=village)
    own, anywhere = instance.travel.durations[instance.fleet.start][:, instance.tasks.entry]
    assert own.max() > 1 and not anywhere.any()

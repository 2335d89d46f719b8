"""VROOM's input with a router: the vehicles' profile, and the geometry of a solution."""

import json
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pytest
import twins
from road_twins import STOPS, VILLAGE, local_server, need_router

import jaxvrp
from jaxvrp.formats.results.lines import route_lines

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


def test_each_vehicle_drives_by_its_own_profile_and_is_drawn_so(cli, write, tmp_path):
    need_router()
    fleet = write("fleet.csv", "name,profile,speed\nVan,,\nWalker,foot,\nCart,car,6\n")
    words = [STOPS, "--fleet", fleet, "--workload", "duration", "--iterations", 2, "--out", "day"]
    assert cli("solve", *words, "--osm", VILLAGE, "--traffic", 2)[0] == 0
    assert cli("solve", *words, "--resume", "--traffic", 2)[0] == 0
    plan = jaxvrp.load(tmp_path / "day").fairest()
    assert len(plan.routes) == 3
    for route, line in zip(plan.routes, route_lines(plan), strict=True):
        profile = "walking" if route.vehicle == "Walker" else "driving"
        alone = jaxvrp.check(jaxvrp.read(STOPS, osm=VILLAGE, profile=profile), [list(route.stops)])
        [own] = alone.routes
        driving = 10 * own.length if route.vehicle == "Cart" else own.spent.driving
        assert (route.length, route.spent.driving) == pytest.approx((own.length, 2 * driving))
        np.testing.assert_allclose(line, route_lines(alone)[0], atol=1e-5)


def test_each_profile_is_asked_of_its_own_server(village, cli, write):
    def answer(handler):
        handler.reply(200, urlopen(village + handler.path).read())

    vehicles = [
        ON_FOOT["vehicles"][0] | {"id": k, "profile": p} for k, p in enumerate(["car", "bike"])
    ]
    problem = ON_FOOT | {"vehicles": vehicles}
    with local_server(answer) as (url, requests):
        jaxvrp.read(problem, osrm={"car": village, "cycling": url})
        assert ["/cycling/" in request.path for request in requests] == [True]
        flags = ["--osrm", f"car={village}", "--osrm", f"bike={url}", "--iterations", 1]
        assert cli("solve", write("p.json", json.dumps(problem)), *flags)[0] == 0
    with pytest.raises(
        jaxvrp.InputError, match="vehicle 1 has the profile 'bike', and --osrm has no"
    ):
        jaxvrp.read(problem, osrm=village)
    with pytest.raises(jaxvrp.InputError, match="two URLs for the profile 'driving'"):
        jaxvrp.read(problem, osrm={"car": village, "driving": url, "bike": url})

"""What a run by road leaves behind, used with no server."""

import csv
import json
import shutil
from itertools import pairwise
from urllib.request import ProxyHandler, build_opener
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
import twins
from pyproj import Geod
from road_twins import STOPS, local_server

import jaxvrp

SOLVE = ("solve", STOPS, "--vehicles", 3, "--capacity", 30, "--iterations", 2, "--out", "o")


@pytest.fixture
def solved(village, cli, road_cache):
    """The URL of a server that is gone, and so is the cache."""

    def relay(handler):
        handler.reply(200, build_opener(ProxyHandler({})).open(village + handler.path).read())

    with local_server(relay) as (url, requests):
        status, out, _ = cli(*SOLVE, "--osrm", url)
        assert status == 0 and "by road" in out and "Warning" not in out
        routes = [r.path.partition("?")[0].split("/")[-1] for r in requests if "/route/" in r.path]
        legs = [leg for route in routes for leg in pairwise(route.split(";"))]
        assert len(legs) == len(set(legs)) > 27
        requests.clear()
        assert cli(*SOLVE, "--osrm", url)[0] == 0 and not requests
    shutil.rmtree(road_cache / "roads")
    return url


def test_geojson_and_gpx_follow_the_roads(solved, cli, tmp_path):
    front = jaxvrp.load("o")
    for plan in (front[0], front[-1]):
        for name in ("p.geojson", "p.gpx"):
            status, out, _ = cli("pick", "o", "--plan", plan.number, "--out", name)
            assert status == 0 and "Warning" not in out
        features = json.loads((tmp_path / "p.geojson").read_text())["features"]
        lines = [f["geometry"]["coordinates"] for f in features if "length" in f["properties"]]
        gpx = ElementTree.parse(tmp_path / "p.gpx")
        parts = (plan.routes, lines, gpx.findall("{*}rte"), gpx.findall("{*}trk"))
        for route, line, listed, track in zip(*parts, strict=True):
            metres = Geod(ellps="WGS84").line_length(*np.transpose(line))
            assert metres / 1000 == pytest.approx(route.length, rel=0.04)
            assert [n.text for n in listed.findall("*/{*}name")] == ["Dairy", *route.stops, "Dairy"]
            points = [
                [float(p.get("lon")), float(p.get("lat"))] for p in track.findall(".//{*}trkpt")
            ]
            np.testing.assert_allclose(points, line, atol=1e-6)


def test_sheets_have_arrivals_by_road_and_links(solved, cli, tmp_path):
    assert cli("pick", "o", "--out", "p.csv")[0] == cli("pick", "o", "--out", "p.xlsx")[0] == 0
    first, second = list(csv.DictReader((tmp_path / "p.csv").read_text().splitlines()))[:2]
    plan = jaxvrp.load("o").knee()
    minutes = plan._goal.instance.travel.durations[0, plan.routes[0].visits[0].place]
    assert (first["arrival"], second["arrival"]) == ("7:00", f"7:{round(minutes):02}")
    assert second["map"].endswith(
        f"{float(second['latitude']):.6f}%2C{float(second['longitude']):.6f}"
    )
    cells = openpyxl.load_workbook(tmp_path / "p.xlsx").active[3]
    assert [cell.hyperlink.target for cell in cells if cell.hyperlink] == [second["map"]]


def test_check_and_resume_need_no_server(solved, cli):
    before = jaxvrp.load("o")
    for router in (["--osrm", solved], []):
        status, out, _ = cli("check", STOPS, "o", "--vehicles", 3, "--capacity", 30, *router)
        assert status == 0 and f"cost {before[0].cost:.3f}" in out
    status, _, _ = cli(*SOLVE, "--osrm", solved, "--resume", "--iterations", 3)
    after = jaxvrp.load("o")
    assert status == 0 and after.info["rounds"] == 3
    assert after._goal.instance.paths.known.keys() >= before._goal.instance.paths.known.keys()


def test_a_fault_while_paths_are_fetched_costs_only_the_paths(village, cli):
    def tables_only(handler):
        body = build_opener(ProxyHandler({})).open(village + handler.path).read()
        handler.reply(500 if "/route/" in handler.path else 200, body)

    with local_server(tables_only) as (url, _):
        status, _, err = cli(*SOLVE, "--osrm", url)
    assert status == 0 and "HTTP 500" in err and "legs are drawn as straight lines" in err
    status, out, _ = cli("pick", "o", "--out", "p.geojson")
    assert status == 0 and "have no stored road path" in out


def test_the_stored_sample_has_its_paths(cli, tmp_path):
    status, out, _ = cli("pick", twins.ROOT / "tests/samples/format-5-roads", "--out", "p.gpx")
    assert (
        status == 0
        and "Warning" not in out
        and (tmp_path / "p.gpx").read_text().count("trkpt") > 30
    )


def test_gpx_needs_degrees_and_keeps_names_as_text(tmp_path):
    with pytest.raises(jaxvrp.InputError, match="no latitudes and longitudes"):
        jaxvrp.write_plan(jaxvrp.solve(twins.stops(3), method="exact")[0], tmp_path / "p.gpx")
    instance = jaxvrp.read({"id": ["d", "<a>&\x01"], "lat": [48, 48.1], "lon": [11, 11]})
    jaxvrp.write_plan(jaxvrp.solve(instance, method="exact")[0], tmp_path / "p.gpx")
    assert ElementTree.parse(tmp_path / "p.gpx").findall(".//{*}name")[2].text == "<a>&\ufffd"

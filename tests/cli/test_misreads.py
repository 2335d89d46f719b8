"""Small files that are easy to misread, from the command line to the right plan."""

import json
import re
import shutil
from pathlib import Path

import pytest
import twins

import jaxvrp

V = " --vehicles 3 --capacity 14"


@pytest.fixture
def run(cli, tmp_path):
    shutil.copytree(twins.CASES, tmp_path, dirs_exist_ok=True)

    def run(words):
        budget = " --iterations 6 --out o" * words.startswith("solve")
        status, out, err = cli(*(words + budget).split())
        return status, out if status == 0 or words.startswith("check") else err

    return run


@pytest.mark.parametrize(
    ("words", "cost", "said"),
    [
        twins.thorough("two-window-columns.csv", 80, "opens 2 = Open 2"),
        ("delivery-pickup.csv --capacity 10", 80, "pickup = pickup"),
        twins.thorough("weight-volume.csv --fleet weight-volume-fleet.csv", 80, "demand volume ="),
        ("order-number.csv --capacity 1000", 80, "'Weight (kg)' is used for demand, and 'Order'"),
        ("line.csv --capacity 10", 60, "Warning: --capacity limits nothing"),
        ("military.csv", 80, "0850 in military.csv are hours and minutes"),
        ("dates.xlsx", 80, ""),
        ("dates.csv", 80, ""),
        ("over24.xlsx", 80, ""),
        ("overnight.csv", 80, "'C' closes next day"),
        ("units.csv --capacity 10", 80, ""),
        ("one-cell.csv", 6.67, "holds latitude, then longitude"),
        ("dms.csv", 6.67, ""),
        ("same-address.csv --capacity 10", 80, "'Mill' has several rows"),
        ("md-shift.csv --idle ignore", 80, ""),
        ("md-shift.csv", 80, ""),
        ("line.csv --matrix long-matrix.csv", 60, ""),
        ("zeros.csv --matrix zeros-matrix.csv", 60, "without leading zeros"),
        ("mark.csv" + V, 177.85, "Columns not used: gates"),
        ("hidden.xlsx" + V, 177.78, "Today. Not read: Old (hidden)"),
        ("merged.xlsx" + V, 180.98, "E3:E10"),
        ("loop.csv --matrix loop-matrix.csv --shift 60 --vehicles 1 --allow-unserved", 40, ""),
        ("stop-type.csv --capacity 10", 60, "kind = type"),
        ("yard.csv --fleet no-start-fleet.csv", 30, ""),
        ("clients.csv --fleet clients-fleet.csv", 44.469, "3 stops"),
        ("lunch.csv --fleet lunch-length-fleet.csv", 75, "break-ends = break_end"),
        ("lunch.csv --fleet lunch-end-fleet.csv", 60, ""),
        ("yard.csv --fleet overtime-fleet.csv", 60, "has no effect; allow some minutes"),
        ("status.csv", 40, "leaves out 'C' (cancelled)"),
        ("home.csv --fleet home-fleet.csv", 40, "Warning: home.csv: 'Depot' is taken for a depot"),
        ("yard.csv --fleet french-fleet.csv", 60, "3 vehicles"),
        ("pm.csv --fleet pm-fleet.csv --speed 30", 2.828, "is read as the afternoon"),
        ("semi.csv --fleet semi-fleet.csv", 4.650, ""),
        ("semi-windows.csv --speed 30", 8.537, ""),
        ("yard.csv --fleet start-time-fleet.csv", 60, "opens = Start, closes = Finish"),
        ("yard.csv --fleet available-fleet.csv --idle ignore", 65, "leaves out 'Ada' (no)"),
        ("jobs-together.json", 400, ""),
        ("only-together.json", 500, ""),
        ("ten-days.json", 6000, ""),
        ("null-leg.json", 3600, "No road: 1 legs"),
        ("end-empty.json", 1800, ""),
        ("vroom-breaks-unsorted.json", 3250, ""),
        ("vroom-breaks-unsorted-overlap.json", 3250, ""),
        ("vroom-speed-factor-tw.json", 2793, ""),
        ("vroom-per-hour.json", 29, ""),
        ("vroom-altitude.json", 3250, ""),
        ("vroom-empty-profile.json", 3250, ""),
        ("vroom-costs-max-distance.json", 2950, "for lack of max distance"),
        ("vroom-options-g.json", 3250, "has a geometry only with --osrm or --osm"),
    ],
)
def test_the_cheapest_plan_is_the_right_one(run, words, cost, said):
    status, out = run(f"solve {words}")
    assert status == 0 and said in out
    assert jaxvrp.load("o")[0].cost == pytest.approx(cost, abs=0.005)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("rides.csv --capacity 5", "two places ('pickup_lat / dropoff_lat', 'pickup_lng / dro"),
        ("two-sources.csv --capacity 10", "names 2 stops, and a stop has one source"),
        ("swapped.csv", "latitude and longitude seem swapped"),
        ("quote-open.csv" + V, "row 7 has a quote that never closes"),
        ("formulas.xlsx" + V, "cell D3 holds a formula with no stored value; open the workbook"),
    ],
)
def test_a_refusal_names_the_true_cause(run, words, said):
    status, err = run(f"solve {words}")
    assert status == 2 and said in err


@pytest.mark.parametrize(
    ("words", "plans", "ends"),
    [
        ("stops.csv --matrix noroad-1e9.csv" + V, 4, [177.8, 7.6, 241.1, 0.9]),
        ("windows-epoch.csv" + V, 4, [177.78, 7.50, 241.13, 0.80]),
        ("stops.csv --matrix nodirect.csv --shift 120" + V, 3, [177.8, 7.6, 246.1, 2.4]),
    ],
)
def test_magnitudes_cost_no_plans(run, words, plans, ends):
    assert run(f"solve {words} --tours any")[0] == 0
    points = jaxvrp.load("o").points
    assert (len(points), points[[0, -1]].ravel().tolist()) == (plans, pytest.approx(ends, abs=0.01))


def test_loads_that_are_too_fine_name_the_precision(run):
    _, said = run("solve loads-tight.csv --vehicles 3 --capacity 1999999992 --tours any")
    assert "more precision than the search has, which counts them in steps of 32" in said


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("delivery-pickup.csv abc-plan.csv --capacity 10", ["carries 12"]),
        ("two-window-columns.csv abc-plan.csv", ["reaches 'B' 40 after"]),
        ("line.csv na-plan.csv", ["'B' in line.csv is not served", "'C' in line.csv is not"]),
        ("military.csv abc-plan.csv", ["reaches 'B' 10 after"]),
    ],
)
def test_check_refuses_a_wrong_plan(run, words, said):
    status, out = run(f"check {words}")
    assert status == 1 and all(text in out for text in said)


@pytest.mark.parametrize(
    "words",
    [
        "apos.csv apos-plan.csv --fleet apos-fleet.csv",
        "vroom-breaks-unsorted-overlap.json vroom-breaks-unsorted-overlap.solution.json",
    ],
)
def test_check_accepts_a_right_plan(run, words):
    status, out = run(f"check {words}")
    assert status == 0 and "Every constraint is met" in out


def test_sheets_show_the_date_and_check_out(run):
    run("solve dates.xlsx")
    run("pick o --plan 1 --out sheet.csv")
    assert re.search(r",A,.*2026-03-02 2\d:\d\d", Path("sheet.csv").read_text())
    assert run("check dates.xlsx sheet.csv")[0] == 0


def test_a_warning_reaches_the_terminal_the_files_and_python(run):
    warning = "'B' lies far from the other places; a coordinate of 0"
    assert warning in run("solve null-island.csv")[1]
    assert warning in json.loads(Path("o/front.json").read_text())["warnings"][0]
    assert warning in Path("o/report.html").read_text()
    assert warning in jaxvrp.load("o").warnings[0]
    with pytest.warns(jaxvrp.InputWarning, match=warning):
        assert len(jaxvrp.read("null-island.csv").warnings) == 1


def test_a_clean_file_gets_no_warning(run):
    assert "Warning" not in run("solve stops.csv" + V)[1]


def test_geojson_of_x_and_y_says_so(run):
    run("solve line.csv")
    assert "not longitude and latitude" in run("pick o --out plan.geojson")[1]
    assert "not longitude and latitude" in json.loads(Path("plan.geojson").read_text())["note"]


def test_geojson_lines_are_cut_at_the_antimeridian(run, write):
    write("fiji.csv", "id,lat,lon\nd,-17,179\na,-16,-179\n")
    run("solve fiji.csv")
    assert "Warning" not in run("pick o --out plan.geojson")[1]
    line = json.loads(Path("plan.geojson").read_text())["features"][0]["geometry"]
    assert line["type"] == "MultiLineString"
    assert line["coordinates"] == [
        [[179, -17], [180, -16.5]],
        [[-180, -16.5], [-179, -16], [-180, -16.5]],
        [[180, -16.5], [179, -17]],
    ]

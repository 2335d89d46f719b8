import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
import twins

import jaxvrp
from jaxvrp.engine.units import Units

NASTY = ["=1+1", "</script>", "[bold]", "\x1b[31mred"]
KINDS = {
    "stops": [twins.EXAMPLES / "town-40.vrp"],
    "streets": [twins.EXAMPLES / "gritting.csv", "--capacity", 8],
    "week": [twins.EXAMPLES / "care-week.csv", "--shift", 480],
    "team": [
        twins.EXAMPLES / "care-week.csv",
        *("--fleet", twins.EXAMPLES / "care-team.csv"),
        *("--week-balance", "range", "--workload", "duration"),
    ],
    "fleet": [
        twins.EXAMPLES / "repairs.csv",
        "--fleet",
        twins.EXAMPLES / "repair-fleet.csv",
        "--speed",
        30,
    ],
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_picked_sheet_checks_out_at_the_same_cost(cli, kind):
    file, *flags = KINDS[kind]
    assert cli("solve", file, *flags, "--iterations", 3, "--out", "o")[0] == 0
    assert cli("check", file, "o/front.json", *flags)[0] == 0
    for sheet in ["a.csv", "a.xlsx"] + ["a.sol"] * (kind in ("stops", "fleet")):
        picked = cli("pick", "o", "--max-extra-cost", "3%", "--out", sheet)[1]
        status, out, _ = cli("check", file, sheet, *flags)
        assert status == 0
        assert re.search("cost .*", picked)[0] in out
    for command, name, begins in [
        ("pick", "a.geojson", b"{"),
        ("pick", "a.png", b"\x89PNG"),
        ("plot", "a.pdf", b"%PDF"),
        ("plot", "a.svg", b"<?xml"),
    ]:
        assert cli(command, "o", "--out", name)[0] == 0
        assert Path(name).read_bytes().startswith(begins)


def test_a_street_sheet_is_one_unbroken_path_of_the_routes_length(tmp_path):
    plan = jaxvrp.solve(twins.streets(8), method="exact", vehicles=2).knee()
    jaxvrp.write_plan(plan, tmp_path / "a.csv")
    rows = [row for row in csv.DictReader((tmp_path / "a.csv").open()) if row["route"] == "1"]
    assert [row["from"] for row in rows] + ["0"] == ["0"] + [row["to"] for row in rows]
    assert sum(float(row["distance"]) for row in rows) == plan.routes[0].length
    assert {row["action"] for row in rows} == {"serve", "deadhead"}


def test_check_names_each_broken_constraint(cli, write):
    stops = write("s.csv", "id,x,y,demand,closes\nd,0,0,0,\na,30,0,5,\nb,0,40,5,45\nc,1,1,1,\n")
    status, out, _ = cli(
        "check", stops, write("p.csv", "a,b\na\n"), "--capacity", 8, "--shift", 100, "--vehicles", 1
    )
    assert status == 1
    for fault in (
        "'c'.*not served",
        "'a'.*served 2 times",
        "uses 2 vehicles",
        "carries 10",
        "lasts 120",
        "reaches 'b' 35 after",
    ):
        assert re.search(fault, out)


def test_users_text_stays_text(cli, write, tmp_path):
    stops = write(
        "s.csv", "id,x,y\nd,0,0\n" + "".join(f"{name},{k},1\n" for k, name in enumerate(NASTY))
    )
    cli("solve", stops, "--method", "exact", "--out", "o")
    out = cli("pick", "o")[1]
    assert "[bold]" in out and "\x1b" not in out
    assert (tmp_path / "o/report.html").read_text().count("</script>") == 2
    cli("pick", "o", "--out", "a.csv")
    assert ",'=1+1," in (tmp_path / "a.csv").read_text()
    assert cli("check", stops, "a.csv")[0] == 0
    cli("pick", "o", "--out", "a.xlsx")
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "a.xlsx").active for cell in row]
    assert [cell.data_type for cell in cells if cell.value == "=1+1"] == ["s"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--method", "nsga"], "'nsga2'"),
        (["--balance", "ginni"], "'gini'"),
        (["--config", "key.toml"], "'vehicles'"),
        (["--config", "table.toml"], "'rectangles'"),
        (["--time", "-1"], "more than 0"),
        (["--idle", "forbid"], "--vehicles"),
        (["--method", "mdlns"], "use auto"),
        (["--devices", "99"], "fewer"),
        (["--nonsense"], "--help"),
        (["missing.vrp"], "no file missing.vrp"),
        (["--processes", "2"], "--coordinator"),
    ],
)
def test_bad_usage_names_the_fix(cli, write, words, message):
    write("key.toml", "vehicle = 3")
    write("table.toml", "[hrs]\nrectangle = 3")
    status, _, err = cli("solve", *words)
    assert (status, err.count("\n")) == (2, 1)
    assert message in err


def test_no_feasible_plan_is_status_one(cli, write):
    stops = write("s.csv", "id,x,y,demand\nd,0,0,0\na,1,0,6\nb,0,1,6\nc,1,1,6\n")
    status, _, err = cli(
        "solve", stops, "--capacity", 10, "--vehicles", 2, "--iterations", 2, "--quiet"
    )
    assert (status, err.count("\n")) == (1, 1)


@pytest.mark.parametrize(
    "key", ["weighted_share", "rectangle-share", "crossover_share", "far_share"]
)
def test_a_retired_key_is_accepted_with_a_warning(cli, write, key):
    config = write("old.toml", f"iterations = 1\n[auto]\n{key} = 0.5\n")
    status, _, errors = cli("solve", twins.CASES / "stops.csv", "--config", config, "--quiet")
    assert (status, errors) == (0, f"Warning: The option {key} has no effect; leave it out\n")


def test_flags_win_over_the_config(cli, write, tmp_path):
    config = write("c.toml", 'balance = "mad"\nseed = 5\niterations = 1\nout = "o"')
    cli("solve", KINDS["stops"][0], "--config", config, "--balance", "range")
    saved = json.loads((tmp_path / "o/front.json").read_text())
    assert (saved["objectives"], saved["seed"], saved["rounds"]) == (["cost", "range"], 5, 1)


@pytest.mark.parametrize(
    "preset", sorted((twins.ROOT / "configs").glob("*.toml")), ids=lambda path: path.stem
)
def test_every_preset_is_valid(cli, write, preset):
    assert (
        cli(
            "check",
            write("s.csv", "id,x,y\nd,0,0\na,1,1\n"),
            write("p.csv", "a\n"),
            "--config",
            preset,
            "--vehicles",
            1,
        )[0]
        == 0
    )


def test_a_sweep_has_the_best_plan_for_each_row_and_seed():
    instance = twins.stops(7, 1, capacity=20)
    exact = twins.enumerated_front(jaxvrp.solve(instance, vehicles=3, iterations=1)._goal)
    bounds = [*(exact[:, 1] + 1e-4), exact[-1, 1] / 2]
    table = jaxvrp.sweep(instance, epsilons=bounds, seeds=[1, 2], vehicles=3, iterations=8)
    assert [row["cost"] for row in table] == pytest.approx([*exact[:, 0], None] * 2)


def test_the_costs_of_a_sweep_fall_as_their_weight_rises(cli, tmp_path):
    flags = ("--weights", "0:1:101", "--iterations", 4, "--out", "o")
    assert cli("sweep", KINDS["stops"][0], *flags)[0] == 0
    costs = [float(row["cost"]) for row in csv.DictReader((tmp_path / "o/sweep.csv").open())]
    assert len(costs) == 101
    assert costs == sorted(costs, reverse=True) and costs[0] > costs[-1]


def test_reduce_keeps_the_ends(cli):
    cli("solve", "--iterations", 3, "--out", "o")
    assert cli("reduce", "o", "--plans", 3, "--out", "few")[0] == 0
    whole, few = jaxvrp.load("o").points.tolist(), jaxvrp.load("few").points.tolist()
    assert (len(few), few[0], few[-1]) == (3, pytest.approx(whole[0]), pytest.approx(whole[-1]))


@pytest.mark.thorough
def test_devices_tests_the_kernels_and_ends_with_a_table(cli, monkeypatch):
    monkeypatch.setattr("jaxvrp.cli.devices._STOPS", 30)
    status, out, _ = cli("devices")
    assert status == 0 and "Self-test passed" in out
    for form, row in zip(["linked", "wide"], out.splitlines()[-2:], strict=True):
        assert re.fullmatch(rf"\| {form} \| 2 x CPU core \S+( \| [\d,]+){{2}} \| passed \|", row)

    decoded = Units.decoded

    def too_cheap(units, evaluations, penalties):
        return decoded(units, evaluations._replace(cost=evaluations.cost // 2), penalties)

    monkeypatch.setattr(Units, "decoded", too_cheap)
    status, out, _ = cli("devices")
    assert status == 1 and out.endswith("| FAILED |\n")


@pytest.mark.parametrize(
    ("file", "flags", "checker_flags"),
    [
        ("cmt/CMT6.vrp", ["--rounding", "none"], ["--exact-distances"]),
        ("a/A-n37-k5.vrp", ["--vehicles", 5], ["--idle-vehicles", "5"]),
        ("mggdb/mggdb_0.25_1.dat", ["--idle", "ignore"], []),
    ],
)
def test_the_independent_checker_accepts_the_front(cli, shared, file, flags, checker_flags):
    assert cli("solve", shared / "data" / file, *flags, "--iterations", 3, "--out", "o")[0] == 0
    command = [
        sys.executable,
        twins.ROOT / "experiments/checkers/score.py",
        shared / "data" / file,
        "o/front.json",
        *checker_flags,
    ]
    assert subprocess.run(command, capture_output=True, text=True).stderr == ""

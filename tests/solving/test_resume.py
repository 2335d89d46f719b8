import errno
import os
import shutil

import numpy as np
import pytest
import twins

import jaxvrp
from jaxvrp.engine import programs
from jaxvrp.search.strategies.auto.strategy import Auto
from jaxvrp.solving.folder import Folder

SAMPLES = twins.ROOT / "tests/samples"
QUICK = {"first_patience": 16, "patience": 16}
RUNS = {
    "auto": (twins.stops(30), {}),
    "target": (twins.stops(30), {"balance": "target"}),
    "hrs": (twins.stops(15), {"method": "hrs", "hrs": QUICK}),
    "ecm": (twins.stops(15), {"method": "ecm", "ecm": QUICK}),
    **{method: (twins.stops(20), {"method": method}) for method in ("moead", "pls", "nsga2")},
    "streets": (twins.streets(20), {}),
    "fleet": (twins.mixed_fleet(10), {}),
    "wide": (twins.stops(30), {"form": "wide"}),
    "third": (twins.stops(20), {"third": "range:load"}),
    "moead third": (twins.stops(20), {"third": "vehicles", "method": "moead"}),
    "week": (twins.week(12), {}),
    "mdlns": (twins.week(12), {"method": "mdlns"}),
}


@pytest.mark.parametrize("name", RUNS)
def test_a_resumed_run_ends_like_an_unbroken_one(tmp_path, name):
    instance, options = RUNS[name]
    whole = jaxvrp.solve(instance, iterations=7, **options)
    cut = jaxvrp.solve(
        instance, iterations=7, out=tmp_path, callback=lambda p: p.round == 4, **options
    )
    resumed = jaxvrp.solve(instance, iterations=7, out=tmp_path, resume=True, **options)
    assert (cut.info["rounds"], resumed.info["rounds"]) == (4, 7)
    np.testing.assert_array_equal(resumed._plans, whole._plans)


@pytest.fixture
def run(tmp_path):
    def run(instance=RUNS["auto"][0], **options):
        return jaxvrp.solve(instance, out=tmp_path, **{"iterations": 2} | options)

    run()
    return run


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_checkpoint_resumes_on_another_number_of_devices(run, tmp_path):
    before = jaxvrp.load(tmp_path)
    assert jaxvrp.compare([run(resume=True, devices=1, iterations=4), before])[0]["coverage"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instance": twins.stops(30, seed=9)}, "another instance"),
        ({"balance": "longest"}, "balance range, not longest"),
        ({}, "damaged"),
    ],
)
def test_a_wrong_or_damaged_checkpoint_overwrites_nothing(run, tmp_path, options, message):
    if not options:
        content = bytearray((tmp_path / "checkpoint.npz").read_bytes())
        content[len(content) // 2] ^= 1
        (tmp_path / "checkpoint.npz").write_bytes(content)
    before = contents(tmp_path)
    with pytest.raises(jaxvrp.InputError, match=message):
        run(resume=True, **options)
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_the_last_good_files(run, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(jaxvrp.InputError, match="No space"):
        run(resume=True, iterations=4)
    assert contents(tmp_path) == before


def test_an_unwritable_folder_is_reported_before_the_search(write):
    with pytest.raises(jaxvrp.InputError, match="Cannot write"):
        jaxvrp.solve(twins.stops(5), out=write("file", "") / "below", callback=pytest.fail)


def test_two_runs_cannot_share_a_folder(run, tmp_path):
    with Folder(tmp_path), pytest.raises(jaxvrp.InputError, match="Another run"):
        run()


def test_a_new_run_keeps_the_earlier_front(run, tmp_path):
    before = (tmp_path / "front.json").read_bytes()
    run(seed=5)
    assert (
        (tmp_path / "earlier-1/front.json").read_bytes()
        == before
        != (tmp_path / "front.json").read_bytes()
    )


@pytest.mark.parametrize("fault", ["damaged", "unwritable"])
def test_a_broken_compilation_cache_only_costs_time(monkeypatch, tmp_path, write, fault):
    monkeypatch.setenv(
        "JAXVRP_CACHE",
        str(tmp_path / "cache" if fault == "damaged" else write("file", "") / "cache"),
    )
    children = []
    for _ in range(2):
        monkeypatch.setattr(programs, "_loaded", {})
        engine = twins.engine(jaxvrp.solve(twins.stops(6), method="exact")._goal)
        rows, plans = twins.annealing(engine, 1)
        children.append(engine.breed(rows, plans, plans))
        stored = list(tmp_path.glob("cache/*.program"))
        assert len(stored) == (fault == "damaged")
        for file in stored:
            file.write_bytes(file.read_bytes()[:-100])
    np.testing.assert_array_equal(*children)


def test_a_stored_result_of_a_balance_function_opens_and_resumes(tmp_path):
    def squares(workloads, used):
        return ((workloads * used) ** 2).sum()

    folder = shutil.copytree(SAMPLES / "front-2-function", tmp_path / "sample")
    stored, instance = jaxvrp.load(folder), jaxvrp.read(folder / "stops.csv", capacity=30)
    assert stored[0].balance == pytest.approx(sum(route.length**2 for route in stored[0].routes))
    resumed = jaxvrp.solve(instance, balance=squares, out=folder, resume=True, iterations=4)
    assert jaxvrp.compare([resumed, stored])[0]["coverage"] == 1


def test_a_stored_replan_opens_and_resumes(cli, tmp_path):
    folder = shutil.copytree(SAMPLES / "front-3-replan", tmp_path / "sample")
    stored = jaxvrp.load(folder)
    assert jaxvrp.compare([stored], folder / "front.csv")[0]["hypervolume"] == pytest.approx(100)
    assert cli("pick", folder, "--out", "again.csv")[0] == 0
    assert "Load for" in (tmp_path / "again.csv").read_text()
    files = [folder / "stops.csv", folder / "plan.csv", "--config", folder / "replan.toml"]
    words = ["--now", "10:30", "--resume", "--out", folder, "--iterations", 4]
    assert cli("replan", *files, *words)[0] == 0
    assert jaxvrp.compare([jaxvrp.load(folder), stored])[0]["coverage"] == 1


@pytest.mark.parametrize(
    "sample", [f.parent for f in sorted(SAMPLES.glob("*/config.toml"))], ids=lambda path: path.name
)
def test_stored_results_of_every_format_open_and_resume(cli, tmp_path, monkeypatch, sample):
    def restore(strategy, state):
        usual_restore(strategy, state)
        restored.append(strategy.plans.copy())

    restored, usual_restore = [], Auto.restore
    monkeypatch.setattr(Auto, "restore", restore)
    folder = shutil.copytree(sample, tmp_path / "sample")
    stored = jaxvrp.load(folder)
    assert jaxvrp.compare([stored], folder / "front.csv")[0]["hypervolume"] == pytest.approx(100)
    status, _, _ = cli(
        "solve",
        next(file for file in folder.iterdir() if file.stem in ("stops", "problem")),
        "--config",
        folder / "config.toml",
        "--resume",
        "--out",
        folder,
        "--iterations",
        4,
    )
    assert status == 0
    with np.load(sample / "checkpoint.npz") as checkpoint:
        chains = checkpoint["state.plans"]
    [plans] = restored  # a release may run more short chains than another, or fewer
    np.testing.assert_array_equal(plans[: len(chains)], chains[: len(plans)])
    assert jaxvrp.compare([jaxvrp.load(folder), stored])[0]["coverage"] == 1


def test_a_run_keeps_the_reading_of_the_release_that_began_it(tmp_path):
    def resumed(iterations):
        instance = jaxvrp.read(stops, fleet=folder / "fleet.csv", speed=30)
        return jaxvrp.solve(instance, out=folder, resume=True, iterations=iterations)

    folder = shutil.copytree(SAMPLES / "format-7-unread-columns", tmp_path / "sample")
    stored, stops = jaxvrp.load(folder), folder / "stops.csv"
    for iterations in (3, 4):
        with pytest.warns(jaxvrp.InputWarning, match="An older release"):
            assert resumed(iterations).info["rounds"] == iterations
    assert jaxvrp.compare([jaxvrp.load(folder), stored])[0]["coverage"] == 1
    stops.write_text(stops.read_text().replace("A,4,9", "A,5,9"))
    with pytest.raises(jaxvrp.InputError, match="another instance"):
        resumed(5)


def test_an_older_run_whose_columns_mean_the_same_refuses_other_options(cli, tmp_path):
    folder = shutil.copytree(SAMPLES / "format-3", tmp_path / "sample")
    words = ["--config", folder / "config.toml", "--resume", "--out", folder, "--iterations", 4]
    status, _, errors = cli("solve", folder / "stops.csv", *words, "--speed", 77)
    assert status != 0 and "another instance" in errors


def test_a_column_that_is_added_to_a_run_of_this_release_makes_another_instance(tmp_path, write):
    def solved(text, **options):
        instance = jaxvrp.read(write("stops.csv", text), speed=30)
        return jaxvrp.solve(instance, out=tmp_path / "out", iterations=1, **options)

    solved("id,x,y\nDepot,0,0\nA,1,1\nB,2,0\n")
    with pytest.raises(jaxvrp.InputError, match="another instance"):
        solved("id,x,y,setup\nDepot,0,0,\nA,1,1,5\nB,2,0,5\n", resume=True)


def test_a_run_killed_before_its_first_save_resumes_but_a_wrong_folder_does_not(tmp_path):
    options = {"out": tmp_path, "resume": True, "iterations": 1}
    (tmp_path / ".lock").touch()
    assert len(jaxvrp.solve(twins.stops(5), **options)) > 0
    for _ in range(2):
        with pytest.raises(jaxvrp.InputError, match="no checkpoint"):
            jaxvrp.solve(twins.stops(5), **options | {"out": tmp_path / "typo"})

"""A GPU beside the cores, under a budget in seconds. A stand-in that sleeps plays the GPU."""

from concurrent.futures import wait
from threading import Event

import jax
import pytest
import twins

import jaxvrp
from experiments.gpu.stand_ins import SleepingGpu, search_on, workstation
from jaxvrp.cli import display
from jaxvrp.engine import program_files, programs
from jaxvrp.engine.backends import Backends
from jaxvrp.engine.clock import Clock, GpuClock
from jaxvrp.engine.cores import Cores
from jaxvrp.model.goal import Goal
from jaxvrp.search.pace import Pace

STOPS, PATIENCE = twins.stops(30), 200


@pytest.fixture
def stored(monkeypatch):
    """What the stand-in's programs leave in the cache."""
    keys, backends = [], workstation(2)._replace(linked=Cores(2))
    jaxvrp.solve(STOPS, iterations=1)
    monkeypatch.setattr(Backends, "choose", lambda *_: backends)
    monkeypatch.setattr(programs, "_loaded", {})
    monkeypatch.setattr(GpuClock, "compilations", [])
    monkeypatch.setattr(SleepingGpu, "dump", lambda *_: b"")
    monkeypatch.setattr(program_files, "store", lambda key, _: keys.append(key))
    return keys


def hold(monkeypatch, method):
    """The GPU's `method` tells that it has begun, and waits to be let go."""
    begun, go, usual = Event(), Event(), getattr(SleepingGpu, method)

    def held(*given):
        begun.set()
        assert go.wait(PATIENCE)
        return usual(*given)

    monkeypatch.setattr(SleepingGpu, method, held)
    return begun, go


def steps_by_form(front):
    return {each["form"]: each["steps"] for each in front.info["effort"]["forms"]}


@pytest.mark.parametrize("slow", ["compile", "run"])
def test_the_cores_do_not_wait_for_the_gpu_and_it_joins_them(stored, monkeypatch, slow):
    (begun, go), alone = hold(monkeypatch, slow), []

    def callback(progress):
        if begun.is_set() and not go.is_set():
            alone.append(steps_by_form(progress.front()))
        if len(alone) == 2:
            go.set()
        return steps_by_form(progress.front())["wide"] > 0

    front = jaxvrp.solve(STOPS, time=PATIENCE, callback=callback)
    assert alone[0]["linked"] < alone[1]["linked"] and alone[1]["wide"] == 0
    assert all(steps_by_form(front).values()) and "note" not in front.info


def test_a_program_that_is_not_ready_at_the_end_still_reaches_the_cache(stored, monkeypatch):
    begun, go = hold(monkeypatch, "compile")
    front = jaxvrp.solve(STOPS, time=PATIENCE, callback=lambda _: begun.is_set())
    assert len(front) > 1 and "was not ready in time" in front.info["note"] and not stored
    go.set()
    wait(GpuClock.compilations)
    assert len(stored) == 1


def test_the_command_writes_its_results_and_then_waits_for_that(stored, monkeypatch, cli, tmp_path):
    (begun, go), written = hold(monkeypatch, "compile"), []
    monkeypatch.setattr(Clock, "left", lambda _: 0 if begun.is_set() else 2)

    def warn(text):
        if "is being finished" in text:
            written.append((tmp_path / "a/report.html").exists())
            go.set()

    monkeypatch.setattr(display, "warn", warn)
    status, out, _ = cli("solve", twins.EXAMPLES / "town-40.vrp", "--out", "a")
    assert (status, written, len(stored)) == (0, [True], 1) and "was not ready in time" in out


@pytest.mark.parametrize(
    ("cause", "words"),
    [("RESOURCE_EXHAUSTED: full", "ran out of memory"), ("INTERNAL: no ptxas", "no ptxas")],
)
def test_the_cores_go_on_after_the_gpu_fails(stored, monkeypatch, cause, words):
    def fail(*_):
        raise jax.errors.JaxRuntimeError(cause)

    monkeypatch.setattr(SleepingGpu, "compile", fail)
    front = jaxvrp.solve(
        STOPS, time=PATIENCE, callback=lambda p: "went on" in p.front().info.get("note", "")
    )
    assert words in front.info["note"] and len(front) > 1


def test_32_cores_pose_few_more_jobs_than_8_and_both_forms_take_rounds():
    searches = [search_on(workstation(n), STOPS, clock := Clock(PATIENCE)) for n in (8, 32)]
    few, many = (len(search.lead.strategy.jobs) for search in searches)
    assert many == few + 24
    gpu, cores = (runner.pace for runner in searches[1].runners)
    searches[1].run(clock, lambda: min(gpu.rounds, cores.rounds) >= 2)
    assert min(gpu.rounds, cores.rounds) >= 2 and len(searches[1].archive) > 1


@pytest.mark.parametrize(("on_host", "seconds"), [(0.01, 0.2), (0.1, 0.6), (0.5, 1)])
def test_a_round_grows_with_the_hosts_part(on_host, seconds):
    pace = Pace(engine := twins.engine(Goal(STOPS)), 0, by_rounds=False)
    pace.shares_host, engine.runner.device_seconds = True, 0.1
    pace.note(100_000, 0.1 + on_host)
    round = pace.round(1, 20 - pace.seconds)
    assert (round.seconds, round.steps) == pytest.approx((seconds, 1e6 * (seconds - on_host)))

"""Real processes: signals, kills, and two of them on one search."""

import json
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
import twins

import jaxvrp
from jaxvrp.engine import processes
from jaxvrp.engine.clock import Clock
from jaxvrp.engine.cores import Cores
from jaxvrp.engine.kernel_runner import KernelRunner
from jaxvrp.errors import LOST_PROCESS

SOLVE = [sys.executable, "-m", "jaxvrp", "solve", str(twins.EXAMPLES / "town-40.vrp"), "--quiet"]


@pytest.fixture
def launch(tmp_path):
    running = []

    def launch(*flags):
        command = [*SOLVE, "--out", str(tmp_path), *map(str, flags)]
        running.append(
            subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        )
        return running[-1]

    yield launch
    for process in running:
        process.kill()
        process.communicate()


def saved_rounds(folder):
    file = folder / "front.json"
    return json.loads(file.read_text())["rounds"] if file.exists() else 0


def wait_for_a_save(folder, process):
    before = saved_rounds(folder)
    while saved_rounds(folder) == before:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.05)


@pytest.mark.parametrize("which", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_with_all_results_written(launch, tmp_path, which):
    process = launch("--time", 600)
    wait_for_a_save(tmp_path, process)
    process.send_signal(which)
    assert process.wait(120) == 130
    assert "Traceback" not in process.stderr.read()
    assert (tmp_path / "report.html").exists() and len(jaxvrp.load(tmp_path)) > 0


def test_no_saved_plan_is_lost_to_a_kill(launch, tmp_path):
    fronts = []
    for delay in np.random.default_rng(0).uniform(0, 1.5, 3):
        process = launch("--time", 600, *["--resume"] * bool(fronts))
        wait_for_a_save(tmp_path, process)
        time.sleep(delay)
        process.kill()
        process.wait()
        fronts.append(jaxvrp.load(tmp_path))
    assert jaxvrp.compare(fronts[::-1])[0]["coverage"] == 1


def pair(launch, *flags, only_second=()):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    flags = ("--coordinator", address, "--processes", 2, "--devices", 1, *flags)
    return launch("--process-id", 0, *flags), launch("--process-id", 1, *flags, *only_second)


def test_two_processes_search_as_one_and_survive_the_loss_of_one(launch, tmp_path):
    assert [process.wait(300) for process in pair(launch, "--iterations", 3)] == [0, 0]
    alone = jaxvrp.solve(jaxvrp.read(SOLVE[4]), iterations=3)
    np.testing.assert_allclose(jaxvrp.load(tmp_path).points, alone.points)

    for order in (1, -1):
        survivor, victim = pair(launch, "--time", 600, "--resume")[::order]
        wait_for_a_save(tmp_path, survivor)
        victim.kill()
        assert survivor.wait(120) == 2
        assert survivor.stderr.read() == f"{LOST_PROCESS}\n"
    before = jaxvrp.load(tmp_path)
    resumed = jaxvrp.solve(
        jaxvrp.read(SOLVE[4]), out=tmp_path, resume=True, iterations=saved_rounds(tmp_path) + 1
    )
    assert jaxvrp.compare([resumed, before])[0]["coverage"] == 1


def test_processes_with_different_options_are_refused(launch):
    for process in pair(launch, "--iterations", 3, only_second=("--seed", 2)):
        assert process.wait(120) == 2
        assert "differ in their instance, options or checkpoint" in process.stderr.read()


@pytest.mark.parametrize(
    ("error", "is_lost"),
    [
        (ValueError("UNKNOWN: Gloo all-reduce failed: Connection closed by peer"), True),
        (RuntimeError("DEADLINE_EXCEEDED: Barrier timed out"), True),
        (ValueError("operands could not be broadcast together"), False),
        (NotImplementedError("the primitive sort is not lowered"), False),
        (RuntimeError("INVALID_ARGUMENT: Executable expected 3 buffers"), False),
    ],
)
def test_only_a_broken_link_is_reported_as_a_lost_process(monkeypatch, error, is_lost):
    monkeypatch.setattr(processes, "count", lambda: 2)
    calls = KernelRunner(Cores.find(), Clock(), 1)
    expected = jaxvrp.InputError if is_lost else type(error)
    with pytest.raises(expected) as raised, calls.explained():
        raise error
    assert str(raised.value) == (LOST_PROCESS if is_lost else str(error))


def test_a_port_in_use_is_reported(launch):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"127.0.0.1:{server.getsockname()[1]}"
        process = launch("--coordinator", address, "--processes", 2, "--process-id", 0)
        assert process.wait(120) == 2
    assert "a free port" in process.stderr.read()

"""What a workstation's cards and their start can be like."""

import logging
import os
import subprocess
import sys
from types import SimpleNamespace

import jax
import numpy as np
import pytest
import twins

from jaxvrp.engine import programs, runtime
from jaxvrp.engine.backends import Backends
from jaxvrp.engine.clock import Clock
from jaxvrp.engine.cores import Cores
from jaxvrp.engine.devices import Devices
from jaxvrp.engine.kernel_runner import KernelRunner
from jaxvrp.errors import InputError
from jaxvrp.model.goal import Goal
from jaxvrp_kernels.sharding import Kernel

GOAL, ROWS = Goal(twins.stops(5)), np.arange(4, dtype="int32")


def doubled(rows):
    return 2 * rows


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.setenv("JAXVRP_CACHE", str(tmp_path / "cache"))
    devices = Devices.find()

    def as_a_new_process():
        monkeypatch.setattr(programs, "_loaded", {})
        runner = KernelRunner(devices, Clock(), 2)
        return runner.run(Kernel(doubled), (), runner.put((ROWS,))).tolist()

    return as_a_new_process


def test_a_stored_program_loads_where_the_default_backend_is_another(run, monkeypatch):
    run()
    gpu = SimpleNamespace(client=SimpleNamespace(platform="gpu", platform_version="cuda"))
    monkeypatch.setattr(jax, "devices", lambda backend=None: [gpu])
    monkeypatch.setattr(Devices, "compile", lambda *_: pytest.fail("compiled again"))
    assert run() == [0, 2, 4, 6]


def test_a_program_that_does_not_load_is_compiled_and_the_log_says_why(run, monkeypatch, caplog):
    run()
    monkeypatch.setattr(Devices, "load", lambda *_: int("nonsense"))
    with caplog.at_level(logging.DEBUG, "jaxvrp"):
        assert run() == [0, 2, 4, 6]
    assert "doubled could not be loaded: ValueError" in caplog.text


def test_the_key_follows_the_version_of_the_platform():
    def key(version):
        client = SimpleNamespace(platform_version=version)
        cards = [SimpleNamespace(id=0, device_kind="A100", client=client)]
        mesh = SimpleNamespace(local_devices=cards, devices=np.array(cards))
        return programs.key_of(Kernel(doubled), Devices(mesh), (), (ROWS,), {})

    assert key("cuda 12090") == key("cuda 12090") != key("cuda 13000")


def test_of_unlike_cards_the_model_with_most_cores_is_used_and_named(monkeypatch):
    cards = [SimpleNamespace(device_kind="T400", core_count=1), *jax.devices()]
    monkeypatch.setattr(runtime, "gpus", lambda process=None: cards)
    wide, _, note = Backends.choose(GOAL, "auto", None)
    assert wide.mesh.local_devices == cards[1:] and "the cpu and not the T400" in note
    with pytest.raises(InputError, match="sees 2 of one model"):
        Devices.find(3)


@pytest.mark.parametrize(("cores", "searching"), [(2, 2), (32, 31)])
def test_one_of_many_cores_is_left_to_launch_the_gpus_work(monkeypatch, cores, searching):
    monkeypatch.setattr(runtime, "gpus", lambda process=None: jax.devices())
    monkeypatch.setattr(Cores, "find", lambda count=None: Cores(cores))
    assert Backends.choose(GOAL, "auto", None).linked.threads == searching


def python(environment, *words):
    own = {name: value for name, value in os.environ.items() if "XLA_" not in name}
    command = [sys.executable, *map(str, words)]
    return subprocess.run(command, env=own | environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("platforms", "form", "status", "named"),
    [("", "auto", 0, True), ("cuda", "auto", 2, True), ("cuda", "linked", 0, False)],
)
def test_a_failed_start_of_cuda(tmp_path, platforms, form, status, named):
    (plugin := tmp_path / "jax_plugins/broken").mkdir(parents=True)
    (plugin / "__init__.py").write_text("def initialize():\n    raise RuntimeError('old driver')")
    words = ("solve", twins.CASES / "stops.csv", "--capacity", 14, "--iterations", 1)
    ended = python(
        {"PYTHONPATH": str(tmp_path), "JAX_PLATFORMS": platforms},
        *("-m", "jaxvrp", *words, "--form", form, "--out", tmp_path / "front"),
    )
    printed = ended.stdout + ended.stderr
    assert (ended.returncode, "old driver" in printed) == (status, named)
    assert "Traceback" not in printed


@pytest.mark.parametrize(
    ("given", "setting"), [({}, "false"), ({"XLA_PYTHON_CLIENT_MEM_FRACTION": ".5"}, "None")]
)
def test_a_card_gives_memory_as_it_is_needed_unless_the_user_set_a_share(given, setting):
    code = "from jaxvrp.engine.runtime import *; prepare(); "
    code += "print(os.environ.get('XLA_PYTHON_CLIENT_PREALLOCATE'))"
    assert python(given, "-c", code).stdout.strip() == setting

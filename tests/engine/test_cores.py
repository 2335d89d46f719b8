"""Cores as threads: how many, and solves beside one another and after a fork."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import twins

import jaxvrp
from jaxvrp.engine import cpu_quota, programs

SOLVE = f"""
import os, sys, warnings, jaxvrp
warnings.simplefilter("ignore")
instance = jaxvrp.read({str(twins.EXAMPLES / "town-40.vrp")!r})
def solve(**options):
    return jaxvrp.solve(instance, iterations=2, **options).points.tolist()
"""


def output_of(code, **environment):
    command, environment = [sys.executable, "-c", SOLVE + code], os.environ | environment
    ended = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout.splitlines()


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "9900000 100000"}, 64),
        ("0::/pod/box", {"pod/cpu.max": "300000 100000", "pod/box/cpu.max": "max 100000"}, 3),
        ("0::/hidden/box", {"cpu.max": "400000 100000"}, 4),
        ("3:cpu,cpuacct:/a", {"cpu/cpu.cfs_quota_us": "500", "cpu/cpu.cfs_period_us": "100"}, 5),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 64),
        (None, {}, 64),
    ],
)
def test_the_threads_respect_a_containers_quota(monkeypatch, tmp_path, groups, files, cores):
    monkeypatch.setattr(cpu_quota, "visible_cores", lambda: 64)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert cpu_quota.usable_cores(tmp_path) == cores


def test_more_cores_than_there_are_is_refused():
    with pytest.raises(jaxvrp.InputError, match="--devices is 1000, but there are"):
        jaxvrp.solve(twins.stops(5), iterations=1, devices=1000)


def test_solves_at_once_give_what_they_give_alone(monkeypatch, tmp_path):
    def solve(seed):
        instance = twins.windows(20) if seed % 2 else twins.stops(30)
        return jaxvrp.solve(instance, iterations=4, seed=seed)._plans

    alone = list(map(solve, range(4)))
    monkeypatch.setenv("JAXVRP_CACHE", str(tmp_path))
    monkeypatch.setattr(programs, "_loaded", {})
    with ThreadPoolExecutor(4) as pool:
        for together, expected in zip(pool.map(solve, range(4)), alone, strict=True):
            np.testing.assert_array_equal(together, expected)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_solves_as_its_parent_and_is_refused_xla(tmp_path):
    code = """
import signal, jax.numpy as jnp
jnp.arange(9).sum().block_until_ready()
expected = solve()
if not os.fork():
    signal.alarm(200)
    print(solve() == expected, len(solve(method="nsga2", balance="longest")) > 1, flush=True)
    try:
        solve(form="wide")
    except jaxvrp.InputError as error:
        print(error, flush=True)
    os._exit(0)
os.wait()
"""
    solved, refused = output_of(code, JAXVRP_CACHE=str(tmp_path))
    assert solved == "True True"
    assert refused.startswith("This process was forked after JAX had started")


def test_the_linked_form_leaves_jax_as_it_is_and_from_the_cache_does_not_import_it(tmp_path):
    code = """
flags = os.environ.get("XLA_FLAGS")
print(solve())
print("jax" in sys.modules, os.environ.get("XLA_FLAGS") == flags)
import jax
print(jax.device_count())
"""
    cold, warm = (output_of(code, JAXVRP_CACHE=str(tmp_path)) for _ in range(2))
    assert (cold[1:], warm[1:]) == (["True True", "1"], ["False True", "1"])
    assert cold[0] == warm[0]

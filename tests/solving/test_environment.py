"""JAX's own settings, and files that other versions of NumPy wrote."""

import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import twins

import jaxvrp

STRICT = {
    "JAX_ENABLE_X64": "1",
    "JAX_NUMPY_RANK_PROMOTION": "raise",
    "JAX_NUMPY_DTYPE_PROMOTION": "strict",
}


def solve(folder, environment, *flags):
    command = [sys.executable, "-m", "jaxvrp", "solve", twins.CASES / "stops.csv", "--out", folder]
    command += ["--capacity", "14", "--iterations", "2", "--quiet", *flags]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_strict_settings_and_a_cold_cache_change_nothing(tmp_path):
    strict = solve(tmp_path / "a", STRICT | {"JAXVRP_CACHE": str(tmp_path / "cache")})
    assert (strict.returncode, strict.stderr) == (0, "")
    assert solve(tmp_path / "b", {}).returncode == 0
    assert (
        jaxvrp.load(tmp_path / "a").points.tolist() == jaxvrp.load(tmp_path / "b").points.tolist()
    )


@pytest.mark.skipif(bool(shutil.which("nvidia-smi")), reason="needs a machine without a GPU")
def test_a_missing_platform_gets_a_sentence(tmp_path):
    ended = solve(tmp_path, {"JAX_PLATFORMS": "cuda"})
    assert ended.returncode == 2
    assert ended.stderr.startswith("JAX cannot start on cuda;") and ended.stderr.count("\n") == 1


def test_results_with_a_stray_allow_pickle_array_open(tmp_path):
    folder = shutil.copytree(twins.ROOT / "tests/samples/format-1", tmp_path / "sample")
    plans = len(jaxvrp.load(folder))
    np.save(tmp_path / "stray.npy", False)
    with zipfile.ZipFile(folder / "instance.npz", "a") as archive:
        archive.write(tmp_path / "stray.npy", "allow_pickle.npy")
    assert len(jaxvrp.load(folder)) == plans

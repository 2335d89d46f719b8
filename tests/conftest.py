import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
os.environ.setdefault("JAXVRP_CACHE", str(ROOT / ".test_cache"))
os.environ["JAX_PLATFORMS"] = "cpu"
# Most wide tests compile for longer than they run.
os.environ.setdefault(
    "XLA_FLAGS", "--xla_backend_optimization_level=1 --xla_llvm_disable_expensive_passes=true"
)

from jaxvrp.cli.main import main  # noqa: E402
from jaxvrp.engine.runtime import prepare  # noqa: E402

prepare(2)


@pytest.fixture
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the public instances in ../shared")
    return folder


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def cli(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return cli


@pytest.fixture
def firm(tmp_path):
    from dispatch_twins import Firm

    return Firm(tmp_path)

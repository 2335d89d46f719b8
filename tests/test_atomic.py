"""A result file that another program holds open, as on Windows, costs no result."""

import errno
import os
from pathlib import Path

import pytest
import twins

import jaxvrp
from jaxvrp import atomic


@pytest.fixture
def held(monkeypatch):
    """By a file's name: how often more it cannot be replaced or moved."""
    refusals = {}

    def guarded(usual):
        def move(source, target):
            for name in {Path(source).name, Path(target).name} & refusals.keys():
                refusals[name] -= 1
                if refusals[name] >= 0:
                    raise PermissionError(errno.EACCES, "Access is denied")
            return usual(source, target)

        return move

    for name in ("replace", "rename"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr(atomic, "PAUSES", (0, 0))
    return refusals


@pytest.mark.filterwarnings("error::jaxvrp.errors.InputWarning")
def test_a_brief_hold_is_waited_for(held, tmp_path):
    held["a.csv"] = 2
    assert atomic.write_atomically(tmp_path / "a.csv", "new").name == "a.csv"


def test_a_run_writes_beside_the_file_and_says_so(held, cli, tmp_path):
    words = ("solve", twins.EXAMPLES / "town-40.vrp", "--out", "o", "--iterations")
    cli(*words, 1)
    before = (tmp_path / "o/front.csv").read_text()
    held["front.csv"] = 10**6
    status, _, err = cli(*words, 3)
    assert status == 0 and err.count("holds o/front.csv open") == 1
    assert sorted(file.name for file in tmp_path.glob("o/*.csv")) == ["front (2).csv", "front.csv"]
    assert (tmp_path / "o/earlier-1/front.csv").read_text() == before
    assert (tmp_path / "o/front (2).csv").read_text().count("\n") == len(jaxvrp.load("o")) + 1

    (tmp_path / "r (2).csv").write_text("the user's own")
    held["r.csv"] = 10**6
    assert "Written: r (3).csv" in cli("pick", "o", "--out", "r.csv")[1]
    assert (tmp_path / "r (2).csv").read_text() == "the user's own"

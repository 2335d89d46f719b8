"""The folder that a run writes to. One run holds it at a time, and no front in it is lost."""

import itertools
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from jaxvrp.arguments import expect, path_of
from jaxvrp.atomic import PARTIAL, is_held_open, write_atomically
from jaxvrp.errors import InputError
from jaxvrp.formats.results.front_files import FRONT_CSV, FRONT_JSON, INSTANCE_FILE, front_json
from jaxvrp.formats.results.paths_file import PATHS_FILE, write_paths
from jaxvrp.formats.results.stored import write_instance
from jaxvrp.formats.tables.writing import csv_text
from jaxvrp.model.front import Front
from jaxvrp.report.globe import legs_by_plan
from jaxvrp.report.page import report_html
from jaxvrp.solving.checkpoint import Checkpoint, write_checkpoint

CHECKPOINT, REPORT, SWEEP = "checkpoint.npz", "report.html", "sweep.csv"
_LOCK = ".lock"
_FILES = (FRONT_JSON, FRONT_CSV, REPORT, SWEEP, CHECKPOINT, INSTANCE_FILE, PATHS_FILE)


def has_checkpoint(path: Path) -> bool:
    """False if a run in `path` was killed before its first save, and an error if there was none."""
    if (path / CHECKPOINT).exists():
        return True
    if (path / _LOCK).exists() and not (path / FRONT_JSON).exists():
        return False
    raise InputError(f"There is no checkpoint in {path}; leave out --resume to start a run.")


class Folder:
    """The result folder of a run."""

    def __init__(self, path: Path, resuming: bool = False) -> None:
        self.path, self._resuming, self._begun = path, resuming, False
        self.earlier: Path | None = None  # where the results of an earlier run were moved
        self.keeps_instance = False  # an older release's, which only its format shows to be one
        self._lock = FileLock(path / _LOCK)
        self.written: dict[str, Path] = {}  # by name; beside it, if another program holds it open

    def __enter__(self) -> Self:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.path).close()
            self._lock.acquire(timeout=0)
            for leftover in self.path.glob(f".*{PARTIAL}"):
                leftover.unlink()
        except Timeout:
            raise InputError(
                f"Another run is writing to {self.path}; wait for it, or choose another --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.path} ({error.strerror}); choose another --out."
            ) from None
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def save(self, front: Front, checkpoint: Checkpoint | None = None) -> None:
        """The checkpoint goes first, so it never knows less than front.json."""
        if not self._begun:
            if not self._resuming:
                self._set_aside()
            if not self.keeps_instance:
                write_instance(self.path / INSTANCE_FILE, front._goal.instance)
            self._begun = True
        if checkpoint:
            write_checkpoint(self.path / CHECKPOINT, checkpoint)
        if len(front):
            self.write(FRONT_JSON, front_json(front))
            self.write(FRONT_CSV, csv_text(front.table()))

    def report(self, front: Front, stop: Callable[[], bool] = lambda: False) -> None:
        """Write the report, after fetching the road paths of its plans until `stop`."""
        if paths := front._goal.instance.paths:
            try:
                paths.fetch((leg for legs in legs_by_plan(front) for leg in legs), stop)
            finally:
                write_paths(self.path / PATHS_FILE, paths)
        self.write(REPORT, report_html(front))

    def write(self, name: str, content: str) -> None:
        self.written[name] = write_atomically(self.path / name, content)

    def _set_aside(self) -> None:
        present = [self.path / name for name in _FILES if (self.path / name).exists()]
        if not present:
            return
        names = (self.path / f"earlier-{number}" for number in itertools.count(1))
        self.earlier = next(name for name in names if not name.exists())
        try:
            self.earlier.mkdir()
            for file in present:
                _move(file, self.earlier / file.name)
        except OSError as error:
            raise InputError(
                f"Cannot keep the earlier front in {self.earlier} ({error.strerror}); "
                "choose another --out."
            ) from None


def _move(file: Path, target: Path) -> None:
    try:
        file.rename(target)
    except OSError as error:
        if not is_held_open(error):
            raise
        shutil.copyfile(file, target)


def save(front: Front, folder: str | Path) -> None:
    """Write front.json, front.csv and report.html, as `solve` does with `out`."""
    expect(front, Front, "save takes a front")
    with Folder(path_of(folder, "folder")) as place:
        place.save(front)
        place.report(front)

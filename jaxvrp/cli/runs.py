"""What the searching commands share: their options, their files, interrupts and the last words."""

import argparse
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from jaxvrp.cli import display
from jaxvrp.cli.flags import Given
from jaxvrp.engine.clock import GpuClock, compilation_notice
from jaxvrp.errors import InputError, Stopped
from jaxvrp.formats.read_options import ReadOptions
from jaxvrp.formats.reading import read_instance
from jaxvrp.formats.results.front_files import earlier_instance
from jaxvrp.model.front import Front
from jaxvrp.model.instance import Instance
from jaxvrp.settings import Settings
from jaxvrp.solving.batch import Share, names_of, run_batch
from jaxvrp.solving.cluster import ClusterOptions
from jaxvrp.solving.folder import Folder
from jaxvrp.solving.replan import for_a_replan

INTERRUPTED = 130
_EXAMPLE = "bakery.csv"
_EXAMPLE_OPTIONS = {"capacity": 80, "speed": 25}


def _example() -> Path:
    packaged = Path(str(files("jaxvrp") / "examples" / _EXAMPLE))
    return packaged if packaged.exists() else Path(__file__).parents[2] / "instances" / _EXAMPLE


class Command:
    """Reads the files, and starts the clock. Of several, one that is bad keeps its error."""

    def __init__(self, arguments: argparse.Namespace, replans: bool = False) -> None:
        self.given = given = Given(arguments, ReadOptions, Settings, ClusterOptions)
        self.settings, self.quiet = given.group(Settings), bool(given.get("quiet"))
        self._options = given.group(ReadOptions, **({} if arguments.files else _EXAMPLE_OPTIONS))
        if replans:
            self.settings = for_a_replan(self.settings)
            self._options = replace(self._options, keeps_done=True)
        paths = arguments.files or [_example()]
        self.several, self.names, self._fetching = len(paths) > 1, names_of(paths), 0.0
        usual = f"{Path(paths[0]).stem}{'-replan' if replans else ''}-front"
        self.out = Path(given.get("out") or ("fronts" if self.several else usual))
        if self.several and (given.get("start") or given.group(ClusterOptions) != ClusterOptions()):
            raise InputError("--start and several machines are for one file; give each file alone.")
        self.folders = [self.out / name for name in self.names] if self.several else [self.out]
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a router is stopped too
        with display.road_progress(self.quiet):
            self.instances = list(map(self._read, paths, self.folders))
        if not arguments.files:
            self.instances = [replace(self.instance, name=_EXAMPLE)]
        self.clock = self.settings.clock(arguments.started + self._fetching)
        for which in (signal.SIGINT, signal.SIGTERM):
            signal.signal(which, self._interrupt)

    @property
    def instance(self) -> Instance:
        """The only one."""
        [instance] = self.instances
        assert isinstance(instance, Instance)
        return instance

    def _read(self, path: str | Path, out: Path) -> Instance | InputError:
        began, earlier = (
            time.monotonic(),
            earlier_instance(out) if self.given.get("resume") else None,
        )
        try:
            instance = read_instance(path, self._options, earlier)
        except InputError as error:
            if not self.several:
                raise
            return error
        self._fetching += time.monotonic() - began if instance.travel.roads else 0
        return instance

    def _interrupt(self, which: int, _: object) -> None:
        self.clock.interrupted = True
        signal.signal(signal.SIGINT, signal.SIG_DFL if which == signal.SIGINT else self._interrupt)

    def run_several(self, work: Callable[[int, Share], Front]) -> int:
        """Show a row for each file. The status is that of the worst."""

        def logged(at: int, share: Share) -> Front:
            front = work(at, share)
            if not self.quiet:
                display.warn(f"{self.clock.elapsed():5.1f} s: {self.names[at]} is done")
            return front

        with display.input_warnings():
            results = run_batch(self.instances, self.settings, self.clock, logged)
        display.show_batch(dict(zip(self.names, results, strict=True)))
        if any(isinstance(result, Front) for result in results):
            display.say(f"Results: a folder for each in {self.out}")
        errors = [
            2 if isinstance(r, InputError) else 1 for r in results if isinstance(r, Exception)
        ]
        return self._status() or max(errors, default=0)

    def end(self, folder: Folder, main_file: str) -> int:
        if folder.earlier:
            display.say(f"The earlier results were moved to {folder.earlier}")
        display.say(f"Results: {folder.written[main_file]}")
        return self._status()

    def _status(self) -> int:
        if self.clock.spent_compiling:
            display.warn(compilation_notice())
        if self.clock.interrupted:
            display.warn("Interrupted; the results so far are written.")
            return INTERRUPTED
        self._outwait_compilations()
        return 0

    def _outwait_compilations(self) -> None:
        """Else a GPU would never join runs that are shorter than its compilation."""
        if unfinished := [each for each in GpuClock.compilations if not each.done()]:
            display.warn(
                "The results are written. The GPU's program is being finished for later runs; "
                "Ctrl-C skips that."
            )
        with suppress(Stopped):
            for compilation in unfinished:
                self.clock.outwait(compilation)

"""A GPU beside the cores. It takes rounds at its own pace, once its programs are compiled."""

from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from jaxvrp.cache import cache_folder
from jaxvrp.engine.clock import in_background
from jaxvrp.errors import InputError, Stopped
from jaxvrp.search.backend_runner import BackendRunner


class GpuThread:
    """The runner's engine must have a `GpuClock`, and the `Host` of the cores' engine."""

    def __init__(self, runner: BackendRunner) -> None:
        self._runner, self._rounds, self._failure = runner, 0, ""
        self._searching: Future[None] | None = None
        self._clock, self._host = runner.engine.runner.clock, runner.engine.runner.host

    @property
    def note(self) -> str:
        """What to tell the user, if the GPU did less than they would expect."""
        if self._failure:
            return f"{self._failure} The cores went on alone."
        if self._runner.engine.steps or not self._clock.interrupted:
            return ""
        if not self._searching:
            return "The search ended before the GPU could join it."
        later = "Later runs will find it in the cache."
        if not cache_folder():
            later = "Allow more time, or name a private folder in JAXVRP_CACHE."
        return f"The GPU's program was not ready in time, so the cores searched alone. {later}"

    @contextmanager
    def beside(self) -> Iterator[None]:
        """The caller holds the host meanwhile. The end cuts a round short, but no compilation."""
        self._clock.interrupted, self._searching = False, None
        try:
            with self._host:
                yield
        finally:
            self._clock.interrupted = True
            if self._searching:
                self._searching.result()

    def start(self, first_round: int) -> None:
        """After a round of the cores, whose compilation would share Python's lock with this one."""
        if not self._searching:
            self._rounds = max(self._rounds, first_round)
            self._searching = in_background(self._search)

    def _search(self) -> None:
        runner, clock = self._runner, self._clock
        with self._host:
            try:
                while not (runner.strategy.finished or self._failure or clock.interrupted):
                    joining = not runner.pace.rounds  # however late, so that its program is stored
                    if not joining and clock.left() < runner.last_seconds / 2:
                        break
                    runner.advance(self._rounds, clock.left())
                    self._rounds += 1
                    if joining:  # that round was posed before the compilation
                        runner.restart()
            except Stopped:
                pass  # while it compiled
            except InputError as error:
                self._failure = str(error)
            runner.strategy.settle()

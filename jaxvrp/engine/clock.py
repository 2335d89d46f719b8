"""The time budget, and the wish to stop early."""

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import TypeVar

from jaxvrp.errors import Stopped

Result = TypeVar("Result")
_LOADING = 3  # seconds within which a cached program is ready
_LITTLE = 2  # seconds of search that any run gets after compiling


def in_background(call: Callable[[], Result]) -> Future[Result]:
    """On a thread that does not hold up the end of the process."""
    future: Future[Result] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    Thread(target=work, daemon=True).start()
    return future


class Clock:
    def __init__(
        self, seconds: float = float("inf"), started: float | None = None, least: float = 0
    ) -> None:
        """After a compilation, at least `least` seconds are left to search."""
        self._least = max(least, min(seconds / 5, _LITTLE))
        self.seconds, self._started = seconds, time.monotonic() if started is None else started
        self.reserve = 0.0  # for writing the results
        self.interrupted = False
        self.extended = False  # by so little that the result suffers

    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def left(self) -> float:
        return self.seconds - self.reserve - self.elapsed()

    def check(self) -> None:
        if self.interrupted or self.left() <= 0:
            raise Stopped

    def wait_for(self, compilation: Callable[[], Result]) -> Result:
        """Run a long call that cannot be interrupted, and stay responsive meanwhile.

        It outlasts the budget if it must, since abandoning it would leave the cache cold for
        the next run too. A little time to search is then added.
        """
        future, least = in_background(compilation), self._least
        began = self.elapsed()
        while not wait([future], 0.05).done:
            if self.interrupted:
                raise Stopped
        if self.left() < least and self.elapsed() - began > _LOADING:
            self.seconds, self.extended = self.seconds + least - self.left(), least <= _LITTLE
        return future.result()

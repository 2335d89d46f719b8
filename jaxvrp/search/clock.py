"""The time budget, and the wish to stop early."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread
from typing import TypeVar

from jaxvrp.errors import Stopped

Result = TypeVar("Result")
_LOADING = 3  # seconds within which a cached program is ready


class Clock:
    def __init__(self, seconds: float = float("inf"), started: float | None = None) -> None:
        self.seconds, self._started = seconds, time.monotonic() if started is None else started
        self.reserve = 0.0  # for writing the results
        self.interrupted = False
        self.extended = False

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
        future: Future[Result] = Future()

        def work() -> None:
            try:
                future.set_result(compilation())
            except BaseException as error:
                future.set_exception(error)

        thread, least = Thread(target=work, daemon=True), min(self.seconds / 5, 2)
        began = self.elapsed()
        thread.start()
        while thread.is_alive():
            thread.join(0.05)
            if self.interrupted:
                raise Stopped
        if self.left() < least and self.elapsed() - began > _LOADING:
            self.seconds, self.extended = self.seconds + least - self.left(), True
        return future.result()

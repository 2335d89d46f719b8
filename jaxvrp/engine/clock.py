"""The time budget, and the wish to stop early."""

import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import ClassVar, TypeVar

from jaxvrp.cache import cache_folder
from jaxvrp.engine import processes
from jaxvrp.errors import NoFeasiblePlan, Stopped

Result = TypeVar("Result")
_BRIEFEST_CALL = 0.08  # seconds; even a spent budget gets its chance of a feasible plan
_LITTLE = 2  # seconds of search that any run gets after compiling


def in_background(call: Callable[[], Result], daemon: bool = True) -> Future[Result]:
    """Run `call` on a thread. A `daemon` does not hold up the end of the process."""
    future: Future[Result] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    Thread(target=work, daemon=daemon).start()
    return future


def compilation_notice() -> str:
    """What to tell the user of a run that `spent_compiling`."""
    if cache_folder():
        return "Compiling used up the time. It is cached now, so solve again for a full search."
    return "Compiling used up the time. Allow more, or name a private folder in JAXVRP_CACHE."


def warn_of_compiling(clock: "Clock") -> None:
    """Warn the caller of `solve` or `sweep` if compiling took much of the budget."""
    if clock.spent_compiling:
        warnings.warn(compilation_notice(), RuntimeWarning, stacklevel=3)


def no_plan(finding: str, clock: "Clock") -> NoFeasiblePlan:
    """A search that hardly ran tells nothing of what the instance lacks."""
    if clock.spent_compiling:
        return NoFeasiblePlan(f"No feasible plan was found yet. {compilation_notice()}")
    return NoFeasiblePlan(finding)


class Clock:
    """A run's time budget."""

    def __init__(
        self,
        seconds: float = float("inf"),
        started: float | None = None,
        least: float = 0,
        by_rounds: bool = False,
    ) -> None:
        """After a compilation, at least `least` seconds are left to search.

        With `by_rounds`, no round is cut short, so that a run can be repeated.
        """
        self.by_rounds = by_rounds
        self._least = max(least, min(seconds / 5, _LITTLE))
        self.seconds, self._started = seconds, time.monotonic() if started is None else started
        self.reserve = 0.0  # for writing the results
        self._interrupted = False
        self.spent_compiling = False  # so much of the budget that the result suffers
        self._compile_seconds = self._compiled_until = 0.0

    @property
    def interrupted(self) -> bool:
        return self._interrupted

    @interrupted.setter
    def interrupted(self, value: bool) -> None:
        self._interrupted = value

    @property
    def repeatable(self) -> bool:
        """Whether nothing may depend on the time: with a budget in rounds, or other processes."""
        return self.by_rounds or processes.several()

    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def left(self) -> float:
        return self.seconds - self.reserve - self.elapsed()

    def allowance(self, wanted: float) -> float:
        """The seconds that a call of the chains may take."""
        return float("inf") if self.by_rounds else max(min(wanted, self.left()), _BRIEFEST_CALL)

    def check(self) -> None:
        if self.interrupted or self.left() <= 0:
            raise Stopped

    def outwait(self, future: Future) -> None:
        """Until it is done or the run is interrupted, whatever the budget."""
        while not wait([future], 0.05).done:
            if self.interrupted:
                raise Stopped

    def wait_for(self, compilation: Callable[[], Result]) -> Result:
        """Run a long call that cannot be interrupted, and stay responsive meanwhile.

        It outlasts the budget if it must, since abandoning it would leave the cache cold for
        the next run too. A little time to search is then added.
        """
        future, least = in_background(compilation), self._least
        began = self.elapsed()
        self.outwait(future)
        # The instances of a batch may wait for one compilation together.
        began, self._compiled_until = max(began, self._compiled_until), self.elapsed()
        self._compile_seconds += self._compiled_until - began
        if self.left() < least or self._compile_seconds > self.seconds / 2:
            self.spent_compiling = least <= _LITTLE
        self.seconds += max(least - self.left(), 0)
        return future.result()


class ClockPart(Clock):
    """A `share` of what is left of a batch's budget, for so many `runs` at once."""

    def __init__(self, whole: Clock, share: float, runs: int) -> None:
        super().__init__(share * max(whole.left(), 0), by_rounds=whole.by_rounds)
        self._whole, self._share, self._runs = whole, share, runs

    @property
    def interrupted(self) -> bool:
        return self._whole.interrupted

    @interrupted.setter
    def interrupted(self, value: bool) -> None:
        self._whole.interrupted = value

    def left(self) -> float:
        return super().left() - (self._runs - 1) * self.reserve

    def wait_for(self, compilation: Callable[[], Result]) -> Result:
        result = self._whole.wait_for(compilation)
        self.spent_compiling = self._whole.spent_compiling
        self.seconds = self.elapsed() + self._share * max(self._whole.left(), 0)
        return result


class GpuClock(Clock):
    """The clock of a GPU beside the cores. The search does not wait for what it compiles."""

    # Those that have outlived a search. The process ends only once they are in the cache.
    compilations: ClassVar[list[Future]] = []

    def __init__(self, whole: Clock) -> None:
        super().__init__()
        self._whole = whole

    def left(self) -> float:
        return 0 if self.interrupted else self._whole.left()

    def wait_for(self, compilation: Callable[[], Result]) -> Result:
        future = in_background(compilation, daemon=not cache_folder())
        try:
            self.outwait(future)
        except Stopped:
            self.compilations.extend([future] if cache_folder() else [])
            raise
        return future.result()

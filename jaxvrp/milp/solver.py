"""Calls of HiGHS that end with the clock. Its own time limit and interrupt do not always work."""

import atexit
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from numpy import ndarray

from jaxvrp.debug_log import tolerated
from jaxvrp.engine.clock import Clock, in_background
from jaxvrp.errors import Stopped

_COMMAND = [sys.executable, "-P", str(Path(__file__).with_name("highs_process.py"))]


class _Process:
    """The child process in which HiGHS runs."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            _COMMAND,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self.replies = SimpleQueue[tuple[str, Any]]()
        self._listening = in_background(self._listen)

    def _listen(self) -> None:
        assert self._process.stdout
        try:
            while True:
                self.replies.put(pickle.load(self._process.stdout))
        finally:
            self.replies.put(("failed", None))

    def send(self, problem: dict[str, Any]) -> None:
        assert self._process.stdin
        pickle.dump(problem, self._process.stdin)
        self._process.stdin.flush()

    def end(self) -> None:
        self._process.kill()
        self._listening.exception()
        with tolerated("The pipes to HiGHS did not close", OSError), self._process:
            pass


_idle: list[_Process] = []


@atexit.register
def _end_idle() -> None:
    while _idle:
        _idle.pop().end()


def solved(problem: dict[str, Any], clock: Clock, keep: Callable[[ndarray], Any]) -> ndarray | None:
    """The optimum, or None if there is none.

    Without either, the best solution so far goes to `keep`, and `Stopped` is raised.
    """
    process, status, best = _idle.pop() if _idle else _Process(), "found", None
    try:
        in_background(lambda: process.send(problem))
        while status == "found" and not clock.interrupted and clock.left() > 0:
            with suppress(Empty):
                status, values = process.replies.get(timeout=0.05)
                best = values if status in ("found", "optimal") else best
    finally:
        if status in ("optimal", "infeasible"):
            _idle.append(process)
        else:
            process.end()
    if status in ("optimal", "infeasible"):
        return best if status == "optimal" else None
    if best is not None:
        keep(best)
    raise Stopped

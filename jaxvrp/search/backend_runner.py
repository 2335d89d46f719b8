"""One form's part of a search: its strategy, round by round."""

import time
from typing import Any

from numpy import ndarray

from jaxvrp.engine import processes
from jaxvrp.search.pace import Pace
from jaxvrp.search.strategies.base import Round, Strategy


class BackendRunner:
    """Runs the strategy of one form round by round, and times the rounds."""

    def __init__(self, strategy: Strategy) -> None:
        self.engine, self.strategy, settings = strategy.engine, strategy, strategy.settings
        self.pace = Pace(self.engine, settings.seed, settings.iterations is not None)
        self.last_seconds = self.progress = 0.0
        self._prefix = "wide." if self.engine.wide else ""
        self._in_round = self._outdated = False

    def advance(self, number: int, seconds_left: float) -> Round:
        engine = self.engine
        round = self.pace.round(number, seconds_left, self.strategy.short_rounds)
        started = time.monotonic() - engine.idle_seconds
        self._in_round = True
        self.strategy.advance(round)
        self._in_round = False
        if self._outdated:
            self.abandon_jobs()
        [self.last_seconds] = processes.agree([time.monotonic() - engine.idle_seconds - started])
        self.pace.note(round.steps, self.last_seconds)
        self.progress = round.progress
        return round

    def abandon_jobs(self) -> None:
        """Start from the archive anew, after the present round if one is running."""
        self._outdated = self._in_round
        if not self._in_round:
            self.strategy.abandon_jobs()

    def restart(self) -> None:
        """The same, with the whole schedule in the seconds that are left."""
        self.pace.restart()
        self.abandon_jobs()

    def state(self) -> dict[str, Any]:
        return {self._prefix + name: value for name, value in self.strategy.state().items()}

    def restore(self, state: dict[str, ndarray]) -> None:
        """A run in another form leaves nothing for this one."""
        own = {n: value for n, value in state.items() if ("." in n) == self.engine.wide}
        if own:
            self.strategy.restore({n.removeprefix(self._prefix): value for n, value in own.items()})

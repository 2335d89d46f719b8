"""The host loop: one round after another, until the budget is spent."""

import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import Goal
from jaxvrp.search.clock import Clock
from jaxvrp.search.engine import Engine
from jaxvrp.search.pace import Pace
from jaxvrp.search.runtime import Devices
from jaxvrp.search.strategies import STRATEGIES
from jaxvrp.search.strategies.base import Strategy

if TYPE_CHECKING:
    from jaxvrp.settings import Settings


def engine_for(
    goal: Goal, settings: "Settings", plans: Sequence[ndarray] = (), clock: Clock | None = None
) -> Engine:
    """An engine with room for the routes of `plans`."""
    used = max((int(plan[1, -1]) for plan in plans), default=-1) // goal.instance.days + 1
    used = min(used, goal.vehicles or used) * goal.instance.days
    return Engine(
        goal, Devices.find(settings.devices), settings.chains, least_vehicles=used, clock=clock
    )


class Search:
    def __init__(
        self,
        engine: Engine,
        archive: Archive,
        settings: "Settings",
        strategy: Strategy | None = None,
    ) -> None:
        self.engine, self.archive, self.settings = engine, archive, settings
        self.rounds = 0
        if not len(archive):
            archive.offer(engine.first_plan[None])
        self._cheapest = (
            archive.points[0, 0] if len(archive) and archive.goal.target is not None else np.inf
        )
        self._follow_target()
        self.strategy = strategy or STRATEGIES[settings.method](engine, archive, settings)
        self._pace = Pace(engine, settings.seed, settings.iterations is not None)

    @property
    def finished(self) -> bool:
        return self.strategy.finished or self.rounds >= (self.settings.iterations or np.inf)

    def run(self, clock: Clock, stop_wanted: Callable[[], bool]) -> None:
        """`stop_wanted` is asked after each round. At least one round runs."""
        engine, pace = self.engine, self._pace
        [left] = -engine.devices.agree([-clock.left()])
        while not self.finished:
            round = pace.round(self.rounds, left)
            started = time.monotonic() - engine.compile_seconds
            self.strategy.advance(round)
            self._follow_target()
            self.rounds += 1
            seconds = time.monotonic() - engine.compile_seconds - started
            stop = stop_wanted() or clock.interrupted
            seconds, stop, lacking = engine.devices.agree([seconds, stop, -clock.left()])
            pace.note(round.steps, seconds)
            if stop or (left := -lacking) < seconds / 2:
                return

    def state(self) -> dict[str, Any]:
        return self.strategy.state() | {"cheapest": self._cheapest}

    def restore(self, state: dict[str, ndarray]) -> None:
        self._cheapest = float(state.pop("cheapest"))
        self.strategy.restore(state)

    def info(self) -> dict[str, Any]:
        engine = self.engine
        seconds = {
            "device_seconds": engine.device_seconds,
            "compile_seconds": engine.compile_seconds,
        }
        seconds["round_seconds"] = self._pace.seconds
        effort = {name: round(float(value), 3) for name, value in seconds.items()}
        return {"effort": {"steps": engine.steps, "devices": engine.devices.count} | effort}

    def _follow_target(self) -> None:
        """Without a given target, it is the mean route of the cheapest plan found so far."""
        archive, goal = self.archive, self.archive.goal
        if self.settings.target is not None or not len(archive):
            return
        if archive.points[0, 0] < self._cheapest * (1 - 1e-9):
            self._cheapest = archive.points[0, 0]
            archive.take_usual_target()
            if archive.goal is not goal:
                self.engine.retarget(archive.goal)

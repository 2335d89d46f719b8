"""The host loop: one round after another, until the budget is spent."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy import ndarray

from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import Goal
from jaxvrp.search.engine import Engine
from jaxvrp.search.pace import Pace
from jaxvrp.search.runtime import Devices
from jaxvrp.search.strategies import STRATEGIES
from jaxvrp.search.strategies.base import Strategy

if TYPE_CHECKING:
    from jaxvrp.settings import Settings


def engine_for(goal: Goal, settings: "Settings", plans: ndarray | None = None) -> Engine:
    """An engine with room for the routes of `plans`."""
    used = 0 if plans is None else int(plans[:, 1].max(initial=0)) // goal.instance.days + 1
    devices = Devices.find(settings.devices)
    return Engine(goal, devices, settings.chains, least_vehicles=used * goal.instance.days)


class Search:
    def __init__(
        self, engine: Engine, archive: Archive, settings: "Settings", strategy: Strategy | None = None
    ) -> None:
        self.engine, self.archive, self.settings = engine, archive, settings
        self.rounds, self._cheapest = 0, np.inf
        if engine.first_plan[1, 0] >= 0 and not len(archive):
            archive.offer(engine.first_plan[None])
        self._follow_target()
        self.strategy = strategy or STRATEGIES[settings.method](engine, archive, settings)
        self._pace = Pace(engine, settings.seed, settings.iterations is not None)

    @property
    def finished(self) -> bool:
        return self.strategy.finished or self.rounds >= (self.settings.iterations or np.inf)

    def advance(self, seconds_left: float) -> float:
        """Run one round, and return how long it took without any compilation."""
        round = self._pace.round(self.rounds, seconds_left)
        started = time.monotonic() - self.engine.compile_seconds
        self.strategy.advance(round)
        self._follow_target()
        self.rounds += 1
        [seconds] = self.engine.devices.agree([time.monotonic() - self.engine.compile_seconds - started])
        self._pace.note(round.steps, seconds)
        return seconds

    def run(self, seconds_left: Callable[[], float], stop_wanted: Callable[[], bool]) -> None:
        """`stop_wanted` is asked after each round. At least one round runs."""
        [left] = -self.engine.devices.agree([-seconds_left()])
        while not self.finished:
            seconds = self.advance(left)
            stop, lacking = self.engine.devices.agree([stop_wanted(), -seconds_left()])
            if stop or (left := -lacking) < seconds / 2:
                return

    def _follow_target(self) -> None:
        """Without a given target, it is the mean route of the cheapest plan found so far."""
        goal = self.archive.goal
        if goal.balance != "target" or self.settings.target is not None or not len(self.archive):
            return
        if self.archive.points[0, 0] < self._cheapest * (1 - 1e-9):
            self._cheapest = self.archive.points[0, 0]
            if (target := goal.usual_target(self.archive.plans[0])) != goal.target:
                self.archive.retarget(replace(goal, target=target))
                self.engine.retarget(self.archive.goal)

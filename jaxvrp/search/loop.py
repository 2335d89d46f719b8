"""The host loop: one round after another, until the budget is spent."""

import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy import ndarray

from jaxvrp.engine.clock import Clock
from jaxvrp.engine.engine import Engine
from jaxvrp.engine.placement import place
from jaxvrp.engine.teams import Busy
from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import Goal
from jaxvrp.search.pace import Pace
from jaxvrp.search.strategies import STRATEGIES
from jaxvrp.search.strategies.base import Strategy

if TYPE_CHECKING:
    from jaxvrp.settings import Settings

MakeStrategy = Callable[[Engine, Archive, "Settings"], Strategy]


def engine_for(
    goal: Goal, settings: "Settings", plans: Sequence[ndarray] = (), clock: Clock | None = None
) -> Engine:
    """An engine with room for the routes of `plans`, and beside a GPU's, one for the cores."""
    used = max((int(plan[1, -1]) for plan in plans), default=-1) // goal.instance.days + 1
    used = min(used, goal.vehicles or used) * goal.instance.days
    wide, linked, note = place(goal, settings.form, settings.devices)
    devices = wide or linked
    assert devices
    chains = None if note else settings.chains  # they were meant for the wide form
    engine = Engine(goal, devices, chains, "wide" if wide else "linked", used, clock)
    engine.note, engine.beside = note, engine.on_cores(linked) if wide and linked else None
    return engine


class Side:
    """One form of the search: its engine, its strategy, and the pace of its rounds."""

    def __init__(self, strategy: Strategy, settings: "Settings") -> None:
        self.engine, self.strategy = strategy.engine, strategy
        self.pace = Pace(self.engine, settings.seed, settings.iterations is not None)
        self.last_seconds = 0.0
        self._prefix = "wide." if self.engine.wide else ""

    def advance(self, number: int, seconds_left: float) -> None:
        engine, round = self.engine, self.pace.round(number, seconds_left)
        started = time.monotonic() - engine.idle_seconds
        self.strategy.advance(round)
        [self.last_seconds] = engine.devices.agree(
            [time.monotonic() - engine.idle_seconds - started]
        )
        self.pace.note(round.steps, self.last_seconds)

    def state(self) -> dict[str, Any]:
        return {self._prefix + name: value for name, value in self.strategy.state().items()}

    def restore(self, state: dict[str, ndarray]) -> None:
        """A run in another form leaves nothing for this one."""
        own = {n: value for n, value in state.items() if ("." in n) == self.engine.wide}
        if own:
            self.strategy.restore({n.removeprefix(self._prefix): value for n, value in own.items()})


class Search:
    """The first side sets the rounds. The cores beside a GPU work while it does."""

    def __init__(
        self, engine: Engine, archive: Archive, settings: "Settings",
        strategy: MakeStrategy | None = None,
    ) -> None:  # fmt: skip
        self.engine, self.archive, self.settings = engine, archive, settings
        self.rounds = self._rounds_beside = 0
        if not len(archive):
            archive.offer(engine.first_plan[None])
        self._cheapest = (
            archive.points[0, 0] if len(archive) and archive.goal.target is not None else np.inf
        )
        self._follow_target()
        engines, make = [engine], strategy or STRATEGIES[settings.method]
        if engine.beside:
            engine.beside.first_plan = engine.first_plan
            engines.append(engine.beside)
        self.sides = [Side(make(each, archive, settings), settings) for each in engines]

    @property
    def finished(self) -> bool:
        return self.sides[0].strategy.finished or self.rounds >= (
            self.settings.iterations or np.inf
        )

    def run(self, clock: Clock, stop_wanted: Callable[[], bool]) -> None:
        """`stop_wanted` is asked after each round. At least one round runs."""
        engine, main = self.engine, self.sides[0]
        [left], stop = -engine.devices.agree([-clock.left()]), False

        def keep_cores_busy(busy: Busy) -> None:
            """With a budget in rounds or other processes, nothing may depend on this clock."""
            nonlocal stop
            cores = self.sides[1]
            if self.settings.iterations or engine.devices.mesh.is_multi_process:
                return self._advance_beside(self.rounds, left)
            while not (cores.strategy.finished or stop or clock.interrupted):
                if clock.left() < cores.last_seconds / 2:
                    return
                self._advance_beside(self.rounds + self._rounds_beside, clock.left())
                if busy.seconds_left() < cores.last_seconds / 2:
                    return
                stop = stop_wanted()

        engine.meanwhile = keep_cores_busy if engine.beside else None
        try:
            while not self.finished:
                main.advance(self.rounds, left)
                self._follow_target()
                self.rounds += 1
                stop = stop_wanted() or stop or clock.interrupted
                stop, lacking = engine.devices.agree([stop, -clock.left()])
                if stop or (left := -lacking) < main.last_seconds / 2:
                    return
        finally:
            main.strategy.settle()
            self._follow_target()

    def _advance_beside(self, number: int, seconds_left: float) -> None:
        if not self.sides[1].strategy.finished:
            self.sides[1].advance(number, seconds_left)
            self._rounds_beside += 1

    def state(self) -> dict[str, Any]:
        parts = (side.state().items() for side in self.sides)
        return {name: value for part in parts for name, value in part} | {
            "cheapest": self._cheapest
        }

    def restore(self, state: dict[str, ndarray]) -> None:
        self._cheapest = float(state.pop("cheapest"))
        for side in self.sides:
            side.restore(state)

    def info(self) -> dict[str, Any]:
        engines, calls = [side.engine for side in self.sides], self.engine.calls
        seconds = {
            "device_seconds": calls.device_seconds,
            "compile_seconds": calls.compile_seconds,
            "round_seconds": self.sides[0].pace.seconds,
        }
        forms = [
            {"form": e.form, "platform": e.devices.platform, "devices": e.devices.count}
            | {"chains": e.chains, "steps": e.steps}
            for e in engines
        ]
        effort: dict[str, Any] = {"steps": sum(e.steps for e in engines)}
        effort["devices"] = sum(e.devices.count for e in engines)
        effort |= {name: round(float(value), 3) for name, value in seconds.items()}
        note = {"note": self.engine.note} if self.engine.note else {}
        return {"effort": effort | {"forms": forms}} | note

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

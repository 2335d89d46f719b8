"""The host loop: one round after another, until the budget is spent."""

import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy import ndarray

from jaxvrp.engine import processes
from jaxvrp.engine.clock import Clock
from jaxvrp.engine.engine import Engine
from jaxvrp.engine.placement import place
from jaxvrp.engine.regions import RegionEngine
from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import Goal
from jaxvrp.search.outset import Outset
from jaxvrp.search.pace import Pace
from jaxvrp.search.route_pool import Covering
from jaxvrp.search.strategies import strategy_named
from jaxvrp.search.strategies.base import Context, Strategy
from jaxvrp.settings import Settings

if TYPE_CHECKING:
    from jaxvrp.engine.teams import Busy


class Crew(NamedTuple):
    outset: Outset
    engines: list[Engine]  # beside a GPU's, one for the cores
    note: str = ""  # why the wide form does not run

    @classmethod
    def of(
        cls, goal: Goal, settings: Settings, clock: Clock, plans: Sequence[ndarray] = ()
    ) -> Self:
        """With room for the routes of `plans`."""
        used = max((int(plan[1, -1]) for plan in plans), default=-1) // goal.instance.days + 1
        wide, linked, note = place(goal, settings.form, settings.devices)
        outset = Outset(goal, min(used, goal.vehicles or used) * goal.instance.days)
        size = settings.auto.region * (settings.method == "auto")
        engines = [outset.engine(wide, "wide", settings.chains, clock, size)] if wide else []
        chains = None if wide or note else settings.chains  # they were meant for the wide form
        engines += [outset.engine(linked, "linked", chains, clock, size)] if linked else []
        return cls(outset, engines, note)


def _usual_strategy(crew: Crew, settings: Settings) -> type[Strategy]:
    if isinstance(crew.engines[0], RegionEngine):
        return strategy_named("regional")
    weekly = crew.outset.goal.week and settings.method == "auto"
    return strategy_named("weekly" if weekly else settings.method)


class Side:
    """One form of the search: its engine, its strategy, and the pace of its rounds."""

    def __init__(self, strategy: Strategy) -> None:
        self.engine, self.strategy, settings = strategy.engine, strategy, strategy.settings
        self.pace = Pace(self.engine, settings.seed, settings.iterations is not None)
        self.last_seconds = self.progress = 0.0
        self._prefix = "wide." if self.engine.wide else ""

    def advance(self, number: int, seconds_left: float) -> None:
        engine, round = self.engine, self.pace.round(number, seconds_left, self.strategy.brisk)
        started = time.monotonic() - engine.idle_seconds
        self.strategy.advance(round)
        [self.last_seconds] = processes.agree([time.monotonic() - engine.idle_seconds - started])
        self.pace.note(round.steps, self.last_seconds)
        self.progress = round.progress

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
        self, crew: Crew, archive: Archive, settings: Settings,
        strategy: Callable[[Context], Strategy] | None = None,
    ) -> None:  # fmt: skip
        self.crew, self.archive, self.settings = crew, archive, settings
        self.rounds = self._rounds_beside = 0
        if not len(archive):
            archive.offer(crew.outset.first_plan[None])
        self._follow_target()
        make = strategy or _usual_strategy(crew, settings)
        self.sides = [Side(make(Context(crew.outset, e, archive, settings))) for e in crew.engines]

    @property
    def finished(self) -> bool:
        return self.sides[0].strategy.finished or self.rounds >= (
            self.settings.iterations or np.inf
        )

    def run(self, clock: Clock, stop_wanted: Callable[[], bool]) -> None:
        """`stop_wanted` is asked after each round. At least one round runs."""
        engine, main = self.crew.engines[0], self.sides[0]
        [left], stop = -processes.agree([-clock.left()]), False
        in_step = main.strategy.in_step
        pooling = self.settings.method == "auto" and self.settings.auto.pool and not in_step
        covering = Covering(self.crew.outset, self.archive, left if pooling else 0)

        def keep_cores_busy(busy: "Busy") -> None:
            nonlocal stop
            cores = self.sides[1]
            if in_step:
                return self._advance_beside(self.rounds, left)
            while not (cores.strategy.finished or stop or clock.interrupted):
                if clock.left() < cores.last_seconds / 2:
                    return
                self._advance_beside(self.rounds + self._rounds_beside, clock.left())
                if busy.seconds_left() < cores.last_seconds / 2:
                    return
                stop = stop_wanted()

        engine.meanwhile = keep_cores_busy if len(self.sides) > 1 else None
        try:
            while not self.finished:
                main.advance(self.rounds, left)
                covering.tend(main.strategy.working_plans(), main.progress)
                self._follow_target()
                self.rounds += 1
                stop = stop_wanted() or stop or clock.interrupted
                stop, lacking = processes.agree([stop, -clock.left()])
                if stop or (left := -lacking) < main.last_seconds / 2:
                    return
        finally:
            covering.end()
            main.strategy.settle()
            self._follow_target()

    def _advance_beside(self, number: int, seconds_left: float) -> None:
        if not self.sides[1].strategy.finished:
            self.sides[1].advance(number, seconds_left)
            self._rounds_beside += 1

    def state(self) -> dict[str, Any]:
        return {name: value for side in self.sides for name, value in side.state().items()}

    def restore(self, state: dict[str, ndarray]) -> None:
        state.pop("cheapest", None)  # older checkpoints state what their plans tell
        for side in self.sides:
            side.restore(state)

    def misses(self) -> list[ndarray]:
        return self.sides[0].strategy.working_plans()

    def info(self) -> dict[str, Any]:
        engines, calls = self.crew.engines, self.crew.engines[0].calls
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
        note = {"note": self.crew.note} if self.crew.note else {}
        return {"effort": effort | {"forms": forms}} | note

    def _follow_target(self) -> None:
        self.archive.follow_target()
        for engine in self.crew.engines:
            engine.retarget(self.archive.goal)

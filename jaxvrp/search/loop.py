"""The host loop: one round after another, until the budget is spent."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy import ndarray

from jaxvrp.engine import processes
from jaxvrp.engine.backends import Backends
from jaxvrp.engine.clock import Clock
from jaxvrp.model.archive import Archive
from jaxvrp.search.absence_search import AbsenceSearch
from jaxvrp.search.pace import Pace
from jaxvrp.search.route_pool import SetPartitioning
from jaxvrp.search.setup import SearchSetup
from jaxvrp.search.strategies import default_strategy
from jaxvrp.search.strategies.base import Context, Round, Strategy
from jaxvrp.settings import Settings

if TYPE_CHECKING:
    from jaxvrp.engine.wide_calls import RunningRound

_HEAD_START = 2  # rounds, in which most days get a feasible plan


class BackendRunner:
    """Runs the strategy of one form round by round, and times the rounds."""

    def __init__(self, strategy: Strategy) -> None:
        self.engine, self.strategy, settings = strategy.engine, strategy, strategy.settings
        self.pace = Pace(self.engine, settings.seed, settings.iterations is not None)
        self.last_seconds = self.progress = 0.0
        self._prefix = "wide." if self.engine.wide else ""

    def advance(self, number: int, seconds_left: float) -> Round:
        engine = self.engine
        round = self.pace.round(number, seconds_left, self.strategy.short_rounds)
        started = time.monotonic() - engine.idle_seconds
        self.strategy.advance(round)
        [self.last_seconds] = processes.agree([time.monotonic() - engine.idle_seconds - started])
        self.pace.note(round.steps, self.last_seconds)
        self.progress = round.progress
        return round

    def state(self) -> dict[str, Any]:
        return {self._prefix + name: value for name, value in self.strategy.state().items()}

    def restore(self, state: dict[str, ndarray]) -> None:
        """A run in another form leaves nothing for this one."""
        own = {n: value for n, value in state.items() if ("." in n) == self.engine.wide}
        if own:
            self.strategy.restore({n.removeprefix(self._prefix): value for n, value in own.items()})


class Search:
    """A heuristic search. The first runner sets the rounds. Beside a GPU, a second has the CPU."""

    def __init__(
        self,
        setup: SearchSetup,
        archive: Archive,
        settings: Settings,
        clock: Clock,
        make_strategy: Callable[[Context], Strategy] = default_strategy,
        backends: Backends | None = None,
    ) -> None:
        self.setup, self.archive, self.settings = setup, archive, settings
        self.rounds = self._rounds_beside = 0
        self.archives = [archive]  # all that its strategy fills, which a sweep has several of
        self._absences: AbsenceSearch | None = None
        wide, cores, self._note = backends or Backends.choose(
            setup.goal, settings.form, settings.devices
        )
        given = clock, settings.region, settings.auto
        self.engines = [setup.engine(wide, "wide", settings.chains, *given)] if wide else []
        if cores:
            chains = None if wide or self._note else settings.chains  # they were for the wide form
            self.engines.append(setup.engine(cores, "linked", chains, *given))
        if not len(archive):
            archive.offer(setup.first_plan[None])
        self._follow_target()
        contexts = (Context(setup, engine, archive, settings) for engine in self.engines)
        self.runners = [BackendRunner(make_strategy(context)) for context in contexts]

    @property
    def finished(self) -> bool:
        out_of_rounds = self.rounds >= (self.settings.iterations or np.inf)
        return out_of_rounds or self.runners[0].strategy.finished

    def run(self, clock: Clock, stop_wanted: Callable[[], bool]) -> None:
        """`stop_wanted` is asked after each round. At least one round runs."""
        main = self.runners[0]
        [left], stop = -processes.agree([-clock.left()]), False
        repeatable = main.strategy.repeatable
        pooling = self.settings.method == "auto" and self.settings.auto.pool and not repeatable
        partitioning = SetPartitioning(self.setup, self.archive, left if pooling else 0)

        def keep_cores_busy(running: "RunningRound") -> None:
            nonlocal stop
            cores = self.runners[1]
            if repeatable:
                return self._advance_beside(self.rounds, left)
            while not (cores.strategy.finished or stop or clock.interrupted):
                if clock.left() < cores.last_seconds / 2:
                    return
                self._advance_beside(self.rounds + self._rounds_beside, clock.left())
                if running.seconds_left() < cores.last_seconds / 2:
                    return
                stop = stop_wanted()

        main.engine.meanwhile = keep_cores_busy if len(self.runners) > 1 else None
        try:
            while not self.finished:
                self._seek_first_plan(main.advance(self.rounds, left), clock)
                partitioning.update(main.strategy.working_plans(), main.progress)
                self._follow_target()
                self.rounds += 1
                stop = stop_wanted() or stop or clock.interrupted
                stop, lacking = processes.agree([stop, -clock.left()])
                if stop or (left := -lacking) < main.last_seconds / 2:
                    return
        finally:
            partitioning.end()
            main.strategy.settle()
            self._follow_target()

    def _seek_first_plan(self, round: Round, clock: Clock) -> None:
        """While the usual rounds find no feasible plan, one of an `AbsenceSearch` follows each."""
        setup, empty = self.setup, [archive for archive in self.archives if not len(archive)]
        if not empty or setup.goal.week or self.rounds < _HEAD_START:
            return
        if processes.agree([clock.interrupted or clock.left() <= 0])[0]:
            return
        if not self._absences:
            start = setup.first_plan if empty[0].nearest_miss is None else empty[0].nearest_miss
            self._absences = AbsenceSearch(setup, self.engines[-1], start)
        plans = self._absences.advance(round)
        for archive in empty:
            archive.offer(plans)
        if len(empty[0]):
            for runner in self.runners:
                runner.pace.restart()
                runner.strategy.abandon_jobs()

    def _advance_beside(self, number: int, seconds_left: float) -> None:
        if not self.runners[1].strategy.finished:
            self.runners[1].advance(number, seconds_left)
            self._rounds_beside += 1

    def state(self) -> dict[str, Any]:
        return {name: value for runner in self.runners for name, value in runner.state().items()}

    def restore(self, state: dict[str, ndarray]) -> None:
        state.pop("cheapest", None)  # older checkpoints state what their plans tell
        for runner in self.runners:
            runner.restore(state)

    def misses(self) -> list[ndarray]:
        return self.runners[0].strategy.working_plans()

    def info(self) -> dict[str, Any]:
        engines, further = self.engines, [self._absences.engine] if self._absences else []
        timed = [engine.runner for engine in (engines[0], *further)]
        forms = [
            {
                "form": e.form,
                "platform": e.devices.platform,
                "devices": e.devices.count,
                "chains": e.chains,
                "steps": e.steps,
            }
            for e in engines
        ]
        effort = {
            "steps": sum(engine.steps for engine in engines + further),
            "devices": sum(engine.devices.count for engine in engines),
            "device_seconds": round(float(sum(each.device_seconds for each in timed)), 3),
            "compile_seconds": round(float(sum(each.compile_seconds for each in timed)), 3),
            "round_seconds": round(float(self.runners[0].pace.seconds), 3),
            "forms": forms,
        }
        return {"effort": effort, "note": self._note} if self._note else {"effort": effort}

    def _follow_target(self) -> None:
        self.archive.follow_target()
        for engine in self.engines:
            engine.retarget(self.archive.goal)

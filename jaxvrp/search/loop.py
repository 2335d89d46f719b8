"""The host loop: one round after another, until the budget is spent."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.engine import processes
from jaxvrp.engine.backends import Backends
from jaxvrp.engine.clock import Clock, GpuClock
from jaxvrp.model.archive import Archive
from jaxvrp.search.absence_search import AbsenceSearch
from jaxvrp.search.backend_runner import BackendRunner
from jaxvrp.search.gpu_thread import GpuThread
from jaxvrp.search.route_pool import SetPartitioning
from jaxvrp.search.setup import SearchSetup
from jaxvrp.search.strategies import default_strategy
from jaxvrp.search.strategies.base import Context, Round, Strategy
from jaxvrp.settings import Settings

_HEAD_START = 2  # rounds, in which most days get a feasible plan


class Search:
    """A heuristic search, with a runner for each form. The `lead` one sets the rounds.

    With both forms that is the cores', and the GPU has a thread. Only a repeatable search has them
    take their rounds in step.
    """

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
        self.rounds = 0
        self.archives = [archive]  # all that its strategy fills, which a sweep has several of
        self._absences: AbsenceSearch | None = None
        wide, cores, self._note = backends or Backends.choose(
            setup.goal, settings.form, settings.devices
        )
        at_own_pace = bool(wide and cores and not clock.repeatable)
        given = settings.region, settings.auto
        self.engines = []
        if wide:
            own_clock = GpuClock(clock) if at_own_pace else clock
            self.engines.append(setup.engine(wide, "wide", settings.chains, own_clock, *given))
        if cores:
            chains = None if wide or self._note else settings.chains  # they were for the wide form
            self.engines.append(setup.engine(cores, "linked", chains, clock, *given))
        self.engines[0].runner.host = self.engines[-1].runner.host
        if not len(archive):
            archive.offer(setup.first_plan[None])
        self._follow_target()
        contexts = (Context(setup, engine, archive, settings) for engine in self.engines)
        self.runners = [BackendRunner(make_strategy(context)) for context in contexts]
        for runner in self.runners:
            runner.pace.shares_host = at_own_pace
        self.lead = self.runners[-1 if at_own_pace else 0]
        self._gpu = GpuThread(self.runners[0]) if at_own_pace else None

    @property
    def finished(self) -> bool:
        out_of_rounds = self.rounds >= (self.settings.iterations or np.inf)
        return out_of_rounds or self.lead.strategy.finished

    def run(self, clock: Clock, stop_wanted: Callable[[], bool]) -> None:
        """`stop_wanted` is asked after each round. At least one round runs."""
        with self._gpu.beside() if self._gpu else nullcontext():
            self._take_rounds(clock, stop_wanted)
        self._follow_target()

    def _take_rounds(self, clock: Clock, stop_wanted: Callable[[], bool]) -> None:
        lead, cores, [left] = self.lead, self.runners[-1], -processes.agree([-clock.left()])
        pooling = self.settings.method == "auto" and self.settings.auto.pool
        partitioning = SetPartitioning(
            self.setup, self.archive, left if pooling and not clock.repeatable else 0
        )

        def advance_cores() -> None:
            if not cores.strategy.finished:
                cores.advance(self.rounds, left)

        lead.engine.meanwhile = None if lead is cores else advance_cores
        try:
            while not self.finished:
                self._seek_first_plan(lead.advance(self.rounds, left), clock)
                partitioning.update(lead.strategy.working_plans(), lead.progress)
                self._follow_target()
                self.rounds += 1
                stop, lacking = processes.agree([stop_wanted() or clock.interrupted, -clock.left()])
                if stop or (left := -lacking) < lead.last_seconds / 2:
                    return
                if self._gpu:
                    self._gpu.start(self.rounds)
        finally:
            partitioning.end()
            lead.strategy.settle()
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
                runner.restart()

    def state(self) -> dict[str, Any]:
        return {name: value for runner in self.runners for name, value in runner.state().items()}

    def restore(self, state: dict[str, ndarray]) -> None:
        state.pop("cheapest", None)  # older checkpoints state what their plans tell
        for runner in self.runners:
            runner.restore(state)

    def misses(self) -> list[ndarray]:
        return self.lead.strategy.working_plans()

    def info(self) -> dict[str, Any]:
        engines, further = self.engines, [self._absences.engine] if self._absences else []
        timed = [engine.runner for engine in (self.lead.engine, *further)]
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
            "round_seconds": round(float(self.lead.pace.seconds), 3),
            "forms": forms,
        }
        note = f"{self._note} {self._gpu.note if self._gpu else ''}".strip()
        return {"effort": effort, "note": note} if note else {"effort": effort}

    def _follow_target(self) -> None:
        self.archive.follow_target()
        for engine in self.engines:
            engine.retarget(self.archive.goal)

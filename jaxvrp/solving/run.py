"""One run from start to end: its budget, its saves and its result."""

import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy import ndarray

from jaxvrp.arguments import expect, is_given, path_of
from jaxvrp.engine.backends import Backends
from jaxvrp.engine.clock import Clock, no_plan, warn_of_compiling
from jaxvrp.engine.units import precision_warnings
from jaxvrp.errors import InputError, Stopped, warn_of_input
from jaxvrp.formats.remarks import Remarks, listing
from jaxvrp.formats.results.stored import fingerprint
from jaxvrp.model.archive import Archive, nearest_to_feasible
from jaxvrp.model.diagnosis import scarcities, troubled_days, way_out
from jaxvrp.model.front import Front
from jaxvrp.model.instance import Instance
from jaxvrp.model.plan import Plan
from jaxvrp.model.reassignment import matched
from jaxvrp.model.routes import drive, routes_of, vehicles_by_task, with_whole_requests
from jaxvrp.model.rules.roads import Roads
from jaxvrp.report.page import ExplainingTime
from jaxvrp.settings import Settings
from jaxvrp.solving.checkpoint import Checkpoint, read_checkpoint
from jaxvrp.solving.folder import CHECKPOINT, Folder, has_checkpoint
from jaxvrp.solving.given_plans import Plans, start_plans
from jaxvrp.solving.older_instance import OLDER_INSTANCE_WARNING

_SAVE_SECONDS = 15
_WRITE_SECONDS = 1.2e-6  # for each task of each plan, to write all results


@dataclass(frozen=True)
class Progress:
    """What a callback sees after each round. It stops the run by returning True."""

    round: int
    seconds: float
    points: ndarray  # a row a plan, a column an objective
    front: Callable[[], Front]


class Solver(Protocol):
    """A heuristic search or an exact method."""

    rounds: int

    def run(self, clock: Clock, stop_wanted: Callable[[], bool]) -> None: ...
    def state(self) -> dict[str, Any]: ...
    def restore(self, state: dict[str, ndarray]) -> None: ...
    def info(self) -> dict[str, Any]: ...
    def misses(self) -> list[ndarray]:
        """While there is no feasible plan: those in work."""


def _method(settings: Settings) -> dict[str, Any]:
    return {"name": settings.method} | asdict(getattr(settings, settings.method))


def _continues(settings: Settings, saved: dict[str, Any]) -> bool:
    """Whether the state of the `saved` method carries over, beside its plans."""
    if getattr(settings, settings.method).ANY_STATE_FITS:
        return saved.get("name") == settings.method
    then = _method(Settings(method=settings.method)) | saved  # some may be new
    return bool(saved) and _method(settings).items() <= then.items()


class Run:
    """One search or proof, with its starts, its checkpoints and its folder."""

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        clock: Clock,
        out: Path | None = None,
        callback: Callable[[Progress], Any] | None = None,
        writes: bool = True,
        backends: Backends | None = None,
    ) -> None:
        self._backends = backends
        self.settings, self._clock, self._out, self._callback = settings, clock, out, callback
        goal = settings.solvable_goal(instance)
        if settings.method == "exact" and not goal.week:
            goal = replace(goal, tours="optimal")
        self.archive, self._writes = Archive(goal, settings.max_plans), writes
        self._imprecise = [] if settings.method == "exact" else precision_warnings(instance)
        self.start_warnings: list[str] = []  # of the plans or the checkpoint that it starts from
        self.folder: Folder | None = None
        self._solver: Solver | None = None
        self._own_plan: ndarray | None = None
        self._explaining = ExplainingTime(goal)
        self._next_save = self._save_seconds = self._all_save_seconds = 0.0

    def solve(self, start: Plans | None = None, resume: bool = False) -> Front:
        if resume and not self._out:
            raise InputError("--resume needs the folder of the earlier run; add --out.")
        starts = self._starts(start)
        resume = resume and self._out is not None and has_checkpoint(self._out)
        folder = Folder(self._out, resume) if self._out and self._writes else None
        with folder or nullcontext() as self.folder:
            saved = (
                read_checkpoint(self._out / CHECKPOINT, self.archive.goal)
                if self._out and resume
                else None
            )
            if saved and saved.goal.instance is not self.archive.goal.instance:
                self._adopt_older_instance(saved)
                starts = []
            whole = True
            try:
                self._prepare(saved, starts).run(self._clock, self._after_round)
            except Stopped:
                # A heuristic stops mid-round only while it compiles, just after a save.
                whole = self.settings.method == "exact" or self._solver is None
            except InputError:
                if self._solver and self._solver.rounds and len(self.archive):
                    self._save()  # a lost machine or a full device must not cost the plans
                raise
            if not len(self.archive) and self._clock.interrupted:
                raise Stopped
            if not len(self.archive):
                raise no_plan(self._why_none(), self._clock)
            front = self._save() if whole else self.front()
            if self.folder:
                self.folder.report(front, lambda: self._clock.interrupted)
        return front

    def front(self) -> Front:
        archive, settings = self.archive, self.settings
        info: dict[str, Any] = {
            "method": settings.method,
            "seed": settings.seed,
            "rounds": self._solver.rounds if self._solver else 0,
        }
        info |= self._solver.info() if self._solver else {}
        warnings = [*archive.goal.instance.warnings, *self._imprecise, *self.start_warnings]
        info |= {"warnings": warnings} if warnings else {}
        info |= settings.for_report
        if "effort" in info:
            info["effort"]["save_seconds"] = round(self._all_save_seconds, 3)
        goal, plans, own = archive.goal, archive.stacked(), self._own_plan
        if own is not None and not goal.week:
            plans = matched(goal.instance, plans, vehicles_by_task(own, len(goal.instance.tasks)))
        return Front(goal, plans, archive.points, info, None if own is None else Plan(goal, own))

    def _starts(self, start: Plans | None) -> list[ndarray]:
        goal = self.archive.goal
        if start is None:
            return []
        plans = start_plans(goal, start, remarks := Remarks())
        self.start_warnings = list(dict.fromkeys(remarks.warnings))
        self._own_plan = plans[0] if len(plans) == 1 and not goal.instance.is_replan else None
        return [with_whole_requests(goal.instance, plan) for plan in plans]

    def _adopt_older_instance(self, saved: Checkpoint) -> None:
        self.archive = Archive(saved.goal, self.settings.max_plans)
        self._explaining, self._own_plan = ExplainingTime(saved.goal), None
        self.start_warnings = [OLDER_INSTANCE_WARNING]
        if self.folder:
            self.folder.keeps_instance = True

    def _prepare(self, saved: Checkpoint | None, starts: list[ndarray]) -> Solver:
        archive, settings = self.archive, self.settings
        if saved:
            archive.restore(saved.goal, saved.plans)
            self._own_plan = saved.start if self._own_plan is None else self._own_plan
        archive.offer(np.array(starts))
        solver: Solver
        if settings.method == "exact":
            from jaxvrp.exact.proof import Proof

            solver = Proof(archive, settings, self._clock)
        else:
            from jaxvrp.engine import processes
            from jaxvrp.search.full_service import FullServiceSearch
            from jaxvrp.search.setup import SearchSetup
            from jaxvrp.search.strategies import default_strategy

            setup = SearchSetup(archive.goal, archive.plans + starts[:1])
            processes.check_alike(partial(self._identity, saved.rounds if saved else 0))
            if starts and starts[0][1].max() < setup.vehicles and archive.goal.tours != "optimal":
                archive.offer(setup.first_plan[None])
                setup.first_plan = starts[0]
            solver = FullServiceSearch(
                setup, archive, settings, self._clock, default_strategy, self._backends
            )
        if saved:
            solver.rounds = saved.rounds
            if _continues(settings, saved.method):
                solver.restore(saved.state)
        self._solver = solver
        self._after_round()
        return solver

    def _identity(self, rounds: int) -> str:
        """What the processes of one search must have in common."""
        settings = replace(self.settings, time=None)
        return repr((fingerprint(self.archive.goal.instance), settings, rounds))

    def _after_round(self) -> bool:
        archive, clock = self.archive, self._clock
        if self.folder and clock.elapsed() >= self._next_save and len(archive):
            began = time.monotonic()
            self._save()
            self._save_seconds = time.monotonic() - began
            self._all_save_seconds += self._save_seconds
            self._next_save = clock.elapsed() + min(
                _SAVE_SECONDS, 1 + clock.elapsed() / 2 + 40 * self._save_seconds
            )
        if self._out:
            writing = _WRITE_SECONDS * len(archive) * len(archive.goal.instance.tasks)
            clock.reserve = max(writing, 2.2 * self._save_seconds) + 0.1
            clock.reserve += self._explaining.seconds(archive.plans)
        assert self._solver
        if not self._callback or not self._solver.rounds and not len(archive):
            return False
        progress = Progress(
            self._solver.rounds, clock.elapsed(), archive.goal.stated(archive.points), self.front
        )
        return bool(self._callback(progress))

    def _save(self) -> Front:
        front, solver = self.front(), self._solver
        if self.folder:
            rounds, state = (solver.rounds, solver.state()) if solver else (0, {})
            method = _method(self.settings) if solver else {}
            self.folder.save(
                front,
                Checkpoint(
                    front._goal, self.archive.stacked(), rounds, method, state, self._own_plan
                ),
            )
        return front

    def _why_none(self) -> str:
        goal, nearest = self.archive.goal, self.archive.nearest_miss
        misses = self._solver.misses() if self._solver else []
        if misses and goal.whole(plans := np.array(misses)).any():
            plans = plans[goal.whole(plans)]
            nearest = plans[nearest_to_feasible(goal.evaluate(plans).excess)]
        proven = self._solver and self._solver.info().get("proven")
        fleet = f" with {goal.vehicles} vehicles" if goal.vehicles else ""
        finding = "No feasible plan exists" if proven else f"No feasible plan was found{fleet}"
        if nearest is not None and (roads := Roads(goal.instance)).applies():
            for leg in (leg for r in Plan(goal, nearest).routes for leg in roads.missing_legs(r)):
                return (
                    f"{finding}; the nearest needs a road {leg}, so give that leg in the matrix, "
                    "add vehicles or loosen a limit."
                )
        if nearest is not None and goal.week and (days := troubled_days(goal, nearest)):
            finding += f": the drivers could not cover {listing(days)}"
        elif nearest is not None and not goal.week:
            scarce = scarcities(goal.instance, drive(goal.instance, routes_of(nearest[None])))
            if scarce:
                finding += f", for lack of {' and '.join(scarce)}"
        if self._imprecise:
            return f"{finding}. {self._imprecise[0]}."
        cure = (
            "add vehicles or loosen a limit"
            if proven
            else "allow more time, more vehicles or looser limits"
        )
        return f"{finding}; {cure}{way_out(goal.instance)}"


def solve(
    instance: Instance,
    *,
    out: str | Path | None = None,
    start: Plans | None = None,
    resume: bool = False,
    callback: Callable[[Progress], Any] | None = None,
    **options: Any,
) -> Front:
    """The front of `instance`. The options are those of the command line, as in `time=30`.

    A method's parameters go in a dict under its name, as in `hrs={"rectangles": 1}`.
    """
    expect(instance, Instance, "solve takes an instance, which jaxvrp.read makes")
    expect(callback, Callable | None, "callback is a function of one argument")
    expect(resume, int | np.bool | None, "resume is True or False, with the folder in out")
    settings = Settings().updated(options)
    clock = settings.clock()
    run = Run(instance, settings, clock, path_of(out, "out") if is_given(out) else None, callback)
    warn_of_input(run.archive.goal.instance.warnings[len(instance.warnings) :])
    front = run.solve(start, resume)
    warn_of_input(run.start_warnings)
    warn_of_compiling(clock)
    return front

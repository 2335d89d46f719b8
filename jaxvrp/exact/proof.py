"""`--method exact`: choose the algorithm, and run it until it ends or the time does."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
from numpy import ndarray

from jaxvrp.engine.clock import Clock
from jaxvrp.engine.geometry import survey
from jaxvrp.errors import InputError, Stopped
from jaxvrp.exact.boxes import Boxes
from jaxvrp.exact.candidates import candidate_routes
from jaxvrp.exact.compact import Compact
from jaxvrp.exact.week import AdaptiveBounds
from jaxvrp.exact.window import GraphTooLarge, SlidingWindow
from jaxvrp.model.archive import Archive
from jaxvrp.search.first_plan import fitted
from jaxvrp.search.savings import savings_routes
from jaxvrp.settings import Settings
from jaxvrp_kernels.balance.measures import LONGEST, MAD, RANGE, TARGET

_MEASURES = (RANGE, LONGEST, TARGET, MAD)


class Algorithm(Protocol):
    """An exact method, which can be stopped and resumed between its steps."""

    state: ndarray

    @property
    def finished(self) -> bool: ...
    def advance(self) -> None: ...
    def open_boxes(self) -> list[list[float]]: ...


class Proof:
    """Runs an exact method in the place of the heuristic search."""

    def __init__(self, archive: Archive, settings: Settings, clock: Clock) -> None:
        self._archive, self._settings, self._clock, self.rounds = archive, settings, clock, 0
        goal, parameters = archive.goal, settings.exact
        instance, name = goal.instance, parameters.algorithm
        self._algorithm: Algorithm | None = None
        self._saved: dict[str, ndarray] = {}
        self._routes = None
        if name != "auto" and goal.week != (name in ("2d", "3d")):
            raise InputError(
                f"The algorithm {name} is not for {'several days' if goal.week else 'one day'}; "
                "use auto."
            )
        if goal.week_balance or (
            goal.week and (instance.mixed or instance.fleet.limits or instance.tasks.extras)
        ):
            raise InputError(
                "--method exact proves a week's arrival spread, for like drivers with one depot "
                "and plain deliveries; use --method auto for --week-balance, for this --fleet "
                "and for more rules."
            )
        if goal.week:
            self._algorithm = AdaptiveBounds(archive, parameters, clock)
        elif len(instance.fleet.kinds) > 1 or goal.own_times or goal.carried.any():
            raise InputError(
                "--method exact cannot handle travel times, mixed fleets or earlier days; use "
                "--method auto."
            )
        elif goal.measure not in _MEASURES:
            raise InputError(
                f"--method exact proves {', '.join(each.name for each in _MEASURES)}; "
                f"use --method auto for {goal.measure.name}."
            )
        elif name == "compact":
            self._algorithm = Compact(archive, clock)
        else:
            with suppress(Stopped):  # `run` stops too, after the first plan
                self._routes = candidate_routes(goal, parameters.most_routes, clock)
        routes = savings_routes(instance, survey(instance, 32).neighbours)
        first = fitted(goal, routes, (goal.vehicles or len(instance.tasks)) * instance.days)
        archive.offer(first[None])  # so that a run that is cut short has a plan
        self._archive.follow_target(on_ties=True)

    def _partitioning(self) -> Algorithm:
        assert self._routes
        if self._settings.exact.algorithm != "boxes":
            try:
                return SlidingWindow(self._archive, self._routes, self._clock)
            except GraphTooLarge:
                pass
        return Boxes(self._archive, self._routes, self._clock)

    def run(self, clock: Clock, stop_wanted: Callable[[], bool]) -> None:
        if not (self._algorithm or self._routes):
            raise Stopped
        algorithm = self._algorithm = self._algorithm or self._partitioning()
        self._archive.follow_target(on_ties=True)
        algorithm.state = self._saved.get(type(algorithm).__name__, algorithm.state)
        while not algorithm.finished and self.rounds < (self._settings.iterations or np.inf):
            clock.check()
            algorithm.advance()
            self.rounds += 1
            if stop_wanted():
                return

    def state(self) -> dict[str, Any]:
        if not (self._algorithm and self.rounds):
            return self._saved
        return self._saved | {type(self._algorithm).__name__: self._algorithm.state}

    def restore(self, state: dict[str, ndarray]) -> None:
        self._saved = state
        if self._algorithm:
            self._algorithm.state = state.get(type(self._algorithm).__name__, self._algorithm.state)

    def misses(self) -> list[ndarray]:
        return []

    def info(self) -> dict[str, Any]:
        info: dict[str, Any] = {"proven": bool(self._algorithm and self._algorithm.finished)}
        if self._routes:
            info["candidate_routes"] = len(self._routes.cost)
        if not info["proven"]:
            boxes = self._algorithm.open_boxes() if self._algorithm else [[0, np.inf, 0, np.inf]]
            info["open_boxes"] = [
                [float(v) if np.isfinite(v) else None for v in box] for box in boxes
            ]
        return info

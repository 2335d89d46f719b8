"""Under --allow-unserved, a second search in which every stop must be served.

A chain that may leave stops out never passes through an infeasible plan. One that must serve them
all does, under adaptive penalties, and so finds tight packings and routes that are feasible only as
a whole.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.engine import processes
from jaxvrp.engine.clock import Clock
from jaxvrp.errors import InputError, Stopped
from jaxvrp.model.archive import Archive
from jaxvrp.model.diagnosis import diagnose, hopeless
from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import completed, left_out
from jaxvrp.search.loop import Search
from jaxvrp.search.setup import SearchSetup

_HEAD_START = 0.15  # of the time, in which the usual search serves all on most days
_FEW_LEFT_OUT = 0.05  # of the stops; with more, the day is likelier too full than too tight
_SHARE_IF_FEW, _SHARE_IF_MANY = 0.45, 0.12  # of the time left, to find a first full plan


class _FullService(NamedTuple):
    """The goal of the second search."""

    goal: Goal
    tasks: ndarray  # of the usual search, for each of its own
    share: float  # of the time left


class FullServiceSearch(Search):
    """The usual search. If it leaves out stops, the run without --allow-unserved is made too.

    With a budget in rounds that run is made whole, afterwards. With one in seconds it gets a share,
    and ends at its first plan. Stops that no plan can serve are no part of it.
    """

    def __init__(self, *given: Any) -> None:
        super().__init__(*given)
        self._further_steps = 0

    def run(self, clock: Clock, stop_wanted: Callable[[], bool]) -> None:
        if not self.archive.goal.instance.allow_unserved:
            return super().run(clock, stop_wanted)
        stopped, asked, full = False, False, None

        def stopping() -> bool:
            nonlocal stopped
            stopped = stop_wanted() or stopped or clock.interrupted
            return stopped

        def gives_way() -> bool:
            nonlocal asked, full
            if not asked and self._past_head_start():
                asked, full = True, self._full_service()
            return stopping() or full is not None

        def may_go_on() -> bool:
            return not processes.agree([stopped or clock.left() <= 0])[0]

        super().run(clock, gives_way)
        full = full if asked else self._full_service()
        if full and may_go_on():
            with suppress(Stopped):  # while it compiled
                self._search_in_full(full, clock, stopping)
            if may_go_on():
                super().run(clock, stop_wanted)

    def _past_head_start(self) -> bool:
        return not self.settings.iterations and self.lead.progress >= _HEAD_START

    def _absent(self) -> ndarray:
        count = len(self.archive.goal.instance.tasks)
        if not len(self.archive):
            return np.ones(count, bool)
        return left_out(self.archive.plans[0][None], count)[0]

    def _full_service(self) -> _FullService | None:
        """None if all its stops are served already, or plainly cannot be."""
        goal, leaders = self.archive.goal, self.archive.goal.instance.leaders
        instance = replace(goal.instance, allow_unserved=False)
        absent = np.flatnonzero(self._absent() & instance.required)
        tasks = np.flatnonzero(~np.isin(leaders, leaders[hopeless(instance, absent)]))
        if not (lacking := np.isin(absent, tasks).sum()):
            return None
        instance = replace(instance, tasks=instance.tasks.select(tasks))
        goal = replace(
            goal, instance=instance, target=None if self.archive.target_is_open else goal.target
        )
        try:
            diagnose(goal)
        except InputError:
            return None
        few = lacking <= max(_FEW_LEFT_OUT * len(tasks), 2)
        return _FullService(goal, tasks, _SHARE_IF_FEW if few else _SHARE_IF_MANY)

    def _search_in_full(
        self, full: _FullService, clock: Clock, stopping: Callable[[], bool]
    ) -> None:
        found, count = Archive(full.goal, self.settings.max_plans), self.setup.tasks
        search = Search(SearchSetup(full.goal), found, self.settings, clock)

        def has_had_its_share() -> bool:
            by_time = not self.settings.iterations
            return by_time and (len(found) > 0 or search.lead.progress >= full.share)

        search.run(clock, lambda: stopping() or has_had_its_share())
        self._further_steps += sum(engine.steps for engine in search.engines)
        if not len(found):
            return
        ports = np.concatenate([full.tasks, full.tasks + count])
        plans = [
            completed(np.array([ports[own], vehicles]), count) for own, vehicles in found.plans
        ]
        for archive in self.archives:
            archive.offer(np.array(plans), as_they_are=True)
        self._follow_target()
        for runner in self.runners:
            runner.abandon_jobs()

    def info(self) -> dict[str, Any]:
        info = super().info()
        info["effort"]["steps"] += self._further_steps
        return info

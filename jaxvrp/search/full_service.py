"""Under --allow-unserved, a second search in which every stop must be served.

A chain that may leave stops out never passes through an infeasible plan. One that may not does,
under adaptive penalties, and so finds tight packings and routes that are feasible only as a whole.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.engine import processes
from jaxvrp.engine.clock import Clock
from jaxvrp.errors import InputError, Stopped
from jaxvrp.model.archive import Archive
from jaxvrp.model.diagnosis import diagnose, hopeless
from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import completed, left_out
from jaxvrp.search.loop import Crew, Search

_HEAD_START = 0.15  # of the time, in which the usual search serves all on most days
_FEW_LEFT_OUT = 0.05  # of the stops; with more, the day is likelier too full than too tight
_SHARE_IF_FEW, _SHARE_IF_MANY = 0.45, 0.12  # of the time left, to find a first full plan


class FullServiceSearch(Search):
    """The usual search. If it leaves out stops, the run without --allow-unserved is made too.

    With a budget in rounds that run is made whole, afterwards. With one in seconds it gets a share,
    and keeps the rest once it serves all. Stops that no plan can serve are no part of it.
    """

    def __init__(self, *given: Any) -> None:
        super().__init__(*given)
        self.archives = [self.archive]  # those that get its plans
        self._further_steps = 0

    def run(self, clock: Clock, stop_wanted: Callable[[], bool]) -> None:
        if not self.archive.goal.instance.allow_unserved:
            return super().run(clock, stop_wanted)
        stopped, goal, kept = False, None, None

        def stopping() -> bool:
            nonlocal stopped
            stopped = stop_wanted() or stopped or clock.interrupted
            return stopped

        def may_go_on() -> bool:
            return not processes.agree([stopped or clock.left() <= 0])[0]

        def gives_way() -> bool:
            nonlocal goal, kept
            if kept is None and self._past_head_start():
                goal, kept = self._full_goal()
            return stopping() or goal is not None

        super().run(clock, gives_way)
        if kept is None:
            goal, kept = self._full_goal()
        if goal is None or not may_go_on():
            return
        try:
            serves_all = self._search_in_full(goal, kept, clock, stopping)
        except Stopped:  # while it compiled
            return
        if not serves_all and may_go_on():
            super().run(clock, stop_wanted)

    def _past_head_start(self) -> bool:
        return not self.settings.iterations and self.sides[0].progress >= _HEAD_START

    def _absent(self) -> ndarray:
        count = len(self.archive.goal.instance.tasks)
        if not len(self.archive):
            return np.ones(count, bool)
        return left_out(self.archive.plans[0][None], count)[0]

    def _full_goal(self) -> tuple[Goal | None, ndarray]:
        """None if all its stops are served already, or plainly cannot be. And its tasks."""
        goal = self.archive.goal
        instance, leaders = (
            replace(goal.instance, allow_unserved=False),
            goal.instance.tasks.lineage[0],
        )
        absent = np.flatnonzero(self._absent() & ~instance.optional)
        kept = np.flatnonzero(~np.isin(leaders, leaders[hopeless(instance, absent)]))
        if not np.isin(absent, kept).any():
            return None, kept
        instance = replace(instance, tasks=instance.tasks.select(kept))
        goal = replace(goal, instance=instance, target=self.settings.target)
        try:
            diagnose(goal)
        except InputError:
            return None, kept
        return goal, kept

    def _search_in_full(
        self, goal: Goal, kept: ndarray, clock: Clock, stopping: Callable[[], bool]
    ) -> bool:
        """Whether it has served all, so that nothing is left for the usual search."""
        found, offered = Archive(goal, self.settings.max_plans), list[ndarray]()
        search = Search(Crew.of(goal, self.settings, clock), found, self.settings)
        has_prizes, count = goal.instance.optional.any(), len(self.archive.goal.instance.tasks)
        few = self._absent()[kept].sum() <= max(_FEW_LEFT_OUT * len(kept), 2)
        share = _SHARE_IF_FEW if few else _SHARE_IF_MANY
        ports = np.concatenate([kept, kept + count])

        def hand_over() -> None:
            known = set(map(id, offered))
            new = [
                completed(np.array([ports[p[0]], p[1]]), count)
                for p in found.plans
                if id(p) not in known
            ]
            offered[:] = found.plans
            for archive in self.archives:
                archive.offer(np.array(new), as_they_are=True)
            self._follow_target()

        def ends() -> bool:
            hand_over()
            if (stop := stopping()) or self.settings.iterations:
                return stop
            return bool(has_prizes) if len(found) else search.sides[0].progress >= share

        search.run(clock, ends)
        hand_over()
        self._further_steps += sum(engine.steps for engine in search.crew.engines)
        return bool(len(found)) and not has_prizes

    def info(self) -> dict[str, Any]:
        info = super().info()
        info["effort"]["steps"] += self._further_steps
        return info

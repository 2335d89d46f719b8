"""Anneal one plan for cost. Then narrow a window on its workloads, and offer each step.

Last, chains on whole plans fill in the front between those steps, by the measure itself.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.engine.regions import Region, RegionEngine
from jaxvrp.model.goal import COST
from jaxvrp.search.strategies.auto.strategy import Auto
from jaxvrp.search.strategies.base import Context, Round, Strategy
from jaxvrp.search.strategies.regional import window
from jaxvrp.search.strategies.regional.draft import Draft, seated
from jaxvrp.search.strategies.regional.drawing import drawn
from jaxvrp.search.strategies.regional.workshop import Workshop
from jaxvrp_kernels.balance.penalty import Row

_MOST_TO_FINISH = 5000  # tasks: on more, or in the wide form, whole plans are too slow
_URGENT = 1e6  # more than any route's rounds of rest
_WORTH_OFFERING = 5e-4  # of the cost: the archive takes long to check a plan that is all new
_CORRIDOR = 0.6  # a short route needs far tasks to grow by, so its region stretches outwards
_MENDING = 0.1  # of a round's steps
_LAGGING = 0.2  # of a round's stride, by which a route must miss the window to be mended
_URGING = 1.5  # a round, on the price of mending, while routes stay behind


class Regional(Strategy):
    SAVED = ("rested", "way", "urge")
    engine: RegionEngine

    def __init__(self, context: Context, finisher: Callable[[Context], Strategy] = Auto) -> None:
        super().__init__(context)
        self._finisher = finisher(context)
        self._workshop = Workshop(self.outset, self.engine, self.settings.auto)
        self._draft = self._cheapest_draft()
        self.rested = np.zeros(self.outset.vehicles)  # rounds since each route was in a region
        self.way = np.zeros(0)  # of the window; empty while the plan is annealed for cost
        self.urge = 1.0

    def advance(self, round: Round) -> None:
        parameters = self.settings.auto
        finishing = self.outset.tasks <= _MOST_TO_FINISH and not self.engine.wide
        start = parameters.region_cost_share
        length = (1 - start) * (1 - parameters.finish_share * finishing)
        self.brisk = round.progress < start + length or not len(self.archive)
        if round.progress < start or not len(self.archive):
            self._anneal(round)
        elif self.brisk:
            span = round.steps / round.planned
            self._narrow(round, (round.progress - start) / length, span / length)
        else:
            self.settle()
            self._finisher.advance(round)

    def ask_regions(self, round: Round) -> tuple[Row, list[Region]]:
        """For the anneal."""
        regions = self._draw(round, self._draft.routes.faulty, corridor=0)
        return self._workshop.annealing(regions, round), regions

    def _anneal(self, round: Round) -> None:
        if len(self.way):  # the schedule has begun again
            self._draft, self.way = self._cheapest_draft(), np.zeros(0)
        draft, (rows, regions) = self._draft, self.ask_regions(round)
        draft.take(self._workshop.run(regions, rows))
        bar = (1 - _WORTH_OFFERING) * self.archive.points[:, COST].min(initial=np.inf)
        if not draft.routes.faulty.any() and draft.routes.costs.sum() < bar:
            self.settle()

    def _narrow(self, round: Round, progress: float, span: float) -> None:
        """Move the window by one stride, rework the regions around its outliers, and mend."""
        if not len(self.way):
            self.settle()
            self._draft = self._cheapest_draft()
            self.way = window.way(self.archive.goal, self._counted(), self.outset.vehicles)
        draft, straighten = self._draft, self.archive.straightener.straighten
        wanted = window.along(self.way, progress + span)
        stride = window.along(self.way, progress) - wanted
        limits = window.towards(self.archive.goal, self._counted(), wanted, stride)

        def short_by(margin: float) -> ndarray:
            return (limits.shortfall(draft.routes.workloads) > margin) & draft.routes.counts

        too_long = (draft.routes.workloads > limits.high) & (round.rng.random() < 0.5)
        regions = self._draw(round, short_by(0) | too_long, _CORRIDOR)
        main, rest = (round._replace(steps=int(round.steps * s)) for s in (1 - _MENDING, _MENDING))
        draft.take(self._workshop.fitted(regions, main, limits), limits, straighten)
        if (lagging := short_by(_LAGGING * stride)).any():
            regions, firm = self._draw(rest, lagging, _CORRIDOR), limits.firmer(self.urge)
            draft.take(self._workshop.mended(regions, rest, firm), firm, straighten)
        urge = self.urge * (_URGING if short_by(stride).any() else 1 / _URGING)
        self.urge = float(np.clip(urge, 1, limits.most_urge))
        self.settle()

    def _draw(self, round: Round, needy: ndarray, corridor: float) -> list[Region]:
        draft, rng = self._draft, round.rng
        share = needy.sum() / np.count_nonzero(draft.routes.sizes)
        corridors = corridor * rng.random(self._workshop.regions_wanted(round, share))
        urgency = self.rested + _URGENT * needy + rng.random(len(needy))
        regions = drawn(draft, urgency, corridors, self.engine.region, rng)
        self.rested += 1
        self.rested[np.concatenate([region.vehicles for region in regions])] = 0
        return regions

    def _counted(self) -> ndarray:
        return self._draft.routes.workloads[self._draft.routes.counts]

    def _cheapest_draft(self) -> Draft:
        return self._draft_of(self.cheapest_plan())

    def _draft_of(self, plan: ndarray) -> Draft:
        return Draft(self.outset, seated(plan, self.outset, self.engine.region.route_tasks))

    def settle(self) -> None:
        self.archive.offer(self._draft.plan[None])

    def working_plans(self) -> list[ndarray]:
        return [self._draft.plan] if self.brisk else self._finisher.working_plans()

    def state(self) -> dict[str, Any]:
        own = {"draft": self._draft.plan, "sternness": self._workshop.sternness}
        return self._finisher.state() | super().state() | own

    def restore(self, state: dict[str, ndarray]) -> None:
        """A run that had no regions, or room for other vehicles, leaves no draft."""
        self._finisher.restore({name: state.pop(name) for name in Auto.SAVED if name in state})
        if len(state.get("rested", ())) == len(self.rested):
            self._draft = self._draft_of(state.pop("draft"))
            self._workshop.sternness = state.pop("sternness")
            super().restore(state)

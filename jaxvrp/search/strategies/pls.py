"""Pareto local search from pools of randomised savings plans (Pasia et al.)."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import BALANCE
from jaxvrp.model.tours import Straightener
from jaxvrp.search.savings import savings_routes
from jaxvrp.search.strategies.base import Context, Round, Strategy
from jaxvrp_kernels.operators import Move

_NEIGHBOURHOODS = (1 << Move.RELOCATE_BEHIND | 1 << Move.RELOCATE_AHEAD, 1 << Move.SWAP)
_POOL_TASKS = 40_000  # tasks in all plans of a pool, so that building one takes about a second


class ParetoLocalSearch(Strategy):
    """Each pool has a front of its own. A round explores the neighbours of some of its plans."""

    SAVED = ("explored", "neighbourhood", "iteration")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.parameters, self.local = context.settings.pls, Archive(self.archive.goal)
        self.explored = np.zeros((0, 3))  # cost, balance and neighbourhood
        self.neighbourhood = self.iteration = 0
        self._two_opt = Straightener(replace(self.goal, tours="2opt"))

    def state(self) -> dict[str, Any]:
        return super().state() | {"pool": self.local.stacked()}

    def restore(self, state: dict[str, ndarray]) -> None:
        self.local.offer(state.pop("pool"), as_they_are=True)
        super().restore(state)

    def advance(self, round: Round) -> None:
        parameters = self.parameters
        if self.local.goal is not self.archive.goal:
            self.local.retarget(self.archive.goal)
        limits = [
            limit or np.inf for limit in (parameters.move_iterations, parameters.swap_iterations)
        ]
        spent = self.iteration >= sum(limits)
        self.neighbourhood = (
            1 - self.neighbourhood if self._must_switch(limits) else self.neighbourhood
        )
        if spent or not len(waiting := self._waiting(self.neighbourhood)):
            return self._fill_pool(round.rng)
        balance = self.local.points[waiting, BALANCE]
        marks = np.linspace(balance.max(), balance.min(), parameters.explored)
        chosen = waiting[np.unique(abs(balance[:, None] - marks).argmin(axis=0))]
        rows = self.rows(
            len(chosen),
            round.rng,
            probe=True,
            moves=_NEIGHBOURHOODS[self.neighbourhood],
            descent=4 * self.full_descent(len(chosen)),
            reach=1,
        )
        done = np.column_stack(
            [self.local.points[chosen, :2], np.full(len(chosen), self.neighbourhood)]
        )
        self.explored, self.iteration = np.concatenate([self.explored, done]), self.iteration + 1
        self._admit(self.engine.improve(rows, self.local.stacked(chosen), self.local).harvest)

    def _must_switch(self, limits: list[float]) -> bool:
        out_of_moves = self.neighbourhood == 0 and self.iteration == limits[0]
        return out_of_moves or not len(self._waiting(self.neighbourhood))

    def _waiting(self, neighbourhood: int) -> ndarray:
        done = self.explored[self.explored[:, 2] == neighbourhood]
        return np.flatnonzero(~np.isin(self.local.points[:, :2] @ [1, 1j], done[:, :2] @ [1, 1j]))

    def _admit(self, plans: ndarray) -> None:
        """A plan and its 2-opt form are candidates; the goal's `tours` may rule out the first."""
        plans = np.concatenate([plans, self._two_opt.straighten(plans)])
        self.local.offer(plans)
        self.archive.offer(plans)

    def _fill_pool(self, rng: np.random.Generator) -> None:
        engine, parameters = self.engine, self.parameters
        count = parameters.pool or max(min(engine.tasks, _POOL_TASKS // engine.tasks), 2)
        if parameters.random_starts:
            plans = engine.breed(self.rows(count, rng), *[self.unbuilt(count, rng)] * 2)
        else:
            plans = self._by_savings(count, rng)
        # Plans that break the fleet's limits get a descent under stern penalties.
        usable = plans[:, 1, 0] >= 0
        usable[usable] = self.goal.assess(plans[usable]).feasible if usable.any() else []
        if not usable.any():
            count = len(plans)
            rows = self.rows(
                count, rng, descent=self.full_descent(count), adaptation=1, feasible_share=1
            )
            plans, usable = engine.improve(rows, plans).plans, ~usable
        self.local, self.explored = Archive(self.archive.goal), self.explored[:0]
        self.neighbourhood = self.iteration = 0
        self._admit(self._two_opt.straighten(plans[usable]))
        if parameters.anneal and len(self.local):
            self._anneal_pool(rng)

    def _by_savings(self, count: int, rng: np.random.Generator) -> ndarray:
        """Fewer than `count` plans, once they have taken half the time that was left."""
        among = max(int(self.parameters.candidates * (self.engine.tasks + 1)), 1)
        clock, neighbours = self.engine.calls.clock, self.outset.geometry.neighbours
        plans, spared = list[ndarray](), clock.left() / 2
        while len(plans) < count and (self.in_step or not plans or clock.left() > spared):
            routes = savings_routes(self.goal.instance, neighbours, among, rng)
            plans.append(self.outset.fit(routes))
        return np.stack(plans)

    def _anneal_pool(self, rng: np.random.Generator) -> None:
        """Moves and swaps between feasible plans cannot repack vehicles that are nearly full."""
        count, floor = self.parameters.explored, self.floor()
        shares = ((np.arange(count) + rng.random(count)) / count) ** 2
        bounds = floor + shares * 1.2 * (self.archive.points[0, BALANCE] - floor)
        rows = self.rows(
            count, rng, epsilon=bounds, **self.annealing(count, self.parameters.anneal)
        )
        starts = self.archive.stacked(self.archive.cheapest_within(bounds))
        self._admit(self.engine.improve(rows, starts, self.local).harvest)

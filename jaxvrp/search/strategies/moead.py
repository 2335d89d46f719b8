"""ILS/D: iterated local search on Tchebycheff subproblems (Galindres-Guancha et al.)."""

import numpy as np
from numpy import ndarray

from jaxvrp.engine.engine import Improved
from jaxvrp.search.rows import as_table
from jaxvrp.search.strategies.base import Context, Round, Strategy
from jaxvrp_kernels.balance.penalty import Row


class Decomposition(Strategy):
    SAVED = ("plans", "points", "earlier", "chances", "penalties", "generation")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.parameters, count = context.settings.moead, context.settings.moead.weights
        self.weights = np.linspace(1, 0.01, count)
        self.plans = np.tile(self.cheapest_plan(), (count, 1, 1))
        self.points, self.earlier = np.full((2, count, 2), np.inf)
        self.chances, self.generation = np.full(count, 0.5), 0
        self.penalties = np.tile(self.usual_penalties(), (count, 1))
        self._chosen = np.arange(count)

    def ask(self, round: Round) -> tuple[Row, ndarray]:
        count = max(len(self.weights) // 2, self.engine.batch)
        self._chosen = round.rng.choice(
            len(self.weights), count, p=self.chances / self.chances.sum()
        )
        rows = self.rows(
            count,
            round.rng,
            penalties=self.penalties[self._chosen],
            kicks=round.rng.integers(self.parameters.kicks, size=count) + 1,
            descent=self.full_descent(count),
            **self.annealing(count, self.parameters.anneal),
            **self.tchebycheff(self.weights[self._chosen]),
        )
        return rows, self.plans[self._chosen]

    def tell(self, round: Round, rows: Row, improved: Improved) -> None:
        verdicts, usual = improved.verdicts, self.usual_penalties()
        np.multiply.at(
            self.penalties, self._chosen, np.where(as_table(verdicts.excess) > 0, 1.2, 0.9)
        )
        self.penalties = np.clip(self.penalties, usual / 30, usual * 100)
        points = np.column_stack([verdicts.cost, verdicts.balance])
        everyone = np.arange(len(self.weights))
        reach = max(self.parameters.neighbourhood * len(self.weights), 1) / 2
        for child in np.flatnonzero(verdicts.feasible):
            # Global replacement: the plan goes to the subproblem that it suits best.
            values = self._values(points[child])
            ideal, extent = self.scales()
            gaps = np.maximum((points[child] - ideal) / extent, 1e-9)
            home = abs(self.weights - gaps[1] / gaps.sum()).argmin()
            near = (abs(everyone - home) <= reach) | (everyone == self._chosen[child])
            better = near & (values < self._values(self.points))
            self.plans[better], self.points[better] = improved.plans[child], points[child]
        self.generation += 1
        if self.generation % self.parameters.interval == 0:
            self._allocate()

    def _values(self, points: ndarray) -> ndarray:
        ideal, extent = self.scales()
        cost, balance = ((np.minimum(points, 1e30) - ideal) / extent).T
        both = cost + (self.weights < 1) * balance
        return np.maximum(self.weights * cost, (1 - self.weights) * balance) + 0.02 * both

    def _allocate(self) -> None:
        """Subproblems that improved most of late get the most turns."""
        before, now = self._values(self.earlier), self._values(self.points)
        utility = np.clip(1 - now / np.maximum(before, 1e-9), 0, 1)
        self.chances = (utility + 0.05) / (utility.max() + 0.05)
        self.earlier = self.points.copy()

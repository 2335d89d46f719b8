"""NSGA-II with order crossover, SPLIT and local search: the baseline of two of the papers."""

import moocore
import numpy as np
from numpy import ndarray

from jaxvrp.engine.engine import Improved
from jaxvrp.search.rows import as_table
from jaxvrp.search.strategies.base import Context, Round, Strategy
from jaxvrp_kernels.balance.penalty import Row


def crowded_order(points: ndarray, violation: ndarray) -> ndarray:
    """Best first: the feasible by front and then by room around them, the rest by violation."""
    ranks, room = np.zeros(len(points)), np.zeros(len(points))
    feasible = np.flatnonzero(violation == 0)
    if len(feasible):
        ranks[feasible] = moocore.pareto_rank(points[feasible])
    for rank in np.unique(ranks[feasible]):
        front = feasible[ranks[feasible] == rank]
        for values in points[front].T:
            order = np.argsort(values, kind="stable")
            padded = np.concatenate([[-np.inf], values[order], [np.inf]])
            room[front[order]] += (padded[2:] - padded[:-2]) / (np.ptp(values) or 1)
    return np.lexsort([-room, ranks, violation])


class Nsga2(Strategy):
    SAVED = ("plans", "points", "violation")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.parameters = context.settings.nsga2
        self.plans = np.zeros((0, 2, self.engine.tasks), np.int32)
        self.points, self.violation = np.zeros((0, 2)), np.zeros(0)

    def ask(self, round: Round) -> tuple[Row, ndarray]:
        count, rng = self.parameters.population, round.rng
        rows = self.rows(
            count,
            rng,
            penalties=3 * self.usual_penalties(),
            kicks=rng.random(count) < self.parameters.mutation,
            descent=self.full_descent(count) * (rng.random(count) < self.parameters.descent),
            **self.annealing(count, self.parameters.anneal),
            **self.tchebycheff(np.sqrt(rng.random(count))),
        )
        if not len(self.plans):
            return rows, self.engine.breed(rows, *[self.unbuilt(count, rng)] * 2)
        winners = rng.integers(len(self.plans), size=(2, 2, count)).min(axis=0)
        return rows, self.engine.breed(rows, *self.plans[winners])

    def tell(self, round: Round, rows: Row, improved: Improved) -> None:
        verdicts = improved.verdicts
        violation = (as_table(verdicts.excess) * as_table(rows.penalties))[:, :3].sum(axis=1)
        plans = np.concatenate([self.plans, improved.plans])
        violation = np.append(self.violation, violation)
        points = np.concatenate([self.points, np.column_stack([verdicts.cost, verdicts.balance])])
        distinct = np.unique(points, axis=0, return_index=True)[1]
        kept = distinct[crowded_order(points[distinct], violation[distinct])][
            : self.parameters.population
        ]
        self.plans, self.points, self.violation = plans[kept], points[kept], violation[kept]

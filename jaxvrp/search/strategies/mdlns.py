"""Multi-directional large neighbourhood search for a week (Kovacs, Parragh and Hartl)."""

import numpy as np
from numpy import ndarray

from jaxvrp.engine.engine import Improved
from jaxvrp.model.goal import BALANCE, DRIVERS
from jaxvrp.search.strategies.base import Context, Round, Strategy
from jaxvrp_kernels.balance.penalty import Row


class MultiDirectional(Strategy):
    """From each plan not yet processed, one search each for cost, spread and drivers."""

    SAVED = ("processed",)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.processed = np.zeros(0, complex)

    def ask(self, round: Round) -> tuple[Row, ndarray]:
        engine, rng, parameters = self.engine, round.rng, self.settings.mdlns
        count = engine.devices.count
        plans = np.tile(self.outset.first_plan, (count, 1, 1))
        points = np.tile([0, np.inf, engine.shape.days], (count, 1))
        if len(self.archive):
            names = self.archive.points[:, :2] @ [1, 1j]
            waiting = ~np.isin(names, self.processed)
            chosen = np.resize(np.lexsort([rng.random(len(names)), ~waiting]), count)
            self.processed = np.append(names[~waiting] if waiting.any() else [], names[chosen])
            plans, points = self.archive.stacked(chosen), self.archive.points[chosen]
        spread, drivers, free = points[:, BALANCE], points[:, DRIVERS], np.full(count, np.inf)
        looser = drivers + rng.integers(2, size=count)
        penalties = np.tile(self.usual_penalties(), (3 * count, 1))
        penalties[2 * count :, 2] *= 10
        rows = self.rows(
            3 * count,
            rng,
            epsilon=np.concatenate([free, spread * rng.uniform(0.5, 1, count), spread]),
            drivers=np.concatenate([looser, looser, np.maximum(drivers - 1, 1)]),
            penalties=penalties,
            steps=parameters.steps,
            hot=parameters.heat * self.link * min(1, parameters.steps / (30 * engine.tasks)),
            cold=0.005 * self.link,
            move_share=0.1,
        )
        return rows, np.concatenate([plans] * 3)

    def tell(self, round: Round, rows: Row, improved: Improved) -> None:
        self.archive.offer(improved.plans)

"""Multi-directional large neighbourhood search for a week (Kovacs, Parragh and Hartl)."""

from typing import TYPE_CHECKING

import numpy as np
from numpy import ndarray

from jaxvrp.engine.engine import Engine, Improved
from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import BALANCE, DRIVERS
from jaxvrp.search.strategies.base import Round, Strategy, as_faults, as_table
from jaxvrp_kernels.balance.penalty import Row

if TYPE_CHECKING:
    from jaxvrp.settings import Settings


class MultiDirectional(Strategy):
    """From each plan not yet processed, one search each for cost, spread and drivers."""

    SAVED = ("processed",)

    def __init__(self, engine: Engine, archive: Archive, settings: "Settings") -> None:
        super().__init__(engine, archive, settings)
        self.processed = np.zeros(0, complex)

    def ask(self, round: Round) -> tuple[Row, ndarray]:
        engine, rng, parameters = self.engine, round.rng, self.settings.mdlns
        count = engine.devices.count
        plans, points = (
            np.tile(engine.first_plan, (count, 1, 1)),
            np.tile([0, np.inf, engine.shape.days], (count, 1)),
        )
        if len(self.archive):
            names = self.archive.points[:, :2] @ [1, 1j]
            waiting = ~np.isin(names, self.processed)
            chosen = np.resize(np.lexsort([rng.random(len(names)), ~waiting]), count)
            self.processed = np.append(names[~waiting] if waiting.any() else [], names[chosen])
            plans, points = self.archive.stacked(chosen), self.archive.points[chosen]
        spread, drivers, free = points[:, BALANCE], points[:, DRIVERS], np.full(count, np.inf)
        looser = drivers + rng.integers(2, size=count)
        penalties = np.tile(as_table(engine.penalties(np.inf)), (3 * count, 1))
        penalties[2 * count :, 2] *= 10
        rows = engine.rows(
            3 * count,
            rng,
            epsilon=np.concatenate([free, spread * rng.uniform(0.5, 1, count), spread]),
            drivers=np.concatenate([looser, looser, np.maximum(drivers - 1, 1)]),
            penalties=as_faults(penalties),
            steps=parameters.steps,
            hot=parameters.heat * engine.link * min(1, parameters.steps / (30 * engine.tasks)),
            cold=0.005 * engine.link,
            move_share=0.1,
        )
        return rows, np.concatenate([plans] * 3)

    def tell(self, round: Round, rows: Row, improved: Improved) -> None:
        self.archive.offer(improved.plans)

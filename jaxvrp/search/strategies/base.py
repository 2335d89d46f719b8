"""What all strategies share. A strategy poses subproblems as rows, and the engine solves them."""

from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.engine import processes
from jaxvrp.engine.engine import Engine, Improved
from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import BALANCE, COST
from jaxvrp.model.routes import UNPLACED
from jaxvrp.search.outset import Outset
from jaxvrp.search.rows import ADAPTATION, usual_penalties, usual_rows
from jaxvrp.settings import Settings
from jaxvrp_kernels.balance.penalty import Row
from jaxvrp_kernels.operators import Move

_LONGEST_ROUND = 500_000  # descent steps of a device, so that an interrupt is heard soon
_SWEEPS = 12
_SLOWER_WIDE = 256  # about how many linked steps fit in the time of one step of all wide chains


class Round(NamedTuple):
    """What the loop allows a round."""

    rng: np.random.Generator
    steps: int  # for each device
    progress: float  # from 0 to 1 through the schedule
    planned: float  # steps of a device in the whole schedule
    overlapped: bool = False  # the host may prepare the next round without this one's results
    seconds: float = np.inf  # that its steps should take


class Context(NamedTuple):
    outset: Outset
    engine: Engine
    archive: Archive
    settings: Settings


class Strategy:
    """`ask` for rows and their starting plans, `tell` the results.

    All state lives in the attributes named in `SAVED`, as arrays or numbers, for checkpoints.
    """

    SAVED: ClassVar[tuple[str, ...]] = ()
    harvesting = True
    finished = False
    brisk = False  # a round adds one plan at most, so rounds should be many

    def __init__(self, context: Context) -> None:
        self.outset, self.engine, self.archive, self.settings = context
        self.goal, self.link = self.outset.goal, self.outset.link
        self.rows = partial(usual_rows, self.outset)
        self.usual_penalties = partial(usual_penalties, self.outset)
        self.unoffered = np.zeros((0, 2, self.engine.tasks), np.int32)
        # Rounds of descents must be short beside the budget, or they would overrun it.
        steps = int(min(_LONGEST_ROUND, 20_000 * self.settings.seconds))
        self._round_steps = steps * self.engine.devices.count

    @property
    def in_step(self) -> bool:
        """With a budget in rounds or other processes, nothing may depend on the clock."""
        return bool(self.settings.iterations) or processes.several()

    def ask(self, round: Round) -> tuple[Row, ndarray]:
        raise NotImplementedError

    def tell(self, round: Round, rows: Row, improved: Improved) -> None:
        raise NotImplementedError

    def advance(self, round: Round) -> None:
        rows, plans = self.ask(round)
        self.tell(round, rows, self.improve(rows, plans))

    def improve(self, rows: Row, plans: ndarray, seconds: float = np.inf) -> Improved:
        archive = self.archive if self.harvesting else None
        improved = self.engine.improve(rows, plans, archive, seconds=seconds)
        if self.harvesting:
            self.archive.offer(improved.harvest)
        return improved

    def settle(self) -> None:
        """Offer what was put off until the device was busy again, or until the end."""
        self.archive.offer(self.unoffered)
        self.unoffered = self.unoffered[:0]

    def abandon_jobs(self) -> None:
        """The archive serves more stops than the chains do, so they should start from it anew."""

    def working_plans(self) -> list[ndarray]:
        """Those whose routes are worth pooling."""
        return []

    def state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*self.SAVED, "finished")}

    def restore(self, state: dict[str, ndarray]) -> None:
        for name, value in state.items():
            setattr(self, name, value if value.ndim else value.item())

    def full_descent(self, rows: int) -> int:
        """Steps that take a plan to a local optimum, unless that makes a round too long."""
        wanted = _SWEEPS * self.engine.tasks * len(Move) * 2
        return min(wanted, max(self._round_steps // rows, 1000))

    def annealing(self, rows: int, steps_a_task: float) -> dict[str, float]:
        """Row columns for a short anneal. With no steps, as in the papers, they change nothing."""
        engine = self.engine
        most, leverage = self._round_steps / rows / 4, engine.leverage(rows)
        if engine.wide:
            most = self._round_steps / engine.devices.count / _SLOWER_WIDE
        steps = int(min(steps_a_task * engine.tasks / leverage, most))
        heat = min(max(steps * leverage / engine.tasks / 100, 0.02), 1) * self.link
        columns = {"steps": steps, "hot": heat, "cold": 0.02 * self.link, "move_share": 0.3}
        return columns | {"removals": 8, "adaptation": ADAPTATION * (steps > 0)}

    def cheapest_plan(self) -> ndarray:
        return self.archive.plans[0] if len(self.archive) else self.outset.first_plan

    def unbuilt(self, count: int, rng: np.random.Generator) -> ndarray:
        """Plans that the engine builds by inserting the tasks in a random order."""
        plans = np.full((count, 2, self.engine.tasks), UNPLACED, np.int32)
        plans[:, 0] = rng.permuted(np.tile(np.arange(self.engine.tasks), (count, 1)), axis=1)
        return plans

    def floor(self) -> float:
        """A balance that no plan is likely to beat."""
        goal, best = self.goal, self.archive.points[:, BALANCE].min()
        droppable = goal.instance.optional.any() and not goal.instance.allow_unserved
        if goal.measure.bounds == "both" or (droppable and goal.measure.bounds == "above"):
            return 0.0
        if goal.measure.bounds == "below":
            return 1.25 * best - self.link / self.engine.units.work_price
        if (
            goal.work == "distance"
            and goal.instance.travel.symmetric
            and not (self.engine.shape.mixed or goal.week or goal.instance.allow_unserved)
        ):
            return min(2 * self.outset.geometry.remoteness.max(), best)
        return 0.75 * best

    def tchebycheff(self, cost_weights: ndarray) -> dict[str, Any]:
        """Row columns for weights on objectives that are scaled to the archive's extent."""
        ideal, extent = self.scales()
        return {
            "cost_slope": 0.02,
            "balance_slope": 0.02 * extent[COST] / extent[BALANCE] * (cost_weights < 1),
            "cost_weight": cost_weights,
            "balance_weight": (1 - cost_weights) * extent[COST] / extent[BALANCE],
            "ideal_cost": ideal[COST],
            "ideal_balance": ideal[BALANCE],
        }

    def scales(self) -> tuple[ndarray, ndarray]:
        """The ideal point, set a little beyond the archive's, and the extent from it."""
        if not len(self.archive):
            return np.zeros(2), np.ones(2)
        best, worst = self.archive.points[:, :2].min(axis=0), self.archive.points[:, :2].max(axis=0)
        extent = np.maximum(worst - best, np.maximum([0.02, 0.1] * abs(best), 1e-9))
        return best - 0.02 * extent, extent

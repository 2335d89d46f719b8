"""What all strategies share. A strategy poses subproblems, and the engine solves them."""

from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.engine.engine import Engine, Improved
from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import BALANCE, COST, THIRD
from jaxvrp.search.chain_params import chain_params, usual_penalties
from jaxvrp.search.setup import SearchSetup
from jaxvrp.settings import Settings
from jaxvrp_kernels.balance.evaluation import Evaluation
from jaxvrp_kernels.balance.measures import level_value
from jaxvrp_kernels.balance.params import (
    ChainParams,
    Move,
    OperatorParams,
    Schedule,
    Subproblem,
    ThirdTerms,
)
from jaxvrp_kernels.balance.penalties import PenaltyParams
from jaxvrp_kernels.requests import UNASSIGNED

_LONGEST_ROUND = 500_000  # descent steps of a device, so that an interrupt is heard soon
_STEPS_A_SECOND = 20_000  # of the budget: a round of descents must be short beside it
_SWEEPS = 12  # through all moves, after which a descent has usually ended
_SLOWER_WIDE = 256  # about how many linked steps fit in the time of one step of all wide chains
_AUGMENTATION = 0.02  # the weight of the linear terms beside a Tchebycheff maximum
_COLD = 0.02  # legs; the end of a short anneal
_STEPS_FOR_A_LEG = 100  # steps a task, with which a short anneal can start at one leg
_LEAST_EXTENT = (0.02, 0.1, 0.1)  # of each objective's best value
SHORT_ANNEAL = OperatorParams(move_share=0.3, removals=8)


class Round(NamedTuple):
    """What the loop allows a round."""

    rng: np.random.Generator
    steps: int  # for each device
    progress: float  # from 0 to 1 through the schedule
    planned: float  # steps of a device in the whole schedule
    overlapped: bool = False  # the host may prepare the next round without this one's results
    seconds: float = np.inf  # that its steps should take


class Context(NamedTuple):
    """The arguments of every strategy."""

    setup: SearchSetup
    engine: Engine
    archive: Archive
    settings: Settings


class Strategy:
    """`ask` for the chains' parameters and starting plans, and `tell` the results.

    All state lives in the attributes named in `SAVED`, as arrays or numbers, for checkpoints.
    """

    SAVED: ClassVar[tuple[str, ...]] = ()
    harvesting = True
    finished = False
    short_rounds = False  # a round adds one plan at most, so rounds should be many

    def __init__(self, context: Context) -> None:
        self.setup, self.engine, self.archive, self.settings = context
        self.goal, self.leg_cost = self.setup.goal, self.setup.leg_cost
        self.chain_params = partial(chain_params, self.setup)
        self.usual_penalties = partial(usual_penalties, self.setup)
        steps = int(min(_LONGEST_ROUND, _STEPS_A_SECOND * self.settings.seconds))
        self._round_steps = steps * self.engine.devices.count
        self._level = (np.nan, np.nan)  # the best balance, and `level_value` of its plan

    @property
    def repeatable(self) -> bool:
        return self.engine.runner.clock.repeatable

    def ask(self, round: Round) -> tuple[ChainParams, ndarray]:
        raise NotImplementedError

    def tell(self, round: Round, params: ChainParams, improved: Improved) -> None:
        raise NotImplementedError

    def advance(self, round: Round) -> None:
        params, plans = self.ask(round)
        self.tell(round, params, self.improve(round, params, plans))

    def improve(self, round: Round, params: ChainParams, plans: ndarray) -> Improved:
        """Run the chains, and offer their harvest to the archive."""
        improved = self.engine.improve(params, plans, self.archive if self.harvesting else None)
        self.archive.offer(improved.harvest)
        return improved

    def settle(self) -> None:
        """Offer the plans that were held back."""

    def abandon_jobs(self) -> None:
        """The archive serves more stops than the chains do, so they should start from it anew."""

    def working_plans(self) -> list[ndarray]:
        """The plans whose routes are worth pooling."""
        return []

    def state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*self.SAVED, "finished")}

    def restore(self, state: dict[str, ndarray]) -> None:
        for name, value in state.items():
            setattr(self, name, value if value.ndim else value.item())

    def full_descent(self, chains: int) -> int:
        """Steps that take a plan to a local optimum, unless that makes a round too long."""
        wanted = _SWEEPS * self.engine.tasks * len(Move) * OperatorParams().reach
        return min(wanted, max(self._round_steps // chains, 1000))

    def short_anneal(self, chains: int, steps_a_task: float) -> Schedule:
        """The schedule of an anneal before a paper's local search. The papers have no steps."""
        engine = self.engine
        most, speedup = self._round_steps / chains / 4, engine.island_speedup(chains)
        if engine.wide:
            most = self._round_steps / engine.devices.count / _SLOWER_WIDE
        steps = int(min(steps_a_task * engine.tasks / speedup, most))
        legs = min(max(steps * speedup / engine.tasks / _STEPS_FOR_A_LEG, _COLD), 1)
        return Schedule(
            steps=steps,
            start_temperature=legs * self.leg_cost,
            end_temperature=_COLD * self.leg_cost,
        )

    def cheapest_plan(self) -> ndarray:
        return self.archive.plans[0] if len(self.archive) else self.setup.first_plan

    def unbuilt(self, count: int, rng: np.random.Generator) -> ndarray:
        """Plans that the engine builds by inserting the tasks in a random order."""
        plans = np.full((count, 2, self.engine.tasks), UNASSIGNED, np.int32)
        plans[:, 0] = rng.permuted(np.tile(np.arange(self.engine.tasks), (count, 1)), axis=1)
        return plans

    def floor(self) -> float:
        """A balance that no plan is likely to beat."""
        goal, instance, best = self.goal, self.goal.instance, self.archive.points[:, BALANCE].min()
        if goal.measure.is_own:
            return self._floor_of_function(best)
        droppable = instance.optional.any() and not instance.allow_unserved
        if goal.measure.bounds == "both" or (droppable and goal.measure.bounds == "above"):
            return 0.0
        if goal.measure.bounds == "below":
            own = best + goal.carried.min()
            return best + 0.25 * own - self.leg_cost / self.engine.units.work_cost
        plain = not (self.engine.config.mixed or goal.week or instance.allow_unserved)
        if plain and goal.work == "distance" and instance.travel.symmetric:
            return min(2 * self.setup.geometry.remoteness.max(), best)  # the farthest round trip
        return best - 0.25 * (best - goal.carried.min())

    def _floor_of_function(self, best: float) -> float:
        """Nothing is known of a user's function, but that like routes are fair by most."""
        archive, measure = self.archive, self.goal.measure
        if measure.bounds == "both" and self._level[0] != best:
            fairest = archive.workloads[archive.points[:, BALANCE].argmin()]
            counts = (fairest > 0) | (np.arange(len(fairest)) < self.goal.counted)
            self._level = best, level_value(lambda w, on: measure.of(w, on, 0), fairest, counts)
        least = np.fmin(best, self._level[1])
        return least - 0.25 * abs(least)

    def tchebycheff(self, cost_weights: ndarray, third_weights: ndarray | float = 0) -> Subproblem:
        """Augmented Tchebycheff functions, on objectives scaled to the archive's extent."""
        ideal, extent = self.scales()
        rates = extent[COST] / extent
        slopes = [np.where(cost_weights < 1, _AUGMENTATION * rate, 0) for rate in rates]
        subproblem = Subproblem(
            cost_slope=_AUGMENTATION,
            balance_slope=slopes[BALANCE],
            cost_weight=cost_weights,
            balance_weight=np.maximum(1 - cost_weights - third_weights, 0) * rates[BALANCE],
            ideal_cost=ideal[COST],
            ideal_balance=ideal[BALANCE],
        )
        if not self.goal.third:
            return subproblem
        third = ThirdTerms(
            slope=slopes[THIRD], weight=third_weights * rates[THIRD], ideal=ideal[THIRD]
        )
        return subproblem._replace(third=third)

    def scales(self) -> tuple[ndarray, ndarray]:
        """The ideal point, set a little beyond the archive's, and the extent from it."""
        count = 3 if self.goal.third else 2
        if not len(points := self.archive.points[:, :count]):
            return np.zeros(count), np.ones(count)
        best, worst = points.min(axis=0), points.max(axis=0)
        extent = np.maximum(worst - best, np.maximum(_LEAST_EXTENT[:count] * abs(best), 1e-9))
        return best - 0.02 * extent, extent


def points_of(evaluations: Evaluation) -> ndarray:
    """[chain, objective] of a day."""
    third = [evaluations.third.value] if evaluations.third else []
    return np.column_stack([evaluations.cost, evaluations.balance, *third])


def adapting_while_annealing(schedule: Schedule) -> PenaltyParams:
    """Without annealing steps, the weights of the rules stay as a paper's method sets them."""
    return PenaltyParams() if schedule.steps else PenaltyParams(rate=0, balance_rate=0)

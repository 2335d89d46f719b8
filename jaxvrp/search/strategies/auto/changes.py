"""The default method in a replan, whose third objective is the stops that change driver."""

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import THIRD
from jaxvrp.search.strategies.auto.jobs import NewJobs
from jaxvrp.search.strategies.auto.third import AutoWithThird
from jaxvrp.search.strategies.base import Round
from jaxvrp_kernels.requests import UNASSIGNED

_MARGIN = 0.25  # above a whole bound, which rounding must not break
_FROM_EARLIER = 0.1  # of the jobs with a bound that some plan meets: those that start afresh


class AutoWithChanges(AutoWithThird):
    """Most bounds allow few changes. The search's first plan is the earlier one."""

    @property
    def _least_changes(self) -> int:
        """The stops of the drivers who are gone."""
        instance = self.goal.instance
        return int((instance.tasks.was_planned & (instance.earlier_rows == UNASSIGNED)).sum())

    def define_jobs(self, new: NewJobs, round: Round) -> None:
        super().define_jobs(new, round)
        bounds, rng = new.jobs.third_epsilon, round.rng
        if not len(self.archive):
            bounds[~new.long] = self._least_changes + _MARGIN
            return
        unmet = bounds < self.archive.points[:, THIRD].min()
        new.jobs.epsilon[unmet] = np.inf  # one bound that no plan meets is hard enough
        chance = np.where(unmet, 0.5, _FROM_EARLIER * np.isfinite(bounds))
        new.plans[rng.random(len(bounds)) < chance] = self.setup.first_plan

    def keep_promising_plans(self) -> None:
        """None: their promise takes no account of changes."""

    def third_bound(self, known: ndarray, rng: np.random.Generator) -> float:
        least = self._least_changes
        return least + np.floor((known.max() + 1 - least) * rng.random() ** 2) + _MARGIN

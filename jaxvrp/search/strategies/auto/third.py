"""The default method on a day with three objectives: most jobs get a bound on the third too."""

from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import THIRD
from jaxvrp.search.strategies.auto import starts
from jaxvrp.search.strategies.auto.aiming import STRICTLY_BELOW, Curve
from jaxvrp.search.strategies.auto.fleet_size import with_fewer_routes
from jaxvrp.search.strategies.auto.jobs import Jobs, NewJobs, checkpointed_as
from jaxvrp.search.strategies.auto.strategy import Auto
from jaxvrp.search.strategies.base import Context, Round
from jaxvrp_kernels.balance.measures import VEHICLES
from jaxvrp_kernels.balance.params import Subproblem

# Each level of the third has a fair end to reach, and a plan meets two bounds less often than one.
_PARAMETERS = {"beyond_share": 0.3, "feasible_share": 0.65}
_BOUNDED_SHARE = 0.8  # of the jobs; the others trade cost against the balance alone
_THIRD_ALONE = 0.2  # of those: the ones that have no bound on the balance
_BEYOND_SHARE = 0.1  # of the bounds: those that no plan meets yet
_BEYOND = 0.5  # the most of the best value that such a bound asks to gain


@dataclass
class ThirdJobs(Jobs):
    """Jobs with a bound on the third objective."""

    third_epsilon: ndarray = checkpointed_as("third")

    @property
    def bounded(self) -> ndarray:
        return np.minimum(self.epsilon, self.third_epsilon) < np.inf


class AutoWithThird(Auto):
    """Within its bound on the third objective, a job is aimed as on a front of two objectives."""

    JOBS = ThirdJobs
    jobs: ThirdJobs

    def __init__(self, context: Context) -> None:
        auto = context.settings.auto.with_defaults(_PARAMETERS)
        super().__init__(context._replace(settings=replace(context.settings, auto=auto)))

    @property
    def _counts_vehicles(self) -> bool:
        return self.goal.on_third.measure == VEHICLES

    def subproblems(self) -> Subproblem:
        usual = super().subproblems()
        return usual._replace(third=usual.third._replace(epsilon=self.jobs.third_epsilon, slope=0))

    def define_jobs(self, new: NewJobs, round: Round) -> None:
        new.jobs.third_epsilon[:] = np.inf
        super().define_jobs(new, round)

    def aim_and_start(self, new: NewJobs, for_cost: ndarray, rng: np.random.Generator) -> ndarray:
        jobs, bounded = new.jobs, super().aim_and_start(new, for_cost, rng)
        for job in np.flatnonzero(bounded & (rng.random(len(jobs)) < _BOUNDED_SHARE)).tolist():
            jobs.epsilon[job], third = self.bounds(new.long[job], rng)
            jobs.third_epsilon[job], jobs.ceiling[job] = third, 0
            jobs.max_vehicles[job] = self.setup.vehicles
            this, curve = np.arange(len(jobs)) == job, Curve.of(self.archive.points, third)
            starts.from_archive(self, self.parameters, new, this, curve, rng)
            if self._counts_vehicles and third < self.setup.vehicles:
                self._limit_fleet(new, job, int(third), rng)
        return bounded

    def bounds(self, long: bool, rng: np.random.Generator) -> tuple[float, float]:
        """One job's bounds on the balance and on the third objective."""
        third = self.third_bound(self.archive.points[:, THIRD], rng)
        if rng.random() < _THIRD_ALONE:
            return np.inf, third
        aim = self.aim(Curve.of(self.archive.points, third), np.array([long]), rng)
        return aim.epsilon[0], third

    def third_bound(self, known: ndarray, rng: np.random.Generator) -> float:
        """Where the front has plans, or anywhere within its extent, or beyond it."""
        best, beyond = known.min(), rng.random() < _BEYOND_SHARE
        if self._counts_vehicles:
            return best - 1 if beyond else rng.integers(best, known.max() + 1)
        if beyond:
            return best - _BEYOND * abs(best) * rng.random() ** 2
        bound = rng.choice(known) if rng.random() < 0.5 else rng.uniform(best, known.max())
        return bound + rng.choice([-1, 1]) * STRICTLY_BELOW * abs(bound)

    def _limit_fleet(self, new: NewJobs, job: int, most: int, rng: np.random.Generator) -> None:
        """No ruin empties a long route, so the job starts within its bound."""
        alike = not self.engine.config.mixed
        if (
            most < 1
            or alike
            and not self.goal.instance.optional.any()
            and not self.fleet_sizes.may_suffice(most)
        ):
            new.jobs.third_epsilon[job] = most = max(int(self.archive.points[:, THIRD].min()), 1)
        new.plans[job] = with_fewer_routes(new.plans[job], most, alike, rng)
        if alike:
            new.jobs.max_vehicles[job] = most

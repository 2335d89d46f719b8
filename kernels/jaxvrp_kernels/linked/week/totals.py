"""The balance of the drivers' workloads over the whole week."""

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.balance.band import BandPenalty, Workloads
from jaxvrp_kernels.balance.imbalance import imbalance
from jaxvrp_kernels.balance.params import Subproblem
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.linked.candidates import InsertionCandidates
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.recreate import RecreateContext
from jaxvrp_kernels.linked.week.objective import Interval, WeekObjective
from jaxvrp_kernels.requests import UNASSIGNED
from jaxvrp_kernels.rule import Excess


class Totals(WeekObjective):
    """The measure of one day, applied to each driver's sum over the days."""

    def __init__(self, plan: Plan, subproblem: Subproblem) -> None:
        self._plan, self._subproblem, self._problem = plan, subproblem, plan.problem

    def _by_driver(self, by_route: Array) -> Array:
        config = self._plan.config
        return by_route[: config.drivers * config.days].reshape(-1, config.days).sum(axis=1)

    def workloads(self) -> Workloads:
        amounts = self._by_driver(self._plan.workloads().amounts)
        first_routes = jnp.arange(amounts.size) * self._plan.config.days
        sizes = self._by_driver(self._plan.size.all())
        return Workloads.of(self._problem, first_routes, amounts, sizes)

    def evaluate(self, band: BandPenalty) -> tuple[Array, Excess]:
        used = self._by_driver(self._plan.size.all()) > 0
        balance, over, idle = imbalance(
            self._problem, self._subproblem, band, self.workloads(), used
        )
        return balance, {"balance": over, "rule": idle}

    def violating(self, band: BandPenalty) -> Array:
        drivers, outside = self._plan.drivers(), band.outside(*self.workloads()) > 0
        return ((drivers != UNASSIGNED) & take(outside, jnp.maximum(drivers, 0))).any(axis=0)

    def insertion_penalty(
        self, task: Array, candidates: InsertionCandidates, context: RecreateContext
    ) -> tuple[Array, Interval]:
        problem, band, route = self._problem, context.band, candidates.route
        driver = jnp.clip(problem.driver(route), 0, problem.config.drivers - 1)
        old = take(self.workloads().amounts, driver)
        new = old + take(problem.share, route) * (candidates.cost.new_work - candidates.old_work)
        idle = take(self._by_driver(self._plan.size.all()), driver) == 0
        penalty = band.insertion_penalty(old, new, idle, context.noise, last=jnp.bool(False))
        penalty -= jnp.where(idle & problem.idle_forbidden, band.penalties.rule, 0)
        return penalty, Interval.zeros(driver.shape)

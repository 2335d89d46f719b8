"""The balance of the drivers' workloads over the whole week."""

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.balance.judging import fairness
from jaxvrp_kernels.balance.penalty import Row
from jaxvrp_kernels.balance.steering import Steering, Whim, Workloads
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.spots import Spots
from jaxvrp_kernels.linked.week.objective import Objective, Span
from jaxvrp_kernels.rule import Excess


class Totals(Objective):
    def __init__(self, plan: Plan, row: Row) -> None:
        self._plan, self._row, self._problem = plan, row, plan.problem

    def _by_driver(self, by_route: Array) -> Array:
        shape = self._plan.shape
        return by_route[: shape.drivers * shape.days].reshape(-1, shape.days).sum(axis=1)

    def workloads(self) -> Workloads:
        amounts = self._by_driver(self._plan.workloads().amounts)
        first_routes = jnp.arange(amounts.size) * self._plan.shape.days
        sizes = self._by_driver(self._plan.size.all())
        return Workloads.of(self._problem, first_routes, amounts, sizes)

    def judge(self, steering: Steering) -> tuple[Array, Excess]:
        used = self._by_driver(self._plan.size.all()) > 0
        balance, over, idle = fairness(self._problem, self._row, steering, self.workloads(), used)
        return balance, {"balance": over, "rule": idle}

    def troubled(self, steering: Steering) -> Array:
        customers = self._problem.customers
        drivers = self._plan.roster.block(0, customers.size).reshape(customers.shape)
        outside = steering.outside(*self.workloads()) > 0
        return ((drivers >= 0) & take(outside, jnp.maximum(drivers, 0))).any(axis=0)

    def offer(
        self, task: Array, spots: Spots, steering: Steering, whim: Whim
    ) -> tuple[Array, Span]:
        problem = self._problem
        driver = jnp.clip(problem.driver(spots.route), 0, problem.shape.drivers - 1)
        old = take(self.workloads().amounts, driver)
        new = old + problem.workload(spots.route, spots.new_work - spots.old_work)
        idle = take(self._by_driver(self._plan.size.all()), driver) == 0
        price = steering.insertion_price(old, new, idle, whim, jnp.bool(False))
        price -= jnp.where(idle & problem.idle_forbidden, steering.penalties.rule, 0)
        return price, Span(*[jnp.zeros_like(driver)] * 2)

    def wanted(self, task: Array) -> Span:
        return Span(*[jnp.int32(0)] * 2)

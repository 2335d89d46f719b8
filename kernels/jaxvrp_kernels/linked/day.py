"""The planning horizon of one day: what ties its routes together, and its operators."""

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.balance.band import BandPenalty, Workloads
from jaxvrp_kernels.balance.evaluation import Evaluation
from jaxvrp_kernels.balance.imbalance import imbalance
from jaxvrp_kernels.balance.params import ChainParams
from jaxvrp_kernels.indexing import best_lane
from jaxvrp_kernels.linked.paired import PairedInsertion
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.recreate import InsertionForm
from jaxvrp_kernels.linked.reloads import ReloadingInsertion, ReloadingPairedInsertion
from jaxvrp_kernels.linked.ruin import ruin
from jaxvrp_kernels.linked.single import SingleInsertion
from jaxvrp_kernels.linked.unassigned import Unassigned
from jaxvrp_kernels.operators import OUTLIER_SHARE
from jaxvrp_kernels.rng import CounterRng
from jaxvrp_kernels.rule import Excess

_FORMS = SingleInsertion, PairedInsertion
_RELOADING_FORMS = ReloadingInsertion, ReloadingPairedInsertion


class Day:
    """The routes are tied by the balance of their workloads. A `Week` overrides what differs."""

    def __init__(self, plan: Plan, unassigned: Unassigned, params: ChainParams) -> None:
        self.plan, self.problem = plan, plan.problem
        self.unassigned, self.params = unassigned, params
        self.insertion = self._insertion_form()

    def _insertion_form(self) -> InsertionForm:
        config = self.plan.config
        single, paired = _RELOADING_FORMS if config.reload_pools else _FORMS
        form = paired if config.shipment_tasks > 1 else single
        return form(self.plan, self.unassigned, self.params.operators)

    def refresh(self, is_first: Array) -> None:
        """Called before each block of steps."""

    def edited(self) -> None:
        """Called before an edited plan is evaluated."""
        self.insertion.tidy()

    def settle(self, keep: Array) -> None:
        """Keep the edit, or undo it."""
        self.plan.settle(keep)

    def workloads(self) -> Workloads:
        return self.plan.workloads()

    def evaluate(self, band: BandPenalty, used: Array) -> tuple[Array, Array, Excess]:
        """The balance, the most drivers of a customer, and the excess that no one route has."""
        subproblem, workloads = self.params.subproblem, self.plan.workloads()
        balance, over, idle = imbalance(self.problem, subproblem, band, workloads, used)
        return balance, jnp.int32(1), {"balance": over, "rule": idle}

    def focus(self, band: BandPenalty, current: Evaluation, rng: CounterRng) -> Array:
        """The task that a step starts from: a random one, often of a route outside the band."""
        plan, anywhere = self.plan, rng.below(self.problem.task_count)

        def from_outlier() -> Array:
            outside = band.outside(plan.workloads().amounts, plan.size.all() > 0)
            route = best_lane(-outside * rng.at(jnp.arange(outside.size)).uniform())
            hops = jnp.minimum(1 + rng.below(plan.size[route]), plan.size[route])
            node = plan.memory.fold(hops, lambda _, n: plan.successor[n], plan.depot(route))
            return jnp.where(plan.is_task(node), node, anywhere)

        wanted = (current.excess.balance > 0) & (rng.uniform() < OUTLIER_SHARE)
        return plan.memory.choose(wanted, from_outlier, anywhere)

    def ruin(self, seed: Array, rng: CounterRng) -> None:
        operators = self.params.operators
        ruin(self.plan, self.unassigned, seed, operators.removals, operators, rng)

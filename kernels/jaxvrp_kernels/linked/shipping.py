"""Tasks that go together are taken out together, and placed one behind the other."""

from collections.abc import Callable

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.balance.penalty import Faults
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.linked.memory import read
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.ruin import Pool
from jaxvrp_kernels.linked.spots import Opening, Quote, quote
from jaxvrp_kernels.operators import UNPLACED
from jaxvrp_kernels.problem import NO_TASK
from jaxvrp_kernels.runs import Tally, nothing, plus


def _each_from(plan: Plan, task: Array, body: Callable[[Array], None]) -> None:
    def one(member: Array) -> Array:
        body(member)
        return take(plan.problem.follower, member)

    plan.memory.loop(lambda member: member != NO_TASK, one, task)


def take_out_whole(plan: Plan, pool: Pool) -> None:
    """Remove the rest of each waiting task's shipment, and let its leader wait for all."""
    memory = plan.memory

    def remove(task: Array) -> None:
        def leave() -> None:
            plan.mark(plan.route[task])
            plan.remove(task)

        memory.when(plan.route[task] != UNPLACED, leave)

    def gather(at: Array) -> None:
        leader = take(plan.problem.leader, pool.tasks[at])
        _each_from(plan, leader, remove)
        memory.when(pool.lacks(leader), lambda: pool.add(leader))

    memory.repeat(pool.empty(), gather)


def best_behind(
    plan: Plan, opening: Opening, task: Array, going: Array, penalties: Faults,
    appraise: Callable[[Quote], Array],
) -> tuple[Array, Array]:  # fmt: skip
    """For each `going` lane, the least score with `task` further on, and the node before it."""
    problem, rules = plan.problem, plan.problem.ordered
    gain = plus(opening.gain, Tally.of(problem, task, opening.route))
    visit, ports = rules.visit(task), jnp.full(going.shape, task)
    State = tuple[Array, Opening, Array, Array]

    def advance(state: State) -> State:
        going, here, best, behind = state
        inward, outward = problem.leg(here.last, ports), problem.leg(ports, here.after)
        extra = opening.extra + inward.length + outward.length - here.outward.length
        head = rules.join(here.head, inward, visit)
        served = opening._replace(
            extra=extra, gain=gain, head=head, last=ports, outward=outward, after=here.after
        )
        score = appraise(quote(plan, served, penalties))
        better = going & (score < best)
        after = plan.successor[here.after]
        onward = here._replace(
            head=rules.join(here.head, here.outward, rules.visit(here.after)),
            last=here.after, outward=problem.leg(here.after, after), after=after,
        )  # fmt: skip
        going &= plan.is_task(here.after)
        return going, onward, jnp.where(better, score, best), jnp.where(better, here.last, behind)

    start = (going, opening, jnp.full(going.shape, jnp.inf), opening.last)
    return plan.memory.loop(lambda state: state[0].any(), advance, start)[2:]


def place_followers(plan: Plan, leader: Array, behind: Array, penalties: Faults) -> None:
    """The first goes behind the node `behind`, and any other at its best spot past its source."""
    problem, route = plan.problem, plan.route[leader]
    first = take(problem.follower, leader)

    def best_spot(task: Array) -> Array:
        plan.rescan(route)
        source, totals = take(problem.source, task), read((plan.work, plan.sums), route)
        after, gain = plan.successor[source], nothing(Tally.of(problem, task))
        way = problem.leg(source, after)
        opening = Opening(route, totals, gain.size, gain, plan.head[source], source, way, after)
        return best_behind(plan, opening, task, jnp.bool(True), penalties, lambda q: q.score)[1]

    def place(task: Array) -> None:
        if problem.shape.shipment > 2:
            return plan.insert(
                task, plan.memory.choose(task != first, lambda: best_spot(task), behind)
            )
        return plan.insert(task, behind)

    _each_from(plan, first, place)

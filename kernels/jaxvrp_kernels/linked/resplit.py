"""Share the tasks of two short routes anew, with every split scored in its cheapest order.

Under `tours="optimal"` a route's length jumps with each task, so a cheapest insertion cannot aim
at a window. One table of subsets tells the true lengths of hundreds of splits.
"""

from collections.abc import Callable

from jaxvrp_kernels.arrays import Array, jax, jnp
from jaxvrp_kernels.balance.penalty import Verdict
from jaxvrp_kernels.balance.steering import Steering
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.forecast import Growth, after_growth
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.subsets import Subsets, lowest_member
from jaxvrp_kernels.runs import Tally, minus, plus

MOST_TASKS = 11  # on both routes; each further task doubles the work
_LOW_BITS = 5
_LANES = 1 << _LOW_BITS


def resplit(
    plan: Plan, subsets: Subsets, own: Array, other: Array, steering: Steering, now: Verdict,
    score: Callable[[Verdict], Array], temperature: Array, dice: Dice,
) -> None:  # fmt: skip
    """Draw another split, the likelier the better its `score`. The routes are left unordered."""
    problem, memory, lanes = plan.problem, plan.memory, jnp.arange(_LANES)
    own_size = subsets.gather(own, jnp.int32(0))
    count = subsets.gather(other, own_size)
    subsets.solve(count, own)
    everything, present = (1 << count) - 1, (1 << own_size) - 1
    tasks, places = subsets.tasks.all(), jnp.arange(subsets.tasks.size)
    tallies = Tally.of(problem, tasks)

    def total(subset: Array) -> Tally:
        return jax.tree.map(lambda values: (values * ((subset >> places) & 1)).sum(), tallies)

    def by_lane(values: Array) -> Array | int:
        return sum(values[bit] * ((lanes >> bit) & 1) for bit in range(_LOW_BITS))

    # What the own route gains from each choice among the first tasks, over what it has.
    gains = minus(jax.tree.map(by_lane, tallies), total(present))

    def scan(chunk: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
        splits, gained = chunk * _LANES + lanes, plus(gains, total(chunk * _LANES))
        mine = Growth(subsets.length(splits) - plan.length[own], gained)
        rest = subsets.length(everything & ~splits) - plan.length[other]
        theirs = Growth(rest, jax.tree.map(jnp.negative, gained))
        scores = score(after_growth(plan, own, other, mine, theirs, steering, now))
        scores += temperature * jnp.log(-jnp.log(dice.at(splits).uniform()))
        new = (splits <= everything >> 1) & (splits != present) & (splits != everything ^ present)
        better = new & (scores < best[0])
        return jnp.where(better, scores, best[0]), jnp.where(better, splits, best[1])

    # The vehicles are alike, so the last task may as well stay off the own route.
    chunks, nothing = (everything >> 1) // _LANES + 1, jnp.full(_LANES, jnp.inf)
    scores, splits = memory.fold(chunks, scan, (nothing, jnp.full(_LANES, present)))
    split = take(splits, best_lane(scores - scores.min()))

    def hand_over(moving: Array) -> Array:
        at = lowest_member(moving)
        task = subsets.tasks[at]
        plan.remove(task)
        plan.insert(task, plan.depot(jnp.where(at < own_size, other, own)))
        return moving & (moving - 1)

    plan.mark(own)
    plan.mark(other)
    memory.loop(lambda moving: moving > 0, hand_over, split ^ present)

"""Ruin: SISR's adjacent string removal (Christiaens and Vanden Berghe, 2020), over requests."""

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.axes import NO_TASK
from jaxvrp_kernels.balance.params import OperatorParams
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.cuts import MOST_CUTS
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.unassigned import Unassigned, each_task_from
from jaxvrp_kernels.operators import (
    LEAST_RECONSIDER_CHANCE,
    LONGEST_STRING,
    MOST_RECONSIDERED,
    SPLIT_STRING_SHARE,
)
from jaxvrp_kernels.problem import NEIGHBOURS
from jaxvrp_kernels.requests import UNASSIGNED
from jaxvrp_kernels.rng import CounterRng

_BULKY_DRAWS = 8  # random tasks, of which the largest counts as bulky
_MANY_SHORT = 0.5  # of the bulky ruins: those that take short strings from many routes
_LEAST_STRING_BOUND = 3  # even beside a very short route, a string may be so long


def ruin(
    plan: Plan,
    unassigned: Unassigned,
    seed: Array,
    removals: Array,
    operators: OperatorParams,
    rng: CounterRng,
) -> None:
    """List about `removals` tasks from around `seed`, and some dropped requests nearby."""
    if plan.config.optional:
        plan.memory.when(~operators.keeps_served, lambda: _reconsider(plan, unassigned, seed, rng))
    _remove_strings(plan, unassigned, seed, removals, rng.uniform() < operators.bulky_share, rng)


def remove_whole_requests(plan: Plan, unassigned: Unassigned) -> None:
    """Remove the other tasks of each listed task's request too."""
    memory, leader = plan.memory, plan.problem.requests.leader

    def remove(task: Array) -> None:
        def leave() -> None:
            route = plan.route[task]
            memory.when(plan.marks.lacks(route), lambda: plan.cuts.add(plan.predecessor[task]))
            plan.mark(route)
            plan.remove(task)

        memory.when(plan.route[task] != UNASSIGNED, leave)

    memory.repeat(
        unassigned.count(),
        lambda at: each_task_from(plan, take(leader, unassigned.tasks[at]), remove),
    )


def _reconsider(plan: Plan, unassigned: Unassigned, seed: Array, rng: CounterRng) -> None:
    """List a few of the dropped tasks around `seed`, and `seed` itself if it is one."""
    nearby, most = plan.problem.neighbours.ravel(), 1 + rng.below(MOST_RECONSIDERED)
    chance = LEAST_RECONSIDER_CHANCE + rng.uniform()

    def consider(rank: Array) -> Array:
        task = jnp.where(rank < 0, seed, take(nearby, seed * NEIGHBOURS + jnp.maximum(rank, 0)))
        wanted = (rank < 0) | (rng.at(rank).uniform() < chance)
        dropped = (plan.route[task] == UNASSIGNED) & plan.problem.requests.may_be_ruined(task)
        plan.memory.when(wanted & dropped, lambda: unassigned.add_once(task))
        return jnp.where(unassigned.count() < most, rank + 1, NEIGHBOURS)

    plan.memory.loop(lambda rank: rank < NEIGHBOURS, consider, jnp.int32(-1))


def _remove_strings(
    plan: Plan, unassigned: Unassigned, seed: Array, removals: Array, bulky: Array, rng: CounterRng
) -> None:
    """One string from each of the routes that pass nearest to `seed`.

    Near tasks seldom repack the bulky ones. So a `bulky` ruin takes strings around those.
    """
    memory, problem = plan.memory, plan.problem
    Search = tuple[Array, Array]  # the next rank among the seed's neighbours, and the task found

    def bulky_task(rank: Array) -> Array:
        drawn = bulky_rng.at(rank).at(jnp.arange(_BULKY_DRAWS)).below(problem.task_count)
        return take(drawn, best_lane(-take(problem.demand, drawn).astype(jnp.float32)))

    def try_next(search: Search) -> Search:
        task = take(problem.neighbours.ravel(), seed * NEIGHBOURS + search[0])
        task = memory.choose(bulky, lambda: bulky_task(search[0]), task)
        route = plan.route[task]
        intact = (route != UNASSIGNED) & plan.marks.lacks(route)
        return search[0] + 1, jnp.where(intact, task, NO_TASK)

    def on_intact_route(wanted: Array, search: Search) -> Search:
        return memory.loop(
            lambda s: wanted & (s[1] == NO_TASK) & (s[0] < NEIGHBOURS), try_next, search
        )

    bulky_rng, start = rng.at(seed), (jnp.int32(0), seed)
    if plan.config.leaves_tasks_out:
        served_seed = jnp.where(plan.route[seed] == UNASSIGNED, NO_TASK, seed)
        start = on_intact_route(jnp.bool(True), (start[0], served_seed))
    size = plan.size[plan.route[start[1]]].astype(jnp.float32)
    longest = jnp.minimum(jnp.clip(size, _LEAST_STRING_BOUND, LONGEST_STRING), removals)
    longest = jnp.where(bulky & (rng.uniform() < _MANY_SHORT), _LEAST_STRING_BOUND, longest)
    strings = 1 + rng.below(jnp.maximum(4 * removals / (1 + longest) - 1, 1))  # SISR's k_s

    def one_string(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        done, rank, task = state
        _remove_string(plan, unassigned, task, longest, rng.at(done))
        more = done + 1 < jnp.minimum(strings, MOST_CUTS)
        more &= unassigned.count() < unassigned.room
        return done + 1, *on_intact_route(more, (rank, jnp.int32(NO_TASK)))

    memory.loop(lambda state: state[2] != NO_TASK, one_string, (jnp.int32(0), *start))


def _remove_string(
    plan: Plan, unassigned: Unassigned, task: Array, longest: Array, rng: CounterRng
) -> None:
    """A string around `task`. A split string spares some tasks in its midst."""
    memory, route = plan.memory, plan.route[task]
    size, position = plan.size[route], plan.position[task]
    count = 1 + rng.below(jnp.minimum(size, longest))
    count = jnp.minimum(count, unassigned.room - unassigned.count())
    splits = (count > 1) & (rng.uniform() < SPLIT_STRING_SHARE)
    spared = jnp.where(splits, jnp.minimum(1 + rng.below(size - count), size - count), 0)
    spared_from, span = 1 + rng.below(count - 1), count + spared
    earliest = jnp.maximum(position - span + 1, 1)
    latest = jnp.minimum(position, size - span + 1)
    back = position - earliest - rng.below(latest - earliest + 1)
    first = memory.fold(back, lambda _, node: plan.predecessor[node], task)

    def cut(at: Array, node: Array) -> Array:
        after = plan.successor[node]

        def take_out() -> None:
            plan.remove(node)
            unassigned.add(node)

        unspared = (at < spared_from) | (at >= spared_from + spared)
        memory.when(unspared & plan.problem.requests.may_be_ruined(node), take_out)
        return after

    plan.mark(route)
    plan.cuts.add(plan.predecessor[first])
    memory.fold(span, cut, first)

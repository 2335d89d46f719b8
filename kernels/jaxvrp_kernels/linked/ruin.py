"""Ruin: remove strings of consecutive tasks from routes that pass near one another.

The string rule is that of Christiaens and Vanden Berghe's slack induction by string removals.
"""

from collections.abc import Callable

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.memory import Carry
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.operators import LONGEST_STRING, MOST_RECALLED, UNPLACED, insertion_ranks
from jaxvrp_kernels.problem import NEIGHBOURS

_MOST_STRINGS, _MOST_REMOVALS = 8, 32


class Pool:
    """Tasks that wait for a place."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.room = min(_MOST_REMOVALS, plan.shape.tasks)
        self.tasks, self._count = plan.memory.field(self.room), plan.memory.field(1)

    def count(self) -> Array:
        return self._count[0]

    def add(self, task: Array) -> None:
        count = self.count()
        self.tasks[count], self._count[0] = task, count + 1

    def lacks(self, task: Array) -> Array:
        return ~((self.tasks.all() == task) & (jnp.arange(self.room) < self.count())).any()

    def empty(self) -> Array:
        """Returns how many waited. They stay in `tasks` until others are added."""
        count, self._count[0] = self.count(), 0
        return count

    def drain(
        self, body: Callable[[Array, Array, Carry], Carry], carry: Carry, dice: Dice
    ) -> Carry:
        """Fold `body` over the turn and the task, in an order of insertion drawn at random."""
        lanes, count = jnp.arange(self.room), self.count()
        ranks = insertion_ranks(self._plan.problem, self.tasks.all(), dice).astype(jnp.float32)

        def advance(turn: Array, state: tuple[Array, Carry]) -> tuple[Array, Carry]:
            ranks, carry = state
            lane = best_lane(ranks)
            return jnp.where(lanes == lane, jnp.inf, ranks), body(turn, self.tasks[lane], carry)

        first = (jnp.where(lanes < count, ranks, jnp.inf), carry)
        _, carry = self._plan.memory.fold(count, advance, first)
        self.empty()
        return carry


def recall(plan: Plan, pool: Pool, seed: Array, dice: Dice) -> None:
    """Let a few of the left-out tasks around `seed` wait for a place, and `seed` if it is one."""
    nearby, most = plan.problem.neighbours.ravel(), 1 + dice.below(MOST_RECALLED)
    chance = 0.3 + dice.uniform()

    def consider(rank: Array) -> Array:
        task = jnp.where(rank < 0, seed, take(nearby, seed * NEIGHBOURS + jnp.maximum(rank, 0)))
        wanted = (rank < 0) | ((task != seed) & (dice.at(rank).uniform() < chance))
        plan.memory.when(wanted & (plan.route[task] == UNPLACED), lambda: pool.add(task))
        return jnp.where(pool.count() < most, rank + 1, NEIGHBOURS)

    plan.memory.loop(lambda rank: rank < NEIGHBOURS, consider, jnp.int32(-1))


def ruin(plan: Plan, pool: Pool, seed: Array, removals: Array, dice: Dice) -> None:
    """Remove about `removals` tasks around `seed`, one string a route."""
    memory, problem, room = plan.memory, plan.problem, pool.room
    nearby = problem.neighbours.ravel()

    def next_intact(state: tuple[Array, Array]) -> tuple[Array, Array]:
        rank, _ = state
        task = take(nearby, seed * NEIGHBOURS + rank)
        route = plan.route[task]
        intact = (route != UNPLACED) & plan.marks.lacks(route)
        return rank + 1, jnp.where(intact, task, UNPLACED)

    def search(wanted: Array, rank: Array, task: Array) -> tuple[Array, Array]:
        return memory.loop(
            lambda found: wanted & (found[1] == UNPLACED) & (found[0] < NEIGHBOURS),
            next_intact,
            (rank, task),
        )

    start = jnp.int32(0), seed
    if plan.shape.optional:
        start = search(jnp.bool(True), start[0], jnp.where(plan.route[seed] < 0, UNPLACED, seed))
    longest = jnp.clip(plan.size[plan.route[start[1]]].astype(jnp.float32), 3, LONGEST_STRING)
    longest = jnp.minimum(longest, removals)
    strings = 1 + dice.below(jnp.maximum(4 * removals / (1 + longest) - 1, 1))

    def remove_string(task: Array, route: Array, dice: Dice) -> None:
        size, position = plan.size[route], plan.position[task]
        count = jnp.minimum(1 + dice.below(jnp.minimum(size, longest)), room - pool.count())
        splits = (count > 1) & (dice.uniform() < 0.5)
        spared = jnp.where(splits, jnp.minimum(1 + dice.below(size - count), size - count), 0)
        spared_from, span = 1 + dice.below(count - 1), count + spared
        earliest = jnp.maximum(position - span + 1, 1)
        latest = jnp.minimum(position, size - span + 1)
        back = position - earliest - dice.below(latest - earliest + 1)
        first = memory.fold(back, lambda _, n: plan.predecessor[n], task)

        def cut(at: Array, node: Array) -> Array:
            after = plan.successor[node]

            def take_out() -> None:
                plan.remove(node)
                pool.add(node)

            memory.when((at < spared_from) | (at >= spared_from + spared), take_out)
            return after

        plan.mark(route)
        memory.fold(span, cut, first)

    def one_string(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        done, rank, task = state
        remove_string(task, plan.route[task], dice.at(done))
        more = (done + 1 < jnp.minimum(strings, _MOST_STRINGS)) & (pool.count() < room)
        return done + 1, *search(more, rank, jnp.int32(UNPLACED))

    memory.loop(lambda s: s[2] != UNPLACED, one_string, (jnp.int32(0), *start))

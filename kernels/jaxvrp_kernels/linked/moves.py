"""Granular neighbourhoods: one move of one task, scored against a batch of its neighbours.

Every move exchanges a stretch of the task's route with a stretch of the neighbour's. A stretch
may be empty or reversed. Prefix sums give the change in cost and in each workload in constant
time, for asymmetric costs too.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.balance.penalty import Verdict
from jaxvrp_kernels.balance.steering import Steering
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.forecast import Growth, after_growth
from jaxvrp_kernels.linked.memory import Field
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.operators import Move
from jaxvrp_kernels.rules.segments import Segment

LANES = 16


class Stretch(NamedTuple):
    """The tasks behind `before`, up to and with `last`. Empty if the two are one node."""

    before: Array
    last: Array
    reversed: Array


class Exchange(NamedTuple):
    """`own` and `other` change places. If `in_place`, they are one stretch that turns round."""

    own: Stretch
    other: Stretch
    in_place: Array
    valid: Array


class _Contents(NamedTuple):
    route: Array
    before: Array
    first: Array
    last: Array
    after: Array
    enters: Array  # the port that it starts with in its new place
    leaves: Array
    reversed: Array
    size: Array
    span: Array  # length from `before` to `after`
    inside: Array  # length from `enters` to `leaves`
    load: Array
    work: Array
    service: Array


def exchanges(plan: Plan, move: Array, task: Array, near: Array) -> Exchange:
    """What `move` does to `task` with each node of `near`."""

    def is_(*moves: Move) -> Array:
        return (sum(1 << m for m in moves) >> move) & 1 > 0

    route, routes = plan.route[task], plan.route[near]
    depot, depots, same = plan.depot(route), plan.depot(routes), routes == route
    end, ends = plan.predecessor[depot], plan.predecessor[depots]
    behind, ahead, nears_ahead = (
        plan.successor[task],
        plan.predecessor[task],
        plan.predecessor[near],
    )
    pair = is_(
        Move.RELOCATE_PAIR, Move.RELOCATE_REVERSED_PAIR, Move.SWAP_PAIR_WITH_ONE, Move.SWAP_PAIRS
    )
    swap = is_(Move.SWAP, Move.SWAP_PAIR_WITH_ONE, Move.SWAP_PAIRS)
    in_front = is_(Move.RELOCATE_AHEAD, Move.RELOCATE_REVERSED_PAIR)
    reverse, whole = is_(Move.REVERSE), is_(Move.SWAP_ROUTES)
    to_end = is_(Move.CROSS_TAILS, Move.SWAP_ROUTES)

    before = jnp.where(whole, depot, jnp.where(reverse, task, ahead))
    last = jnp.where(to_end | reverse, end, jnp.where(pair, behind, task))
    other_before = jnp.where(whole | reverse, depots, jnp.where(swap | in_front, nears_ahead, near))
    other_last = jnp.where(is_(Move.SWAP_PAIRS), plan.successor[near], near)
    other_last = jnp.where(to_end, ends, jnp.where(in_front, nears_ahead, other_last))
    valid = ~(pair & ~plan.is_task(behind))
    valid &= ~swap | (plan.is_task(near) & plan.is_task(other_last))

    in_place = same & (reverse | whole)
    two_opt, onward = same & reverse, plan.position[near] > plan.position[task]
    before = jnp.where(two_opt & ~onward, jnp.where(near == task, ahead, nears_ahead), before)
    last = jnp.where(two_opt, jnp.where(onward | (near == task), near, ahead), last)
    valid &= ~two_opt | plan.is_task(near)
    other_before = jnp.where(in_place, before, other_before)
    other_last = jnp.where(in_place, last, other_last)
    apart = plan.position[last] < plan.position[other_before]
    apart |= plan.position[other_last] < plan.position[before]
    valid &= ~same | in_place | apart
    if plan.shape.days > 1:
        valid &= take(plan.problem.day, near) == take(plan.problem.day, task)
    turned = in_place | reverse
    own = Stretch(before, last, turned | is_(Move.RELOCATE_REVERSED_PAIR))
    return Exchange(own, Stretch(other_before, other_last, turned), in_place, valid)


def _contents(plan: Plan, stretch: Stretch) -> _Contents:
    before, last, backward = stretch
    problem, first = plan.problem, plan.successor[before]

    def between(prefix: Field, start: Array = before) -> Array:
        return prefix[last] - prefix[start]

    inside = between(plan.length_to, first)
    if not plan.shape.symmetric:
        inside = jnp.where(backward, between(plan.backward_length_to, first), inside)
    head, tail = plan.port(first), plan.port(last)
    return _Contents(
        plan.route[before],
        before,
        first,
        last,
        plan.successor[last],
        jnp.where(backward, problem.turn(tail), head),
        jnp.where(backward, problem.turn(head), tail),
        backward,
        between(plan.position),
        between(plan.length_to) + plan.link_length[last],
        inside,
        between(plan.load_to),
        between(plan.work_to),
        between(plan.service_to) if plan.shape.limited else jnp.int32(0),
    )


def _timing(plan: Plan, old: _Contents, new: _Contents) -> tuple[Segment, Array]:
    """The route's segment with `new` in place of `old`, and whether prefixes could tell it."""
    problem, left, right = plan.problem, plan.port(old.before), plan.port(old.after)
    head, tail = plan.head[old.before], plan.tail[old.after]
    first = head.then(problem.travel(left, new.enters), problem.visit(problem.node(new.enters)))
    second = problem.visit(problem.node(new.leaves))
    second = first.then(problem.travel(new.enters, new.leaves), second)
    start = jax.tree.map(
        lambda a, b, c: jnp.where(new.size == 0, a, jnp.where(new.size == 1, b, c)),
        head,
        first,
        second,
    )
    short = start.then(problem.travel(jnp.where(new.size == 0, left, new.leaves), right), tail)
    long = head.then(problem.travel(left, new.enters), plan.tail[new.first])
    whole = jax.tree.map(lambda a, b: jnp.where(new.size <= 2, a, b), short, long)
    return whole, (old.route != new.route) & ((new.size <= 2) | ~new.reversed)


def evaluate(plan: Plan, exchange: Exchange, steering: Steering, now: Verdict) -> Verdict:
    """The verdict after each exchange, as in `after_growth`.

    Lanes that are no legal move cost infinitely much load. Waiting and lateness are estimated where
    prefixes cannot tell them; the chain judges a move again once it is applied.
    """
    problem, own, other = (
        plan.problem,
        _contents(plan, exchange.own),
        _contents(plan, exchange.other),
    )
    same = own.route == other.route

    def longer(old: _Contents, new: _Contents) -> Array:
        left, right, empty = plan.port(old.before), plan.port(old.after), new.size == 0
        inward = problem.length(left, jnp.where(empty, right, new.enters))
        onward = jnp.where(empty, 0, new.inside + problem.length(new.leaves, right))
        return inward + onward - old.span

    def grown(old: _Contents, new: _Contents, extra: Array) -> Growth:
        size, load, work, service = (
            jnp.where(same, 0, getattr(new, name) - getattr(old, name))
            for name in ("size", "load", "work", "service")
        )
        timing = _timing(plan, old, new) if plan.shape.timed else None
        return Growth(extra, size, load, work, service, timing)

    here, there = longer(own, other), longer(other, own)
    mine = grown(own, other, here + jnp.where(same & ~exchange.in_place, there, 0))
    theirs = grown(other, own, jnp.where(same, 0, there))
    after = after_growth(plan, own.route[0], other.route, mine, theirs, steering, now)
    valid = exchange.valid & (own.size + other.size > 0)
    load = jnp.where(valid, after.excess.load, jnp.inf)
    return after._replace(excess=after.excess._replace(load=load))


def best_exchange(exchange: Exchange, scores: Array) -> tuple[Exchange, Array]:
    lane = best_lane(scores)
    return jax.tree.map(lambda values: take(values, lane), exchange), take(scores, lane)


def apply(plan: Plan, exchange: Exchange, lifted: Field) -> None:
    """Carry out one exchange. `lifted` is room for the ports of two routes."""
    own, other, memory = exchange.own, exchange.other, plan.memory
    own_size = plan.position[own.last] - plan.position[own.before]
    other_size = plan.position[other.last] - plan.position[other.before]
    total = own_size + jnp.where(exchange.in_place, 0, other_size)
    plan.mark(plan.route[own.before])
    plan.mark(plan.route[other.before])

    def lift(at: Array) -> None:
        task = plan.successor[jnp.where(at < own_size, own.before, other.before)]
        lifted[at] = plan.port(task)
        plan.remove(task)

    def drop(at: Array, previous: Array) -> Array:
        mine, port = at < own_size, lifted[at]
        backward = jnp.where(mine, own.reversed, other.reversed)
        anchor = jnp.where(mine, other.before, own.before)
        restart = backward | (at == 0) | (at == own_size)
        port = jnp.where(backward, plan.problem.turn(port), port)
        plan.insert(port, jnp.where(restart, anchor, previous))
        return plan.problem.node(port)

    memory.repeat(total, lift)
    memory.fold(total, drop, own.before)

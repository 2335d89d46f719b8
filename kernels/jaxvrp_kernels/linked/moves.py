"""Granular neighbourhoods: one move of one task, evaluated with a batch of its neighbours.

Every move exchanges a segment of the task's route with a segment of the neighbour's, as in CROSS
exchange. A segment may be empty or reversed. Prefix sums give the change in cost and in each
workload in constant time, for asymmetric costs too.
"""

from functools import partial
from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jax, jnp
from jaxvrp_kernels.balance.band import BandPenalty
from jaxvrp_kernels.balance.evaluation import Evaluation
from jaxvrp_kernels.balance.params import Move
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.delta import RouteDelta, evaluate_delta
from jaxvrp_kernels.linked.memory import Field
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.segments import SegmentSums
from jaxvrp_kernels.trees import either, minus, plus, zeroed

LANES = 16


class NodeRange(NamedTuple):
    """The tasks behind `before`, up to and with `last`. Empty if the two are one node."""

    before: Array
    last: Array
    reversed: Array


class Exchange(NamedTuple):
    """`own` and `other` change places. If `in_place`, they are one segment that is reversed."""

    own: NodeRange
    other: NodeRange
    in_place: Array
    valid: Array


class _Contents(NamedTuple):
    """What delta evaluation needs of a `NodeRange`."""

    route: Array
    before: Array
    first: Array
    last: Array
    after: Array
    enters: Array  # the port that it starts with in its new place
    leaves: Array
    reversed: Array
    span: Array  # length from `before` to `after`
    inside: Array  # length from `enters` to `leaves`
    sums: SegmentSums


def exchanges(plan: Plan, move: Array, task: Array, near: Array) -> Exchange:
    """What `move` does to `task` with each node of `near`."""

    def is_(*moves: Move) -> Array:
        return (sum(1 << m for m in moves) >> move) & 1 > 0

    def chosen(*options: Array) -> Array:
        """The option of `move`, with one `where` for each that differs."""
        value, *others = {id(option): option for option in options}.values()
        for other in others:
            value = jnp.where(is_(*(m for m in Move if options[m] is other)), other, value)
        return value

    route, routes = plan.route[task], plan.route[near]
    depot, depots, same = plan.depot(route), plan.depot(routes), routes == route
    ahead, behind, end = plan.predecessor[task], plan.successor[task], plan.predecessor[depot]
    aheads, behinds, ends = plan.predecessor[near], plan.successor[near], plan.predecessor[depots]
    ranges = {  # `before` and `last` of the task's segment, and of the neighbour's
        Move.RELOCATE_BEHIND: (ahead, task, near, near),
        Move.RELOCATE_AHEAD: (ahead, task, aheads, aheads),
        Move.RELOCATE_PAIR: (ahead, behind, near, near),
        Move.RELOCATE_REVERSED_PAIR: (ahead, behind, aheads, aheads),
        Move.SWAP: (ahead, task, aheads, near),
        Move.SWAP_PAIR_WITH_ONE: (ahead, behind, aheads, near),
        Move.SWAP_PAIRS: (ahead, behind, aheads, behinds),
        Move.CROSS_TAILS: (ahead, end, near, ends),
        Move.REVERSE: (task, end, depots, near),
        Move.SWAP_ROUTES: (depot, end, depots, ends),
    }
    before, last, other_before, other_last = map(chosen, *(ranges[m] for m in Move))
    swap, reverse = is_(Move.SWAP, Move.SWAP_PAIR_WITH_ONE, Move.SWAP_PAIRS), is_(Move.REVERSE)
    valid = plan.is_task(last) & plan.problem.same_day(near, task)
    valid &= ~swap | (plan.is_task(near) & plan.is_task(other_last))

    # Within one route, the last two moves reverse a segment where it is.
    in_place = same & is_(Move.REVERSE, Move.SWAP_ROUTES)
    two_opt, onward = same & reverse, plan.position[near] > plan.position[task]
    before = jnp.where(two_opt & ~onward, jnp.where(near == task, ahead, aheads), before)
    last = jnp.where(two_opt, jnp.where(onward | (near == task), near, ahead), last)
    valid &= ~two_opt | plan.is_task(near)
    other_before, other_last = either(in_place, (before, last), (other_before, other_last))
    apart = plan.position[last] < plan.position[other_before]
    apart |= plan.position[other_last] < plan.position[before]
    valid &= ~same | in_place | apart
    turned = in_place | reverse
    own = NodeRange(before, last, turned | is_(Move.RELOCATE_REVERSED_PAIR))
    return Exchange(own, NodeRange(other_before, other_last, turned), in_place, valid)


def _contents(plan: Plan, nodes: NodeRange) -> _Contents:
    before, last, backward = nodes
    problem, first = plan.problem, plan.successor[before]

    def between(prefix: Field, start: Array = before) -> Array:
        return prefix[last] - prefix[start]

    inside = between(plan.length_to, first)
    if not plan.config.symmetric:
        inside = jnp.where(backward, between(plan.backward_length_to, first), inside)
    head, tail = plan.port(first), plan.port(last)
    return _Contents(
        plan.route[before],
        before,
        first,
        last,
        plan.successor[last],
        jnp.where(backward, problem.reverse(tail), head),
        jnp.where(backward, problem.reverse(head), tail),
        backward,
        between(plan.length_to) + plan.link_length[last],
        inside,
        minus(plan.sums_to[last], plan.sums_to[before]),
    )


def _carried(plan: Plan, nodes: _Contents, route: Array) -> SegmentSums:
    """The segment's sums on another route. Its ends stand for it where the vehicle matters."""
    sums, problem = nodes.sums, plan.problem
    if not problem.sums.depends_on_vehicle:
        return sums
    for least, task in ((1, nodes.first), (2, nodes.last)):
        there, here = (SegmentSums.of(problem, task, each) for each in (route, nodes.route))
        sums = either(sums.size >= least, plus(sums, minus(there, here)), sums)
    return sums


def _ordered(plan: Plan, old: _Contents, new: _Contents) -> tuple[tuple, Array]:
    """The route's summary with `new` in place of `old`, and whether prefixes could tell it."""
    problem, rules, size = plan.problem, plan.problem.ordered, new.sums.size
    left, right, head = plan.port(old.before), plan.port(old.after), plan.head[old.before]
    inward = problem.leg(old.route, left, new.enters)
    one = rules.join(head, inward, rules.visit(problem.node(new.enters)))
    two = rules.join(
        one, problem.leg(old.route, new.enters, new.leaves), rules.visit(problem.node(new.leaves))
    )
    start = either(size == 0, head, either(size == 1, one, two))
    outward = problem.leg(old.route, jnp.where(size == 0, left, new.leaves), right)
    short = rules.join(start, outward, plan.tail[old.after])
    whole = either(size <= 2, short, rules.join(head, inward, plan.tail[new.first]))
    return whole, (old.route != new.route) & ((size <= 2) | ~new.reversed)


def evaluate(plan: Plan, exchange: Exchange, band: BandPenalty, current: Evaluation) -> Evaluation:
    """The evaluation after each exchange, as in `evaluate_delta`.

    Rules that depend on order are left out where prefixes cannot tell them; the chain evaluates a
    move again once it is applied.
    """
    own, other = _contents(plan, exchange.own), _contents(plan, exchange.other)
    problem, same = plan.problem, own.route == other.route
    ordered_with = plan.memory.subroutine(partial(_ordered, plan))

    def longer(old: _Contents, new: _Contents) -> Array:
        left, right, empty = plan.port(old.before), plan.port(old.after), new.sums.size == 0
        inward = problem.length(old.route, left, jnp.where(empty, right, new.enters))
        onward = jnp.where(empty, 0, new.inside + problem.length(old.route, new.leaves, right))
        return inward + onward - old.span

    def grown(old: _Contents, new: _Contents, extra: Array) -> RouteDelta:
        gained = minus(_carried(plan, new, old.route), old.sums)
        ordered = ordered_with(old, new) if problem.ordered else ()
        return RouteDelta(extra, either(same, zeroed(gained), gained), *ordered)

    here, there = longer(own, other), longer(other, own)
    mine = grown(own, other, here + jnp.where(same & ~exchange.in_place, there, 0))
    theirs = grown(other, own, jnp.where(same, 0, there))
    after = evaluate_delta(plan, own.route[0], other.route, mine, theirs, band, current)
    return after.only(exchange.valid & (own.sums.size + other.sums.size > 0))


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
        port = jnp.where(backward, plan.problem.reverse(port), port)
        plan.insert(port, jnp.where(restart, anchor, previous))
        return plan.problem.node(port)

    memory.repeat(total, lift)
    memory.fold(total, drop, own.before)
    plan.rescan_marked()

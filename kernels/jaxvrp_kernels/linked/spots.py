"""Where a waiting task might go: both sides of its near neighbours, and of two depots."""

from typing import NamedTuple

import numpy as np

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.balance.penalty import Faults, harmless
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import take, take_block
from jaxvrp_kernels.linked.memory import read
from jaxvrp_kernels.linked.plan import Gap, Plan
from jaxvrp_kernels.operators import BLINK, UNPLACED
from jaxvrp_kernels.problem import NEIGHBOURS
from jaxvrp_kernels.rule import Leg, together
from jaxvrp_kernels.runs import Tally, plus


class Opening(NamedTuple):
    """A route with new tasks up to the port `last`, and its old ones from the node `after` on."""

    route: Array
    totals: tuple  # its work and sums without them
    extra: Array  # the length that they add
    gain: Tally  # without the driving
    head: tuple
    last: Array
    outward: Leg
    after: Array


class Quote(NamedTuple):
    score: Array  # the cost, with the rules' excess priced in
    new_work: Array
    harmless: Array  # no rule's excess grows


def quote(plan: Plan, opening: Opening, penalties: Faults) -> Quote:
    route, (work, sums), rules = opening.route, opening.totals, plan.problem.ordered
    gain = opening.gain.driven(plan.problem, opening.extra)
    new_work, excess = work + gain.work, plan.sums_growth(route, sums, plus(sums, gain.sums))
    if rules:
        whole = rules.join(opening.head, opening.outward, plan.tail[opening.after])
        excess = together(excess, plan.ordered_growth(route, whole))
        new_work = plan.work_of(route, whole, new_work)
    score = penalties.charged(opening.extra.astype(jnp.float32), excess)
    return Quote(score, new_work, harmless(excess))


class Spots(NamedTuple):
    """By lane."""

    route: Array
    before: Array
    after: Array
    port: Array
    inward: Leg
    outward: Leg
    old_work: Array
    new_work: Array
    score: Array  # as quoted, and with the cost of opening a route
    usable: Array
    harmless: Array
    opening: Opening

    @property
    def empty(self) -> Array:
        return self.before == self.after

    def gap(self, lane: Array) -> Gap:
        lengths = self.inward.length, self.outward.length
        by_lane = Gap(self.route, self.before, self.after, self.port, *lengths)
        return Gap(*(take(values, lane) for values in by_lane))


def _nearest(plan: Plan, task: Array, dice: Dice) -> Array:
    """The task's nearest neighbours, without any beside which it cannot go."""
    problem, nearby = plan.problem, plan.nearby
    neighbours = problem.neighbours.ravel()
    if not nearby.size:
        return take_block(neighbours, task * NEIGHBOURS, plan.shape.lanes // 2)

    def note(search: tuple[Array, Array]) -> tuple[Array, Array]:
        rank, count = search
        near = take(neighbours, task * NEIGHBOURS + rank)
        route = plan.route[near]
        useful = (route != UNPLACED) & problem.sums.admit(jnp.maximum(route, 0), task)
        nearby[jnp.where(useful, count, nearby.size - 1)] = near
        return rank + 1, count + useful

    nearby.put(0, plan.depot(dice.at(jnp.arange(nearby.size)).below(plan.available)))
    start = (jnp.int32(0), jnp.int32(0))
    plan.memory.loop(lambda s: (s[0] < NEIGHBOURS) & (s[1] < nearby.size - 2), note, start)
    return nearby.all()


def spots_for(
    plan: Plan, task: Array, other: Array, spare: Array, penalties: Faults, dice: Dice
) -> Spots:
    """The depots are those of the routes `other` and `spare`. The latter is never overlooked."""
    problem, shape = plan.problem, plan.shape
    ranks = np.arange(shape.lanes // 2, dtype=np.int32)
    near = _nearest(plan, task, dice)
    near = jnp.where(ranks == ranks[-2], plan.depot(other), near)
    near = jnp.where(ranks == ranks[-1], plan.depot(spare), near)
    before = jnp.concatenate([near, plan.predecessor[near]])
    after = jnp.concatenate([plan.successor[near], near])
    route = jnp.concatenate([plan.route[near]] * 2)

    left, right = plan.port(before), plan.port(after)
    port = jnp.full(shape.lanes, task)
    inward, outward = problem.leg_in_row(left, port), problem.leg(port, right)
    if shape.turnable:
        turned = jnp.full(shape.lanes, problem.turn(task))
        forward = inward.length + outward.length
        backward = problem.length(left, turned) + problem.length(turned, right)
        flip = (backward < forward) | ((backward == forward) & (dice.uniform() < 0.5))
        port, extra = jnp.where(flip, turned, port), jnp.minimum(backward, forward)
        inward, outward = problem.leg(left, port), problem.leg(port, right)
    else:
        extra = inward.length + outward.length
    extra -= plan.link_length[before]

    totals, rules = read((plan.work, plan.sums), route), problem.ordered
    head = rules.join(plan.head[before], inward, rules.visit(task))
    gain = Tally.of(problem, task, route)
    opening = Opening(route, totals, extra, gain, head, port, outward, after)
    score, new_work, safe = quote(plan, opening, penalties)
    score += problem.opening_cost(route, before == after)

    usable = (route != UNPLACED) & (~dice.chances(BLINK, shape.lanes) | (route == spare))
    if shape.route_tasks < shape.tasks:
        usable &= plan.size[route] < shape.route_tasks
    return Spots(
        route, before, after, port, inward, outward, totals[0], new_work, score, usable, safe,
        opening,
    )  # fmt: skip

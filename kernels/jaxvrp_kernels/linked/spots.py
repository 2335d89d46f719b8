"""Where a waiting task might go: both sides of its near neighbours, and of two depots."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxvrp_kernels.balance.penalty import Faults
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.linked.memory import read
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.operators import BLINK, UNPLACED
from jaxvrp_kernels.problem import NEIGHBOURS
from jaxvrp_kernels.rule import Leg, together
from jaxvrp_kernels.runs import Tally, plus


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
    score: Array  # the cost, with the rules' excess priced in
    usable: Array

    @property
    def empty(self) -> Array:
        return self.before == self.after


def spots_for(
    plan: Plan, task: Array, other: Array, spare: Array, penalties: Faults, dice: Dice
) -> Spots:
    """The depots are those of the routes `other` and `spare`. The latter is never overlooked."""
    problem, shape = plan.problem, plan.shape
    lanes = np.arange(shape.lanes, dtype=np.int32)
    near = take(problem.neighbours.ravel(), task * NEIGHBOURS + lanes // 2)
    near = jnp.where(lanes >= shape.lanes - 4, plan.depot(other), near)
    near = jnp.where(lanes >= shape.lanes - 2, plan.depot(spare), near)
    route = plan.route[near]
    link_start = np.where(lanes % 2, plan.predecessor.start, plan.successor.start)
    beside = plan.memory.read(near + link_start.astype(np.int32))
    before, after = jnp.where(lanes % 2, beside, near), jnp.where(lanes % 2, near, beside)

    left, right = plan.port(before), plan.port(after)
    port = jnp.full(shape.lanes, task)
    inward, outward = problem.leg(left, port), problem.leg(port, right)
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

    gain, rules = Tally.of(problem, task).driven(problem, extra), problem.ordered
    work, sums = read((plan.work, plan.sums), route)
    new_work, excess = work + gain.work, plan.sums_growth(route, sums, plus(sums, gain.sums))
    if rules:
        whole = rules.join(plan.head[before], inward, rules.visit(task))
        whole = rules.join(whole, outward, plan.tail[after])
        excess = together(excess, plan.ordered_growth(route, whole))
        new_work = rules.work(whole, new_work)
    score = penalties.charged(extra.astype(jnp.float32), excess)
    score += problem.opening_cost(route, before == after)

    usable = (route != UNPLACED) & ((dice.at(lanes).uniform() > BLINK) | (route == spare))
    if shape.route_tasks < shape.tasks:
        usable &= plan.size[route] < shape.route_tasks
    return Spots(route, before, after, port, inward, outward, work, new_work, score, usable)

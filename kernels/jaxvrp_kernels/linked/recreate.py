"""Recreate: put each waiting task at its best position beside a near neighbour."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxvrp_kernels.balance.steering import Steering, Whim
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.day import Day, Spots
from jaxvrp_kernels.linked.memory import read
from jaxvrp_kernels.operators import BLINK, UNPLACED
from jaxvrp_kernels.problem import NEIGHBOURS
from jaxvrp_kernels.rule import together
from jaxvrp_kernels.runs import Tally, plus

# With time windows a first task never pays for a new route, so merged routes would stay merged.
_FOUNDING = 0.08  # share of the recreates whose first task must take the spare route


def recreate(day: Day, steering: Steering, dice: Dice) -> None:
    plan, pool, problem = day.plan, day.pool, day.problem
    memory, shape, penalties = plan.memory, plan.shape, steering.penalties
    lanes = np.arange(shape.lanes, dtype=np.int32)
    whim, zeal = Whim.draw(problem, steering, dice), dice.uniform()
    founding = dice.uniform() < _FOUNDING if problem.ordered else None

    def place(turn: Array, spare: Array) -> Array:
        task, luck = pool.pop(), dice.at(turn)
        other, spare = day.far_routes(task, luck.below(plan.available), spare, luck)
        # Both sides of each neighbour, and of the depots of two routes.
        near = take(problem.neighbours.ravel(), task * NEIGHBOURS + lanes // 2)
        near = jnp.where(lanes >= shape.lanes - 4, plan.depot(other), near)
        near = jnp.where(lanes >= shape.lanes - 2, plan.depot(spare), near)
        route = plan.route[near]
        link_start = np.where(lanes % 2, plan.predecessor.start, plan.successor.start)
        beside = memory.read(near + link_start.astype(np.int32))
        before, after = jnp.where(lanes % 2, beside, near), jnp.where(lanes % 2, near, beside)

        left, right = plan.port(before), plan.port(after)
        port = jnp.full(shape.lanes, task)
        extra = problem.length(left, port) + problem.length(port, right)
        if shape.turnable:
            turned = jnp.full(shape.lanes, problem.turn(task))
            backward = problem.length(left, turned) + problem.length(turned, right)
            flip = (backward < extra) | ((backward == extra) & (luck.uniform() < 0.5))
            port, extra = jnp.where(flip, turned, port), jnp.minimum(backward, extra)
        extra -= plan.link_length[before]

        gain, rules = Tally.of(problem, task).driven(problem, extra), problem.ordered
        work, sums = read((plan.work, plan.sums), route)
        new_work, excess = work + gain.work, plan.sums_growth(route, sums, plus(sums, gain.sums))
        inward, empty = problem.leg(left, port), before == after
        if rules:
            whole = rules.join(plan.head[before], inward, rules.visit(task))
            whole = rules.join(whole, problem.leg(port, right), plan.tail[after])
            excess = together(excess, plan.ordered_growth(route, whole))
            new_work = rules.work(whole, new_work)
        score = penalties.charged(extra.astype(jnp.float32), excess)
        score -= jnp.where(empty & problem.idle_forbidden, penalties.rule, 0)
        score += problem.opening_cost(route, empty)
        spots = Spots(route, before, inward, empty, work, new_work)
        score += day.price(task, spots, steering, whim, zeal)

        usable = (route != UNPLACED) & ((luck.at(lanes).uniform() > BLINK) | (route == spare))
        if founding is not None:
            usable &= ~(founding & (turn == 0)) | (route == spare)
        if shape.route_tasks < shape.tasks:
            usable &= plan.size[route] < shape.route_tasks
        lane = best_lane(jnp.where(usable, score, jnp.inf))
        chosen = take(route, lane)
        plan.mark(chosen)
        plan.insert(take(port, lane), take(before, lane))
        plan.rescan(chosen)
        return day.placed(task, chosen, spare, luck)

    pool.rank(dice)
    memory.fold(pool.count(), place, plan.spare_route(jnp.int32(0), dice))

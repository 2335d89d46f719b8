"""Recreate: put each waiting task at its best position beside a near neighbour."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxvrp_kernels.balance.penalty import Row
from jaxvrp_kernels.balance.steering import Steering, Whim, growth
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.ruin import Pool
from jaxvrp_kernels.linked.week import Week
from jaxvrp_kernels.operators import BLINK, UNPLACED
from jaxvrp_kernels.problem import NEIGHBOURS


def recreate(
    plan: Plan, pool: Pool, week: Week | None, row: Row, steering: Steering, dice: Dice
) -> None:
    memory, problem, shape = plan.memory, plan.problem, plan.shape
    lanes = np.arange(shape.lanes, dtype=np.int32)
    whim = Whim.draw(problem, steering, dice)
    punctuality = jnp.maximum(1.5 * dice.uniform() - 0.5, 0)

    def place(turn: Array, spare: Array) -> Array:
        task, luck = pool.pop(), dice.at(turn)
        other = luck.below(plan.available)
        if week:
            spare = plan.spare_route(task, luck)
            other = week.familiar_route(task, spare, luck)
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

        penalties, empty = steering.penalties, before == after
        score = extra.astype(jnp.float32)
        score += penalties.load * growth(plan.overload[route], take(problem.demand, task))
        score -= jnp.where(empty & problem.idle_forbidden, penalties.rule, 0)
        work = plan.work[route]
        new_work = work + problem.work_of_length * extra + take(problem.work, task)
        if shape.mixed:
            score += jnp.where(empty, take(problem.fixed_cost, route), 0)
        if shape.limited:
            longer = extra + take(problem.service, task)
            score += penalties.time * growth(plan.overtime[route], longer)
        if shape.timed:
            whole = plan.head[before].then(problem.travel(left, port), problem.visit(task))
            whole = whole.then(problem.travel(port, right), plan.tail[after])
            late = problem.overtime(route, whole) - problem.overtime(route, plan.whole[route])
            score += penalties.time * late
            new_work = jnp.where(problem.work_is_duration, whole.duration, new_work)

        if week:
            travel = problem.travel(left, port)
            strangers, off_time = week.inconsistency(task, route, before, travel, row)
            score += penalties.rule * strangers
            score += jnp.where(empty, 0, punctuality * steering.slope * off_time)
        else:
            old, new = problem.workload(route, work), problem.workload(route, new_work)
            last = (pool.count() == 0) & ~row.tidy
            score += steering.insertion_price(old, new, empty, whim, last)

        usable = (route != UNPLACED) & ((luck.at(lanes).uniform() > BLINK) | (route == spare))
        if shape.route_tasks < shape.tasks:
            usable &= plan.size[route] < shape.route_tasks
        lane = best_lane(jnp.where(usable, score, jnp.inf))
        chosen = take(route, lane)
        plan.mark(chosen)
        plan.insert(take(port, lane), take(before, lane))
        plan.retime(chosen)
        if week:
            week.align(chosen, task)
            return spare
        return memory.choose(chosen == spare, lambda: plan.spare_route(task, luck), spare)

    pool.rank(dice)
    memory.fold(pool.count(), place, plan.spare_route(jnp.int32(0), dice))

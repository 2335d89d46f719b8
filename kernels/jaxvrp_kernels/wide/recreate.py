"""Recreate: score every position for each waiting task, and put it at the best."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxvrp_kernels import runs
from jaxvrp_kernels.balance.penalty import UNBOUNDED, Row, harmless
from jaxvrp_kernels.balance.steering import Steering, Whim
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import best_lane
from jaxvrp_kernels.operators import Appetite, insertion_ranks
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.rule import Leg
from jaxvrp_kernels.runs import Run, either
from jaxvrp_kernels.wide.lanes import pick, shifted, sum_before, sum_by, tagged
from jaxvrp_kernels.wide.plan import Places, Plan, Stretch, cell, driven, heads, route_of, tails

_OVERLOOKED = UNBOUNDED  # worse than any score, yet better than a position that is not allowed


class Insertions(NamedTuple):
    """[position] serving a task right behind it: the port, and its route before and after."""

    port: Array
    extra: Array
    old: Run
    new: Run


def _detour(problem: Problem, places: Places, port: Array) -> Leg:
    port = jnp.broadcast_to(port, places.port.shape)
    inward, outward = problem.leg(places.port, port), problem.leg(port, places.onward)
    return runs.minus(runs.plus(inward, outward), places.link(problem))


def _better_port(problem: Problem, places: Places, port: Array) -> Array:
    if not problem.shape.turnable:
        return port
    turned = problem.turn(port)
    shorter = _detour(problem, places, turned).length < _detour(problem, places, port).length
    return jnp.where(shorter, turned, port)


def insertions(problem: Problem, plan: Plan, port: Array) -> Insertions:
    places = Places.of(problem, plan.cells)
    port = _better_port(problem, places, port)
    detour, old = _detour(problem, places, port), pick(plan.routes, places.route)
    new = runs.join(problem, old, detour, runs.visit(problem, port, places.route))
    if problem.ordered:
        head, tail = heads(problem, places), tails(problem, places)
        task = Stretch.single(problem, port)
        old = old._replace(ordered=driven(problem, places.route, head, tail).ordered)
        new = new._replace(ordered=driven(problem, places.route, head, task, tail).ordered)
    return Insertions(port, detour.length, old, new)


def insert(problem: Problem, plan: Plan, port: Array, behind: Array, wanted: Array) -> Plan:
    """Only sums are kept up to date, which is all that `insertions` reads of the routes."""
    place, positions = Places.of(problem, plan.cells, behind), jnp.arange(plan.cells.size)
    port = _better_port(problem, place, port)
    visit = runs.visit(problem, port, place.route)
    grown = runs.join(problem, plan.routes, _detour(problem, place, port), visit)
    changed = wanted & (jnp.arange(problem.shape.vehicles) == place.route)
    later = shifted(plan.cells, -1)
    new = cell(problem.shape, port, route_of(problem.shape, later))
    later = jnp.where(positions == behind + 1, new, later)
    cells = jnp.where(wanted & (positions > behind), later, plan.cells)
    return Plan(cells, either(changed, grown, plan.routes))


def recreate(
    problem: Problem, plan: Plan, ports: Array, count: Array, row: Row, steering: Steering,
    blink: Array, dice: Dice, unroll: bool = False,
) -> Array:  # fmt: skip
    """The cells with the first `count` of `ports` placed, overlooking a share `blink` of places."""
    slots, positions = jnp.arange(ports.size), jnp.arange(plan.cells.size)
    ranks = jnp.where(slots < count, insertion_ranks(problem, problem.node(ports), dice), 2**30)
    turns = sum_before(jnp.ones_like(slots), tagged(ranks, slots, slots.size))
    ports = sum_by(turns, slots.size, ports)
    if problem.shape.turnable:  # either way round may win a tie
        ports = jnp.where(dice.at(slots).uniform() < 0.5, problem.turn(ports), ports)
    whim, luck = Whim.draw(problem, steering, dice), dice.at(count)
    appetite = Appetite.draw(problem, dice) if problem.shape.optional else None
    fancy = dice.at(count) if appetite else dice
    available = jnp.minimum(row.vehicles, problem.vehicle_count)

    def place(turn: Array, plan: Plan) -> Plan:
        port, places = ports[turn], Places.of(problem, plan.cells)
        route, empty = places.route, places.port == places.onward
        _, extra, old, new = insertions(problem, plan, port)
        growth = runs.minus(runs.excess(problem, route, new), runs.excess(problem, route, old))
        score = steering.penalties.charged(extra.astype(jnp.float32), growth)
        score -= jnp.where(empty & problem.idle_forbidden, steering.penalties.rule, 0)
        score += problem.opening_cost(route, empty)
        before, after = (runs.workload(problem, route, run) for run in (old, new))
        score += steering.insertion_price(
            before, after, empty, whim, (turn == count - 1) & ~row.tidy
        )
        seen = luck.at(turn * positions.size + positions).uniform() > blink
        score = jnp.where(route < available, jnp.where(seen, score, _OVERLOOKED), jnp.inf)
        if not appetite:
            return insert(problem, plan, port, best_lane(score), turn < count)
        task = problem.node(port)
        score = jnp.where(appetite.allows(problem, task, harmless(growth)), score, jnp.inf)
        best = best_lane(score)
        wanted = appetite.takes(problem, task, pick(score, best), turn, fancy.at(turn))
        return insert(problem, plan, port, best, wanted & (turn < count))

    return lax.fori_loop(0, slots.size, place, plan, unroll=unroll).cells

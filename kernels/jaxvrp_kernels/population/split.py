"""Batched route evaluation, and SPLIT: the best cuts of one giant tour into routes."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp_kernels.balance.penalty import Faults
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.rules.segments import Segment


class Stretches(NamedTuple):
    """[width - 1, first]: the route that serves `width` tasks of a tour from position `first`."""

    length: Array
    overload: Array
    overtime: Array
    workload: Array


def evaluate_routes(problem: Problem, tour: Array, vehicle: Array, widest: int) -> Stretches:
    """Every stretch of `tour`, up to `widest` tasks, as a route of `vehicle`."""
    depot = jnp.full(tour.shape, problem.shape.tasks + vehicle)
    State = tuple[Array, Array, Array, Array, Segment]

    def extend(state: State, shift: Array) -> tuple[State, Stretches]:
        last, length, load, work, timing = state
        port = jnp.roll(tour, -shift)
        task = problem.node(port)
        length += problem.length(last, port)
        load, work = load + problem.demand[task], work + problem.work[task]
        timing = timing.then(problem.travel(last, port), problem.visit(task))
        whole = timing.then(problem.travel(port, depot), problem.visit(depot))
        total = length + problem.length(port, depot)
        done = jnp.where(
            problem.work_is_duration, whole.duration, work + problem.work_of_length * total
        )
        overload = jnp.maximum(load - problem.capacity[vehicle], 0)
        route = Stretches(
            total, overload, problem.overtime(vehicle, whole), problem.workload(vehicle, done)
        )
        return (port, length, load, work, timing), route

    zero = jnp.zeros_like(tour)
    return lax.scan(extend, (depot, zero, zero, zero, problem.visit(depot)), jnp.arange(widest))[1]


def _prices(
    problem: Problem, tour: Array, vehicle: Array, penalties: Faults, cap: Array, widest: int
) -> Array:
    """[end, width - 1]: the penalised cost of the route that ends before position `end` + 1."""
    routes = evaluate_routes(problem, tour, vehicle, widest)
    price = routes.length + problem.fixed_cost[vehicle] + penalties.load * routes.overload
    price += penalties.time * routes.overtime
    price += penalties.balance * jnp.maximum(routes.workload - cap, 0)
    firsts = jnp.arange(tour.size)[:, None] - jnp.arange(widest)
    return jnp.where(firsts >= 0, price[jnp.arange(widest), firsts], jnp.inf)


def split_unlimited(
    problem: Problem, tour: Array, penalties: Faults, cap: Array, widest: int
) -> Array:
    """The route of each position, with any number of like vehicles. Workloads past `cap` pay."""
    prices = _prices(problem, tour, jnp.int32(0), penalties, cap, widest)

    def reach(recent: Array, price: Array) -> tuple[Array, Array]:
        options = recent + price
        return jnp.roll(recent, 1).at[0].set(options.min()), options.argmin()

    _, widths = lax.scan(reach, jnp.full(widest, jnp.inf).at[0].set(0), prices)

    def retreat(first: Array, at: Array) -> tuple[Array, Array]:
        first = jnp.where(at == first - 1, at - widths[at], first)
        return first, at == first

    _, opens = lax.scan(retreat, problem.task_count, jnp.arange(tour.size), reverse=True)
    return jnp.cumsum(opens) - 1


def split_limited(
    problem: Problem, tour: Array, penalties: Faults, cap: Array, widest: int
) -> Array:
    """The route of each position, using the fleet's vehicles in their order."""
    vehicles, positions = jnp.arange(problem.shape.vehicles), jnp.arange(tour.size)
    firsts = positions[:, None] - jnp.arange(widest)
    alike = _prices(problem, tour, jnp.int32(0), penalties, cap, widest)

    def add_vehicle(best: Array, vehicle: Array) -> tuple[Array, Array]:
        prices = (
            _prices(problem, tour, vehicle, penalties, cap, widest)
            if problem.shape.mixed
            else alike
        )
        options, exists = best[firsts] + prices, vehicle < problem.vehicle_count
        driving = jnp.append(jnp.inf, jnp.where(exists, options.min(axis=1), jnp.inf))
        resting = jnp.where(exists & problem.idle_forbidden, jnp.inf, best)
        widths = jnp.where(driving < resting, jnp.append(0, options.argmin(axis=1) + 1), 0)
        return jnp.minimum(driving, resting), widths

    _, widths = lax.scan(add_vehicle, jnp.full(tour.size + 1, jnp.inf).at[0].set(0), vehicles)
    _, ends = lax.scan(lambda end, w: (end - w[end], end), problem.task_count, widths, reverse=True)
    return (positions[:, None] >= ends).sum(axis=1)


def split(problem: Problem, tours: Array, penalties: Faults, caps: Array, widest: int) -> Array:
    """A batch of tours. The slower limited SPLIT runs only if the fleet requires it."""

    def limited() -> Array:
        return jax.vmap(partial(split_limited, problem, widest=widest))(tours, penalties, caps)

    if problem.shape.mixed:
        return limited()
    routes = jax.vmap(partial(split_unlimited, problem, widest=widest))(tours, penalties, caps)
    used = routes[:, -1:] + 1
    fits = jnp.where(
        problem.idle_forbidden, used == problem.vehicle_count, used <= problem.vehicle_count
    )
    return lax.cond(fits.all(), lambda: routes, lambda: jnp.where(fits, routes, limited()))

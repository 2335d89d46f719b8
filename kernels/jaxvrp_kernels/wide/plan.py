"""A plan as one row of cells, in the order of service. A vehicle's node opens its route.

A cell holds a port and its route in 16 bits where they fit. Unplaced tasks have no cell; fillers,
whose route is past the last, make up the length. Every edit is a shift or a gather of the row.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxvrp_kernels import runs
from jaxvrp_kernels.arrays import Values
from jaxvrp_kernels.indexing import Index
from jaxvrp_kernels.problem import Problem, Shape
from jaxvrp_kernels.rule import Leg
from jaxvrp_kernels.runs import Run, either, nothing
from jaxvrp_kernels.wide.lanes import max_by, pick, shifted, sum_before, sum_by


def _port_bits(shape: Shape) -> int:
    return (shape.nodes * (1 + shape.turnable) - 1).bit_length()


def cell(shape: Shape, port: Values, route: Values) -> Values:
    narrow = _port_bits(shape) + shape.vehicles.bit_length() <= 16
    kind = np.uint16 if narrow else np.uint32
    return (route.astype(kind) << kind(_port_bits(shape))) | port.astype(kind)


def filler(shape: Shape) -> Values:
    return cell(shape, np.int32(shape.nodes - 1), np.int32(shape.vehicles))


def port_of(shape: Shape, cells: Values) -> Values:
    return (cells & ((1 << _port_bits(shape)) - 1)).astype(np.int32)


def route_of(shape: Shape, cells: Values) -> Values:
    return (cells >> _port_bits(shape)).astype(np.int32)


class Places(NamedTuple):
    """What stands at some positions, and what follows."""

    port: Array
    route: Array
    onward: Array  # the next port, which behind a route's last task is its vehicle
    is_task: Array

    @classmethod
    def of(cls, problem: Problem, cells: Array, at: Array | None = None) -> "Places":
        shape = problem.shape
        if at is None:
            here, following = cells, shifted(cells, 1, filler(shape))
        else:
            here = pick(cells, at)
            following = jnp.where(at + 1 < cells.size, pick(cells, at + 1), filler(shape))
        port, route = port_of(shape, here), route_of(shape, here)
        home = jnp.minimum(route + shape.tasks, shape.nodes - 1)
        onward = jnp.where(route_of(shape, following) == route, port_of(shape, following), home)
        return cls(port, route, onward, problem.node(port) < shape.tasks)

    def link(self, problem: Problem) -> Leg:
        return problem.leg(self.port, self.onward)


class Plan(NamedTuple):
    cells: Array  # [position]
    routes: Run  # [vehicle]

    @classmethod
    def of(cls, problem: Problem, cells: Array) -> "Plan":
        places, count = Places.of(problem, cells), problem.shape.vehicles
        visits = runs.visit(problem, places.port, places.route)
        shares = runs.join(problem, visits, places.link(problem), nothing(visits))
        sums = jax.tree.map(lambda values: sum_by(places.route, count, values), shares)
        if not problem.ordered:
            return cls(cells, sums)
        vehicles = jnp.arange(count)
        whole = pick(heads(problem, places), sum_before(sums.size + 1) + sums.size)
        return cls(cells, sums._replace(ordered=driven(problem, vehicles, whole).ordered))

    def depots(self) -> Array:
        """[vehicle] the position that opens each route."""
        return sum_before(self.routes.size + 1)

    def position(self, rank: Array) -> Array:
        """Of the task that has so many tasks before it."""
        return rank + (sum_before(self.routes.size) <= rank).sum()


class Stretch(NamedTuple):
    """A run, and the ports at its ends."""

    first: Array
    last: Array
    run: Run

    @classmethod
    def single(cls, problem: Problem, port: Array, vehicle: Array | int = 0) -> "Stretch":
        return cls(port, port, runs.visit(problem, port, vehicle))


def driven(problem: Problem, vehicle: Array, head: Stretch, *more: Stretch) -> Run:
    """The whole route of `vehicle` through `head`, which opens it, and the others with tasks."""
    _, last, run = head
    for stretch in more:
        last, first = jnp.broadcast_arrays(last, stretch.first)
        longer = runs.join(problem, run, problem.leg(last, first), stretch.run)
        last, run = either(stretch.run.size > 0, (stretch.last, longer), (last, run))
    last, home = jnp.broadcast_arrays(last, vehicle + problem.shape.tasks)
    return runs.join(problem, run, problem.leg(last, home), runs.visit(problem, home, vehicle))


def _by_doubling(problem: Problem, places: Places, widen: Callable[[Run, Index], Run]) -> Run:
    """A scan of logarithmic depth."""
    levels = problem.shape.tasks.bit_length()
    visits = runs.visit(problem, places.port, places.route)

    def fenced(run: Run) -> Run:
        for level in range(levels):
            run = widen(run, 1 << level)
            if level % 2 and problem.ordered:
                run = jax.tree.map(lax.optimization_barrier, run)
        return run

    def looped(run: Run) -> Run:
        return lax.fori_loop(0, levels, lambda level, run: widen(run, 1 << level), run)

    # XLA would fuse all levels of the joins into code of exponential size. On a CPU it ignores
    # barriers, and on a GPU a loop costs a copy of each array.
    return lax.platform_dependent(visits, cpu=looped, default=fenced)


def heads(problem: Problem, places: Places) -> Stretch:
    """[position] from the route's start up to here."""
    link = places.link(problem)

    def widen(run: Run, width: Index) -> Run:
        longer = runs.join(problem, *shifted((run, link), -width), run)
        return either(shifted(places.route, -width, -1) == places.route, longer, run)

    run = _by_doubling(problem, places, widen)
    return Stretch(places.route + problem.shape.tasks, places.port, run)


def tails(problem: Problem, places: Places) -> Stretch:
    """[position] the tasks of the route behind here, which may be none."""
    link = places.link(problem)

    def widen(run: Run, width: Index) -> Run:
        longer = runs.join(problem, run, shifted(link, width - 1), shifted(run, width))
        return either(shifted(places.route, width, -1) == places.route, longer, run)

    run = _by_doubling(problem, places, widen)
    ends = shifted(places.route, 1, -1) != places.route
    last = max_by(places.route, problem.shape.vehicles, jnp.where(ends, places.port, 0))
    run = either(ends, nothing(run), shifted(run, 1))
    return Stretch(places.onward, pick(last, places.route), run)

"""A plan as one row of cells, in the order of service. A vehicle's node opens its route.

A cell holds a port and its route in 16 bits where they fit. unassigned tasks have no cell; fillers,
whose route is past the last, make up the length. Every edit is a shift or a gather of the row.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxvrp_kernels import segments
from jaxvrp_kernels.arrays import Values
from jaxvrp_kernels.duration_segment import DurationSegment
from jaxvrp_kernels.indexing import Index
from jaxvrp_kernels.operators import Start
from jaxvrp_kernels.problem import Problem, StaticConfig
from jaxvrp_kernels.segments import Segment
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import either, zeroed
from jaxvrp_kernels.wide.lanes import by_doubling, max_by, pick, shifted, sum_before, sum_by
from jaxvrp_kernels.wide.timetable import Timetable


def _port_bits(config: StaticConfig) -> int:
    return (config.ports - 1).bit_length()


def cell(config: StaticConfig, port: Values, route: Values) -> Values:
    narrow = _port_bits(config) + config.vehicles.bit_length() <= 16
    kind = np.uint16 if narrow else np.uint32
    return (route.astype(kind) << kind(_port_bits(config))) | port.astype(kind)


def filler(config: StaticConfig) -> Values:
    return cell(config, np.int32(config.nodes - 1), np.int32(config.vehicles))


def port_of(config: StaticConfig, cells: Values) -> Values:
    return (cells & ((1 << _port_bits(config)) - 1)).astype(np.int32)


def route_of(config: StaticConfig, cells: Values) -> Values:
    return (cells >> _port_bits(config)).astype(np.int32)


def cells_of(config: StaticConfig, starts: Start, tasks: Values) -> Values:
    """[plan, position] the starts' assigned tasks as cells, on the host or on a device."""
    xp = starts.ports.__array_namespace__()
    vehicles = xp.broadcast_to(xp.arange(config.vehicles), (len(starts.ports), config.vehicles))
    placed = (starts.routes >= 0) & (xp.arange(config.tasks) < tasks)
    routes = xp.hstack([vehicles, xp.where(placed, starts.routes, config.vehicles)])
    cells = cell(config, xp.hstack([vehicles + config.tasks, starts.ports]), routes)
    cells = xp.where(routes < config.vehicles, cells, filler(config))
    return xp.take_along_axis(cells, xp.argsort(routes.astype(np.uint16), stable=True), axis=1)


class Positions(NamedTuple):
    """[position] the port at each position, its route, and what follows it."""

    port: Array
    route: Array
    onward: Array  # the next port, which behind a route's last task is its vehicle
    is_task: Array

    @classmethod
    def of(cls, problem: Problem, cells: Array, at: Array | None = None) -> "Positions":
        config = problem.config
        if at is None:
            here, following = cells, shifted(cells, 1, filler(config))
        else:
            here = pick(cells, at)
            following = jnp.where(at + 1 < cells.size, pick(cells, at + 1), filler(config))
        port, route = port_of(config, here), route_of(config, here)
        home = jnp.minimum(route + config.tasks, config.nodes - 1)
        onward = jnp.where(route_of(config, following) == route, port_of(config, following), home)
        return cls(port, route, onward, problem.node(port) < config.tasks)

    def link(self, problem: Problem) -> Leg:
        return problem.leg(self.route, self.port, self.onward)


def scanned_rules(problem: Problem) -> list[int]:
    """The indices of the ordered rules that have no `Timetable`, and so need `heads` or `tails`."""
    summaries = enumerate(problem.ordered.visit(0))
    return [rule for rule, summary in summaries if not isinstance(summary, DurationSegment)]


def timetables_of(problem: Problem, layout: Positions) -> dict[int, Timetable]:
    """One for each of the other ordered rules."""
    stops = problem.ordered.visit(problem.node(layout.port))
    homes = problem.ordered.visit(jnp.arange(problem.config.tasks, problem.config.nodes))
    return {
        rule: Timetable.of(layout.route, stops[rule], layout.link(problem).time, homes[rule])
        for rule in range(len(stops))
        if rule not in scanned_rules(problem)
    }


class Plan(NamedTuple):
    """The cells, and the summary of each route."""

    cells: Array  # [position]
    routes: Segment  # [vehicle]

    @classmethod
    def of(cls, problem: Problem, cells: Array) -> "Plan":
        layout, count = Positions.of(problem, cells), problem.config.vehicles
        visits = segments.visit(problem, layout.port, layout.route)
        shares = segments.join(problem, visits, layout.link(problem), zeroed(visits))
        sums = jax.tree.map(lambda values: sum_by(layout.route, count, values), shares)
        if scanned_rules(problem):
            whole = pick(heads(problem, layout), sum_before(sums.size + 1) + sums.size)
            sums = sums._replace(ordered=driven(problem, jnp.arange(count), whole).ordered)
        timed = {rule: each.routes for rule, each in timetables_of(problem, layout).items()}
        return cls(cells, sums.with_ordered(timed))

    def depots(self) -> Array:
        """[vehicle] the position that opens each route."""
        return sum_before(self.routes.size + 1)

    def position(self, rank: Array) -> Array:
        """The position of the task that has `rank` tasks before it."""
        return rank + (sum_before(self.routes.size) <= rank).sum()


class PortSegment(NamedTuple):
    """A segment, and the ports at its ends."""

    first: Array
    last: Array
    segment: Segment

    @classmethod
    def single(cls, problem: Problem, port: Array, vehicle: Array | int = 0) -> "PortSegment":
        return cls(port, port, segments.visit(problem, port, vehicle))


def driven(problem: Problem, vehicle: Array, head: PortSegment, *more: PortSegment) -> Segment:
    """The whole route of `vehicle`: `head`, which opens it, then `more` segments, then home."""
    _, last, segment = head
    for part in more:
        last, first = jnp.broadcast_arrays(last, part.first)
        longer = segments.join(problem, segment, problem.leg(vehicle, last, first), part.segment)
        last, segment = either(part.segment.size > 0, (part.last, longer), (last, segment))
    last, home = jnp.broadcast_arrays(last, vehicle + problem.config.tasks)
    return segments.join(
        problem, segment, problem.leg(vehicle, last, home), segments.visit(problem, home, vehicle)
    )


def _scanned(
    problem: Problem, layout: Positions, widen: Callable[[Segment, Index], Segment]
) -> Segment:
    visits = segments.visit(problem, layout.port, layout.route)
    # Sums alone are joined by so little code that XLA may fuse all their levels.
    fused = 2 if problem.ordered else problem.config.tasks
    return by_doubling(widen, visits, problem.config.tasks, fused)


def heads(problem: Problem, layout: Positions) -> PortSegment:
    """[position] from the route's start up to here."""
    link = layout.link(problem)

    def widen(segment: Segment, width: Index) -> Segment:
        longer = segments.join(problem, *shifted((segment, link), -width), segment)
        return either(shifted(layout.route, -width, -1) == layout.route, longer, segment)

    segment = _scanned(problem, layout, widen)
    return PortSegment(layout.route + problem.config.tasks, layout.port, segment)


def tails(problem: Problem, layout: Positions) -> PortSegment:
    """[position] the tasks of the route behind here, which may be none."""
    link = layout.link(problem)

    def widen(segment: Segment, width: Index) -> Segment:
        longer = segments.join(problem, segment, shifted(link, width - 1), shifted(segment, width))
        return either(shifted(layout.route, width, -1) == layout.route, longer, segment)

    segment = _scanned(problem, layout, widen)
    ends = shifted(layout.route, 1, -1) != layout.route
    last = max_by(layout.route, problem.config.vehicles, jnp.where(ends, layout.port, 0))
    segment = either(ends, zeroed(segment), shifted(segment, 1))
    return PortSegment(layout.onward, pick(last, layout.route), segment)

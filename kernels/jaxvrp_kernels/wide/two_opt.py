"""2-opt within each route, so that balance is never bought with a detour."""

from collections.abc import Callable
from functools import reduce

import jax.numpy as jnp
from jax import Array, lax

from jaxvrp_kernels import segments
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.segments import Segment
from jaxvrp_kernels.wide.lanes import max_by, pick, shifted, tag_of, tagged
from jaxvrp_kernels.wide.plan import (
    PortSegment,
    Positions,
    cell,
    driven,
    heads,
    tails,
    timetables_of,
)
from jaxvrp_kernels.wide.timetable import Detour

_WIDTHS = 32  # of reversals in one reduction; with more, XLA writes their table to a GPU's memory


def savings(problem: Problem, cells: Array, first: Array, last: Array) -> Array:
    """The length saved by reversing the tasks from position `first` to `last` of one route."""
    layout = Positions.of(problem, cells)
    link = layout.link(problem).length
    opening, closing = shifted(link, -1), link
    if not problem.config.symmetric:
        gained = link - problem.length(
            layout.route, problem.reverse(layout.onward), problem.reverse(layout.port)
        )
        inside = jnp.cumsum(gained) - gained
        opening, closing = opening - inside, closing + inside
    left, leaves = pick((shifted(layout.port, -1), problem.reverse(layout.port)), first)
    enters, right = pick((problem.reverse(layout.port), layout.onward), last)
    route = pick(layout.route, first)
    new = problem.length(route, *jnp.broadcast_arrays(left, enters))
    new += problem.length(route, *jnp.broadcast_arrays(leaves, right))
    return pick(opening, first) + pick(closing, last) - new


def reverse(problem: Problem, cells: Array, first: Array, last: Array) -> Array:
    """`first` and `last` may differ by position, for several reversals at once."""
    positions = jnp.arange(cells.size)
    inside = (first <= positions) & (positions <= last)
    mirrored = Positions.of(problem, pick(cells, first + last - positions))
    return jnp.where(
        inside, cell(problem.config, problem.reverse(mirrored.port), mirrored.route), cells
    )


def _rule_check(problem: Problem, layout: Positions) -> Callable[[PortSegment, Array], Array]:
    """[first] whether the rules charge no more with a part in the place of `width` + 1 tasks."""
    route, timetables = layout.route, timetables_of(problem, layout)
    head, tail = heads(problem, layout), tails(problem, layout)
    timed = {rule: pick(times.routes, route) for rule, times in timetables.items()}
    kind, present = problem.kind(route), driven(problem, route, head, tail).with_ordered(timed)
    current = problem.ordered.excess(kind, present.ordered)

    def allows(part: PortSegment, width: Array) -> Array:
        whole = driven(problem, route, shifted(head, -1), part, shifted(tail, width))
        inward = problem.leg(route, shifted(layout.port, -1), part.first).time
        outward = problem.leg(route, part.last, shifted(layout.onward, width)).time
        onward = shifted(layout.link(problem).time, width)
        for rule, times in timetables.items():
            before, last = shifted(times.departures, -1), shifted(times.departures, width)
            stretch = last.busy - before.busy  # the old visits count as part of the replaced leg
            before = before._replace(latest=last.latest - stretch)
            detour = Detour(part.segment.ordered[rule], inward, outward, stretch + onward)
            whole = whole.with_ordered({rule: times.route_with(route, before, detour)})
        after = problem.ordered.excess(kind, whole.ordered)
        return jnp.stack([after[name] <= current[name] for name in current]).all(axis=0)

    return allows


def _best_reversals(problem: Problem, cells: Array, unroll: int) -> Array:
    """[first] the best reversal of up to `span` tasks from there, tagged; 0 if none is shorter."""
    layout, first, span = Positions.of(problem, cells), jnp.arange(cells.size), problem.config.span

    def keys(width: Array) -> Array:
        saved, last = savings(problem, cells, first, first + width), first + width
        useful = (saved > 0) & layout.is_task & (pick(layout.route, last) == layout.route)
        useful &= last < cells.size
        return jnp.where(useful, tagged(saved, first * span + width, cells.size * span), 0)

    if not problem.ordered:
        groups = (jnp.arange(at, min(at + _WIDTHS, span)) for at in range(0, span, _WIDTHS))
        return reduce(jnp.maximum, (keys(widths[:, None]).max(axis=0) for widths in groups))
    allows = _rule_check(problem, layout)
    backward = PortSegment.single(problem, problem.reverse(layout.port))

    def widen(width: Array, state: tuple[Segment, Array]) -> tuple[Segment, Array]:
        part = PortSegment(shifted(backward.first, width), backward.last, state[0])
        best = jnp.maximum(state[1], jnp.where(allows(part, width), keys(width), 0))
        ahead = shifted(backward, width + 1)
        way = problem.leg(layout.route, ahead.last, part.first)
        return segments.join(problem, ahead.segment, way, part.segment), best

    start = backward.segment, jnp.zeros_like(first)
    return lax.fori_loop(0, span, widen, start, unroll=unroll)[1]


def two_opt(problem: Problem, cells: Array, unroll: int = 1) -> tuple[Array, Array]:
    """The cells after the best reversal in each route, and whether no detour is left.

    Under ordered rules a loop goes through the widths of a reversal, `unroll` of them a turn.
    """
    if problem.config.tours == "any":
        return cells, jnp.bool(True)
    route, span = Positions.of(problem, cells).route, problem.config.span
    best = max_by(route, problem.config.vehicles, _best_reversals(problem, cells, unroll))
    first, width = jnp.divmod(tag_of(best, cells.size * span), span)
    last = jnp.where(best > 0, first + width, -1)
    cells = reverse(problem, cells, *pick((first, last), route))
    return cells, _best_reversals(problem, cells, unroll).max() == 0

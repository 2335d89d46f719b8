"""Reversals within routes, so that balance is never bought with a detour."""

import jax.numpy as jnp
from jax import Array, lax

from jaxvrp_kernels import runs
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.wide.lanes import max_by, pick, shifted, tag_of, tagged
from jaxvrp_kernels.wide.plan import Places, Stretch, cell, driven, heads, tails


def savings(problem: Problem, cells: Array, first: Array, last: Array) -> Array:
    """The length saved by reversing the tasks from position `first` to `last` of one route."""
    places = Places.of(problem, cells)
    link = places.link(problem).length
    opening, closing = shifted(link, -1), link
    if not problem.shape.symmetric:
        gained = link - problem.length(problem.turn(places.onward), problem.turn(places.port))
        inside = jnp.cumsum(gained) - gained
        opening, closing = opening - inside, closing + inside
    left, leaves = pick((shifted(places.port, -1), problem.turn(places.port)), first)
    enters, right = pick((problem.turn(places.port), places.onward), last)
    new = problem.length(*jnp.broadcast_arrays(left, enters))
    new += problem.length(*jnp.broadcast_arrays(leaves, right))
    return pick(opening, first) + pick(closing, last) - new


def reverse(problem: Problem, cells: Array, first: Array, last: Array) -> Array:
    """`first` and `last` may differ by position, for several reversals at once."""
    positions = jnp.arange(cells.size)
    inside = (first <= positions) & (positions <= last)
    mirrored = Places.of(problem, pick(cells, first + last - positions))
    return jnp.where(
        inside, cell(problem.shape, problem.turn(mirrored.port), mirrored.route), cells
    )


def _no_more_excess(problem: Problem, cells: Array, span: int) -> Array:
    """[width, first] whether the route with that stretch reversed breaks its rules no further."""
    places, positions = Places.of(problem, cells), jnp.arange(cells.size)
    head, tail, route = heads(problem, places), tails(problem, places), places.route
    now = runs.excess(problem, route, driven(problem, route, head, tail))
    turned = Stretch.single(problem, problem.turn(places.port))

    def widen(stretch: Stretch, last: Array) -> tuple[Stretch, Array]:
        whole = driven(problem, route, shifted(head, -1), stretch, pick(tail, last))
        after = runs.excess(problem, route, whole)
        ahead = pick(turned, last + 1)
        way = problem.leg(ahead.last, stretch.first)
        wider = Stretch(ahead.first, stretch.last, runs.join(problem, ahead.run, way, stretch.run))
        return wider, jnp.stack([after[name] <= now[name] for name in now]).all(axis=0)

    return lax.scan(widen, turned, jnp.arange(span)[:, None] + positions)[1]


def detours(problem: Problem, cells: Array, span: int) -> Array:
    """[first] the best reversal of up to `span` tasks from there, tagged; 0 if none is shorter."""
    places, first = Places.of(problem, cells), jnp.arange(cells.size)
    width = jnp.arange(span)[:, None]
    saved, last = savings(problem, cells, first, first + width), first + width
    useful = (saved > 0) & places.is_task & (pick(places.route, last) == places.route)
    useful &= last < cells.size
    if problem.ordered:
        useful &= _no_more_excess(problem, cells, span)
    return jnp.where(useful, tagged(saved, first * span + width, cells.size * span), 0).max(axis=0)


def tidy(problem: Problem, cells: Array) -> tuple[Array, Array]:
    """The cells after the best reversal in each route, and whether no detour is left."""
    if problem.shape.tours == "any":
        return cells, jnp.bool(True)
    route, span = Places.of(problem, cells).route, problem.shape.span
    best = max_by(route, problem.shape.vehicles, detours(problem, cells, span))
    first, width = jnp.divmod(tag_of(best, cells.size * span), span)
    last = jnp.where(best > 0, first + width, -1)
    cells = reverse(problem, cells, *pick((first, last), route))
    return cells, detours(problem, cells, span).max() == 0

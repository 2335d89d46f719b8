"""Ruin: remove strings of tasks from the routes that pass nearest to a focus, all at once."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.operators import LONGEST_STRING
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.wide.lanes import max_by, pick, sum_before, tag_of, tagged
from jaxvrp_kernels.wide.plan import Places, Plan, filler

_NOWHERE = -(2**31)


class Strings(NamedTuple):
    """By route: `taken` tasks go, from position `first` on, with `spared` left in their midst."""

    first: Array
    taken: Array
    spared_from: Array
    spared: Array


def strings(problem: Problem, plan: Plan, focus: Array, removals: Array, dice: Dice) -> Strings:
    """A string in each route, the nearest to the position `focus` first, up to `removals` tasks."""
    shape, places, size = problem.shape, Places.of(problem, plan.cells), plan.routes.size
    positions, luck = jnp.arange(shape.nodes), dice.at(jnp.arange(shape.vehicles))
    centre = jnp.full(shape.nodes, pick(places.port, focus))
    nearness = jnp.where(positions == focus, 1, -problem.length(centre, places.port))
    keys = jnp.where(places.is_task, tagged(nearness, positions, shape.nodes), _NOWHERE)
    nearest = max_by(places.route, shape.vehicles, keys, _NOWHERE)

    wanted = jnp.minimum(1 + luck.below(jnp.minimum(size, LONGEST_STRING)), size)
    count = jnp.clip(removals - sum_before(wanted, ~nearest), 0, wanted)
    splits = (count > 1) & (luck.uniform() < 0.5)
    spared = jnp.where(splits, jnp.minimum(1 + luck.below(size - count), size - count), 0)
    span, position, depot = count + spared, tag_of(nearest, shape.nodes), plan.depots()
    earliest = jnp.maximum(position - span + 1, depot + 1)
    latest = jnp.minimum(position, depot + size - span + 1)
    first = earliest + luck.below(latest - earliest + 1)
    return Strings(first, count, 1 + luck.below(count - 1), spared)


def remove(problem: Problem, cells: Array, cut: Strings, room: int) -> tuple[Array, Array]:
    """The cells that stay, and the removed ones in `room` slots."""
    slots, size = jnp.arange(room), cells.size
    along = slots[:, None] - sum_before(cut.taken)
    position = cut.first + along + jnp.where(along >= cut.spared_from, cut.spared, 0)
    gone = jnp.where((along >= 0) & (along < cut.taken), position, size + room).min(axis=1)
    positions = jnp.arange(size)
    source = positions + sum(gone[slot] - slot <= positions for slot in range(room))
    return jnp.where(source < size, pick(cells, source), filler(problem.shape)), pick(cells, gone)

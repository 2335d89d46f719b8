"""Ruin: remove strings of tasks from the routes that pass nearest to a focus, all at once."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.operators import LONGEST_STRING
from jaxvrp_kernels.problem import NEIGHBOURS, Problem
from jaxvrp_kernels.wide.lanes import max_by, pick, sum_before, sum_by, tag_of, tagged
from jaxvrp_kernels.wide.plan import Places, Plan, filler

_NOWHERE = -(2**31)
_SURVEYED = 32  # tasks around a ruin's centre, among which left-out ones are sought


class Strings(NamedTuple):
    """By route: `taken` tasks go, from position `first` on, with `spared` left in their midst."""

    first: Array
    taken: Array
    spared_from: Array
    spared: Array


def strings(problem: Problem, plan: Plan, centre: Array, removals: Array, dice: Dice) -> Strings:
    """A string in each route, the nearest to the port `centre` first, up to `removals` tasks."""
    shape, places, size = problem.shape, Places.of(problem, plan.cells), plan.routes.size
    positions, luck = jnp.arange(shape.nodes), dice.at(jnp.arange(shape.vehicles))
    centre = jnp.full(shape.nodes, centre)
    nearness = jnp.where(places.port == centre, 1, -problem.length(centre, places.port))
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


def recall(
    problem: Problem, cells: Array, centre: Array, most: Array, room: int, dice: Dice
) -> tuple[Array, Array]:
    """Up to `most` left-out tasks around the task `centre`, in `room` slots, and their number."""
    ranks = jnp.arange(_SURVEYED)
    near = take(problem.neighbours.ravel(), centre * NEIGHBOURS + jnp.maximum(ranks - 1, 0))
    wanted = (ranks == 0) | ((near != centre) & (dice.at(ranks).uniform() < 0.3 + dice.uniform()))
    near = jnp.where(ranks == 0, centre, near)
    wanted &= (near[:, None] != problem.node(Places.of(problem, cells).port)).all(axis=1)
    slots = jnp.where(wanted, sum_before(wanted.astype(jnp.int32)), room)
    return sum_by(slots, room, near), jnp.minimum(wanted.sum(), most)

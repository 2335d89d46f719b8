"""Which chains meet. The chains of one row are a team, and teams sit in the order of their rows."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, Values, jnp
from jaxvrp_kernels.balance.penalty import Row
from jaxvrp_kernels.dice import Dice

_NEIGHBOURS = 2  # teams on each side that a chain mingles with


class Seats(NamedTuple):
    """By chain, counted within its device."""

    first: Values  # the first chain of its team
    size: Values
    number: Values  # counted through all devices, so that no two chains throw the same dice


def mate_of(row: Row, seat: Seats, chains: int, dice: Dice) -> Array:
    reach = jnp.where(dice.uniform() < row.mingling, _NEIGHBOURS * seat.size, 0)
    first = jnp.maximum(seat.first - reach, 0)
    return first + dice.below(jnp.minimum(seat.first + seat.size + reach, chains) - first)


def survivor(own: Array, rivals: Array, heat: Array, dice: Dice) -> Array:
    """0 for the chain's own plan, else 1 + the best of the rivals, by fitness.

    A rival must win by a margin that grows with the heat, or selection would undo the annealing.
    """
    margin = -heat * jnp.log(dice.uniform())
    best = rivals.min()
    return jnp.where(best < own - margin - 1, jnp.where(rivals[0] == best, 1, 2), 0)

"""Legs between places, for each vehicle profile, in the kernels' integer unit."""

from collections.abc import Callable
from dataclasses import field
from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, Values, jnp
from jaxvrp_kernels.indexing import Index, take
from jaxvrp_kernels.trees import pytree

MATRIX_TASKS = 512  # past this, coordinates are quicker than a matrix that leaves the cache


class Leg(NamedTuple):
    """The length and the travel time from one place to the next."""

    length: Array
    time: Array


@pytree
class Matrices:
    """Travel as tables. A leg's length includes that of the street which it enters."""

    lengths: Values  # [profile, from place, to place]
    times: Values = None  # the same shape; None where time equals length
    places: Values = None  # [port]; None spares a look-up where each port is its own place
    profiles: Values = None  # [vehicle]; None where there is one profile

    @property
    def has_times(self) -> bool:
        return self.times is not None

    def place(self, port: Array) -> Array:
        return port if self.places is None else take(self.places, port)

    def profile(self, vehicle: Index) -> Index:
        return 0 if self.profiles is None else take(self.profiles, vehicle)

    def leg(self, profile: Index, origin: Array, destination: Array) -> Leg:
        side = self.lengths.shape[-1]
        if self.profiles is not None:
            origin = profile * side + origin
        entry = origin * side + destination
        length = take(self.lengths.ravel(), entry)
        return Leg(length, take(self.times.ravel(), entry) if self.has_times else length)


@pytree
class StraightLines:
    """Travel computed from coordinates. Each node is its own place, and there is one profile."""

    exits: Values  # [axis, node] where a node is left
    rounding: Values  # a straight line becomes floor(line + rounding[0]) * rounding[1]
    entries: Values = None  # [axis, node] where it is entered; None where vehicles are alike
    open_end: Values = None  # [node] 1 for a vehicle that does not return; set with `entries`
    open_start: Values = None  # [node] 1 for a vehicle that begins at its first task
    look_up: Callable[[Array, Array], Array] = field(
        default=take, repr=False, metadata={"static": True}
    )

    has_times = False

    def place(self, port: Array) -> Array:
        return port

    def profile(self, vehicle: Index) -> Index:
        return 0

    def leg(self, profile: Index, origin: Array, destination: Array) -> Leg:
        entries = self.exits if self.entries is None else self.entries
        axes = zip(self.exits, entries, strict=True)
        squares = [
            (self.look_up(left, origin) - self.look_up(entered, destination)) ** 2
            for left, entered in axes
        ]
        line = jnp.sqrt(sum(squares[1:], squares[0])) + self.rounding[0]
        length = line.astype(jnp.int32) * self.rounding[1].astype(jnp.int32)
        if self.open_start is not None:
            length = jnp.where(self.look_up(self.open_start, origin) > 0, 0, length)
        if self.open_end is not None:
            stays = (origin == destination) | (self.look_up(self.open_end, destination) > 0)
            length = jnp.where(stays, 0, length)
        return Leg(length, length)


Travel = Matrices | StraightLines

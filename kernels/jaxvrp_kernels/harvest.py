"""Keep, on the device, the best plan met for each band of the balance axis."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxvrp_kernels.arrays import Values
from jaxvrp_kernels.memory import take
from jaxvrp_kernels.penalty import Verdict
from jaxvrp_kernels.plan import Plan
from jaxvrp_kernels.problem import Problem

BANDS = 2048
_FAN = 32


class Staircase(NamedTuple):
    """The known front. A plan whose balance is in a band must cost less than the band's bar."""

    edges: Values  # [BANDS] lower edges, ascending
    bars: Values  # [number of drivers, BANDS]


class Harvest(NamedTuple):
    """By slot. A slot is empty where `gain` is 0."""

    gain: Array
    band: Array  # counted on through the numbers of drivers
    cost: Array
    balance: Array
    drivers: Array


def standing(staircase: Staircase, verdict: Verdict, workloads: Array) -> tuple[Array, Array]:
    """The band of a plan, and its gain over the bar: 0 unless it is feasible and below the bar."""
    edges, bars = staircase
    coarse = jnp.maximum((edges[::_FAN] <= verdict.balance).sum() - 1, 0) * _FAN
    fine = lax.dynamic_slice(edges, [coarse], [_FAN])
    band = coarse + jnp.maximum((fine <= verdict.balance).sum() - 1, 0)
    band += jnp.clip(verdict.drivers - 1, 0, len(bars) - 1) * BANDS
    margin = take(bars.ravel(), band) - verdict.cost
    # Between equal costs, the flatter workloads win.
    flatness = jnp.square(workloads.mean()) / (jnp.square(workloads).mean() + 1)
    gain = lax.bitcast_convert_type(margin + 0.5 * flatness, jnp.int32)
    return band, jnp.where(verdict.feasible & (margin > 0), gain, 0)


class Basket:
    """Bands share slots in turn, since a chain stays within few bands in a round."""

    def __init__(self, plan: Plan, staircase: Staircase) -> None:
        self._plan, self._staircase, self._slots = plan, staircase, plan.shape.slots
        self._width = plan.shape.nodes * (1 + plan.shape.turnable)
        self._fields = Harvest(*(plan.memory.field(self._slots) for _ in Harvest._fields))  # type: ignore[arg-type]
        self._genomes = plan.memory.field(self._slots * self._width)

    def claim(self, verdict: Verdict) -> tuple[Array, Array]:
        """The band of a plan, and its gain over the bar: 0 unless it beats the slot's plan."""
        band, gain = standing(self._staircase, verdict, self._plan.workloads().amounts)
        return band, jnp.where(gain > self._fields.gain[band % self._slots], gain, 0)

    def offer(self, verdict: Verdict) -> None:
        band, gain = self.claim(verdict)
        slot = band % self._slots

        def keep() -> None:
            balance = lax.bitcast_convert_type(verdict.balance, jnp.int32)
            values = Harvest(gain, band, verdict.cost, balance, verdict.drivers)
            for field, value in zip(self._fields, values, strict=True):
                field[slot] = value  # type: ignore[index]
            self._genomes.put(slot * self._width, self._plan.genome())

        self._plan.memory.when(gain > 0, keep)

    def contents(self) -> tuple[Harvest, Array]:
        found = Harvest(*(field.all() for field in self._fields))
        found = found._replace(balance=lax.bitcast_convert_type(found.balance, jnp.float32))
        return found, self._genomes.all().reshape(self._slots, self._width)


def best_by_band(harvest: Harvest, bands: int, most: int) -> tuple[Harvest, Array]:
    """Of all chains' slots, the best of each band, and of those the `most` that gain most."""
    flat = Harvest(*(field.ravel() for field in harvest))
    best = jnp.zeros(bands, jnp.int32).at[flat.band].max(flat.gain)
    slots = jnp.where(flat.gain == best[flat.band], jnp.arange(flat.gain.size), 0)
    gain, band = lax.top_k(best, min(most, flat.gain.size))
    chosen = jnp.zeros(bands, jnp.int32).at[flat.band].max(slots)[band]
    return Harvest(*(field[chosen] for field in flat))._replace(gain=gain), chosen


def walk(problem: Problem, genomes: Array) -> Array:
    """Each genome as one tour of ports, in which a vehicle's node opens its route."""
    shape, flat = problem.shape, genomes.ravel()
    starts = jnp.arange(len(genomes)) * genomes.shape[1]

    def advance(node: Array, _: None) -> tuple[Array, Array]:
        after = take(flat, starts + node)
        port = take(flat, starts + shape.nodes + node) if shape.turnable else node
        return jnp.where(after < shape.tasks, after, jnp.minimum(after + 1, shape.nodes - 1)), port

    first = jnp.full(len(genomes), shape.tasks)
    return lax.scan(advance, first, length=shape.nodes)[1].T

"""Keep, on the device, the best plan met for each band of the balance axis."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, Values, jnp, lax
from jaxvrp_kernels.balance.penalty import Verdict
from jaxvrp_kernels.indexing import take

BANDS = 2048
_FAN = 32


class Staircase(NamedTuple):
    """The known front. A plan whose balance is in a band must cost less than the band's bar."""

    edges: Values  # [shelf, BANDS] lower edges, ascending
    coarse_edges: Values  # every 32nd of them, side by side for one vector to search
    bars: Values  # [shelf, number of drivers, BANDS]
    missed: Values = None  # [shelf] by the known plans, where most tasks are to be served

    @classmethod
    def of(cls, edges: Values, bars: Values, missed: Values = None) -> "Staircase":
        return cls(edges, edges[:, ::_FAN], bars, missed)

    @classmethod
    def none(cls) -> "Staircase":
        """One that no plan beats."""
        return cls.of(jnp.zeros((1, BANDS)), jnp.zeros((1, 1, BANDS), jnp.int32))


class Harvest(NamedTuple):
    """By slot. A slot is empty where `gain` is 0."""

    gain: Array
    band: Array  # counted on through the numbers of drivers, and then the shelves
    cost: Array
    balance: Array
    drivers: Array


def standing(
    staircase: Staircase, shelf: Array, verdict: Verdict, workloads: Array
) -> tuple[Array, Array]:
    """The band of a plan, and its gain over the bar: 0 unless it is feasible and below the bar."""
    edges, coarse_edges, bars, missed = staircase
    own, levels = shelf if len(edges) > 1 else 0, bars.shape[1]
    coarse = jnp.maximum((coarse_edges[own] <= verdict.balance).sum() - 1, 0) * _FAN
    fine = lax.dynamic_slice(edges.ravel(), [own * BANDS + coarse], [_FAN])
    band = coarse + jnp.maximum((fine <= verdict.balance).sum() - 1, 0)
    band += (own * levels + jnp.clip(verdict.drivers - 1, 0, levels - 1)) * BANDS
    margin = take(bars.ravel(), band) - verdict.cost
    if missed is not None:  # a plan that serves more beats them all
        more = take(missed, own) - verdict.missed
        margin = jnp.where(more == 0, margin, more * 2.0**32 - verdict.cost)
    # Between equal costs, the flatter workloads win.
    flatness = jnp.square(workloads.mean()) / (jnp.square(workloads).mean() + 1)
    gain = lax.bitcast_convert_type(margin + 0.5 * flatness, jnp.int32)
    return band, jnp.where(verdict.feasible & (margin > 0), gain, 0)


def best_by_band(harvest: Harvest, bands: int, most: int) -> tuple[Harvest, Array]:
    """Of all chains' slots, the best of each band, and of those the `most` that gain most."""
    flat = Harvest(*(field.ravel() for field in harvest))
    best = jnp.zeros(bands, jnp.int32).at[flat.band].max(flat.gain)
    slots = jnp.where(flat.gain == best[flat.band], jnp.arange(flat.gain.size), 0)
    gain, band = lax.top_k(best, min(most, flat.gain.size))
    chosen = jnp.zeros(bands, jnp.int32).at[flat.band].max(slots)[band]
    return Harvest(*(field[chosen] for field in flat))._replace(gain=gain), chosen

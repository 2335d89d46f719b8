"""How the temperature and the multipliers move."""

from jaxvrp_kernels.arrays import Array, jax, jnp
from jaxvrp_kernels.balance.penalty import Faults, Row, Verdict

_LAST_PART = 8  # of a region's steps, one part in so many
_LOWEST, _HIGHEST = 1 / 30, 1000  # a multiplier's bounds, as factors on its first value


def temperature(row: Row, step: Array) -> Array:
    """Geometric cooling over the row's annealing steps."""
    done = jnp.clip((step - row.kicks) / jnp.maximum(row.steps, 1), 0, 1)
    hot, cold = jnp.log(row.hot), jnp.log(row.cold)
    return jnp.exp(cold + (hot - cold) * (1 - done))


def may_rest(row: Row, step: Array, now: Verdict) -> Array:
    """A region must come back feasible, so near its end a chain stops at the first such plan."""
    return now.feasible & (step >= row.steps - row.steps // _LAST_PART)


def adapt(row: Row, penalties: Faults, satisfied: Faults) -> Faults:
    """Dual ascent in the logarithm, toward the row's share of plans that meet each constraint."""
    rates = Faults(*[row.adaptation] * len(penalties))._replace(balance=row.balance_adaptation)

    def moved(penalty: Array, first: Array, rate: Array, share: Array) -> Array:
        penalty *= jnp.exp(rate * (row.feasible_share - share))
        return jnp.clip(penalty, first * _LOWEST, first * _HIGHEST)

    return jax.tree.map(moved, penalties, row.penalties, rates, satisfied)

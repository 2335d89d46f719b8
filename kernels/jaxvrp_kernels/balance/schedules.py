"""How the temperature and the multipliers move.

optax is imported only while a kernel is traced, so that a run from the cache starts sooner.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.balance.penalty import Faults, Row, Verdict

_LAST_PART = 8  # of a region's steps, one part in so many


def temperature(row: Row, step: Array) -> Array:
    """Geometric cooling over the row's annealing steps."""
    import optax

    cooling = optax.linear_schedule(jnp.log(row.hot), jnp.log(row.cold), transition_steps=1)
    return jnp.exp(cooling((step - row.kicks) / jnp.maximum(row.steps, 1)))


def may_rest(row: Row, step: Array, now: Verdict) -> Array:
    """A region must come back feasible, so near its end a chain stops at the first such plan."""
    return now.feasible & (step >= row.steps - row.steps // _LAST_PART)


def adapt(row: Row, penalties: Faults, satisfied: Faults) -> Faults:
    """Dual ascent in the logarithm, toward the row's share of plans that meet each constraint."""
    import optax

    rates = Faults(*[row.adaptation] * len(penalties))._replace(balance=row.balance_adaptation)
    moved = jax.tree.map(
        lambda penalty, rate, share: penalty * jnp.exp(rate * (row.feasible_share - share)),
        penalties, rates, satisfied,
    )  # fmt: skip
    bounds = (optax.tree.scale(factor, row.penalties) for factor in (1 / 30, 1000))
    return optax.projections.projection_box(moved, *bounds)

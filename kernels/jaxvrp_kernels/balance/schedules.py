"""How the temperature and the multipliers move.

optax is imported only while a kernel is traced, so that a run from the cache starts sooner.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.balance.penalty import Faults, Row


def temperature(row: Row, step: Array) -> Array:
    """Geometric cooling over the row's annealing steps."""
    import optax

    cooling = optax.linear_schedule(jnp.log(row.hot), jnp.log(row.cold), transition_steps=1)
    return jnp.exp(cooling((step - row.kicks) / jnp.maximum(row.steps, 1)))


def adapt(row: Row, penalties: Faults, satisfied: Faults) -> Faults:
    """Dual ascent in the logarithm, toward the row's share of plans that meet each constraint."""
    import optax

    ascent = optax.scale(row.adaptation)
    shortfall = jax.tree.map(lambda share: row.feasible_share - share, satisfied)
    steps, _ = ascent.update(shortfall, ascent.init(penalties))
    moved = jax.tree.map(lambda penalty, step: penalty * jnp.exp(step), penalties, steps)
    bounds = (optax.tree.scale(factor, row.penalties) for factor in (1 / 30, 1000))
    return optax.projections.projection_box(moved, *bounds)

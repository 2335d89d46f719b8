"""`jaxvrp devices`: what JAX sees, and the kernels on it against NumPy."""

import argparse

import numpy as np

from jaxvrp.cli import display
from jaxvrp.engine.runtime import Devices
from jaxvrp.formats.reading import from_arrays
from jaxvrp.model.goal import Goal
from jaxvrp.search.engine import Engine

_STOPS, _STEPS = 100, 1024


def devices(_: argparse.Namespace) -> int:
    found = Devices.find()
    import jax

    display.say(f"JAX {jax.__version__}")
    display.show_table(
        ["device", "platform", "kind"], [[d.id, d.platform, d.device_kind] for d in jax.devices()]
    )
    rng = np.random.default_rng(0)
    goal = Goal(
        from_arrays(
            rng.uniform(0, 100, (_STOPS + 1, 2)), rng.integers(1, 20, _STOPS + 1), capacity=120
        )
    )
    engine = Engine(goal, found)
    rows = engine.rows(engine.batch, rng, steps=_STEPS, hot=0.1 * engine.link, move_share=0.3)
    improved = engine.improve(rows, np.tile(engine.first_plan, (engine.batch, 1, 1)))
    exact, verdicts = goal.assess(improved.plans), improved.verdicts
    on_device = np.column_stack([verdicts.cost, verdicts.balance, verdicts.excess.load])
    error = abs(on_device - np.column_stack([exact.points[:, :2], exact.overload])).max()
    passed = error < 0.01 and (np.sort(improved.plans[:, 0]) == np.arange(_STOPS)).all()
    display.say(
        f"Self-test {'passed' if passed else 'FAILED'}: {engine.batch} chains, "
        f"{engine.steps / engine.device_seconds:,.0f} "
        f"steps a second, largest difference from NumPy {error:.1e}"
    )
    return 0 if passed else 1

"""`jaxvrp devices`: what JAX sees, and both forms of the search on it against NumPy."""

import argparse
from typing import NamedTuple

import numpy as np

from jaxvrp.cli import display
from jaxvrp.engine import runtime
from jaxvrp.engine.cores import Cores
from jaxvrp.engine.devices import Devices
from jaxvrp.engine.programs import Backend
from jaxvrp.formats.reading import from_arrays
from jaxvrp.model.goal import Goal
from jaxvrp.search.outset import Outset
from jaxvrp.search.rows import usual_rows

_STOPS = 100
_STEPS = {"linked": 4096, "wide": 256}  # of a chain
_TOLERANCE = 0.01


class Trial(NamedTuple):
    speed: float  # steps a second of one device
    error: float  # the largest difference from NumPy


def _trial(outset: Outset, devices: Backend, form: str) -> Trial:
    engine, heat = outset.engine(devices, form), 0.1 * outset.link
    columns = {"steps": _STEPS[form], "hot": heat, "move_share": 0.3, "removals": 8}
    rows = usual_rows(outset, engine.batch, np.random.default_rng(0), **columns)
    starts = np.tile(outset.first_plan, (engine.batch, 1, 1))
    engine.improve(rows, starts)  # a device's first calls are slow
    engine.steps, engine.calls.device_seconds = 0, 0.0
    improved = engine.improve(rows, starts)
    speed = engine.steps / engine.calls.device_seconds / devices.count
    if (np.sort(improved.plans[:, 0]) != np.arange(_STOPS)).any():
        return Trial(speed, np.inf)
    exact, verdicts = outset.goal.assess(improved.plans), improved.verdicts
    on_device = np.column_stack([verdicts.cost, verdicts.balance, verdicts.excess.load])
    return Trial(
        speed, abs(on_device - np.column_stack([exact.points[:, :2], exact.excess["load"]])).max()
    )


def devices(_: argparse.Namespace) -> int:
    gpus, cores = runtime.gpus(), Devices.find(kind=runtime.cpus)
    import jax

    display.say(f"JAX {jax.__version__}. Compiling takes a while the first time.")
    rng = np.random.default_rng(0)
    places, demand = rng.uniform(0, 100, (_STOPS + 1, 2)), rng.integers(1, 20, _STOPS + 1)
    outset = Outset(Goal(from_arrays(places, demand, capacity=120)))
    # The cores are timed all at once, as they run in a search.
    linked, wide = _trial(outset, Cores.find(), "linked"), _trial(outset, cores, "wide")
    tried = [(gpu, None, _trial(outset, Devices.of([gpu]), "wide")) for gpu in gpus]
    rows = [
        [d.id, d.platform, d.device_kind, *(trial and f"{trial.speed:,.0f}" for trial in trials)]
        for d, *trials in [*tried, *((core, linked, wide) for core in runtime.cpus())]
    ]
    header = ["device", "platform", "kind", "linked steps a second", "wide steps a second"]
    display.show_table(header, rows)
    error = np.max([linked.error, wide.error, *(trial.error for *_, trial in tried)])
    passed = error < _TOLERANCE
    display.say(
        f"Self-test {'passed' if passed else 'FAILED'}: both forms on {_STOPS} stops, "
        f"largest difference from NumPy {error:.1e}"
    )
    return 0 if passed else 1

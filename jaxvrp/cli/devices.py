"""`jaxvrp devices`: what JAX sees, and the speed and the soundness of both forms on it."""

import argparse
from typing import NamedTuple

import numpy as np

from jaxvrp.cli import display
from jaxvrp.engine import runtime
from jaxvrp.engine.cores import Cores
from jaxvrp.engine.devices import Devices
from jaxvrp.engine.engine import Improved
from jaxvrp.engine.programs import Backend
from jaxvrp.formats.reading import from_arrays
from jaxvrp.model.goal import Goal
from jaxvrp.search.chain_params import chain_params
from jaxvrp.search.setup import SearchSetup
from jaxvrp.search.strategies.base import SHORT_ANNEAL
from jaxvrp.version import __version__
from jaxvrp_kernels.balance.params import Schedule
from jaxvrp_llvm import target

_STOPS = 100
_STEPS = {"linked": 4096, "wide": 256}  # of a chain
_TOLERANCE = 0.01


class Trial(NamedTuple):
    """What a short search showed of one form."""

    speed: float  # steps a second of all its devices
    error: float  # the largest difference from the judge


def _days() -> list[SearchSetup]:
    """One day without time windows, and the same with them."""
    rng = np.random.default_rng(0)
    places, demand = rng.uniform(0, 100, (_STOPS + 1, 2)), rng.integers(1, 20, _STOPS + 1)
    opens = np.append(0, rng.uniform(150, 500, _STOPS))
    closes = np.append(1000, opens[1:] + 120)
    plain = from_arrays(places, demand, capacity=120)
    timed = from_arrays(places, demand, capacity=120, service=10, opens=opens, closes=closes)
    return [SearchSetup(Goal(instance)) for instance in (plain, timed)]


def _error(goal: Goal, improved: Improved) -> float:
    """Against the model in NumPy, which judges every plan that a search returns."""
    if (np.sort(improved.plans[:, 0]) != np.arange(_STOPS)).any():
        return np.inf
    judged, (cost, balance, _, excess, *_) = goal.evaluate(improved.plans), improved.evaluations
    claimed = np.column_stack([cost, balance, excess.load, excess.time])
    true = np.column_stack([judged.points[:, :2], judged.excess["load"], judged.excess["time"]])
    return abs(claimed - true).max()


def _trial(setup: SearchSetup, devices: Backend, form: str) -> Trial:
    engine, leg_cost = setup.engine(devices, form), setup.leg_cost
    schedule = Schedule(
        steps=_STEPS[form], start_temperature=leg_cost / 10, end_temperature=leg_cost / 1e4
    )
    params = chain_params(
        setup, engine.batch, np.random.default_rng(0), schedule=schedule, operators=SHORT_ANNEAL
    )
    starts = np.tile(setup.first_plan, (engine.batch, 1, 1))
    engine.improve(params, starts)  # a device's first calls are slow
    engine.steps, engine.runner.device_seconds = 0, 0.0
    improved = engine.improve(params, starts)
    return Trial(engine.steps / engine.runner.device_seconds, _error(setup.goal, improved))


def _hardware(devices: Backend) -> str:
    if isinstance(devices, Devices) and devices.platform != "cpu":
        return f"{devices.count} x {devices.mesh.local_devices[0].device_kind}"
    return f"{devices.count} x CPU core ({target.host().cpu})"


def devices(_: argparse.Namespace) -> int:
    wide, days = Devices.find(), _days()
    import jax

    for device in (*runtime.gpus(), *runtime.cpus()):
        display.say(f"JAX sees {device.platform} {device.id}: {device.device_kind}")
    if failure := runtime.start_failure():
        display.say(f"No GPU could be started ({failure}).")
    display.say(f"{wide.note} Compiling takes a few minutes the first time.".strip())
    rows, errors = [], list[float]()
    for form, backend in (("linked", Cores.find()), ("wide", wide)):
        speeds, own = zip(*(_trial(day, backend, form) for day in days), strict=True)
        verdict = "passed" if np.max(own) < _TOLERANCE else "FAILED"
        rows.append([form, _hardware(backend), *(f"{speed:,.0f}" for speed in speeds), verdict])
        errors += own
    passed = np.max(errors) < _TOLERANCE
    display.say(
        f"Self-test {'passed' if passed else 'FAILED'}: the largest difference from the judge, "
        f"in NumPy, is {np.max(errors):.1e}."
    )
    display.say("")
    platform = " ".join(wide.mesh.local_devices[0].client.platform_version.split())
    display.say(
        f"Measured steps a second on {_STOPS} stops "
        f"(jaxvrp {__version__}, JAX {jax.__version__}, {platform}):"
    )
    display.say("")
    for row in [["form", "devices", "no windows", "time windows", "judge"], ["---"] * 5, *rows]:
        display.say(f"| {' | '.join(row)} |")
    return 0 if passed else 1

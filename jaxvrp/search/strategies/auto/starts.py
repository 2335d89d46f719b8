"""The plans and multipliers that new jobs start from."""

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import DRIVERS
from jaxvrp.model.instance import Instance
from jaxvrp.model.routes import UNPLACED
from jaxvrp.parameters import AutoParameters
from jaxvrp.search.strategies.auto.aiming import Curve
from jaxvrp.search.strategies.auto.jobs import BALANCE, Posed
from jaxvrp.search.strategies.base import Strategy

_STERN = 30  # times the usual price, for a job that has no time to learn its own


def from_archive(
    strategy: Strategy, parameters: AutoParameters, posed: Posed, these: ndarray, curve: Curve,
    rng: np.random.Generator,
) -> None:  # fmt: skip
    """Start `these` jobs from a plan just within or beyond their bound."""
    archive, jobs = strategy.archive, posed.jobs[these]
    at = np.searchsorted(-curve.balance, -jobs["epsilon"]) - (rng.random(len(jobs)) < 0.5)
    starts = curve.indices[np.clip(at, 0, len(curve.indices) - 1)]
    plans, penalties = archive.stacked(starts), strategy.usual_penalties(jobs["epsilon"])
    anew = (archive.points[starts, DRIVERS] > 1) & (jobs["drivers"] == 1)
    if not parameters.warm_start:
        plans[:] = strategy.outset.first_plan
    elif anew.any():
        plans[anew] = by_customer(strategy.goal.instance)
    posed.plans[these], posed.penalties[these] = plans, penalties


def by_customer(instance: Instance) -> ndarray:
    """A week with nothing placed, which a chain builds one customer after another."""
    ports = np.argsort(instance.tasks.ids, kind="stable")
    return np.array([ports, np.full(len(ports), UNPLACED)])


def press_short_jobs(posed: Posed, bounded: ndarray, rng: np.random.Generator) -> None:
    posed.penalties[:, BALANCE] *= _STERN ** (rng.random(len(bounded)) * (bounded & ~posed.long))

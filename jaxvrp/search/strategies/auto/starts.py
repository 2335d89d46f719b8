"""The plans and multipliers that new jobs start from."""

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import DRIVERS
from jaxvrp.model.routes import UNPLACED
from jaxvrp.parameters import AutoParameters
from jaxvrp.search.regrouping import graft
from jaxvrp.search.strategies.auto.aiming import Curve
from jaxvrp.search.strategies.auto.jobs import BALANCE, RULE, Posed
from jaxvrp.search.strategies.base import Strategy

_STERN = 30  # times the usual price, for a job that has no time to learn its own
_WIDEST_REGION = 24  # neighbours of a task, whose routes are grafted


def from_archive(
    strategy: Strategy, parameters: AutoParameters, posed: Posed, these: ndarray, curve: Curve,
    learnt: ndarray, rng: np.random.Generator,
) -> None:  # fmt: skip
    """Start `these` jobs from a plan just within or beyond their bound, or a far cheaper one."""
    archive, jobs = strategy.archive, posed.jobs[these]
    at = np.searchsorted(-curve.balance, -jobs["epsilon"]) - (rng.random(len(jobs)) < 0.5)
    far = posed.long[these] & (rng.random(len(jobs)) < parameters.far_share)
    at -= (at * rng.random(len(jobs)) * far).astype(int)
    starts = curve.indices[np.clip(at, 0, len(curve.indices) - 1)]
    plans, penalties = archive.stacked(starts), strategy.usual_penalties(jobs["epsilon"])
    penalties[:, :2] = np.sqrt(learnt[posed.lanes[these] % len(learnt), :2] * penalties[:, :2])
    anew = (archive.points[starts, DRIVERS] > 1) & (jobs["drivers"] == 1)
    if not parameters.warm_start:
        plans[:] = strategy.outset.first_plan
    elif anew.any():  # build it customer by customer
        plans[anew, 0] = np.argsort(strategy.goal.instance.tasks.ids, kind="stable")
        plans[anew, 1] = UNPLACED
        penalties[anew, RULE] *= _STERN
    posed.plans[these], posed.penalties[these] = plans, penalties


def cross(
    strategy: Strategy, posed: Posed, running: ndarray, share: float, rng: np.random.Generator
) -> None:
    """Graft routes of a running or a stored plan onto some starts. All vehicles must be alike."""
    outset, archive = strategy.outset, strategy.archive
    crossed = rng.random(len(posed.lanes)) < share
    if not (count := crossed.sum()):
        return
    fathers = running[rng.integers(len(running), size=count)]
    stored = (rng.random(count) < 0.5) | (fathers[:, 1, 0] == UNPLACED)
    fathers[stored] = archive.stacked(rng.integers(len(archive), size=stored.sum()))
    near = outset.geometry.neighbours[rng.integers(outset.tasks, size=count)]
    plan, rank = np.nonzero(np.arange(_WIDEST_REGION) < rng.integers(1, _WIDEST_REGION, (count, 1)))
    regions = np.zeros((count, outset.tasks), bool)
    regions[plan, near[plan, rank]] = True
    posed.plans[crossed] = graft(posed.plans[crossed], fathers, regions, outset.vehicles)


def press_short_jobs(posed: Posed, bounded: ndarray, rng: np.random.Generator) -> None:
    posed.penalties[:, BALANCE] *= _STERN ** (rng.random(len(bounded)) * (bounded & ~posed.long))

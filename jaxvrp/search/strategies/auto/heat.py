"""Temperatures, in typical legs. A chain may heat a plan only as far as it can cool it again."""

import numpy as np
from numpy import ndarray

from jaxvrp.model.instance import Instance
from jaxvrp.parameters import AutoParameters

# Steps a task that a job needs for its full heat.
_FOR_COST, _FOR_LONG, _FOR_SHORT = 300, 150, 2
_FOR_WINDOWS = 1.5  # times the heat for cost, since the tasks that fit in time lie further apart
_SPREAD = 0.7  # decades below the full heat, since no one heat suits every bound
# With steps to spare, some chains leap to plans unlike the known. Tiny fronts need it to be whole.
_LONG_LEAP, _HIGHEST_LEAP = 400, 30
# On a handful of tasks, a random walk meets plans that no descent leads to.
_WALK_STEPS, _WALK_SHARE = 10, 0.4


def first_heats(
    instance: Instance, parameters: AutoParameters, effort: ndarray, long: ndarray,
    for_cost: ndarray, rng: np.random.Generator,
) -> ndarray:  # fmt: skip
    full = np.where(long, parameters.long_heat, parameters.short_heat)
    heat = full * np.minimum(1, effort / np.where(long, _FOR_LONG, _FOR_SHORT))
    heat *= 10 ** -rng.uniform(0, _SPREAD, len(heat))
    spare = effort / np.where(long, _LONG_LEAP, _FOR_SHORT)
    heat *= np.clip(spare, 1, _HIGHEST_LEAP) ** rng.random(len(heat))
    return np.where(for_cost, cost_heat(instance, parameters, effort), heat)


def cost_heat(instance: Instance, parameters: AutoParameters, effort: ndarray | float) -> ndarray:
    full = parameters.cost_heat * (_FOR_WINDOWS if instance.has_windows else 1)
    return full * np.minimum(1, effort / _FOR_COST) ** 0.5


def cooling(
    jobs: ndarray, steps: ndarray, cold: float, tasks: int, rng: np.random.Generator
) -> dict[str, ndarray]:
    """Row columns for this round's stretch of each job's way down to `cold`."""
    fall, done, length = np.minimum(cold / jobs["hot"], 1), jobs["done"], jobs["length"]
    walks = (
        (length <= steps) & (steps > _WALK_STEPS * tasks) & (rng.random(len(jobs)) < _WALK_SHARE)
    )
    hot, end = (jobs["hot"] * fall ** (at / length) for at in (done, done + steps))
    return {"hot": hot, "cold": end, "kicks": steps * walks, "steps": steps}

"""How the steps are shared: first for cost alone, then between long jobs and one-round jobs."""

import numpy as np
from numpy import ndarray

from jaxvrp.parameters import AutoParameters
from jaxvrp.search.strategies.auto.jobs import Jobs
from jaxvrp.search.strategies.base import Round, Strategy

_AMPLE = 2000  # steps a task, with which the cost phase needs no more than its usual share
_BOUNDED_ABOVE = 2  # times `cost_share`: such a front is short, so its cheap end counts for more
_MOST_FOR_COST = 0.6  # of the schedule, however scarce steps are: the front needs some too
_LEAST_FOR_COST = 0.02  # of the schedule, for a job that seeks a first feasible plan
_LONGEST_JOB = {"linked": 0.12, "wide": 0.3}  # of the schedule; wide rounds are shallow
_LENGTHS = (0.5, 1.5)  # by the usual one, so that long jobs do not all end together
_SHORT_FOR_COST = 0.25  # times the short jobs' usual steps, while the cheapest plan still changes
_DEVICES_WITH_ALL_SHORTS = 8
_WIDE_LONG_SHARE = 1.2  # times `long_share`: an island needs more rounds than a core's chain


class Phases:
    """Shares each round's steps among the workers, and sizes their jobs."""

    def __init__(self, strategy: Strategy, parameters: AutoParameters) -> None:
        self._engine, self._archive = engine, _ = strategy.engine, strategy.archive
        self._parameters, devices = parameters, engine.devices.count
        if engine.wide:
            island_size = parameters.team or engine.chains**0.5
            workers = devices * max(round(engine.chains / island_size), 1)
            self.longs = max(round(workers * min(parameters.long_share * _WIDE_LONG_SHARE, 1)), 1)
        else:
            # The host poses each job, so past some devices the short ones get longer, not more.
            posing = min(devices, max(_DEVICES_WITH_ALL_SHORTS, devices // 4))
            shorts = min(parameters.short_chains * posing, engine.batch - devices)
            workers, self.longs = devices + (shorts if parameters.long_share < 1 else 0), devices
        self.long = np.arange(workers) < self.longs
        self._cost_factor = _BOUNDED_ABOVE if strategy.goal.measure.bounds == "above" else 1
        self._speedup = engine.island_speedup(workers)

    def steps(self, round: Round) -> ndarray:
        """[worker] its steps in this round."""
        return np.ceil(round.steps * self._shares(round))

    def lengths(self, workers: ndarray, round: Round) -> tuple[ndarray, ndarray]:
        """The lengths of these workers' new jobs, and whether each belongs to the cost phase."""
        long, steps = self.long[workers], self.steps(round)[workers]
        planned = round.planned * self._shares(round)[workers]
        cost_steps = (self._cost_phase(round) - round.progress) * planned
        for_cost = long & ((cost_steps > steps / 2) | (not len(self._archive)))
        usual = self._parameters.long_steps * self._engine.tasks / self._speedup
        most = min(1 - round.progress, _LONGEST_JOB[self._engine.form]) * planned
        length = np.minimum(usual * round.rng.uniform(*_LENGTHS, len(workers)), most)
        length = np.maximum(np.round(length / steps), 2) * steps
        cost_length = np.maximum(np.maximum(cost_steps, _LEAST_FOR_COST * planned), steps)
        return np.select([for_cost, long], [cost_length, length], steps), for_cost

    def in_whole_rounds(self, jobs: Jobs, steps: ndarray) -> ndarray:
        """Each job's length. It ends with a round, or its device would wait for the others."""
        rounds_left = np.maximum(np.round((jobs.length - jobs.done) / steps), 1)
        return jobs.done + np.where(self.long, rounds_left, 1) * steps

    def effort(self, lengths: ndarray) -> ndarray:
        """The steps a task of a lone chain that jobs of these `lengths` are worth."""
        return lengths * self._speedup / self._engine.tasks

    def _cost_phase(self, round: Round) -> float:
        """The share of the schedule in which long jobs seek cost alone."""
        share, scarcity = self._parameters.cost_share, _AMPLE * self._engine.tasks / round.planned
        return min(share * max(scarcity, self._cost_factor), max(share, _MOST_FOR_COST))

    def _shares(self, round: Round) -> ndarray:
        """[worker] the share of a device's steps that each of its chains takes."""
        if self._engine.wide or self.long.all():
            return np.full(len(self.long), 1 / self._engine.chains if self._engine.wide else 1)
        short = 1 - self._parameters.long_share
        if round.progress < self._cost_phase(round):
            short *= _SHORT_FOR_COST
        return np.where(self.long, 1 - short, short * self.longs / (~self.long).sum())

"""The default method on a week: long jobs follow an agenda, and the host mends what they find."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.engine.engine import Improved
from jaxvrp.model.goal import DRIVERS
from jaxvrp.model.routes import UNPLACED
from jaxvrp.search.strategies.auto import aiming, heat, starts
from jaxvrp.search.strategies.auto.aiming import Curve
from jaxvrp.search.strategies.auto.jobs import BALANCE, JOB, RULE, Posed
from jaxvrp.search.strategies.auto.phases import Phases
from jaxvrp.search.strategies.auto.strategy import Auto
from jaxvrp.search.strategies.base import Context, Round
from jaxvrp.search.strategies.weekly import agenda, tempering
from jaxvrp.search.strategies.weekly.agenda import ANY, DRAWN, Item
from jaxvrp.search.strategies.weekly.days import cheapest_days
from jaxvrp.search.strategies.weekly.line_up import LiningUp
from jaxvrp.search.strategies.weekly.matching import rematched
from jaxvrp.search.strategies.weekly.staff import limit_staff
from jaxvrp_kernels.balance.penalty import Row

_LONGEST = 3000  # steps a task of a long job; past that, another job gains more
_FOR_FULL_HEAT = 100  # steps a task
_STERN = 3  # times the usual prices of the rules, for a job that only refines
_MOST_MATCHED, _MATCHING_TRIES = 6, 8  # new plans a round; tries for the cheapest


class Weekly(Auto):
    SAVED = (*Auto.SAVED, "long_jobs")
    JOB = np.dtype([*JOB.descr, ("part", float), ("warmth", float), ("around", float)])

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.long_jobs, self._days = 0, self.goal.instance.days
        exact = self.goal.arrivals and not self.in_step
        self._lining_up = LiningUp(self.archive, self.settings.seconds) if exact else None

    def make_phases(self) -> Phases:
        """A week's steps are slow, so it has half as many short jobs."""
        shorts = -(-self.parameters.short_chains // 2)
        return Phases(self, replace(self.parameters, short_chains=shorts))

    def pose(self, ended: ndarray, round: Round) -> Posed:
        lanes, rng = np.flatnonzero(ended), round.rng
        jobs, long = np.zeros(len(lanes), self.JOB), self.phases.long[lanes]
        posed = Posed(lanes, long, jobs, self.plans[lanes], self.penalties[lanes])
        jobs["epsilon"], jobs["vehicles"] = np.inf, self.outset.vehicles
        item = self._assign(posed, round)
        if len(self.archive):
            self._aim(posed, rng)
            limit_staff(self, posed, np.asarray(item.hires))
        else:  # the first feasible plan comes soonest with no bound
            jobs["drivers"], jobs["part"], jobs["around"] = self._days, np.inf, 0
            jobs["length"] = np.minimum(jobs["length"], self.phases.steps(round)[lanes])
            self.long_jobs = 0
        tempered = long & (self.goal.arrivals | (jobs["epsilon"] == np.inf))
        jobs["warmth"] *= tempered | (jobs["around"] > 0)
        posed.penalties[(jobs["warmth"] > 0) & (jobs["warmth"] < 1), :RULE] *= _STERN
        jobs["hot"] = self.link * self._first_heats(posed, rng)
        return posed

    def _assign(self, posed: Posed, round: Round) -> Item:
        """Each job's length, and what kind of bounds it gets. Returns the long ones' items."""
        jobs, long, phases, rng = posed.jobs, posed.long, self.phases, round.rng
        jobs["length"] = steps = phases.steps(round)[posed.lanes]
        short = agenda.short_items(len(jobs), self.goal.arrivals, rng)
        jobs["drivers"], jobs["part"], jobs["warmth"] = short.drivers, short.part, short.warmth
        jobs["around"] = ~long * agenda.neighbours(steps, self.engine.tasks)

        numbers = self.long_jobs + np.arange(long.sum())
        item = agenda.items(numbers, phases.longs, self.goal.arrivals)
        self.long_jobs += len(numbers)
        steps = steps[long]
        length = np.minimum(item.share, 1 - round.progress) * steps * round.planned / round.steps
        jobs["length"][long] = np.maximum(np.minimum(length, _LONGEST * self.engine.tasks), steps)
        for name in ("drivers", "part", "warmth"):
            jobs[name][long] = getattr(item, name)
        return item

    def _aim(self, posed: Posed, rng: np.random.Generator) -> None:
        """Turn each job's kind into bounds, and start it from the archive."""
        jobs, points = posed.jobs, self.archive.points
        drawn = aiming.driver_bounds(points, self._days, len(jobs), rng)
        kinds = jobs["drivers"]
        jobs["drivers"] = np.select([kinds == ANY, kinds == DRAWN], [self._days, drawn], kinds)
        widest = max(Curve.of(points, self._days).balance[0], self.engine.units.grain)
        for most in np.unique(jobs["drivers"]).tolist():
            curve, these = Curve.of(points, most), jobs["drivers"] == most
            given = these & (jobs["part"] > 0) & (jobs["part"] < 1)
            jobs["epsilon"][given] = self.just_below(jobs["part"][given] * widest, curve)
            free = these & (jobs["part"] == DRAWN)
            jobs["epsilon"][free] = self.aim(curve, posed.long[free], rng).epsilon
            starts.from_archive(self, self.parameters, posed, these, curve, rng)
        bounded = jobs["epsilon"] < np.inf
        jobs["part"] = np.where(bounded & (not self.goal.arrivals), 0.5, jobs["epsilon"] / widest)
        jobs["around"] *= (posed.plans[:, 1, 0] != UNPLACED) & (self.goal.arrivals | ~bounded)
        if not self.goal.arrivals:
            jobs["mild"] = self.parameters.mild_share * jobs["length"] * (posed.long & bounded)
            starts.press_short_jobs(posed, bounded, rng)

    def _first_heats(self, posed: Posed, rng: np.random.Generator) -> ndarray:
        """In legs."""
        jobs, long, parameters = posed.jobs, posed.long, self.parameters
        effort, free = self.phases.effort(jobs["length"]), jobs["epsilon"] == np.inf
        full = tempering.full_heat(jobs, self._days, parameters.cost_heat) * jobs["warmth"]
        melting = (posed.plans[:, 1, 0] != UNPLACED) & (jobs["warmth"] == 1)
        full *= np.where(melting, np.minimum(1, effort / _FOR_FULL_HEAT) ** 0.5, 1)
        usual = heat.first_heats(self.goal.instance, parameters, effort, long, free & long, rng)
        return np.where(jobs["warmth"] > 0, full, usual * np.where(jobs["drivers"] == 1, 3, 1))

    def columns(self, steps: ndarray, round: Round) -> dict[str, Any]:
        jobs, parameters, columns = self.jobs, self.parameters, super().columns(steps, round)
        columns |= tempering.cooling(jobs, steps, parameters.cold * self.link, columns)
        columns |= tempering.operators(jobs, self._days, parameters.move_share, self.goal.arrivals)
        columns["steps"] = np.ceil(steps / tempering.step_times(jobs, self._days))
        progress = np.minimum((jobs["done"] + steps) / jobs["length"], 1)
        columns |= tempering.adapting(jobs, progress, columns)
        penalties, usual = columns["penalties"], self.usual_penalties(jobs["epsilon"])
        few = jobs["drivers"] < self._days
        penalties[few, RULE] = (usual[:, RULE] * tempering.driver_prices(jobs, progress))[few]
        if self.goal.arrivals:  # a job of one round has one price, from anywhere along the way
            progress *= np.where(jobs["length"] <= steps, round.rng.uniform(0.3, 1, len(jobs)), 1)
            penalties[:, BALANCE] = usual[:, BALANCE] * tempering.spread_prices(jobs, progress)
            columns["balance_adaptation"] = 0
        return columns

    def advance(self, round: Round) -> None:
        known, archive = list(self.archive.plans), self.archive
        super().advance(round)
        self._match_drivers(known, round.rng)
        if self._lining_up and len(archive) and agenda.past_ends(self.long_jobs, self.phases.longs):
            self._lining_up.tend()

    def tell(self, round: Round, rows: Row, improved: Improved) -> None:
        super().tell(round, rows._replace(steps=self.phases.steps(round)), improved)
        archive = self.archive
        if not len(archive) and archive.nearest_miss is None:
            archive.offer(self.plans)
        # Without a feasible week, the nearest miss collects the days that have been covered.
        best = [plan for plan in (*archive.plans[:1], archive.nearest_miss) if plan is not None][:1]
        plans = np.array([*best, *improved.harvest, *self.plans])
        archive.offer(cheapest_days(self.goal.instance, plans))

    def settle(self) -> None:
        super().settle()
        if self._lining_up:
            self._lining_up.end()

    def _match_drivers(self, known: list[ndarray], rng: np.random.Generator) -> None:
        """A chain with no bound on drivers hands out its routes anyhow."""
        archive, old = self.archive, set(map(id, known))
        new = [at for at, plan in enumerate(archive.plans) if id(plan) not in old]
        new = [at for at in new if archive.points[at, DRIVERS] > 1]
        new = new[:: -(-len(new) // _MOST_MATCHED) or 1]
        matched = [
            rematched(self.goal.instance, archive.plans[at], rng, 1 if at else _MATCHING_TRIES)
            for at in new
        ]
        archive.offer(np.array(matched))

"""The default method on a week: long jobs follow an agenda, and the host mends what they find."""

from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.engine.engine import Improved
from jaxvrp.model.goal import DRIVERS
from jaxvrp.model.routes import UNPLACED
from jaxvrp.search.strategies.auto import aiming, heat, starts
from jaxvrp.search.strategies.auto.aiming import Curve
from jaxvrp.search.strategies.auto.jobs import BALANCE, JOB, RULE, Posed
from jaxvrp.search.strategies.auto.strategy import Auto
from jaxvrp.search.strategies.base import Context, Round
from jaxvrp.search.strategies.weekly import agenda, tempering
from jaxvrp.search.strategies.weekly.agenda import ANY, DRAWN, LINE_UP
from jaxvrp.search.strategies.weekly.days import cheapest_days
from jaxvrp.search.strategies.weekly.matching import rematched
from jaxvrp_kernels.balance.penalty import Row

_LONGEST = 3000  # steps a task of a long job; past that, another job gains more
_FOR_FULL_HEAT = 300  # steps a task
_SHORT_HEAT = 0.4  # times that of a day's short job, since little of a week may stay disturbed
_SHORT_LINE_UPS, _SHORT_FREE = 0.15, 0.5  # shares of the short jobs; the latter bound no drivers
_LINE_UP_BOUNDS = (0.6, 0.95)  # by the plan's own spread
_MOST_MATCHED, _MATCHING_TRIES = 12, 8  # new plans a round; tries for the cheapest


class Weekly(Auto):
    SAVED = (*Auto.SAVED, "long_jobs")
    JOB = np.dtype([*JOB.descr, ("part", float)])

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.long_jobs, self._days = 0, self.goal.instance.days

    def pose(self, ended: ndarray, round: Round) -> Posed:
        lanes, rng = np.flatnonzero(ended), round.rng
        jobs, long = np.zeros(len(lanes), self.JOB), self.phases.long[lanes]
        posed = Posed(lanes, long, jobs, self.plans[lanes], self.penalties[lanes])
        jobs["epsilon"], jobs["vehicles"] = np.inf, self.outset.vehicles
        self._assign(posed, round)
        if len(self.archive):
            self._aim(posed, rng)
        else:  # the first feasible plan comes soonest with no bound
            jobs["drivers"], jobs["part"] = self._days, np.inf
            jobs["length"] = np.minimum(jobs["length"], self.phases.steps(round)[lanes])
            self.long_jobs = 0
        jobs["hot"] = self._first_heats(posed, rng)
        return posed

    def _assign(self, posed: Posed, round: Round) -> None:
        """Each job's length, and what kind of bounds it gets."""
        jobs, long, phases, rng = posed.jobs, posed.long, self.phases, round.rng
        numbers = self.long_jobs + np.arange(long.sum())
        item = agenda.items(numbers, phases.longs, self.goal.arrivals)
        self.long_jobs += len(numbers)
        steps = phases.steps(round)[posed.lanes]
        planned = (steps * round.planned / round.steps)[long]
        length = np.minimum(item.share, 1 - round.progress) * planned
        jobs["length"] = steps
        jobs["length"][long] = np.clip(
            length, steps[long], np.maximum(_LONGEST * self.engine.tasks, steps[long])
        )
        lining_up = (rng.random(len(jobs)) < _SHORT_LINE_UPS) & self.goal.arrivals
        jobs["part"] = np.where(lining_up, LINE_UP, DRAWN)
        jobs["drivers"] = np.where(rng.random(len(jobs)) < _SHORT_FREE, ANY, DRAWN)
        jobs["drivers"][long], jobs["part"][long] = item.drivers, item.part

    def _aim(self, posed: Posed, rng: np.random.Generator) -> None:
        """Turn each job's kind into bounds, and start it from the archive."""
        jobs, points = posed.jobs, self.archive.points
        drawn = aiming.driver_bounds(points, self._days, len(jobs), rng)
        kinds = jobs["drivers"]
        jobs["drivers"] = np.select([kinds == ANY, kinds == DRAWN], [self._days, drawn], kinds)
        widest = max(Curve.of(points, self._days).balance[0], self.engine.units.grain)
        for most in np.unique(jobs["drivers"]).tolist():
            curve, these = Curve.of(points, most), jobs["drivers"] == most
            given = these & (jobs["part"] > 0) & (jobs["part"] < LINE_UP)
            jobs["epsilon"][given] = self.just_below(jobs["part"][given] * widest, curve)
            free = these & (jobs["part"] == DRAWN)
            jobs["epsilon"][free] = self.aim(curve, posed.long[free], rng).epsilon
            starts.from_archive(self, self.parameters, posed, these, curve, rng)
            lining_up = these & (jobs["part"] == LINE_UP) & (posed.plans[:, 1, 0] != UNPLACED)
            bounds = rng.uniform(*_LINE_UP_BOUNDS, lining_up.sum())
            jobs["epsilon"][lining_up] = bounds * curve.balance[0]
        bounded = jobs["epsilon"] < np.inf
        lining_up = (jobs["part"] == LINE_UP) & bounded
        parts = np.minimum(jobs["epsilon"] / widest, 0.99) if self.goal.arrivals else 0.5
        jobs["part"] = np.select([lining_up, bounded], [LINE_UP, parts], np.inf)
        if not self.goal.arrivals:
            jobs["mild"] = self.parameters.mild_share * jobs["length"] * (posed.long & bounded)
            starts.press_short_jobs(posed, bounded, rng)

    def _first_heats(self, posed: Posed, rng: np.random.Generator) -> ndarray:
        jobs, long, parameters = posed.jobs, posed.long, self.parameters
        effort, free = self.phases.effort(jobs["length"]), jobs["epsilon"] == np.inf
        usual = heat.first_heats(self.goal.instance, parameters, effort, long, free & long, rng)
        full = tempering.full_heat(jobs, self._days, np.full(len(jobs), parameters.cost_heat))
        anew = posed.plans[:, 1, 0] == UNPLACED
        full *= np.where(anew, 1, np.minimum(1, effort / _FOR_FULL_HEAT) ** 0.5)
        heats = np.where(long, full, _SHORT_HEAT * usual)
        if not self.goal.arrivals:
            heats = np.where(long & free, full, usual * np.where(jobs["drivers"] == 1, 3, 1))
        lining_up = tempering.line_up_heat(jobs, self.engine.units.work_price)
        return np.where(jobs["part"] == LINE_UP, lining_up, heats * self.link)

    def columns(self, steps: ndarray, round: Round) -> dict[str, Any]:
        jobs, parameters, columns = self.jobs, self.parameters, super().columns(steps, round)
        cold = tempering.last_heat(jobs, parameters.cold * self.link)
        columns |= heat.cooling(jobs, steps, cold, self.outset.tasks, round.rng)
        columns |= tempering.operators(jobs, self._days, parameters.move_share, self.goal.arrivals)
        lone = jobs["length"] <= steps  # such a job has one price, from anywhere along the way
        progress = np.where(
            lone, round.rng.uniform(0.5, 1.2, len(jobs)), (jobs["done"] + steps) / jobs["length"]
        )
        penalties, usual = columns["penalties"], self.usual_penalties(jobs["epsilon"])
        few = jobs["drivers"] < self._days
        penalties[few, RULE] = (usual[:, RULE] * tempering.driver_prices(jobs, progress))[few]
        if self.goal.arrivals:
            progress = np.where(jobs["part"] == LINE_UP, 0, progress)
            penalties[:, BALANCE] = usual[:, BALANCE] * tempering.spread_prices(jobs, progress)
            columns["balance_adaptation"] = 0
        return columns | {"mating": 0.5, "mingling": 2, "reach": 2}

    def advance(self, round: Round) -> None:
        known = list(self.archive.plans)
        super().advance(round)
        self._match_drivers(known, round.rng)

    def tell(self, round: Round, rows: Row, improved: Improved) -> None:
        super().tell(round, rows, improved)
        plans = [
            self.archive.stacked(np.arange(len(self.archive))[:1]),
            improved.harvest,
            self.plans,
        ]
        self.archive.offer(cheapest_days(self.goal.instance, np.concatenate(plans)))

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

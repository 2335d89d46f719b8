"""The default: annealing chains on bounds drawn along the front, started from the archive.

Long jobs run for many rounds from a high temperature and find new families of plans. Short jobs
last one round and fill in the front around the plans already known. In the wide form, a team of
chains stands for each.
"""

from typing import Any, ClassVar

import numpy as np
from numpy import ndarray
from numpy.lib.recfunctions import require_fields

from jaxvrp.engine.engine import Improved
from jaxvrp.search.rows import as_table
from jaxvrp.search.strategies.auto import aiming, fleet_size, heat, packing, pressure, starts
from jaxvrp.search.strategies.auto.aiming import Aim, Curve
from jaxvrp.search.strategies.auto.jobs import JOB, Posed
from jaxvrp.search.strategies.auto.phases import Phases
from jaxvrp.search.strategies.base import Context, Round, Strategy
from jaxvrp_kernels.balance.penalty import Row

# A chain that has grown a very long route takes ten times as long, and all cores would wait for it.
_PATIENCE = 2  # times a round's planned seconds
_HAIR = 1e-5  # of the cheapest plan's balance: a bound must rule out the plan that it comes from


class Auto(Strategy):
    SAVED: ClassVar[tuple[str, ...]] = ("jobs", "plans", "penalties")
    JOB = JOB

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.parameters = self.settings.auto
        self.harvesting, self.phases = self.parameters.harvest, self.make_phases()
        self.jobs = np.zeros(len(self.phases.long), self.JOB)
        self.plans = np.tile(self.outset.first_plan, (len(self.jobs), 1, 1))
        self.penalties = self.usual_penalties(np.full(len(self.jobs), np.inf))
        self._ahead: Posed | None = None

    def make_phases(self) -> Phases:
        return Phases(self, self.parameters)

    def ask(self, round: Round) -> tuple[Row, ndarray]:
        """Give a new job to each lane whose last one has ended, and run all for a round."""
        jobs, steps = self.jobs, self.phases.steps(round)
        posed, self._ahead = self._ahead or self.pose(jobs["done"] >= jobs["length"], round), None
        jobs[posed.lanes], self.plans[posed.lanes], self.penalties[posed.lanes] = posed[2:]
        jobs["length"] = self.phases.in_whole_rounds(jobs, steps)
        return self.rows(len(jobs), round.rng, **self.columns(steps, round)), self.plans

    def columns(self, steps: ndarray, round: Round) -> dict[str, Any]:
        """Of the jobs' rows in this round."""
        jobs, parameters = self.jobs, self.parameters
        columns = aiming.objectives(self, jobs)
        columns |= pressure.pressing(self.outset, parameters, jobs, steps, self.penalties)
        cold = parameters.cold * self.link
        columns |= heat.cooling(jobs, steps, cold, self.outset.tasks, round.rng)
        columns |= {"move_share": parameters.move_share, "removals": parameters.removals}
        return columns | {
            "mating": parameters.mating,
            "mingling": parameters.mingling * ~self.phases.long,
        }

    def pose(self, ended: ndarray, round: Round) -> Posed:
        """A new job gets its length and heat, then its aim, then its start."""
        lanes, rng, parameters = np.flatnonzero(ended), round.rng, self.parameters
        jobs, long = np.zeros(len(lanes), self.JOB), self.phases.long[lanes]
        posed = Posed(lanes, long, jobs, self.plans[lanes], self.penalties[lanes])
        jobs["length"], for_cost = self.phases.lengths(lanes, round)
        effort = self.phases.effort(jobs["length"])
        heats = heat.first_heats(self.goal.instance, parameters, effort, long, for_cost, rng)
        jobs["hot"] = self.link * heats
        jobs["epsilon"], jobs["vehicles"] = np.inf, self.outset.vehicles
        jobs["drivers"] = 1
        if len(self.archive):
            bounded = self._aim_and_start(posed, for_cost, rng)
            jobs["mild"] = parameters.mild_share * jobs["length"] * (long & bounded)
            if not self.engine.shape.mixed:
                fleet_size.hold_fleets(self, posed, bounded, parameters.fleet_share, rng)
            starts.press_short_jobs(posed, bounded, rng)
        elif self.jobs["done"].any():  # the first plan has had its chance
            packing.pack_anew(self.outset, posed, rng)
        return posed

    def tell(self, round: Round, rows: Row, improved: Improved) -> None:
        usual = self.usual_penalties(rows.epsilon)
        self.plans = improved.plans
        self.penalties = pressure.bounded(as_table(improved.penalties), usual)
        self.jobs["done"] += rows.steps
        if not self.harvesting:
            self.archive.offer(self.plans[self.jobs["done"] >= self.jobs["length"]])

    def _aim_and_start(self, posed: Posed, for_cost: ndarray, rng: np.random.Generator) -> ndarray:
        """Returns which jobs have a bound."""
        jobs, points, parameters = posed.jobs, self.archive.points, self.parameters
        jumpy = self.goal.tours == "optimal" and self.goal.measure.bounds != "above"
        levelled = ~for_cost & (rng.random(len(jobs)) < parameters.level_share * jumpy)
        bounded = ~for_cost & ~levelled
        curve = Curve.of(points, 1)
        jobs["epsilon"][bounded], jobs["weight"][bounded] = self.aim(
            curve, posed.long[bounded], rng
        )
        to_beat, jobs["level"][levelled] = aiming.dear_levels(curve, levelled.sum(), rng)
        jobs["epsilon"][levelled] = self.just_below(to_beat, curve)
        starts.from_archive(self, parameters, posed, np.ones(len(jobs), bool), curve, rng)
        jobs["epsilon"][jobs["weight"] > 0] = np.inf  # there it only chose the start
        return bounded

    def aim(self, curve: Curve, long: ndarray, rng: np.random.Generator) -> Aim:
        epsilon = aiming.bounds(curve, self.floor(), long, self.parameters.fair_share, rng)
        return Aim(self.just_below(epsilon, curve), np.zeros(len(long)))

    def just_below(self, balance: ndarray, curve: Curve) -> ndarray:
        hair = _HAIR * abs(curve.balance[0]) + 2 * self.engine.units.grain
        return np.maximum(balance - hair, self.floor())

    def advance(self, round: Round) -> None:
        """While a GPU runs, the host takes in the last harvest and poses the next jobs."""
        rows, plans = self.ask(round)
        if not round.overlapped:
            return self.tell(round, rows, self.improve(rows, plans, _PATIENCE * round.seconds))

        def look_ahead() -> None:
            self.settle()
            if self._ahead is None and len(self.archive):
                ending = self.jobs["done"] + rows.steps >= self.jobs["length"]
                self._ahead = self.pose(ending, round)

        archive = self.archive if self.harvesting else None
        improved = self.engine.improve(rows, plans, archive, look_ahead)
        self.unoffered = improved.harvest
        self.tell(round, rows, improved)

    def abandon_jobs(self) -> None:
        self.jobs["done"], self._ahead = self.jobs["length"], None

    def working_plans(self) -> list[ndarray]:
        return list(self.plans)

    def restore(self, state: dict[str, ndarray]) -> None:
        if len(state.get("jobs", ())) == len(self.jobs):  # else chains start anew
            jobs = require_fields(state["jobs"], self.jobs.dtype)  # older jobs have no level
            super().restore(state | {"jobs": jobs})

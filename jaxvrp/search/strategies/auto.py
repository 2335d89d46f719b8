"""The default: annealing chains on bounds drawn along the front, started from the archive.

Long chains run for many rounds from a high temperature and find new families of plans. Short
chains last one round and fill in the front around the plans already known. In the wide form, a
team of chains stands for each.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy import ndarray
from numpy.lib.recfunctions import require_fields

from jaxvrp.engine.engine import Engine, Improved
from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import DRIVERS
from jaxvrp.search.strategies.aiming import Aim, Curve, aim
from jaxvrp.search.strategies.base import Round, Strategy, as_faults, as_table
from jaxvrp.search.strategies.starts import JOB, Posed, Starts
from jaxvrp_kernels.balance.penalty import Row

if TYPE_CHECKING:
    from jaxvrp.settings import Settings

_AMPLE = 6000  # steps a task, with which the cost phase needs no more than its usual share
_DEAREST = 1.8  # the highest level, by the least cost
_SHORTFALL = 0.95  # in the mild phase a route below the window pays less than a detour costs
_LONGEST_JOB = {"linked": 0.12, "wide": 0.3}  # of the schedule; wide rounds are shallow
_WIDE_LONG_SHARE = 0.75  # times `long_share`, or too few teams would be left to fill the front


class Auto(Strategy):
    SAVED = ("jobs", "plans", "penalties")

    def __init__(self, engine: Engine, archive: Archive, settings: "Settings") -> None:
        super().__init__(engine, archive, settings)
        self.parameters, self.harvesting = settings.auto, settings.auto.harvest
        if engine.goal.week:  # no one scale relates a week's objectives
            self.parameters = replace(self.parameters, weighted_share=0)
        elif engine.goal.measure.bounds == "above":
            # A cap on routes is often best met by one more route, and needs less pressure.
            given = self.parameters
            self.parameters = replace(
                given,
                pressure=given.pressure / 4,
                fleet_share=given.fleet_share / 2,
                fair_share=given.fair_share ** (1 / 3),
            )
        count, self._longs = self._lanes()
        self._levels = engine.goal.tours == "optimal" and engine.goal.measure.bounds != "above"
        self._starts = Starts(self, self.parameters, self._longs)
        self._ahead: Posed | None = None
        self.jobs = np.zeros(count, JOB)
        self.plans = np.tile(engine.first_plan, (count, 1, 1))
        self.penalties = self.usual_penalties(np.full(count, np.inf))

    def _lanes(self) -> tuple[int, int]:
        """How many jobs run at once, and how many of them are long."""
        engine, parameters = self.engine, self.parameters
        if engine.wide:
            team = parameters.team or engine.chains**0.5
            count = engine.devices.count * max(round(engine.chains / team), 1)
            return count, max(round(count * parameters.long_share * _WIDE_LONG_SHARE), 1)
        longs = engine.devices.count
        shorts = min(parameters.short_chains * longs, engine.batch - longs)
        return longs + shorts * (parameters.long_share < 1), longs

    def restore(self, state: dict[str, ndarray]) -> None:
        if len(state["jobs"]) == len(self.jobs):  # else the devices changed, and chains start anew
            jobs = require_fields(state["jobs"], self.jobs.dtype)  # older jobs have no level
            super().restore(state | {"jobs": jobs})

    def advance(self, round: Round) -> None:
        if not round.overlapped:
            return super().advance(round)
        rows, plans = self.ask(round)

        def look_ahead() -> None:
            self.settle()
            if self._ahead is None and len(self.archive):
                self._ahead = self._pose(
                    self.jobs["done"] + rows.steps >= self.jobs["length"], round
                )

        archive = self.archive if self.harvesting else None
        improved = self.engine.improve(rows, plans, archive, look_ahead)
        self.unoffered = improved.harvest
        self.tell(round, rows, improved)

    def ask(self, round: Round) -> tuple[Row, ndarray]:
        jobs, steps = self.jobs, np.ceil(round.steps * self._shares(round))
        posed, self._ahead = self._ahead or self._pose(jobs["done"] >= jobs["length"], round), None
        jobs[posed.lanes], self.plans[posed.lanes], self.penalties[posed.lanes] = posed[1:]
        # A job ends with a whole round, or its device would wait for the others.
        rounds_left = np.maximum(np.round((jobs["length"] - jobs["done"]) / steps), 1)
        rounds_left[self._longs :] = 1
        jobs["length"] = jobs["done"] + rounds_left * steps
        return self._rows(steps, round.rng), self.plans

    def tell(self, round: Round, rows: Row, improved: Improved) -> None:
        usual = self.usual_penalties(rows.epsilon)
        self.plans = improved.plans
        self.penalties = np.clip(as_table(improved.penalties), usual / 30, usual * 100)
        self.jobs["done"] += rows.steps
        if not self.harvesting:
            self.archive.offer(self.plans[self.jobs["done"] >= self.jobs["length"]])

    def aim(self, curve: Curve, long: ndarray, rng: np.random.Generator) -> Aim:
        epsilon, weight = aim(curve, self.floor(), long, self.parameters, rng)
        return Aim(self._just_below(epsilon, curve), weight)

    def _just_below(self, balance: ndarray, curve: Curve) -> ndarray:
        hair = 1e-5 * abs(curve.balance[0]) + 2 * self.engine.units.grain
        return np.maximum(balance - hair, self.floor())

    def _cost_phase(self, round: Round) -> float:
        """The share of the schedule in which long jobs seek cost alone."""
        share, scarcity = self.parameters.cost_share, _AMPLE * self.engine.tasks / round.planned
        return min(share * max(scarcity, 1), max(share, 0.6))

    def _shares(self, round: Round) -> ndarray:
        """By lane: the share of a device's steps that each of its chains takes."""
        count, longs = len(self.jobs), self._longs
        if self.engine.wide:
            return np.full(count, 1 / self.engine.chains)
        for_cost = round.progress < self._cost_phase(round) or not len(self.archive)
        share = 1 if count == longs else 0.9 if for_cost else self.parameters.long_share
        return np.where(
            np.arange(count) < longs, share, (1 - share) * longs / max(count - longs, 1)
        )

    def _rows(self, steps: ndarray, rng: np.random.Generator) -> Row:
        parameters, engine, jobs, goal = self.parameters, self.engine, self.jobs, self.engine.goal
        cooling = np.minimum(parameters.cold * engine.link / jobs["hot"], 1)
        # Stern multipliers would freeze the first structure that is feasible.
        mild = jobs["done"] + steps / 2 < jobs["mild"]
        pressure = parameters.pressure * (1 if goal.week else engine.route_count)
        self.penalties[mild] = self.usual_penalties(jobs["epsilon"][mild]) * [1, 1, 3, pressure]
        lenient = mild & (goal.balance == "range" and not goal.week)
        weighted = jobs["weight"] > 0
        objective: dict[str, Any] = self.tchebycheff(np.where(weighted, jobs["weight"], 1))
        objective["cost_weight"] = jobs["weight"]
        objective["cost_slope"] = np.where(weighted, objective["cost_slope"], 1)
        away: dict[str, Any] = {"ideal_cost": jobs["level"], "cost_slope": -1, "cost_weight": 2}
        for name, value in away.items():  # together, |cost - level|
            objective[name] = np.where(jobs["level"] > 0, value, objective[name])
        # A chain that only seeks cost has no use for a detour.
        tempted = weighted | (jobs["epsilon"] < np.inf)
        # On a handful of tasks, a random walk meets plans that no descent leads to.
        walks = (
            (jobs["length"] <= steps) & (steps > 10 * engine.tasks) & (rng.random(len(jobs)) < 0.4)
        )
        return engine.rows(
            len(jobs),
            rng,
            epsilon=jobs["epsilon"],
            drivers=jobs["drivers"],
            vehicles=jobs["vehicles"],
            penalties=as_faults(self.penalties),
            lenience=np.where(lenient, min(_SHORTFALL / pressure, 1), 1),
            adaptation=0.3 * ~mild,
            feasible_share=parameters.feasible_share,
            hot=jobs["hot"] * cooling ** (jobs["done"] / jobs["length"]),
            cold=jobs["hot"] * cooling ** ((jobs["done"] + steps) / jobs["length"]),
            kicks=steps * walks,
            steps=steps,
            move_share=parameters.move_share,
            removals=parameters.removals,
            mating=parameters.mating,
            mingling=parameters.mingling * (np.arange(len(jobs)) >= self._longs),
            tidy=tempted & (goal.tours != "any"),
            **objective,
        )

    def _pose(self, ended: ndarray, round: Round) -> Posed:
        """New jobs for the lanes whose last one has ended."""
        engine, rng, lanes = self.engine, round.rng, np.flatnonzero(ended)
        posed = Posed(lanes, np.zeros(len(lanes), JOB), self.plans[lanes], self.penalties[lanes])
        jobs, long = posed.jobs, lanes < self._longs
        jobs["length"], for_cost = self._lengths(lanes, round)
        jobs["hot"] = engine.link * self._heats(jobs["length"], long, for_cost, rng)
        jobs["epsilon"], jobs["vehicles"] = np.inf, engine.vehicles
        # In a week, every other chain seeks the cheapest plan with one driver a customer.
        jobs["drivers"] = np.where(for_cost & (lanes % 2 > 0), 1, engine.shape.days)
        if not len(self.archive):
            return posed
        levelled = ~for_cost & self._levels & (rng.random(len(lanes)) < self.parameters.level_share)
        bounded = ~for_cost & ~levelled
        most = self.archive.points[:, DRIVERS].max() + (rng.random(len(lanes)) < 0.2)
        drivers = 1 + rng.integers(np.minimum(most, engine.shape.days).astype(int))
        jobs["drivers"][bounded] = drivers[bounded]
        jobs["mild"] = self.parameters.mild_share * jobs["length"] * (long & bounded)
        for drivers in np.unique(jobs["drivers"]).tolist():
            curve, these = Curve.of(self.archive.points, drivers), jobs["drivers"] == drivers
            at = these & bounded
            jobs["epsilon"][at], jobs["weight"][at] = self.aim(curve, long[at], rng)
            at = these & levelled
            jobs["epsilon"][at], jobs["level"][at] = self._dear_levels(curve, at.sum(), rng)
            self._starts.from_archive(posed, np.flatnonzero(these), curve, self.penalties, rng)
        self._starts.regroup(posed, bounded, self.plans, rng)
        jobs["epsilon"][jobs["weight"] > 0] = np.inf  # there it only chose the start
        posed.penalties[:, 3] *= 30 ** (rng.random(len(lanes)) * (bounded & ~long))
        return posed

    def _lengths(self, lanes: ndarray, round: Round) -> tuple[ndarray, ndarray]:
        """Each job's steps, and whether it belongs to the cost phase."""
        engine, shares, long = self.engine, self._shares(round)[lanes], lanes < self._longs
        steps, planned = np.ceil(round.steps * shares), round.planned * shares
        cost_steps = (self._cost_phase(round) - round.progress) * planned
        for_cost = long & ((cost_steps > steps / 2) | (not len(self.archive)))
        usual = self.parameters.long_steps * engine.tasks / engine.leverage(len(self.jobs))
        most = min(1 - round.progress, _LONGEST_JOB[engine.form]) * planned
        length = np.minimum(usual * round.rng.uniform(0.5, 1.5, len(lanes)), most)
        length = np.maximum(np.round(length / steps), 2) * steps
        cost_length = np.maximum(np.maximum(cost_steps, 0.02 * planned), steps)
        return np.select([for_cost, long], [cost_length, length], steps), for_cost

    def _heats(
        self, length: ndarray, long: ndarray, for_cost: ndarray, rng: np.random.Generator
    ) -> ndarray:
        """A chain may heat a plan only as far as it has the steps to cool it again."""
        parameters, engine = self.parameters, self.engine
        effort = length * engine.leverage(len(self.jobs)) / engine.tasks
        heat = np.where(
            long,
            parameters.long_heat * np.minimum(1, effort / 150),
            parameters.short_heat * np.minimum(1, effort / 2),
        )
        heat *= 10 ** -rng.uniform(0, 0.7, len(heat))
        # With steps to spare, some chains leap much farther, to plans that are unlike the known.
        heat *= np.clip(effort / np.where(long, 400, 2), 1, 30) ** rng.random(len(heat))
        return np.where(for_cost, parameters.cost_heat * np.minimum(1, effort / 300) ** 0.5, heat)

    def _dear_levels(
        self, curve: Curve, count: int, rng: np.random.Generator
    ) -> tuple[ndarray, ndarray]:
        """With no detours, the fairest plans may lie far above the rest, where no descent goes."""
        _, cost, balance = curve
        levels = rng.uniform(cost[0], max(_DEAREST * cost[0], 1.1 * cost[-1]), count)
        return self._just_below(balance[np.searchsorted(cost, levels, "right") - 1], curve), levels

"""The default: annealing chains on bounds drawn along the front, started from the archive.

Long chains run for many rounds from a high temperature and find new families of plans. Short
chains last one round and fill in the front around the plans already known.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy import ndarray
from numpy.lib.recfunctions import require_fields

from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import DRIVERS
from jaxvrp.search.engine import Engine, Improved
from jaxvrp.search.regrouping import graft, on_first_vehicles
from jaxvrp.search.strategies.aiming import Aim, Curve, aim
from jaxvrp.search.strategies.base import Round, Strategy, as_faults, as_table
from jaxvrp_kernels.penalty import Row

if TYPE_CHECKING:
    from jaxvrp.settings import Settings

# A job is a chain's subproblem and schedule. Its first `mild` steps have mild penalties.
# With a `level`, it seeks that cost instead of the least.
_JOB = ("epsilon", "weight", "drivers", "vehicles", "hot", "length", "mild", "done", "level")
_AMPLE = 6000  # steps a task, with which the cost phase needs no more than its usual share
_DEAREST = 1.8  # the highest level, by the least cost
_SHORTFALL = 0.95  # in the mild phase a route below the window pays less than a detour costs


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
        self._longs = engine.devices.count
        shorts = min(self.parameters.short_chains * self._longs, engine.batch - self._longs)
        count = self._longs + (shorts if self.parameters.long_share < 1 else 0)
        self._alike = not (engine.shape.mixed or engine.goal.week)
        self._levels = engine.goal.tours == "optimal" and engine.goal.measure.bounds != "above"
        self._curves: dict[int, Curve] = {}
        self.jobs = np.zeros(count, [(name, float) for name in _JOB])
        self.plans = np.tile(engine.first_plan, (count, 1, 1))
        self.penalties = self._usual_penalties(np.full(count, np.inf)).copy()

    def restore(self, state: dict[str, ndarray]) -> None:
        if len(state["jobs"]) == len(self.jobs):  # else the devices changed, and chains start anew
            jobs = require_fields(state["jobs"], self.jobs.dtype)  # older jobs have no level
            super().restore(state | {"jobs": jobs})

    def ask(self, round: Round) -> tuple[Row, ndarray]:
        parameters, jobs, count = self.parameters, self.jobs, len(self.jobs)
        scarcity = max(_AMPLE * self.engine.tasks / round.planned, 1)
        cost_phase = min(parameters.cost_share * scarcity, max(parameters.cost_share, 0.6))
        for_cost = round.progress < cost_phase or not len(self.archive)
        share = 1 if count == self._longs else 0.9 if for_cost else parameters.long_share
        steps = np.full(count, float(round.steps))
        steps[: self._longs] *= share
        steps[self._longs :] *= (1 - share) * self._longs / max(count - self._longs, 1)
        steps = np.ceil(steps)
        cost_steps = (cost_phase - round.progress) * round.planned * share
        self._curves.clear()
        for lane in np.flatnonzero(jobs["done"] >= jobs["length"]).tolist():
            if lane >= self._longs:
                self._pose_bound(lane, round.rng, steps[lane])
            elif cost_steps > steps[lane] / 2 or not len(self.archive):
                length = max(cost_steps, 0.02 * round.planned * share, steps[lane])
                self._pose_cost(lane, round.rng, length)
            else:
                length = parameters.long_steps * self.engine.tasks * round.rng.uniform(0.5, 1.5)
                length = min(length, min(1 - round.progress, 0.12) * round.planned * share)
                whole_rounds = max(np.round(length / steps[lane]), 2)
                self._pose_bound(lane, round.rng, whole_rounds * steps[lane])
        # A job ends with a whole round, or its device would wait for the others.
        rounds_left = np.maximum(np.round((jobs["length"] - jobs["done"]) / steps), 1)
        jobs["length"] = jobs["done"] + rounds_left * steps
        return self._rows(steps, round.rng), self.plans

    def tell(self, round: Round, rows: Row, improved: Improved) -> None:
        usual = self._usual_penalties(rows.epsilon)
        self.plans = improved.plans
        self.penalties = np.clip(as_table(improved.penalties), usual / 30, usual * 100)
        self.jobs["done"] += rows.steps
        if not self.harvesting:
            self.archive.offer(self.plans[self.jobs["done"] >= self.jobs["length"]])

    def aim(self, curve: Curve, long: bool, rng: np.random.Generator) -> Aim:
        epsilon, weight = aim(curve, self._floor, long, self.parameters, rng)
        return Aim(self._just_below(epsilon, curve), weight)

    def _just_below(self, balance: float, curve: Curve) -> float:
        hair = 1e-5 * abs(curve.balance[0]) + 2 * self.engine.units.grain
        return max(balance - hair, self._floor)

    def _usual_penalties(self, epsilons: ndarray) -> ndarray:
        return np.broadcast_to(as_table(self.engine.penalties(epsilons)), (len(epsilons), 4))

    def _rows(self, steps: ndarray, rng: np.random.Generator) -> Row:
        parameters, engine, jobs, goal = self.parameters, self.engine, self.jobs, self.engine.goal
        cooling = np.minimum(parameters.cold * engine.link / jobs["hot"], 1)
        # Stern multipliers would freeze the first structure that is feasible.
        mild = jobs["done"] + steps / 2 < jobs["mild"]
        pressure = parameters.pressure * (1 if goal.week else engine.route_count)
        self.penalties[mild] = self._usual_penalties(jobs["epsilon"][mild]) * [1, 1, 3, pressure]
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
            tidy=tempted & (goal.tours != "any"),
            **objective,
        )

    def _pose(self, lane: int, heat: float, length: float, **more: float) -> None:
        engine = self.engine
        job = {"epsilon": np.inf, "drivers": engine.shape.days, "vehicles": engine.vehicles}
        job |= {"hot": heat * engine.link, "length": length} | more
        self.jobs[lane] = tuple(job.get(name, 0) for name in _JOB)

    def _pose_cost(self, lane: int, rng: np.random.Generator, length: float) -> None:
        """In a week, every other chain seeks the cheapest plan with one driver a customer."""
        drivers = 1 if lane % 2 else self.engine.shape.days
        heat = self.parameters.cost_heat * min(1, length / (300 * self.engine.tasks)) ** 0.5
        self._pose(lane, heat, length, drivers=drivers)
        if len(self.archive):
            self._start(lane, rng, np.inf, drivers)

    def _pose_bound(self, lane: int, rng: np.random.Generator, length: float) -> None:
        parameters, engine, long = self.parameters, self.engine, lane < self._longs
        # A chain may heat a plan only as far as it has the steps to cool it again.
        effort = length / engine.tasks
        heat = parameters.short_heat * min(1, effort / 2)
        heat = parameters.long_heat * min(1, effort / 150) if long else heat
        heat *= 10 ** -rng.uniform(0, 0.7)
        # With steps to spare, some chains leap much farther, to plans that are unlike the known.
        boldness = min(effort / (400 if long else 2), 30) ** rng.random()
        heat *= max(boldness, 1)
        if not len(self.archive):
            return self._pose(lane, heat, length)
        levels = self.archive.points[:, DRIVERS].max() + (rng.random() < 0.2)
        drivers = int(rng.integers(min(levels, engine.shape.days))) + 1
        if self._levels and rng.random() < parameters.level_share:
            return self._pose_level(lane, rng, heat, length)
        epsilon, weight = self.aim(self._curve(drivers), long, rng)
        bound, mild = np.inf if weight else epsilon, parameters.mild_share * length * long
        self._pose(lane, heat, length, epsilon=bound, weight=weight, drivers=drivers, mild=mild)
        self._start(lane, rng, epsilon, drivers)
        self.penalties[lane, 3] *= 1 if long else 30 ** rng.random()
        holds = rng.random() < parameters.fleet_share * (1 if long else 0.3)
        if holds and self._alike and engine.goal.idle != "forbid":
            self._hold_fleet(lane, rng)

    def _pose_level(self, lane: int, rng: np.random.Generator, heat: float, length: float) -> None:
        """With no detours, the fairest plans may lie far above the rest, where no descent goes."""
        _, cost, balance = curve = self._curve(1)
        level = rng.uniform(cost[0], max(_DEAREST * cost[0], 1.1 * cost[-1]))
        epsilon = self._just_below(balance[np.searchsorted(cost, level, "right") - 1], curve)
        self._pose(lane, heat, length, epsilon=epsilon, level=level)
        self._start(lane, rng, epsilon, 1)

    def _curve(self, drivers: int) -> Curve:
        if drivers not in self._curves:
            self._curves[drivers], self._floor = (
                Curve.of(self.archive.points, drivers),
                self.floor(),
            )
        return self._curves[drivers]

    def _start(self, lane: int, rng: np.random.Generator, epsilon: float, drivers: int) -> None:
        engine, archive, curve = self.engine, self.archive, self._curve(drivers)
        at = int(np.searchsorted(-curve.balance, -epsilon)) - (rng.random() < 0.5)
        if lane < self._longs and rng.random() < self.parameters.far_share:
            at -= int(at * rng.random())
        start = curve.indices[min(max(at, 0), len(curve.indices) - 1)]
        plan, penalties = archive.plans[start], as_table(engine.penalties(epsilon))
        learnt = self.penalties[lane % self._longs]
        penalties[:2] = np.sqrt(learnt[:2] * penalties[:2])
        if not self.parameters.warm_start:
            plan = engine.first_plan
        elif archive.points[start, DRIVERS] > drivers == 1:  # build it customer by customer
            plan = self.unbuilt(1, rng)[0]
            plan[0] = np.argsort(engine.goal.instance.tasks.ids, kind="stable")
            penalties[2] *= 30
        elif self._alike and rng.random() < self.parameters.crossover_share:
            running = self.plans[rng.integers(self._longs)]
            stored = rng.random() < 0.5 or running[1, 0] < 0
            father = archive.plans[rng.integers(len(archive))] if stored else running
            region = engine.geometry.neighbours[rng.integers(engine.tasks), : rng.integers(1, 24)]
            plan = graft(plan, father, region, engine.vehicles)
        self.plans[lane], self.penalties[lane] = plan, penalties

    def _hold_fleet(self, lane: int, rng: np.random.Generator) -> None:
        """A tight bound is quickest met by one more route, which is seldom the cheapest way."""
        engine, plan, instance = self.engine, self.plans[lane], self.engine.goal.instance
        if plan[1, -1] < 0:
            return
        used, usual = (np.count_nonzero(np.diff(p[1])) + 1 for p in (plan, self.archive.plans[0]))
        possible = used - 1 >= instance.tasks.demand.sum() / instance.fleet.capacity[0]
        fewer = possible and rng.random() < (0.7 if used > usual else 0.2)
        plan, routes = on_first_vehicles(plan, int(fewer), rng)
        if routes * engine.shape.route_tasks >= engine.tasks:
            self.plans[lane], self.jobs["vehicles"][lane] = plan, routes

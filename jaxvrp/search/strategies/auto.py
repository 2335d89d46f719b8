"""The default: annealing chains on bounds drawn along the front, started from the archive.

Long chains run for many rounds from a high temperature and find new families of plans. Short
chains last one round and fill in the front around the plans already known.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy import ndarray

from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import BALANCE, COST, DRIVERS
from jaxvrp.search.engine import Engine, Improved
from jaxvrp.search.regrouping import graft, on_first_vehicles
from jaxvrp.search.strategies.base import Round, Strategy, as_faults, as_table
from jaxvrp_kernels.penalty import Row

if TYPE_CHECKING:
    from jaxvrp.settings import Settings

_JOB = [
    (name, float)
    for name in ("epsilon", "drivers", "weight", "hot", "length", "done", "vehicles", "relaxed")
]
_AMPLE = 6000  # steps a task, with which the cost phase needs no more than its usual share


class Auto(Strategy):
    SAVED = ("jobs", "plans", "penalties")

    def __init__(self, engine: Engine, archive: Archive, settings: "Settings") -> None:
        super().__init__(engine, archive, settings)
        self.parameters, self.harvesting = settings.auto, settings.auto.harvest
        self._lanes = engine.batch // 2 if engine.masked else engine.devices.count
        shorts = min(self.parameters.short_chains * self._lanes, engine.batch - self._lanes)
        count = self._lanes + (shorts if self.parameters.long_share < 1 else 0)
        self._alike = not (engine.shape.mixed or engine.goal.week or engine.goal.idle == "forbid")
        self.jobs = np.zeros(count, _JOB)
        self.plans = np.tile(engine.first_plan, (count, 1, 1))
        self.penalties = np.tile(as_table(engine.penalties(np.inf)), (count, 1))

    def restore(self, state: dict[str, ndarray]) -> None:
        if len(state["jobs"]) == len(self.jobs):  # else the devices changed, and chains start anew
            super().restore(state)

    def ask(self, round: Round) -> tuple[Row, ndarray]:
        parameters, engine, jobs = self.parameters, self.engine, self.jobs
        long = np.arange(len(jobs)) < self._lanes
        cost_share = np.clip(
            parameters.cost_share * _AMPLE * engine.tasks / round.planned,
            parameters.cost_share,
            0.6,
        )
        for_cost = not len(self.archive) or round.progress < cost_share * (
            parameters.cost_share > 0
        )
        share = 1 if long.all() else 0.9 if for_cost else parameters.long_share
        steps = (
            np.where(long, share, (1 - share) * self._lanes / max((~long).sum(), 1)) * round.steps
        )
        steps = np.full(len(jobs), round.steps) if engine.masked else np.ceil(steps)
        left = max(1 - round.progress, 0) * round.planned * share
        for lane in np.flatnonzero(jobs["done"] >= jobs["length"]):
            if (
                long[lane]
                and for_cost
                and (lane % 2 == 0 or not engine.goal.week or len(self.archive))
            ):
                length = max(cost_share - round.progress, 0.02) * round.planned * share
                self._pose_cost(lane, round.rng, max(length, steps[lane]))
            else:
                length = parameters.long_steps * engine.tasks * round.rng.uniform(0.5, 1.5)
                length = min(length, left, 0.1 * round.planned) if long[lane] else 0
                self._pose_bound(lane, round.rng, max(length, steps[lane]), bool(long[lane]))
        steps = np.minimum(steps, np.ceil(jobs["length"] - jobs["done"]))
        cold = np.minimum(parameters.cold * engine.link, jobs["hot"])

        def temperature(done: ndarray) -> ndarray:
            return jobs["hot"] * (cold / jobs["hot"]) ** (done / jobs["length"])

        # While a long chain is hot its multipliers stay mild, and a short route pays no more than
        # a detour would cost. Stern ones would freeze the first structure that is feasible.
        relaxed = long & (jobs["done"] < jobs["relaxed"] * jobs["length"])
        usual = np.broadcast_to(as_table(engine.penalties(jobs["epsilon"])), (len(jobs), 4))
        mild = usual * [
            parameters.mild_load,
            parameters.mild_load,
            3,
            engine.route_count * parameters.mild_balance,
        ]
        self.penalties[relaxed] = mild[relaxed]
        two_sided = engine.goal.balance == "range" and not engine.goal.week
        lenience = np.where(
            relaxed & two_sided, np.minimum(parameters.shortfall * usual[:, 3] / mild[:, 3], 1), 1
        )
        weighted = jobs["weight"] > 0
        columns = self.tchebycheff(jobs["weight"])
        columns = {k: np.where(weighted, v, k == "cost_slope") for k, v in columns.items()}
        if len(self.archive):
            columns["ideal_cost"] = self.scales()[0][COST]
        plain = ~weighted & (jobs["epsilon"] == np.inf)
        rows = engine.rows(
            len(jobs),
            round.rng,
            epsilon=jobs["epsilon"],
            drivers=jobs["drivers"],
            vehicles=jobs["vehicles"],
            penalties=as_faults(self.penalties),
            lenience=lenience,
            adaptation=0.3 * ~relaxed,
            feasible_share=parameters.feasible_share,
            hot=temperature(jobs["done"]),
            cold=temperature(jobs["done"] + steps),
            steps=steps,
            move_share=parameters.move_share,
            removals=parameters.removals,
            tidy=(engine.goal.tours != "any") & (~plain | (engine.goal.tours == "optimal")),
            **columns,
        )
        return rows, self.plans

    def tell(self, round: Round, rows: Row, improved: Improved) -> None:
        usual = as_table(self.engine.penalties(rows.epsilon))
        self.plans = improved.plans
        self.penalties = np.clip(as_table(improved.penalties), usual / 30, usual * 100)
        self.jobs["done"] += rows.steps
        if not self.harvesting:
            self.archive.offer(self.plans[self.jobs["done"] >= self.jobs["length"]])

    def _pose_cost(self, lane: int, rng: np.random.Generator, length: float) -> None:
        """In a week, every other lane seeks the cheapest plan with one driver a customer."""
        engine = self.engine
        drivers = 1 if lane % 2 else engine.shape.days
        heat = self.parameters.cost_heat * min(1, length / (300 * engine.tasks)) ** 0.5
        self.jobs[lane] = (np.inf, drivers, 0, heat * engine.link, length, 0, engine.vehicles, 0)
        if len(self.archive):
            self._start(lane, rng, np.inf, drivers)

    def _pose_bound(self, lane: int, rng: np.random.Generator, length: float, long: bool) -> None:
        parameters, engine = self.parameters, self.engine
        heat = (parameters.long_heat if long else parameters.short_heat) * 10 ** -rng.uniform(
            0, 0.7
        )
        heat *= (
            min(1, length / (100 * engine.tasks)) ** 0.5
            if long
            else min(1, length / engine.tasks / 2)
        )
        if not len(self.archive):
            self.jobs[lane] = (
                np.inf,
                engine.shape.days,
                0,
                heat * engine.link,
                length,
                0,
                engine.vehicles,
                0,
            )
            return
        levels = min(
            self.archive.points[:, DRIVERS].max() + (rng.random() < 0.2), engine.shape.days
        )
        drivers = rng.integers(levels) + 1
        epsilon, weight = self.target(rng, drivers, long)
        self.jobs[lane] = (
            np.inf if weight else epsilon,
            drivers,
            weight,
            heat * engine.link,
            length,
            0,
            engine.vehicles,
            parameters.relaxed * (rng.random() < parameters.relaxed_share),
        )
        self._start(lane, rng, epsilon, drivers)
        if rng.random() < parameters.fleet_share * (1 if long else 0.3) and self._alike:
            self._hold_fleet(lane, rng)

    def _hold_fleet(self, lane: int, rng: np.random.Generator) -> None:
        """A tight bound is quickest met by one more route, which is seldom the cheapest way."""
        engine, plan = self.engine, self.plans[lane]
        instance, used = engine.goal.instance, len(np.unique(plan[1]))
        possible = used - 1 >= instance.tasks.demand.sum() / instance.fleet.capacity[0]
        chance = 0.7 if used > len(np.unique(self.archive.plans[0][1])) else 0.2
        plan, routes = on_first_vehicles(plan, int(possible and rng.random() < chance), rng)
        if routes * engine.shape.route_tasks >= engine.tasks:
            self.plans[lane], self.jobs["vehicles"][lane] = plan, routes

    def target(self, rng: np.random.Generator, drivers: int, long: bool) -> tuple[float, float]:
        """A bound on balance; and a weight on cost, if the chain is to use that instead."""
        points, luck = self._front(drivers)[1], rng.random()
        cost, balance = points[:, COST], points[:, BALANCE]
        floor, hair = self.floor(), 1e-5 * abs(balance).max() + 8 / self.engine.units.balance
        if luck < 0.08:
            return np.inf, 0
        if luck < 0.16:
            return max(balance[-1] - (balance[-1] - floor) * rng.uniform(0, 0.5) - hair, floor), 0
        if long and rng.random() < self.parameters.fair_share:
            return floor + (balance[0] - floor) * rng.random() ** 2 * 0.7, 0
        if not long and not self.engine.goal.week and rng.random() < self.parameters.weighted_share:
            (ideal, extent), at = self.scales(), rng.integers(len(points))
            gaps = (points[at, :2] - ideal) / extent
            return balance[at], np.clip(gaps[BALANCE] / gaps.sum(), 0.02, 0.98)
        if rng.random() < self.parameters.rectangle_share and len(points) > 1:
            areas = np.diff(cost) * -np.diff(balance)
            at = rng.choice(len(areas), p=areas / areas.sum())
            return balance[at] - hair - rng.random() * (balance[at] - balance[at + 1]), 0
        # Evenly along the front as a plot shows it, so that both of its arms get their turn.
        steps = np.diff(cost) / max(np.ptp(cost), 1e-9) - np.diff(balance) / max(
            np.ptp(balance), 1e-9
        )
        along = np.append(0, np.cumsum(steps))
        return max(np.interp(rng.random() * along[-1], along, balance) - hair, floor), 0

    def _front(self, drivers: float) -> tuple[ndarray, ndarray]:
        """Indices and points of the plans that are best with so many drivers, or the fewest known."""
        points = self.archive.points
        if not self.engine.goal.week:
            return np.arange(len(points)), points
        within = np.flatnonzero(points[:, DRIVERS] <= max(drivers, points[:, DRIVERS].min()))
        balance = points[within, BALANCE]
        within = within[balance < np.minimum.accumulate(np.append(np.inf, balance[:-1]))]
        return within, points[within]

    def _start(self, lane: int, rng: np.random.Generator, epsilon: float, drivers: int) -> None:
        engine, (indices, points) = self.engine, self._front(drivers)
        at = np.searchsorted(-points[:, BALANCE], -epsilon) - (rng.random() < 0.5)
        at -= int(
            at * rng.random() * (lane < self._lanes and rng.random() < self.parameters.far_share)
        )
        plan = self.archive.plans[indices[np.clip(at, 0, len(indices) - 1)]]
        learnt = np.exp(np.log(self.penalties[: self._lanes]).mean(axis=0))
        self.penalties[lane] = as_table(engine.penalties(epsilon))
        self.penalties[lane, :2] = np.sqrt(learnt * self.penalties[lane])[:2]
        if not self.parameters.warm_start:
            plan = engine.first_plan
        elif points[:, DRIVERS].min() > drivers == 1:
            plan = self.unbuilt(1, rng)[0]
            plan[0] = np.argsort(engine.goal.instance.tasks.ids, kind="stable")
            self.penalties[lane, 2] *= 30
        elif rng.random() < self.parameters.crossover_share and not (
            engine.shape.mixed or engine.goal.week
        ):
            others = [
                self.archive.plans[rng.integers(len(self.archive))],
                self.plans[rng.integers(self._lanes)],
            ]
            father = others[rng.integers(2)]
            region = engine.geometry.neighbours[rng.integers(engine.tasks), : rng.integers(1, 24)]
            plan = graft(plan, father, region, engine.vehicles) if father[1, 0] >= 0 else plan
        self.plans[lane] = plan

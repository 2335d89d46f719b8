"""The engine: it improves one plan for each subproblem, all of them as one batch.

Strategies speak in the instance's units. The engine converts to the kernels' and back.
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import Goal
from jaxvrp.search.clock import Clock
from jaxvrp.search.encoding import Encoding, most_tasks_a_route, shape_of
from jaxvrp.search.first_plan import fitted, vehicle_slots
from jaxvrp.search.geometry import survey
from jaxvrp.search.programs import program
from jaxvrp.search.runtime import Devices
from jaxvrp.search.savings import savings_routes
from jaxvrp.search.staircase import staircase
from jaxvrp.search.units import choose_units
from jaxvrp_kernels.batch import reap, run_chains
from jaxvrp_kernels.genetic import breed
from jaxvrp_kernels.moves import Move
from jaxvrp_kernels.penalty import Faults, Row, Verdict, pack
from jaxvrp_kernels.problem import NEIGHBOURS


class Improved(NamedTuple):
    """Where each chain ended, and the plans met on the way that beat the archive."""

    plans: ndarray
    verdicts: Verdict
    penalties: Faults
    steps: ndarray
    harvest: ndarray


class Engine:
    def __init__(
        self, goal: Goal, devices: Devices, chains: int | None = None,
        least_vehicles: int = 0, clock: Clock | None = None,
    ) -> None:  # fmt: skip
        self.goal, self.devices, self.tasks = goal, devices, len(goal.instance.tasks)
        self._clock = clock or Clock()
        self.geometry = survey(goal.instance, NEIGHBOURS)
        routes = savings_routes(goal.instance, self.geometry.neighbours)
        self.vehicles = max(vehicle_slots(goal, routes), least_vehicles)
        self.shape = shape_of(goal, self.vehicles)
        self.first_plan, self.route_count = self.fit(routes), min(len(routes), self.vehicles)
        travel, tasks = goal.instance.travel, goal.instance.tasks
        near = self.geometry.neighbours[:, : min(6, max(self.tasks - 1, 1))]
        nearby = (
            travel.distance(tasks.exit[:, None], tasks.entry[near]).mean() + tasks.length.mean()
        )
        self.link = nearby + 0.02 * self.geometry.remoteness.mean() or 1.0  # a typical leg
        self.units = choose_units(goal, self.geometry.longest, self.link)
        self.encoding = Encoding(goal, self.geometry, self.units, self.shape, self.vehicles)
        self.batch = devices.count * (chains or self._chains_a_device())
        self.steps, self.device_seconds, self.compile_seconds = 0, 0.0, 0.0
        self._programs: dict[Callable[..., Any], Any] = {}
        self.retarget(goal)

    def retarget(self, goal: Goal) -> None:
        self.goal = self.encoding.goal = goal
        self._problem = self.devices.put(self.encoding.problem())

    def _chains_a_device(self) -> int:
        return 16 if self.shape.tasks <= 1024 else 4

    def fit(self, routes: list[list[int]]) -> ndarray:
        return fitted(self.goal, routes, self.vehicles, self.shape.route_tasks)

    def rows(self, count: int, rng: np.random.Generator, **given: Any) -> Row:
        """`count` subproblems that minimise cost and do nothing, but for the `given` columns."""
        columns: dict[str, Any] = dict.fromkeys(Row._fields, 0.0) | {
            "seed": rng.integers(2**31, size=count),
            "epsilon": np.inf,
            "drivers": self.shape.days,
            "vehicles": self.vehicles,
            "cost_slope": 1.0,
            "penalties": self.penalties(given.get("epsilon", np.inf)),
            "lenience": 1.0,
            "adaptation": 0.3,
            "feasible_share": 0.4,
            "hot": 1e-4 * self.link,
            "cold": 1e-4 * self.link,
            "moves": (1 << len(Move)) - 1,
            "reach": 2,
            "removals": 10,
            "tidy": self.goal.tours != "any",
        }
        return jax.tree.map(lambda v: np.full(count, v, float), Row(**(columns | given)))

    def penalties(self, epsilon: Any) -> Faults:
        """Multipliers to start from, in cost a unit of excess."""
        goal, units, demand = self.goal, self.units, self.goal.instance.tasks.demand
        work = units.workload / units.cost
        if not (goal.week or goal.measure.extremal):
            # Price the measure by how far routes must spread to change it by one.
            mean = (
                self.link * self.tasks / self.route_count + self.geometry.remoteness.mean()
            ) / work
            pattern = mean * np.linspace(0.95, 1.05, max(self.route_count, 2))
            typical = goal.measure.of(pattern, pattern > 0, mean)
            size = np.clip(epsilon / typical, 0.01, 100) ** (1 / max(goal.measure.power, 1) - 1)
            work = work * 0.1 * mean / typical * size
        load = 3 * self.link / (demand.mean() or 1)
        return Faults(load, 2 * units.time / units.cost, 3 * self.link, work)

    def improve(self, rows: Row, plans: ndarray, archive: Archive | None = None) -> Improved:
        """Run a chain from each plan. Without an `archive` to beat, nothing is harvested."""
        to_beat = self.devices.put(staircase(archive, self.shape.days, self.units))
        batched = (self._encoded(rows), self.encoding.starts(plans))
        outcomes = self._run(run_chains, (self._problem, to_beat), batched)
        by_chain = [outcome._replace(harvest=None, harvested=None) for outcome in outcomes]
        ends, units = self._joined(by_chain, len(plans)), self.units
        self.steps += int(ends.steps.sum())
        found = np.concatenate([o.harvested[o.harvest.gain > 0] for o in outcomes])
        excess = Faults(
            *(e / unit for e, unit in zip(ends.verdict.excess, units.faults, strict=True))
        )
        cost, balance = ends.verdict.cost / units.cost, ends.verdict.balance / units.balance
        prices = (
            p * unit / units.cost for p, unit in zip(ends.penalties, units.faults, strict=True)
        )
        verdicts = Verdict(cost, balance, ends.verdict.drivers, excess)
        return Improved(
            self.encoding.plans(ends.last),
            verdicts,
            Faults(*prices),
            ends.steps,
            self.encoding.plans(found),
        )

    def breed(self, rows: Row, mothers: ndarray, fathers: ndarray) -> ndarray:
        """A child of each pair of plans, by order crossover and SPLIT."""
        widest = max(most_tasks_a_route(self.goal), -(-self.tasks // self.vehicles))
        widest = min(max(1 << (widest - 1).bit_length(), 16), self.shape.route_tasks)
        batched = (self._encoded(rows), self.encoding.ports(mothers), self.encoding.ports(fathers))
        children = self._run(breed, (self._problem,), batched, widest=widest)
        return self.encoding.paired(*self._joined(children, len(mothers)))

    def _run(
        self, kernel: Callable[..., Any], common: tuple, batched: tuple, **static: int
    ) -> list[Any]:
        """Deal the rows out to the devices in turn, and fill the last call with idle copies."""
        count, results = len(batched[0]) - 1, []
        dealt = np.arange(self.batch).reshape(-1, self.devices.count).T.ravel()
        try:
            for first in range(0, count, self.batch):
                picks = first + dealt
                rows = batched[0][np.minimum(picks, count)]
                rest = jax.tree.map(lambda a, at=picks % count: a[at], batched[1:])
                result = self._call(
                    kernel, common, self.devices.put((rows, *rest), shared_out=True), static
                )
                if kernel is run_chains:
                    result = self._call(reap, common[:1], (result,), {})
                results.append(jax.tree.map(np.asarray, result))
            return results
        except (jax.errors.JaxRuntimeError, ValueError) as error:
            self.devices.check_lost(error)
            if "RESOURCE_EXHAUSTED" not in str(error):
                raise
            chains = self.batch // self.devices.count
            raise InputError(
                f"The device ran out of memory with {chains} chains; try --chains "
                f"{max(chains // 2, 1)}, or close other programs that use it."
            ) from None

    def _call(
        self, kernel: Callable[..., Any], common: tuple, batched: tuple, static: dict[str, int]
    ) -> Any:
        started = time.monotonic()
        if kernel not in self._programs:
            self._programs[kernel] = self._clock.wait_for(
                lambda: program(kernel, self.devices, common, batched, **static)
            )
            self.devices.agree([0])  # waiting for a slower compiler elsewhere is no part of a round
        ready = time.monotonic()
        result = jax.block_until_ready(self._programs[kernel](*common, *batched))
        self.compile_seconds += ready - started
        self.device_seconds += time.monotonic() - ready
        return result

    def _joined(self, results: list[Any], count: int) -> Any:
        back = np.arange(self.batch).reshape(self.devices.count, -1).T.ravel()
        return jax.tree.map(
            lambda *parts: np.concatenate([p[back] for p in parts])[:count], *results
        )

    def _encoded(self, rows: Row) -> ndarray:
        """The packed rows, and behind them an idle one that fills up a call."""
        cost, balance = self.units.cost, self.units.balance
        factors = dict.fromkeys(("ideal_cost", "hot", "cold"), cost)
        factors |= {"epsilon": balance, "ideal_balance": balance}
        factors |= dict.fromkeys(("balance_slope", "balance_weight"), cost / balance)
        prices = (
            p * cost / unit for p, unit in zip(rows.penalties, self.units.faults, strict=True)
        )
        scaled = {name: getattr(rows, name) * factor for name, factor in factors.items()}
        table = pack(rows._replace(penalties=Faults(*prices), **scaled))
        return np.pad(table, [(0, 1), (0, 0)])

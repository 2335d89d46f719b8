"""The engine: it improves one plan for each subproblem, all of them as one batch.

Strategies speak in the instance's units. The engine converts to the kernels' and back.
"""

from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy import ndarray

from jaxvrp.engine.calls import Calls
from jaxvrp.engine.clock import Clock
from jaxvrp.engine.dealing import deal, in_order, linked_round
from jaxvrp.engine.encoding import Encoding, most_tasks_a_route, shape_of, wide_shape_of
from jaxvrp.engine.geometry import survey
from jaxvrp.engine.runtime import Devices
from jaxvrp.engine.staircase import staircase
from jaxvrp.engine.teams import Busy, Meanwhile, wide_round
from jaxvrp.engine.units import choose_units
from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import Goal
from jaxvrp.search.first_plan import fitted, vehicle_slots
from jaxvrp.search.savings import savings_routes
from jaxvrp_kernels.balance.penalty import Faults, Row, Verdict
from jaxvrp_kernels.operators import Move, Start
from jaxvrp_kernels.population.genetic import BREED
from jaxvrp_kernels.population.harvest import Staircase
from jaxvrp_kernels.problem import NEIGHBOURS, Problem

# Positions of all wide chains on a device. With these, a chain takes some thousand steps a second.
_GPU_POSITIONS, _CPU_POSITIONS = 2**20, 2**13
_MOST_GPU_CHAINS, _MOST_CPU_CHAINS = 4096, 32
_ROWS_A_CALL = 16  # of a device, for the methods that pose as many as they are told to


class Improved(NamedTuple):
    """Where each chain ended, and the plans met on the way that beat the archive."""

    plans: ndarray
    verdicts: Verdict
    penalties: Faults
    steps: ndarray
    harvest: ndarray


class Engine:
    def __init__(
        self, goal: Goal, devices: Devices, chains: int | None = None, form: str = "linked",
        least_vehicles: int = 0, clock: Clock | None = None,
    ) -> None:  # fmt: skip
        self.goal, self.tasks, self._clock = goal, len(goal.instance.tasks), clock or Clock()
        self.geometry = survey(goal.instance, NEIGHBOURS)
        routes = savings_routes(goal.instance, self.geometry.neighbours)
        self.vehicles = max(vehicle_slots(goal, routes), least_vehicles)
        self.route_count = min(len(routes), self.vehicles)
        self._longest_route = max(*map(len, routes), -(-self.tasks // self.vehicles))
        travel, tasks = goal.instance.travel, goal.instance.tasks
        near = self.geometry.neighbours[:, : min(6, max(self.tasks - 1, 1))]
        gaps = travel.deterrent(tasks.exit[:, None], tasks.entry[near])
        roads = gaps[gaps <= goal.instance.reach[0]]
        nearby = (roads.mean() if roads.size else 0) + tasks.length.mean()
        self.link = nearby + 0.02 * self.geometry.remoteness.mean() or 1.0  # a typical leg
        self.units = choose_units(goal, self.geometry.longest, self.link)
        self.beside: Engine | None = None  # the one on the cores, where this one has GPUs
        self.meanwhile: Meanwhile | None = None  # what the host does during each wide round
        self.note = ""
        self._take(devices, form, chains)
        self.first_plan = self.fit(routes)

    def on_cores(self, devices: Devices) -> "Engine":
        """The same engine in the linked form."""
        other = copy(self)
        other._take(devices, "linked", None)
        return other

    def _take(self, devices: Devices, form: str, chains: int | None) -> None:
        goal, self.devices, self.form, self.wide = self.goal, devices, form, form == "wide"
        self.shape = (
            wide_shape_of(goal, self.vehicles, self._longest_route)
            if self.wide
            else shape_of(goal, self.vehicles)
        )
        self.encoding = Encoding(goal, self.geometry, self.units, self.shape, self.vehicles)
        self.chains = chains or self._usual_chains()  # of a device
        self.batch = devices.count * (min(self.chains, _ROWS_A_CALL) if self.wide else self.chains)
        self.calls = Calls(devices, self._clock, self.chains)
        self.steps, self._waited = 0, 0.0
        self.retarget(goal)

    def _usual_chains(self) -> int:
        if not self.wide:
            return 16 if self.shape.tasks <= 1024 else 4
        on_cpu = self.devices.platform == "cpu"
        fitting = (_CPU_POSITIONS if on_cpu else _GPU_POSITIONS) // self.shape.nodes
        most = _MOST_CPU_CHAINS if on_cpu else _MOST_GPU_CHAINS
        return min(1 << max(fitting, 2).bit_length() - 1, most)

    def retarget(self, goal: Goal) -> None:
        self.goal = self.encoding.goal = goal
        self._problem = self.devices.put(self.encoding.problem())
        if self.beside:
            self.beside.retarget(goal)

    @property
    def idle_seconds(self) -> float:
        """Spent compiling or waiting for the cores beside, which tells nothing of the speed."""
        return self.calls.compile_seconds + self._waited

    def leverage(self, rows: int) -> float:
        """About how many steps of a lone chain one step of a row's team is worth."""
        return max(self.chains * self.devices.count / rows, 1) ** 0.5 if self.wide else 1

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
            "mating": 1.0,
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

    def improve(
        self, rows: Row, plans: ndarray, archive: Archive | None = None,
        prepare: Callable[[], None] = lambda: None,
    ) -> Improved:  # fmt: skip
        """Run each row from its plan. Without an `archive` to beat, nothing is harvested.

        The wide form calls `prepare` while the device runs.
        """

        def meanwhile(busy: Busy) -> None:
            prepare()
            if self.meanwhile:
                self.meanwhile(busy)
                self._waited += busy.seconds_since_end()

        given = (self.calls, *self.arguments(rows, plans, archive))
        ends = wide_round(*given, self.tasks, meanwhile) if self.wide else linked_round(*given)
        units, self.steps = self.units, self.steps + ends.all_steps
        excess = Faults(
            *(e / unit for e, unit in zip(ends.verdicts.excess, units.faults, strict=True))
        )
        cost, balance = ends.verdicts.cost / units.cost, ends.verdicts.balance / units.balance
        prices = (
            p * unit / units.cost for p, unit in zip(ends.penalties, units.faults, strict=True)
        )
        verdicts = Verdict(cost, balance, ends.verdicts.drivers, excess)
        tours, harvest = self.encoding.plans(ends.tours), self.encoding.plans(ends.harvested)
        return Improved(tours, verdicts, Faults(*prices), ends.steps, harvest)

    def arguments(
        self, rows: Row, plans: ndarray, archive: Archive | None
    ) -> tuple[Problem, Staircase, Row, Start]:
        """A round as the kernels take it."""
        to_beat = self.devices.put(staircase(archive, self.shape.days, self.units))
        return self._problem, to_beat, self._encoded(rows), self.encoding.starts(plans)

    def breed(self, rows: Row, mothers: ndarray, fathers: ndarray) -> ndarray:
        """A child of each pair of plans, by order crossover and SPLIT."""
        widest = max(most_tasks_a_route(self.goal), -(-self.tasks // self.vehicles))
        widest = min(max(1 << (widest - 1).bit_length(), 16), self.shape.route_tasks)

        def call(batched: tuple) -> Any:
            return self.calls.run(BREED, (self._problem,), batched, widest=widest)

        parents = (self.encoding.ports(mothers), self.encoding.ports(fathers))
        children = deal(self.calls, self.batch, self._encoded(rows), parents, call)
        return self.encoding.paired(*in_order(self.calls, self.batch, children, len(mothers)))

    def _encoded(self, rows: Row) -> Row:
        cost, balance = self.units.cost, self.units.balance
        factors = dict.fromkeys(("ideal_cost", "hot", "cold"), cost)
        factors |= {"epsilon": balance, "ideal_balance": balance}
        factors |= dict.fromkeys(("balance_slope", "balance_weight"), cost / balance)
        prices = (
            p * cost / unit for p, unit in zip(rows.penalties, self.units.faults, strict=True)
        )
        scaled = {name: getattr(rows, name) * factor for name, factor in factors.items()}
        return rows._replace(penalties=Faults(*prices), **scaled)

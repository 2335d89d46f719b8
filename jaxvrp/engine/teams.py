"""A round of the wide form. Each row gets a team of chains, and hears from the best of them."""

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.engine import processes
from jaxvrp.engine.calls import Calls
from jaxvrp.engine.clock import in_background
from jaxvrp.engine.dealing import Ends, steps_a_call
from jaxvrp_kernels.balance.penalty import Faults, Row, Verdict, fitness, pack
from jaxvrp_kernels.operators import UNPLACED, Move, Start
from jaxvrp_kernels.population.harvest import Harvest, Staircase
from jaxvrp_kernels.population.selection import Seats
from jaxvrp_kernels.problem import Problem, Shape
from jaxvrp_kernels.trees import map_leaves
from jaxvrp_kernels.wide.batch import (
    GATHER_IN,
    HAND_OVER,
    SEARCH,
    SEARCH_REGIONS,
    Orders,
    Population,
    Yield,
)
from jaxvrp_kernels.wide.chain import Found, Progress, Recipe
from jaxvrp_kernels.wide.plan import cell, filler

BLOCK = 16  # steps between two meetings of chains; meeting twice as often gains nothing
_STEPS_A_MOVE = 6  # linked move steps that one wide move stands for
_ROOM = 1.25  # a ruin's most tasks by its mean
_BATCHES_A_TASK = 2 * len(Move)  # steps of a linked descent that one wide step covers
_SWEEPS_TOGETHER = 4  # processes cannot tell one another that a descent has ended


def cells_of(shape: Shape, starts: Start, tasks: Any) -> ndarray:
    vehicles = np.broadcast_to(np.arange(shape.vehicles), (len(starts.ports), shape.vehicles))
    placed = (starts.routes >= 0) & (np.arange(shape.tasks) < tasks)
    routes = np.hstack([vehicles, np.where(placed, starts.routes, shape.vehicles)])
    cells = cell(shape, np.hstack([vehicles + shape.tasks, starts.ports]), routes)
    cells = np.where(routes < shape.vehicles, cells, filler(shape))
    return np.take_along_axis(cells, np.argsort(routes.astype(np.uint16), kind="stable"), axis=1)


class Flight:
    """Up to one row a chain, from the host's arrays to the device and back.

    With no `staircase`, `problem` and `tasks` hold a region for each row.
    """

    def __init__(
        self, calls: Calls, problem: Problem, staircase: Staircase | None, rows: Row, starts: Start,
        tasks: Any,
    ) -> None:  # fmt: skip
        self._calls, self._problem, self._staircase = calls, problem, staircase
        shape, count = problem.shape, len(rows.seed)
        unplaced = (starts.routes == UNPLACED).sum(axis=1)
        self.annealing, self.descent = _recipes(shape, rows, calls.devices.platform != "cpu")
        building = -(-unplaced // self.annealing.room)
        descent = np.ceil(rows.descent / _BATCHES_A_TASK)
        if processes.several():
            descent = np.minimum(descent, _SWEEPS_TOGETHER * tasks)
        rows = rows._replace(steps=np.maximum(rows.steps - building, 0), descent=descent)
        self._building_calls, self._annealing_calls = (
            int(-(-steps.max() // self.annealing.steps))
            for steps in (building, building + rows.kicks + rows.steps)
        )
        self._descent_calls = int(-(-descent.max() // self.descent.steps))
        self._done, self._began = 0, 0.0

        # Neighbouring subproblems sit side by side.
        self._order, self._rows = np.lexsort([rows.cost_weight, rows.epsilon, rows.shelf]), rows
        chains = np.arange(calls.chains * calls.devices.count, dtype=np.int32)
        self._team = chains.astype(int) * count // len(chains)
        self._firsts = np.searchsorted(self._team, np.arange(count))
        owner, zeros = self._order[self._team], np.zeros(len(chains), np.int32)
        waiting = cell(shape, starts.ports, np.zeros_like(starts.ports))
        orders = Orders(pack(rows)[owner], self._seats(chains), waiting[owner])
        nothing = zeros.astype(np.float32)
        progress = Progress(
            zeros, unplaced[owner].astype(np.int32), zeros, zeros > 0,
            Faults(*(prices[owner].astype(np.float32) for prices in rows.penalties)),
            Verdict(zeros, nothing, zeros, Faults(*[nothing] * 4), zeros),
        )  # fmt: skip
        population = Population(cells_of(shape, starts, tasks)[owner], progress, zeros, zeros == 0)
        self._orders, self._population, self._crop = calls.put(
            (orders, population, _empty_crop(shape, calls.devices.count))
        )

    def _seats(self, chains: ndarray) -> Seats:
        """A team that spans devices is a team on each."""
        size, local = self._calls.chains, chains % self._calls.chains
        first = local - (chains - self._firsts[self._team])
        end = np.minimum(first + np.bincount(self._team)[self._team], size)
        first = np.maximum(first, 0)
        within_call = first * (self._staircase is not None)  # a region's team sees only itself
        return Seats(within_call.astype(np.int32), (end - first).astype(np.int32), chains)

    def seconds_left(self) -> float:
        """An estimate, and infinite until the first calls have given one."""
        if self._done < 2:
            return np.inf
        each = (time.monotonic() - self._began) / (self._done - 1)
        return each * (self._annealing_calls + self._descent_calls - self._done)

    def search(self) -> None:
        """All calls of the round. None talks to another process, so any thread may run them."""
        alone = not processes.several()

        def out_of_time() -> bool:
            return (
                alone
                and self._done >= max(self._building_calls, 1)
                and self._calls.clock.left() <= 0
            )

        for _ in range(self._annealing_calls or not self._descent_calls):
            if out_of_time():
                return
            self.call(self.annealing)
        for _ in range(self._descent_calls):
            if out_of_time():
                return
            self.call(self.descent)
            if alone and not np.asarray(self._population.descending).any():
                return

    def call(self, recipe: Recipe) -> None:
        calls, problem = self._calls, self._problem
        chains = (self._orders, self._population)
        if self._staircase is None:
            self._population = calls.run(SEARCH_REGIONS, (), (problem, *chains), recipe=recipe)
        else:
            common = (problem, self._staircase)
            self._population, found = calls.run(SEARCH, common, chains, recipe=recipe)
            self._crop = calls.run(GATHER_IN, common, (found, self._crop))
        self._done += 1
        self._began = self._began or time.monotonic()

    def hand_over(self) -> Yield:
        return self._calls.run(
            HAND_OVER, (), (self._population, self._crop), shape=self._problem.shape
        )

    def fly(self, meanwhile: "Meanwhile") -> Ends:
        busy = Busy(self)
        try:
            meanwhile(busy)
        finally:
            free = time.monotonic()
            wait([busy.future])
        # A CPU device gives back its scratch memory after a call, and that holds up every thread.
        self._calls.device_seconds += time.monotonic() - max(free, busy.future.result())
        return self._land()

    def _land(self) -> Ends:
        """Each team's best chain, by the multipliers that its chains have learnt on average."""
        got: Yield = map_leaves(np.asarray, self.hand_over())
        team, firsts, back = self._team, self._firsts, np.argsort(self._order)
        sizes = np.bincount(team)
        logs = (np.log(np.maximum(prices, 1e-30)) for prices in got.penalties)
        learnt = Faults(*(np.exp(np.add.reduceat(log, firsts) / sizes) for log in logs))
        rows = map_leaves(lambda column: column[self._order[team]], self._rows)
        values = fitness(rows, Faults(*(prices[team] for prices in learnt)), got.verdicts)
        flaws: tuple = got.crooked * rows.tidy, ~got.verdicts.feasible * (self._staircase is None)
        if self._problem.shape.optional:
            flaws = got.verdicts.missed, flaws[0], ~got.verdicts.feasible
        best = np.lexsort([values, *flaws, team])[firsts][back]
        tours, verdicts, steps = map_leaves(lambda a: a[best], (got.tours, got.verdicts, got.steps))
        penalties = Faults(*(prices[back] for prices in learnt))
        found = (values[got.harvest.gain > 0] for values in (got.harvested, got.harvest.band))
        return Ends._make([tours, verdicts, penalties, steps, *found, int(got.steps.sum())])


class Busy:
    """A search that runs on the device while the host does something else."""

    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self.future: Future[float] = in_background(self._search)

    def _search(self) -> float:
        self._flight.search()
        return time.monotonic()

    def seconds_since_end(self) -> float:
        return time.monotonic() - self.future.result() if self.future.done() else 0

    def seconds_left(self) -> float:
        return 0 if self.future.done() else self._flight.seconds_left()


Meanwhile = Callable[[Busy], Any]


def wide_round(
    calls: Calls, problem: Problem, staircase: Staircase, rows: Row, starts: Start, tasks: int,
    meanwhile: Meanwhile,
) -> Ends:  # fmt: skip
    chains, parts = calls.chains * calls.devices.count, []
    for first in range(0, len(rows.seed), chains):
        some, theirs = map_leaves(lambda a, at=first: a[at : at + chains], (rows, starts))
        parts.append(Flight(calls, problem, staircase, some, theirs, tasks).fly(meanwhile))
    joined = map_leaves(lambda *a: np.concatenate(a), *(part[:-1] for part in parts))
    return Ends._make([*joined, sum(part.all_steps for part in parts)])


def _recipes(shape: Shape, rows: Row, on_gpu: bool) -> tuple[Recipe, Recipe]:
    """For annealing and for descents. A move weighs every position, so few are needed."""
    steps, room = steps_a_call(shape), min(int(np.ceil(_ROOM * rows.removals.max())), shape.tasks)
    moves = int(np.ceil(rows.move_share.max() * BLOCK / _STEPS_A_MOVE))
    annealing = Recipe(steps // BLOCK, BLOCK, moves, room, unrolled=on_gpu)
    if rows.probe.any():  # every step has a slot in the harvest
        return annealing, Recipe(steps // 4, 0, 1, 0, probing=True)
    return annealing, Recipe(steps // BLOCK, 0, BLOCK // 2, 0)


def _empty_crop(shape: Shape, devices: int) -> Found:
    zeros = np.zeros(devices * max(shape.crop, 1), np.int32)
    harvest = Harvest(zeros, zeros, zeros, zeros.astype(np.float32), zeros)  # type: ignore[arg-type]
    return Found(harvest, np.full((len(zeros), shape.nodes), filler(shape)))

"""The engine for large instances: each row improves a few routes of a plan, and sees no others."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.engine.dealing import Ends, in_batches
from jaxvrp.engine.engine import Engine
from jaxvrp_kernels.balance.penalty import Row, Verdict, pack
from jaxvrp_kernels.linked.batch import RUN_REGION
from jaxvrp_kernels.operators import Start
from jaxvrp_kernels.problem import Problem, Shape
from jaxvrp_kernels.regions import CUT_OUT, Members
from jaxvrp_kernels.trees import map_leaves

if TYPE_CHECKING:
    from jaxvrp.engine.teams import Flight

_REGIONS_A_CALL = 4  # of a core; each holds a matrix


class Region(NamedTuple):
    vehicles: ndarray  # ascending, with the idle ones that it may use
    part: ndarray  # their routes, laid out like a plan


class RegionEngine(Engine):
    def __init__(self, region: Shape, *given: Any) -> None:
        self.region = region
        super().__init__(*given)

    @property
    def chain_shape(self) -> Shape:
        return self.region

    @property
    def teams(self) -> int:
        """Of a device in the wide form: enough for all regions of a plan, and of one size."""
        wanted = -(-self.tasks // (self.region.tasks * self.devices.count))
        sizes = [n for n in range(1, max(self.chains // 4, 1) + 1) if self.chains % n == 0]
        return min(sizes, key=lambda n: abs(np.log(n / wanted)))

    def rework(self, rows: Row, regions: Sequence[Region]) -> tuple[list[ndarray], Verdict]:
        """Each region's new part, and its verdict. The wide form takes one region for each team."""
        if self.wide:
            ends = self.flight(rows, regions).fly(self._lend_host)
        else:
            ends = self._linked_round(rows, regions)
        self.steps += ends.all_steps
        parts = list(map(self._part, regions, ends.tours))
        return parts, self.units.decoded(ends.verdicts, ends.penalties)[0]

    def flight(self, rows: Row, regions: Sequence[Region]) -> "Flight":
        from jaxvrp.engine.teams import Flight

        members, starts = self._encoded(regions)
        problems = self._cut_out(*self.calls.put((members,)))
        tasks = np.asarray(members.task_count)[:, None]
        return Flight(self.calls, problems, None, self.units.encoded(rows), starts, tasks)

    def _linked_round(self, rows: Row, regions: Sequence[Region]) -> Ends:
        calls, batch = self.calls, min(self.chains, _REGIONS_A_CALL) * self.devices.count

        def call(batched: tuple) -> tuple:
            table, members, starts = batched
            return calls.run(RUN_REGION, (calls.halt,), (self._cut_out(members), table, starts))

        arguments = (pack(self.units.encoded(rows)), *self._encoded(regions))
        return Ends.of(in_batches(calls, batch, arguments, call), np.zeros(0), np.zeros(0))

    def _cut_out(self, members: Members) -> Problem:
        return self.calls.run(CUT_OUT, (self._problem,), (members,), shape=self.region)

    def _encoded(self, regions: Sequence[Region]) -> tuple[Members, Start]:
        return map_leaves(lambda *a: np.array(a, np.int32), *map(self._arguments, regions))

    def _arguments(self, region: Region) -> tuple[Members, Start]:
        """A region's tasks are numbered in their order of service."""
        shape, (ports, vehicles) = self.region, region.part
        backwards, tasks = np.divmod(ports, self.tasks)
        nodes, start = np.zeros(shape.nodes, int), np.zeros((2, shape.tasks), int)
        nodes[: len(tasks)] = self.encoding.inward[tasks]
        depots = np.resize(region.vehicles, shape.vehicles)
        nodes[shape.tasks :] = depots + self.shape.tasks
        start[0, : len(tasks)] = np.arange(len(tasks)) + backwards * shape.nodes
        start[1, : len(tasks)] = np.searchsorted(region.vehicles, vehicles)
        counts = np.array([len(tasks), len(region.vehicles)])
        return Members(nodes, *counts), Start(start[0], start[1])

    def _part(self, region: Region, tour: ndarray) -> ndarray:
        tasks, shape = region.part[0] % self.tasks, self.region
        backwards, nodes = np.divmod(tour[: len(tasks) + len(region.vehicles)], shape.nodes)
        served = nodes < shape.tasks
        vehicles = region.vehicles[np.cumsum(~served)[served] - 1]
        return np.array([tasks[nodes[served]] + backwards[served] * self.tasks, vehicles], np.int32)

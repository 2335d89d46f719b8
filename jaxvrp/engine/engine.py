"""The engine: it improves one plan for each subproblem, all of them as one batch.

Strategies speak in the instance's units. `Units` and `Encoding` convert both ways.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy import ndarray

from jaxvrp.engine.calls import Calls
from jaxvrp.engine.clock import Clock
from jaxvrp.engine.dealing import in_batches, linked_round
from jaxvrp.engine.encoding import Encoding, most_tasks_a_route
from jaxvrp.engine.programs import Backend
from jaxvrp.engine.staircase import staircase
from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import Goal
from jaxvrp_kernels.balance.penalty import Faults, Row, Verdict, pack
from jaxvrp_kernels.operators import Start
from jaxvrp_kernels.population.genetic import BREED
from jaxvrp_kernels.population.harvest import BANDS, Staircase
from jaxvrp_kernels.problem import Problem, Shape

if TYPE_CHECKING:  # the wide form imports JAX, so it is imported where it runs
    from jaxvrp.engine.teams import Busy, Meanwhile

# Positions of all wide chains on a device. With these, a chain takes some thousand steps a second.
_GPU_POSITIONS, _CPU_POSITIONS = 2**20, 2**13
_MOST_GPU_CHAINS, _MOST_CPU_CHAINS = 4096, 32
_ROWS_A_CALL = 16  # of a device, for the methods that pose as many as they are told to

Archives = Sequence[Archive] | Archive | None


class Improved(NamedTuple):
    """Where each chain ended, and the plans met on the way that beat the archive."""

    plans: ndarray
    verdicts: Verdict
    penalties: Faults
    steps: ndarray
    harvest: ndarray
    shelves: ndarray  # of the harvest


class Engine:
    def __init__(
        self, encoding: Encoding, devices: Backend, form: str, chains: int | None, clock: Clock
    ) -> None:
        self.encoding, self.shape, self.units = encoding, encoding.shape, encoding.units
        self.devices, self.form, self.wide = devices, form, form == "wide"
        self.chains = chains or self._usual_chains()  # of a device
        self.batch = devices.count * (min(self.chains, _ROWS_A_CALL) if self.wide else self.chains)
        self.calls = Calls(devices, clock, self.chains)
        self.meanwhile: Meanwhile | None = None  # what the host does during each wide round
        self.tasks, self.steps, self._waited = len(encoding.tasks), 0, 0.0
        self._problem = devices.put(encoding.problem())

    @property
    def chain_shape(self) -> Shape:
        """Of the plans that most chains work on."""
        return self.shape

    def _usual_chains(self) -> int:
        if not self.wide:
            return 16 if self.shape.tasks <= 1024 else 4
        on_cpu = self.devices.platform == "cpu"
        fitting = (_CPU_POSITIONS if on_cpu else _GPU_POSITIONS) // self.chain_shape.nodes
        most = _MOST_CPU_CHAINS if on_cpu else _MOST_GPU_CHAINS
        return min(1 << max(fitting, 2).bit_length() - 1, most)

    def retarget(self, goal: Goal) -> None:
        if goal is not self.encoding.goal:
            self.encoding.goal = goal
            self._problem = self.devices.put(self.encoding.problem())

    @property
    def idle_seconds(self) -> float:
        """Spent compiling or waiting for the cores beside, which tells nothing of the speed."""
        return self.calls.compile_seconds + self._waited

    def leverage(self, rows: int) -> float:
        """About how many steps of a lone chain one step of a row's team is worth."""
        return max(self.chains * self.devices.count / rows, 1) ** 0.5 if self.wide else 1

    def improve(
        self, rows: Row, plans: ndarray, archive: Archives = None,
        prepare: Callable[[], None] = lambda: None, seconds: float = float("inf"),
    ) -> Improved:  # fmt: skip
        """Run each row from its plan. Without an `archive` to beat, nothing is harvested. With
        several, each row names its own by its `shelf`.

        The wide form calls `prepare` while the device runs. The linked form halts after `seconds`.
        """

        def meanwhile(busy: "Busy") -> None:
            prepare()
            self._lend_host(busy)

        given = (self.calls, *self.arguments(rows, plans, archive))
        if self.wide:
            from jaxvrp.engine.teams import wide_round

            ends = wide_round(*given, self.tasks, meanwhile)
        else:
            ends = linked_round(*given, seconds)
        self.steps += ends.all_steps
        verdicts, prices = self.units.decoded(ends.verdicts, ends.penalties)
        tours, harvest = self.encoding.plans(ends.tours), self.encoding.plans(ends.harvested)
        shelves = ends.bands // (self.shape.days * BANDS)
        return Improved(tours, verdicts, prices, ends.steps, harvest, shelves)

    def _lend_host(self, busy: "Busy") -> None:
        if self.meanwhile:
            self.meanwhile(busy)
            self._waited += busy.seconds_since_end()

    def arguments(
        self, rows: Row, plans: ndarray, archive: Archives
    ) -> tuple[Problem, Staircase, Row, Start]:
        """A round as the kernels take it."""
        archives = archive if isinstance(archive, Sequence) else [archive]
        to_beat = self.devices.put(staircase(archives, self.shape, self.units))
        return self._problem, to_beat, self.units.encoded(rows), self.encoding.starts(plans)

    def breed(self, rows: Row, mothers: ndarray, fathers: ndarray) -> ndarray:
        """A child of each pair of plans, by order crossover and SPLIT."""
        widest = max(
            most_tasks_a_route(self.encoding.goal), -(-self.tasks // self.encoding.vehicles)
        )
        widest = min(max(1 << (widest - 1).bit_length(), 16), self.shape.route_tasks)

        def call(batched: tuple) -> Any:
            return self.calls.run(BREED, (self._problem,), batched, widest=widest)

        parents = (self.encoding.ports(mothers), self.encoding.ports(fathers))
        table = pack(self.units.encoded(rows))
        return self.encoding.paired(*in_batches(self.calls, self.batch, (table, *parents), call))

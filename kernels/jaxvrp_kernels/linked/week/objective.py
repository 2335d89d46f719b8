"""What a week's operators need of the objective beside cost and drivers."""

from abc import abstractmethod
from typing import NamedTuple

from jaxvrp_kernels.arrays import Array
from jaxvrp_kernels.balance.steering import Steering, Whim, Workloads
from jaxvrp_kernels.linked.spots import Spots
from jaxvrp_kernels.rule import Excess


class Span(NamedTuple):
    """Moments from `early` to `late`."""

    early: Array
    late: Array


class Objective:
    """The methods without a result are hooks, for an objective with a state of its own."""

    ties_days: Array | bool = False  # a spot's price depends on those taken on other days

    @abstractmethod
    def judge(self, steering: Steering) -> tuple[Array, Excess]: ...

    @abstractmethod
    def workloads(self) -> Workloads: ...

    @abstractmethod
    def troubled(self, steering: Steering) -> Array:
        """By customer: whether a change there could bring the plan within its bound."""

    @abstractmethod
    def offer(
        self, task: Array, spots: Spots, steering: Steering, whim: Whim
    ) -> tuple[Array, Span]:
        """The price of each spot, and the arrivals that it allows at that price."""

    def jar(self, arrivals: Span, wanted: Span, steering: Steering, whim: Whim) -> Array | int:
        """The price of an arrival within `arrivals`, where other days ask for one in `wanted`."""
        return 0

    def beside(self, arrivals: Span) -> Span:
        """What one day would ask of the others, if it took these `arrivals`."""
        return arrivals

    @abstractmethod
    def wanted(self, task: Array) -> Span:
        """The arrivals that go with the customer's other days."""

    def refresh(self, first: Array) -> None:
        """Before a block of steps."""

    def removed(self, task: Array) -> None:
        """Before a waiting task is placed."""

    def opened(self) -> None:
        """After a ruin."""

    def catch_up(self) -> None:
        """Before a customer is placed."""

    def placed(self, task: Array, arrivals: Span) -> None:
        """After `task` took a spot that allows these `arrivals`."""

    def edited(self) -> None:
        """Before an edited plan is judged."""

    def settle(self, keep: Array) -> None:
        """Before the plan keeps or undoes its edits."""

"""What a rule is: a summary of a run of tasks, a way to join two, and the excess of a route."""

from typing import NamedTuple, Protocol, TypeVar

from jax import Array

from jaxvrp_kernels.problem import Problem

Summary = TypeVar("Summary")


class Leg(NamedTuple):
    """The way from one run to the next."""

    length: Array
    time: Array


class Rule(Protocol[Summary]):
    fault: str  # the field of `Faults` that prices its excess
    additive: bool  # its summaries are sums, so the order of the tasks counts only through legs

    def visit(self, problem: Problem, node: Array) -> Summary: ...

    def join(self, first: Summary, leg: Leg, second: Summary) -> Summary: ...

    def excess(self, problem: Problem, vehicle: Array, route: Summary) -> Array:
        """Zero if the route obeys the rule."""

    def work(self, problem: Problem, route: Summary, otherwise: Array) -> Array:
        """The route's work, if this rule knows it better than a sum does."""
        return otherwise

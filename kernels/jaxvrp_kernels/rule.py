"""What a rule is: a summary of a run of tasks, a way to join two, and the excess of a route."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Protocol, TypeVar

from jaxvrp_kernels.arrays import Array, Values, jnp
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.trees import pytree

Summary = TypeVar("Summary")
Carry = TypeVar("Carry")
# By the field of `Faults` that prices it. "cost" and "missed" add to those fields of a `Verdict`.
Excess = dict[str, Array]


class Leg(NamedTuple):
    """The way from one run to the next."""

    length: Array
    time: Array


class Walk(Protocol):
    """A whole route, to be gone through. Positions 0 and `size` + 1 hold its vehicle's node."""

    size: Array

    def node(self, at: Array) -> Array: ...

    def leg(self, at: Array) -> Leg:
        """From that position to the next."""

    def position(self, task: Array) -> Array:
        """0 for a task that is not on this route."""

    def fold(self, count: Array, body: Callable[[Array, Carry], Carry], carry: Carry) -> Carry: ...

    def loop(
        self, going: Callable[[Carry], Array], body: Callable[[Carry], Carry], carry: Carry
    ) -> Carry: ...


class Rule(Protocol[Summary]):
    """A `pytree` of the arrays that it needs. Summaries and excess are int32."""

    fault: ClassVar[str]  # "load"; "time" for lengths too; "rule" for counts
    additive: ClassVar[bool]  # its summaries are sums, and it takes a leg's length for its time
    by_vehicle: ClassVar[bool] = False  # it is additive, and `visit_by` counts what a vehicle bars
    walked: ClassVar[bool] = False  # its summaries only guide, and `examine` tells the truth
    wins_back: ClassVar[bool] = False  # a `Sum` whose amounts are forfeited unless they are served

    def visit(self, node: Array) -> Summary: ...

    def visit_by(self, vehicle: Array, node: Array) -> Summary:
        return self.visit(node)

    def start(self, depot: Array) -> Summary:
        """A walked rule may summarise a route's start, end and middle each in its own way."""
        return self.visit(depot)

    def end(self, depot: Array) -> Summary:
        return self.visit(depot)

    def middle(self, node: Array) -> Summary:
        return self.visit(node)

    def join(self, first: Summary, leg: Leg, second: Summary) -> Summary: ...

    def excess(self, vehicle: Array, route: Summary) -> Array:
        """Zero if the route obeys the rule."""

    def account(self, vehicle: Array, route: Summary) -> Excess:
        """The excess, and whatever else the rule charges."""
        return {self.fault: self.excess(vehicle, route)}

    def examine(self, walk: Walk, route: Summary) -> Summary:
        return route

    def work(self, route: Summary, otherwise: Array) -> Array:
        """The route's work, if this rule knows it better than a sum does."""
        return otherwise


@pytree
class Sum(Rule[Array]):
    """The amounts of a route's tasks stay within its vehicle's limit."""

    additive = True
    amounts: Values  # [node]
    limits: Values  # [vehicle]

    def visit(self, node: Array) -> Array:
        return take(self.amounts, node)

    def join(self, first: Array, leg: Leg, second: Array) -> Array:
        return first + second

    def excess(self, vehicle: Array, route: Array) -> Array:
        return jnp.maximum(route - take(self.limits, vehicle), 0)


@pytree
class Rules:
    """Several rules as one, whose summary is the tuple of theirs."""

    members: tuple[Rule, ...]

    def __bool__(self) -> bool:
        return bool(self.members)

    @property
    def by_vehicle(self) -> bool:
        return any(rule.by_vehicle for rule in self.members)

    @property
    def walked(self) -> bool:
        return any(rule.walked for rule in self.members)

    def visit(self, node: Any, vehicle: Any = 0) -> tuple:
        return tuple(rule.visit_by(vehicle, node) for rule in self.members)

    def start(self, depot: Any) -> tuple:
        return tuple(rule.start(depot) for rule in self.members)

    def end(self, depot: Any) -> tuple:
        return tuple(rule.end(depot) for rule in self.members)

    def middle(self, node: Any) -> tuple:
        return tuple(rule.middle(node) for rule in self.members)

    def admit(self, vehicle: Array, task: Array) -> Any:
        """Whether the vehicle may serve the task at all."""
        return sum(rule.visit_by(vehicle, task) for rule in self.members if rule.by_vehicle) == 0

    def examine(self, walk: Walk, route: tuple) -> tuple:
        return tuple(r.examine(walk, own) for r, own in zip(self.members, route, strict=True))

    def join(self, first: tuple, leg: Leg, second: tuple) -> tuple:
        parts = zip(self.members, first, second, strict=True)
        return tuple(rule.join(a, leg, b) for rule, a, b in parts)

    def excess(self, vehicle: Any, route: tuple) -> Excess:
        parts = zip(self.members, route, strict=True)
        return together(*(rule.account(vehicle, own) for rule, own in parts))

    def work(self, route: tuple, otherwise: Array) -> Array:
        for rule, own in zip(self.members, route, strict=True):
            otherwise = rule.work(own, otherwise)
        return otherwise


def charge(rates: Array, vehicle: Array, amount: Array) -> Array:
    return jnp.rint(take(rates, vehicle) * amount).astype(jnp.int32)


def together(*parts: Excess) -> Excess:
    whole: Excess = {}
    for part in parts:
        whole |= {name: whole[name] + v if name in whole else v for name, v in part.items()}
    return whole

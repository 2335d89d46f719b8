"""What a rule is: a summary of a run of tasks, a way to join two, and the excess of a route."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Protocol, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.arrays import Values
from jaxvrp_kernels.indexing import take

Summary = TypeVar("Summary")
Excess = dict[str, Array]  # by the field of `Faults` that prices it


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def pytree(kind: type[Summary]) -> type[Summary]:
    return jax.tree_util.register_dataclass(dataclass(frozen=True)(kind))


class Leg(NamedTuple):
    """The way from one run to the next."""

    length: Array
    time: Array


class Rule(Protocol[Summary]):
    """A `pytree` of the arrays that it needs. Summaries and excess are int32."""

    fault: ClassVar[str]  # "load"; "time" for lengths too; "rule" for counts
    additive: ClassVar[bool]  # its summaries are sums, and it takes a leg's length for its time

    def visit(self, node: Array) -> Summary: ...

    def join(self, first: Summary, leg: Leg, second: Summary) -> Summary: ...

    def excess(self, vehicle: Array, route: Summary) -> Array:
        """Zero if the route obeys the rule."""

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

    def visit(self, node: Any) -> tuple:
        return tuple(rule.visit(node) for rule in self.members)

    def join(self, first: tuple, leg: Leg, second: tuple) -> tuple:
        parts = zip(self.members, first, second, strict=True)
        return tuple(rule.join(a, leg, b) for rule, a, b in parts)

    def excess(self, vehicle: Any, route: tuple) -> Excess:
        parts = zip(self.members, route, strict=True)
        return together(*({rule.fault: rule.excess(vehicle, own)} for rule, own in parts))

    def work(self, route: tuple, otherwise: Array) -> Array:
        for rule, own in zip(self.members, route, strict=True):
            otherwise = rule.work(own, otherwise)
        return otherwise


def together(*parts: Excess) -> Excess:
    whole: Excess = {}
    for part in parts:
        whole |= {name: whole[name] + v if name in whole else v for name, v in part.items()}
    return whole

"""Route segments, summarised for all of a problem's rules at once."""

from typing import Any, NamedTuple

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.rule import Excess, summed
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import zeroed


class SegmentSums(NamedTuple):
    """The part of a segment's summary that does not depend on the order of its tasks."""

    size: Any
    work: Any
    sums: tuple  # for `Problem.sums`

    @classmethod
    def of(cls, problem: Problem, node: Array, vehicle: Array | int = 0) -> "SegmentSums":
        size = (node < problem.config.tasks).astype(jnp.int32)
        return cls(size, take(problem.work, node), problem.sums.visit(node, vehicle))

    def driven(self, problem: Problem, length: Array) -> "SegmentSums":
        """The sums after adding `length` of driving."""
        sums = problem.sums.join(self.sums, Leg(length, length), zeroed(self.sums))
        return SegmentSums(self.size, self.work + problem.work_of_length * length, sums)


class Segment(NamedTuple):
    """Consecutive nodes of a route, or a whole route."""

    size: Array  # tasks
    work: Array
    sums: tuple
    length: Array
    ordered: tuple  # for `Problem.ordered`

    @property
    def on_third(self) -> "Segment":
        """The segment as `Problem.on_third` sees it."""
        return self._replace(work=self.sums[-1])

    def with_ordered(self, by_rule: dict[int, Any]) -> "Segment":
        """The same with other summaries for some of the ordered rules."""
        summaries = (by_rule.get(rule, own) for rule, own in enumerate(self.ordered))
        return self._replace(ordered=tuple(summaries))


def visit(problem: Problem, port: Array, vehicle: Array | int) -> Segment:
    node = problem.node(port)
    return Segment(
        *SegmentSums.of(problem, node, vehicle), jnp.zeros_like(node), problem.ordered.visit(node)
    )


def join(problem: Problem, first: Segment, way: Leg, second: Segment) -> Segment:
    return Segment(
        first.size + second.size,
        first.work + problem.work_of_length * way.length + second.work,
        problem.sums.join(first.sums, way, second.sums),
        first.length + way.length + second.length,
        problem.ordered.join(first.ordered, way, second.ordered),
    )


def excess(problem: Problem, vehicle: Array, route: Segment) -> Excess:
    """The excess of whole routes."""
    kind = problem.kind(vehicle)
    return summed(
        problem.sums.excess(kind, route.sums), problem.ordered.excess(kind, route.ordered)
    )


def workload(problem: Problem, vehicle: Array, route: Segment) -> Array:
    return problem.workload(vehicle, problem.work_of(route.ordered, route.work))


def cost(problem: Problem, vehicle: Array, route: Segment) -> Array:
    """The length and the fixed cost of whole routes, without what the rules charge."""
    return route.length + problem.opening_cost(vehicle, route.size > 0)

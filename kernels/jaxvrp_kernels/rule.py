"""A rule: a summary of a route segment, a way to join two summaries, and the excess of a route.

This is the segment concatenation of Vidal, Crainic, Gendreau and Prins (2014).
"""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar, NamedTuple, Protocol, TypeVar

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.axes import ByNode, ByVehicle, Shared
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import pytree

Summary = TypeVar("Summary")
Carry = TypeVar("Carry")
# Keyed by a field of `Violations`, or by "cost" or "missed", which add to those of an `Evaluation`.
Excess = dict[str, Array]


class RouteView(Protocol):
    """A whole route to loop over. Positions 0 and `size` + 1 hold its vehicle's node."""

    size: Array
    vehicle: Array

    def node(self, at: Array) -> Array: ...

    def leg(self, at: Array) -> Leg:
        """The leg from that position to the next."""

    def position(self, task: Array) -> Array:
        """The task's position, or 0 if it is not on this route."""

    def fold(self, count: Array, body: Callable[[Array, Carry], Carry], carry: Carry) -> Carry: ...

    def loop(
        self, going: Callable[[Carry], Array], body: Callable[[Carry], Carry], carry: Carry
    ) -> Carry: ...


class RouteClock(NamedTuple):
    """A route's timetable up to one service, where waiting and breaks delay it."""

    departure: Array
    service_start: Array
    service_end: Array
    breaks_taken: Array
    slack: Array  # how much later all of it could happen, within the same windows


class Rule(Protocol[Summary]):
    """A `pytree` whose fields declare their axes. Summaries and excess are int32."""

    violation_kind: ClassVar[str]  # "load"; "time", for lengths too; "rule" for counts
    depends_on_order: ClassVar[bool]  # else summaries are sums, and a leg's time is its length
    depends_on_vehicle: ClassVar[bool] = False  # `visit_by` differs from vehicle to vehicle
    bars_vehicles: ClassVar[bool] = False  # and counts the tasks that a vehicle may not serve
    needs_whole_route: ClassVar[bool] = False  # summaries are bounds, and `evaluate_whole` is exact

    def visit(self, node: Array) -> Summary:
        """The summary of one node."""

    def visit_by(self, vehicle: Array, node: Array) -> Summary:
        return self.visit(node)

    def start(self, depot: Array) -> Summary:
        """A rule that needs the whole route may summarise its start, end and middle differently."""
        return self.visit(depot)

    def end(self, depot: Array) -> Summary:
        return self.visit(depot)

    def middle(self, node: Array) -> Summary:
        return self.visit(node)

    def join(self, first: Summary, leg: Leg, second: Summary) -> Summary:
        """The summary of two segments with `leg` between them.

        It must be associative. Only a rule that needs the whole route may let the size of a
        violation depend on the order of the joins, but never whether there is one.
        """

    def excess(self, vehicle: Array, route: Summary) -> Array:
        """Zero if the route obeys the rule."""

    def charges(self, vehicle: Array, route: Summary) -> Excess:
        """The excess, and any cost that the rule adds."""
        return {self.violation_kind: self.excess(vehicle, route)}

    def upfront_charges(self) -> Excess:
        """What the rule charges a plan with no routes."""
        return {}

    def evaluate_whole(self, view: RouteView, route: Summary) -> Summary:
        """The exact summary of a route whose joined summary is `route`."""
        return route

    def time_worked(self, route: Summary) -> Array | None:
        """The route's duration, if this rule knows it better than a sum does."""
        return None

    def time_busy(self, route: Summary) -> Array | None:
        """The same for its driving and service alone."""
        return None

    def start_clock(self, route: Summary) -> RouteClock | None:
        """The clock at the route's departure, if this rule can delay a week's arrivals."""
        return None

    def advance_clock(
        self, depot: Array, clock: RouteClock, time: Array, node: Array
    ) -> RouteClock:
        """The clock after driving for so much `time` and serving `node`."""
        return clock


@pytree
class Sum(Rule[Array]):
    """The amounts of a route's tasks stay within its vehicle's limit."""

    depends_on_order = False
    amounts: ByNode
    limits: ByVehicle

    def visit(self, node: Array) -> Array:
        return take(self.amounts, node)

    def join(self, first: Array, leg: Leg, second: Array) -> Array:
        return first + second

    def excess(self, vehicle: Array, route: Array) -> Array:
        return jnp.maximum(route - take(self.limits, vehicle), 0)


@pytree
class ThirdWork(Rule[Array]):
    """The work that a third objective measures. It sums like a rule, and forbids nothing."""

    violation_kind = "rule"
    depends_on_order = False
    work: ByNode  # each field means what it does in `Problem`
    work_of_length: Shared
    work_is_time: Shared
    work_is_busy: Shared
    share: ByVehicle
    carried: ByVehicle
    target: Shared

    def visit(self, node: Array) -> Array:
        return take(self.work, node)

    def join(self, first: Array, leg: Leg, second: Array) -> Array:
        return first + self.work_of_length * leg.length + second

    def excess(self, vehicle: Array, route: Array) -> Array:
        return jnp.zeros_like(route)


@pytree
class KeptWork(ThirdWork):
    """A task is work only on the vehicle that an earlier plan gave it to."""

    depends_on_vehicle = True
    owners: ByNode  # an entry of `labels`, or none of them
    labels: ByVehicle

    def visit_by(self, vehicle: Array, node: Array) -> Array:
        kept = take(self.owners, node) == take(self.labels, vehicle)
        return jnp.where(kept, take(self.work, node), 0)


@pytree
class Rules:
    """Several rules as one, whose summary is the tuple of theirs."""

    members: tuple[Rule, ...]

    def __bool__(self) -> bool:
        return bool(self.members)

    @property
    def depends_on_vehicle(self) -> bool:
        return any(rule.depends_on_vehicle for rule in self.members)

    @property
    def bars_vehicles(self) -> bool:
        return any(rule.bars_vehicles for rule in self.members)

    @property
    def needs_whole_route(self) -> bool:
        return any(rule.needs_whole_route for rule in self.members)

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
        barring = (rule for rule in self.members if rule.bars_vehicles)
        return sum(rule.visit_by(vehicle, task) for rule in barring) == 0

    def join(self, first: tuple, leg: Leg, second: tuple) -> tuple:
        parts = zip(self.members, first, second, strict=True)
        return tuple(rule.join(a, leg, b) for rule, a, b in parts)

    def excess(self, vehicle: Any, route: tuple) -> Excess:
        return summed(*(rule.charges(vehicle, own) for rule, own in self._with(route)))

    def upfront_charges(self) -> Excess:
        return summed(*(rule.upfront_charges() for rule in self.members))

    def evaluate_whole(self, view: RouteView, route: tuple) -> tuple:
        return tuple(rule.evaluate_whole(view, own) for rule, own in self._with(route))

    def time_worked(self, route: tuple) -> Array | None:
        return _first_known(rule.time_worked(own) for rule, own in self._with(route))

    def time_busy(self, route: tuple) -> Array | None:
        return _first_known(rule.time_busy(own) for rule, own in self._with(route))

    def start_clock(self, route: tuple) -> RouteClock | None:
        return next(filter(None, (rule.start_clock(own) for rule, own in self._with(route))), None)

    def advance_clock(
        self, depot: Array, clock: RouteClock, time: Array, node: Array
    ) -> RouteClock:
        for rule in self.members:
            clock = rule.advance_clock(depot, clock, time, node)
        return clock

    def _with(self, route: tuple) -> list[tuple[Rule, Any]]:
        return list(zip(self.members, route, strict=True))


def _first_known(times: Iterable[Array | None]) -> Array | None:
    return next((time for time in times if time is not None), None)


def charge(rates: Array, vehicle: Array, amount: Array) -> Array:
    """The cost of `amount` at the vehicle's rate, as an integer."""
    return jnp.rint(take(rates, vehicle) * amount).astype(jnp.int32)


def summed(*parts: Excess) -> Excess:
    whole: Excess = {}
    for part in parts:
        whole |= {name: whole[name] + v if name in whole else v for name, v in part.items()}
    return whole

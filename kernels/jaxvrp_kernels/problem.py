"""An instance as the kernels see it: sizes that are compiled in, and fixed-point arrays.

Nodes are the tasks, then one node a vehicle, which a route leaves at the vehicle's start and
enters at its end. A *port* is a node with a direction: `node`, or `node + nodes` for a two-way
street served backwards. Lengths and times share one integer unit, so sums never drift.
"""

from dataclasses import dataclass, field
from math import isqrt

from jaxvrp_kernels.arrays import Array, jnp, lax
from jaxvrp_kernels.balance.measures import MEASURES, Measure
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.rule import Excess, Leg, Rules
from jaxvrp_kernels.trees import pytree

NEIGHBOURS = 64  # nearest tasks kept for each task
NO_LIMIT = 2**29
NO_TASK = -1
MATRIX_TASKS = 512  # past this, coordinates are quicker than a matrix that leaves the cache


@dataclass(frozen=True)
class Shape:
    """What is compiled in. Instances with equal shapes and kinds of rules share one program."""

    tasks: int  # padded
    vehicles: int  # padded
    route_tasks: int  # most tasks on one route
    measure: str = "range"
    tours: str = "any"
    days: int = 1
    arrivals: bool = False  # a week's balance is the spread of its arrivals
    turnable: bool = False  # some tasks can be served in either direction
    symmetric: bool = True
    mixed: bool = False  # vehicles differ in their places, fixed cost or share of the work
    optional: bool = False  # some tasks may be left out
    serve_most: bool = False  # all may, and serving more comes before cost and balance
    shipment: int = 1  # most tasks that go together; 3 stands for any more
    lanes: int = 32  # insertion positions tried for a task
    slots: int = 64  # plans that a chain can harvest in a round
    crop: int = 256  # plans that a device hands to the host in a round
    span: int = 0  # most tasks that the wide form reverses to tidy a route
    region: bool = False  # a part of a plan: its row fixes the window, and nothing is harvested

    @property
    def nodes(self) -> int:
        return self.tasks + self.vehicles

    @property
    def drivers(self) -> int:
        return self.vehicles // self.days


@pytree
class Problem:
    shape: Shape = field(metadata={"static": True})
    sums: Rules  # the additive rules
    ordered: Rules  # those that depend on the order of the tasks
    task_count: Array
    vehicle_count: Array
    lengths: Array  # [port * port], with the entered task's own length; empty with `points`
    times: Array  # like `lengths`; empty where time equals length
    site: Array  # [node] its row in those two, where a week's days or a place's tasks share one
    points: Array  # [axis, 2 * node]: where a node is left, then where it is entered
    rounding: Array  # a straight line becomes floor(line + rounding[0]) * rounding[1]
    open_ended: Array  # [node] 1 for a vehicle that does not return
    open_start: Array  # [node] 1 for one that begins at its first task; empty if none does
    turned: Array  # [port] the same task from its other end, if that is allowed
    neighbours: Array  # [task, NEIGHBOURS]
    remoteness: Array  # [task] length from the nearest depot
    demand: Array  # [node] for the order of insertion
    service: Array  # [node] for the arrivals of a week
    work: Array  # [node] what a task adds to the workload
    work_of_length: Array  # 1 if length counts as work
    target: Array
    idle_counts: Array  # an unused vehicle enters the measure with zero work
    idle_forbidden: Array
    fixed_cost: Array  # [vehicle]
    share: Array  # [vehicle] factor on the workload
    day: Array  # [node] -1 for a driver's day off
    customers: Array  # [day, customer] the customer's task, else -1
    cell: Array  # [node] a task's place in that table, row by row; a depot's lies behind it
    opens: Array  # [node] for the arrivals of a week
    closes: Array
    stake: Array  # [node] what leaving it out loses; `NO_LIMIT` if it must be served
    has_shortcuts: Array  # legs may break the triangle inequality
    forfeits: Excess  # of a plan that serves nothing. Its routes win them back
    leader: Array  # [node] the first task of its shipment
    follower: Array  # [node] the shipment's next task, in an order in which they can be placed
    source: Array  # [node] the task that must come before it

    @property
    def measure(self) -> Measure:
        return MEASURES[self.shape.measure]

    def length(self, a: Array, b: Array) -> Array:
        """From leaving port `a` to leaving port `b`."""
        if self.lengths.size:
            return take(self.lengths, self._pair(a, b))
        entered = b + self.shape.nodes if self.shape.mixed else b
        squares = [(take(axis, a) - take(axis, entered)) ** 2 for axis in self.points]
        line = jnp.sqrt(sum(squares[1:], squares[0])) + self.rounding[0]
        length = line.astype(jnp.int32) * self.rounding[1].astype(jnp.int32)
        if self.open_start.size:
            length = jnp.where(take(self.open_start, a) > 0, 0, length)
        if self.shape.mixed:
            return jnp.where((a == b) | (take(self.open_ended, b) > 0), 0, length)
        return length

    def leg(self, a: Array, b: Array) -> Leg:
        length = self.length(a, b)
        return Leg(length, take(self.times, self._pair(a, b)) if self.times.size else length)

    def leg_in_row(self, a: Array, b: Array) -> Leg:
        """For many `a` and one `b`. In a symmetric matrix, the row of `b` takes few cache lines."""
        return self.leg(b, a) if self.shape.symmetric and not self.times.size else self.leg(a, b)

    def _pair(self, a: Array, b: Array) -> Array:
        if not self.site.size:
            return a * self.turned.size + b
        return take(self.site, a) * isqrt(self.lengths.size or self.times.size) + take(self.site, b)

    def turn(self, port: Array) -> Array:
        return take(self.turned, port) if self.shape.turnable else port

    def node(self, port: Array) -> Array:
        nodes = self.shape.nodes
        return jnp.where(port >= nodes, port - nodes, port) if self.shape.turnable else port

    def may_leave(self, task: Array) -> Array:
        return take(self.stake, task) < NO_LIMIT

    def same_day(self, a: Array, b: Array) -> Array | bool:
        return take(self.day, a) == take(self.day, b) if self.shape.days > 1 else True

    def driver(self, route: Array) -> Array:
        return lax.div(route, self.shape.days)

    def customer(self, task: Array) -> Array:
        return take(self.cell, task) - take(self.day, task) * self.customers.shape[1]

    def visit(self, customer: Array, day: Array) -> Array:
        return take(self.customers.ravel(), day * self.customers.shape[1] + customer)

    def visits(self, customer: Array) -> Array:
        return self.visit(customer, jnp.arange(self.shape.days))

    def kind(self, vehicle: Array) -> Array | int:
        """Where vehicles are alike, the first one stands for all."""
        return vehicle if self.shape.mixed else 0

    def opening_cost(self, vehicle: Array, opened: Array) -> Array | int:
        return opened * take(self.fixed_cost, vehicle) if self.shape.mixed else 0

    def workload(self, route: Array, work: Array) -> Array:
        work = work.astype(jnp.float32)
        return work * take(self.share, route) if self.shape.mixed else work

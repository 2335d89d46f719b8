"""An instance as the kernels see it: sizes that are compiled in, and fixed-point arrays.

Nodes are the tasks, then one node a vehicle, which a route leaves at the vehicle's start and
enters at its end. A *port* is a node with a direction: `node`, or `node + nodes` for a two-way
street served backwards. Lengths and times share one integer unit, so sums never drift.
"""

from dataclasses import dataclass, field, fields, replace

from jaxvrp_kernels.arrays import Array, Values, jnp, lax
from jaxvrp_kernels.axes import ByNode, ByVehicle, Shared
from jaxvrp_kernels.balance.measures import RANGE, Measure
from jaxvrp_kernels.indexing import Index, take
from jaxvrp_kernels.requests import Requests
from jaxvrp_kernels.rule import Excess, Rules, ThirdWork
from jaxvrp_kernels.travel import Leg, Travel
from jaxvrp_kernels.trees import pytree

NEIGHBOURS = 64  # the length of a task's granular neighbour list
NO_LIMIT = 2**29


@dataclass(frozen=True)
class StaticConfig:
    """What is compiled in. Instances with equal configs and kinds of rules share one program."""

    tasks: int  # padded
    vehicles: int  # padded
    route_tasks: int  # most tasks on one route
    measure: Measure = RANGE
    third: Measure | None = None  # of a day's third objective, whose work is the last of the sums
    tours: str = "any"
    days: int = 1
    arrivals: bool = False  # a week's balance is the spread of its arrivals
    turnable: bool = False  # some tasks can be served in either direction
    symmetric: bool = True
    mixed: bool = False  # vehicles differ in their places, fixed cost or share of the work
    optional: bool = False  # some requests may be left out
    reload_pools: int = 0  # padded; each holds the reloads of one depot and loading time
    serve_most: bool = False  # all may, and serving more comes before cost and balance
    counts_absences: bool = False  # and a request weighs more, the longer it has been left out
    shipment_tasks: int = 1  # most tasks of a shipment; 3 stands for any more
    lanes: int = 32  # insertion positions tried for a task
    slots: int = 64  # plans that a chain can harvest in a round
    harvest_size: int = 256  # plans that a device hands to the host in a round
    span: int = 0  # most tasks that a 2-opt move of the wide form reverses
    room: int = 0  # most tasks that a ruin of the wide form removes
    moves: int = 0  # in a block of the wide form's annealing
    on_gpu: bool = False  # a region's; a GPU works on all at once, so no matrix stays in its cache
    region: bool = False  # a part of a plan: its workload band is given, and nothing is harvested

    @property
    def nodes(self) -> int:
        return self.tasks + self.vehicles

    @property
    def ports(self) -> int:
        return 2 * self.nodes if self.turnable else self.nodes

    @property
    def leaves_tasks_out(self) -> bool:
        """Whether a finished plan may have unassigned tasks: optional ones, or spare reloads."""
        return self.optional or self.reload_pools > 0

    @property
    def drivers(self) -> int:
        return self.vehicles // self.days


@pytree
class Problem:
    """All the data of a search that does not change from round to round."""

    config: StaticConfig = field(metadata={"static": True})
    sums: Rules  # the rules whose summaries are sums
    ordered: Rules  # the rules that depend on the order of the tasks
    requests: Requests
    travel: Travel
    task_count: Values
    vehicle_count: Values
    turned: Values  # [port] the same task from its other end, if that is allowed
    neighbours: Values  # [task, NEIGHBOURS], nearest first
    total_prizes: Excess  # charged up front; a route subtracts those that it collects
    remoteness: ByNode  # the length from the nearest depot, for the order of insertion
    demand: ByNode  # for the order of insertion
    work: ByNode  # what a task adds to the workload
    work_of_length: Shared  # 1 if length counts as work
    work_is_time: Shared  # waiting counts too, where a rule knows of any
    work_is_busy: Shared  # the legs' own times count, where a rule sums those, and no waiting
    workload_unit: Shared  # how many of these make one of the instance's
    target: Shared  # the workload that the measure `target` aims for
    idle_counts: Shared  # an unused vehicle enters the measure with zero work
    idle_forbidden: Shared
    has_shortcuts: Shared  # legs may break the triangle inequality
    fixed_cost: ByVehicle
    share: ByVehicle  # the factor that turns a route's work into its workload
    carried: ByVehicle  # the workload that earlier days add; None if they add none
    pace: ByVehicle = None  # the factor on its travel times; None if no vehicle has one

    # Only a week has these.
    day: ByNode = None  # -1 for a driver's day off
    customers: Shared = None  # [day, customer] the customer's task, or `NO_TASK`
    cell: ByNode = None  # a task's index in the flattened `customers`; a depot's lies behind it
    service: ByNode = None
    opens: ByNode = None
    closes: ByNode = None

    @property
    def measure(self) -> Measure:
        return self.config.measure

    def measured(self, workloads: Array, counts: Array) -> Array:
        """The balance of workloads [..., vehicle], of which those that `counts` enter it."""
        if self.measure.is_own:
            workloads = jnp.where(counts, workloads / self.workload_unit, 0)
        return self.measure.of(workloads, counts, self.target)

    @property
    def on_third(self) -> "Problem":
        """A problem whose balance is this one's third objective. It serves to measure alone."""
        assert self.config.third
        config = replace(self.config, measure=self.config.third, third=None)
        work = {each.name: getattr(self.sums.members[-1], each.name) for each in fields(ThirdWork)}
        return replace(self, config=config, **work)

    def work_of(self, ordered: tuple, summed: Array, correction: Index = 0) -> Array:
        """A route's work: its `summed` one, or the time that its `ordered` summaries tell."""
        if (busy := self.ordered.time_busy(ordered)) is not None:
            summed = jnp.where(self.work_is_busy, busy, summed)
        if (time := self.ordered.time_worked(ordered)) is None:
            return summed
        return jnp.where(self.work_is_time, time + correction, summed)

    def leg(self, vehicle: Index, origin: Array, destination: Array) -> Leg:
        """The way of `vehicle` from leaving the port `origin` to leaving the port `destination`."""
        travel = self.travel
        leg = travel.leg(travel.profile(vehicle), travel.place(origin), travel.place(destination))
        if self.pace is None:
            return leg
        return leg._replace(time=jnp.rint(take(self.pace, vehicle) * leg.time).astype(jnp.int32))

    @property
    def has_times(self) -> bool:
        """Whether a leg's time may differ from its length."""
        return self.travel.has_times or self.pace is not None

    def length(self, vehicle: Index, origin: Array, destination: Array) -> Array:
        return self.leg(vehicle, origin, destination).length

    def legs_into(self, vehicle: Index, origins: Array, destination: Array) -> Leg:
        """The legs into one node. A symmetric matrix is read by row, for fewer cache lines."""
        if self.config.symmetric and not self.travel.has_times:
            return self.leg(vehicle, destination, origins)
        return self.leg(vehicle, origins, destination)

    def reverse(self, port: Array) -> Array:
        return take(self.turned, port) if self.config.turnable else port

    def node(self, port: Array) -> Array:
        nodes = self.config.nodes
        return jnp.where(port >= nodes, port - nodes, port) if self.config.turnable else port

    def same_day(self, a: Array, b: Array) -> Array | bool:
        return take(self.day, a) == take(self.day, b) if self.config.days > 1 else True

    def driver(self, route: Array) -> Array:
        return lax.div(route, self.config.days)

    def route_of(self, driver: Array, task: Array) -> Array:
        """The driver's route on the day of `task`."""
        days = self.config.days
        return driver * days + take(self.day, task) if days > 1 else driver

    def customer(self, task: Array) -> Array:
        return take(self.cell, task) - take(self.day, task) * self.customers.shape[1]

    def visit(self, customer: Array, day: Array) -> Array:
        return take(self.customers.ravel(), day * self.customers.shape[1] + customer)

    def visits(self, customer: Array) -> Array:
        return self.visit(customer, jnp.arange(self.config.days))

    def kind(self, vehicle: Array) -> Index:
        """The index into the rules' limits. Where vehicles are alike, the first stands for all."""
        return vehicle if self.config.mixed else 0

    def opening_cost(self, vehicle: Array, opened: Array) -> Index:
        """The fixed cost, times the number of routes `opened`: 1, 0 or -1."""
        return opened * take(self.fixed_cost, vehicle) if self.config.mixed else 0

    def workload(self, route: Array, work: Array) -> Array:
        work = work.astype(jnp.float32)
        work = work * take(self.share, route) if self.config.mixed else work
        return work if self.carried is None else work + take(self.carried, route)

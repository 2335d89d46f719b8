"""A plan as linked routes in a chain's memory, with a saved copy to fall back on.

An edit marks its route. `settle` then keeps or undoes the marked routes, so the cost of a step
depends on the routes it touches and not on the size of the instance.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jax, jnp
from jaxvrp_kernels.balance.band import Workloads
from jaxvrp_kernels.indexing import Index, best_lane, take
from jaxvrp_kernels.linked.cuts import Cuts
from jaxvrp_kernels.linked.memory import Field, Marks, Memory, Records, Table, read_all
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.requests import UNASSIGNED
from jaxvrp_kernels.rng import CounterRng
from jaxvrp_kernels.rule import Excess, summed
from jaxvrp_kernels.segments import SegmentSums
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import either, minus, plus, zeroed


class Gap(NamedTuple):
    """Two consecutive nodes of a route, a port between them, and the lengths to and from it."""

    route: Array
    before: Array
    after: Array
    port: Array
    inward: Array
    outward: Array


class Plan:
    """Doubly linked routes, with the prefix and suffix summaries that delta evaluation reads."""

    def __init__(self, memory: Memory, problem: Problem, max_vehicles: Array) -> None:
        self.memory, self.problem, self.config = memory, problem, problem.config
        self.available = jnp.minimum(max_vehicles, problem.vehicle_count)
        config, rules, zero = problem.config, problem.ordered, jnp.int32(0)

        # The present ones, and behind them the saved ones.
        self._successors = memory.field(2 * config.nodes)
        self._ports = memory.field(2 * config.nodes if config.turnable else 0)
        self.successor, self._saved_successor = self._successors.halves()
        self._port, self._saved_port = self._ports.halves()
        self.predecessor, self.route = self.node_field(), self.node_field()
        self.link_length = self.node_field()  # to the successor

        sums, head, tail = SegmentSums.of(problem, zero), rules.start(zero), rules.end(zero)
        self.totals = Table(memory, config.vehicles, sums)  # with the driving
        self.size, self.work, self.sums = self.totals.fields
        self.length = memory.field(config.vehicles)
        self.saved_length = memory.field(config.vehicles)

        # From the start of the route up to a node. They hold for the saved plan.
        self.sums_to = Table(memory, config.nodes, sums)
        self.position, self.length_to = self.sums_to.fields.size, self.node_field()
        self.backward_length_to = self.node_field(not config.symmetric)

        # For the rules that depend on order: up to a node, from it on, and of a route.
        # Those of the saved plan lie behind them.
        self.head, self.tail = (Records(memory, 2 * config.nodes, like) for like in (head, tail))
        whole = rules.join(head, Leg(zero, zero), tail)
        self.whole = Table(memory, config.vehicles, whole)
        self._excess = Table(memory, config.vehicles, excess := rules.excess(zero, whole))
        # What the last evaluation of a whole route added to its excess and to its time worked.
        correction = (excess, zero) if rules.needs_whole_route else ({}, None)
        self._correction = Table(memory, config.vehicles, correction)
        self._saved_correction = Table(memory, config.vehicles, correction)
        # Where many neighbours are unassigned or on a barred vehicle: the nearest of the others.
        filters = config.optional or problem.sums.bars_vehicles
        self.nearby = memory.field(config.lanes // 2 if filters else 0)
        # For a week: the driver in each cell of `Problem.customers`, and one cell for all depots.
        self.roster = memory.field(problem.customers.size + 1 if config.days > 1 else 0)

        self.marks, self.cuts = Marks(memory, config.vehicles), Cuts(memory, problem)
        self._summarise = memory.subroutine(self._summarise_between)
        self._save = memory.subroutine(partial(self._rebuild, saving=True))

    def node_field(self, needed: bool = True) -> Field:
        """A word for each node, or none."""
        return self.memory.field(self.config.nodes if needed else 0)

    def depot(self, route: Array) -> Array:
        return route + self.config.tasks

    def is_task(self, node: Array) -> Array:
        return node < self.config.tasks

    def port(self, node: Array) -> Array:
        return self._port[node] if self.config.turnable else node

    def set_port(self, node: Array, port: Array) -> None:
        if self.config.turnable:
            self._port[node] = port

    def link_time(self, route: Array, node: Array, successor: Array) -> Array:
        if self.problem.has_times:
            return self.problem.leg(route, node, successor).time
        return self.link_length[node]

    def drivers(self) -> Array:
        """[day, customer] the driver who serves a week's customer, or `UNASSIGNED`."""
        customers = self.problem.customers
        return self.roster.block(0, customers.size).reshape(customers.shape)

    def genome(self) -> Array:
        """The words that determine the plan: successors, then ports where tasks have two."""
        return jnp.concatenate([self.successor.all(), self._port.all()])

    def workloads(self) -> Workloads:
        problem, vehicles = self.problem, jnp.arange(self.config.vehicles)
        amounts = problem.workload(vehicles, self.work.all())
        return Workloads.of(problem, vehicles, amounts, self.size.all())

    def third_workloads(self) -> Workloads | None:
        if not self.config.third:
            return None
        vehicles = jnp.arange(self.config.vehicles)
        amounts = self.third_workload(vehicles, *read_all((self.sums, self.whole.fields)))
        return Workloads.of(self.problem, vehicles, amounts, self.size.all())

    def third_workload(self, route: Array, sums: tuple, whole: tuple) -> Array:
        """The workload of `route` for the third objective, if these were its summaries."""
        third = self.problem.on_third
        return third.workload(route, third.work_of(whole, sums[-1], self._more_time(route)))

    def excess(self) -> Excess:
        kinds = self.problem.kind(jnp.arange(self.config.vehicles))
        sums = self.problem.sums.excess(kinds, read_all(self.sums))
        ordered, found = read_all((self._excess.fields, self._correction.fields[0]))
        return jax.tree.map(jnp.sum, summed(sums, ordered, found))

    def exact_excess(self, route: Array) -> Excess:
        """The route's excess by the rules that depend on order, with its correction."""
        return plus(self._excess[route], self._correction[route][0])

    def correct(self, route: Array, exact: tuple) -> None:
        """Store by how much the `exact` summary of `route` differs from its joined one."""
        time, joined = map(self.problem.ordered.time_worked, (exact, self.whole[route]))
        more_time = jnp.int32(0) if time is None or joined is None else time - joined
        self._correction[route] = self.ordered_delta(route, exact), more_time
        self.work[route] = self.problem.work_of(exact, self.work[route])

    def settle_correction(self, route: Array, keep: Array) -> None:
        kept = either(keep, self._correction[route], self._saved_correction[route])
        self._correction[route] = self._saved_correction[route] = kept

    def work_of(self, route: Array, whole: tuple, otherwise: Array) -> Array:
        """The work of `route`, if `whole` were its summary."""
        return self.problem.work_of(whole, otherwise, self._more_time(route))

    def _more_time(self, route: Array) -> Index:
        found = self._correction.fields[1]
        return 0 if found is None else found[route]

    def sums_delta(self, route: Array, old: tuple, new: tuple) -> Excess:
        """How the excess of `route` would change, by the rules whose summaries are sums."""
        rules, kind = self.problem.sums, self.problem.kind(route)
        return minus(rules.excess(kind, new), rules.excess(kind, old))

    def ordered_delta(self, route: Array, new: tuple) -> Excess:
        """The same by the rules that depend on order."""
        return minus(
            self.problem.ordered.excess(self.problem.kind(route), new), self._excess[route]
        )

    def spare_route(self, task: Array, rng: CounterRng) -> Array:
        """A route for `task` with the fewest tasks: an empty one, if there is any."""
        routes, unlike = jnp.arange(self.config.vehicles), self.config.mixed or self.config.days > 1
        return self.emptiest(
            task, routes, self.size.all(), rng.at(routes).uniform() if unlike else 0
        )

    def emptiest(self, task: Array, routes: Array, sizes: Array, tie_breaks: Array | int) -> Array:
        """Which of `routes` has the fewest tasks. One that admits `task` comes first."""
        problem = self.problem
        usable = (routes < self.available) & problem.same_day(self.depot(routes), task)
        crowding = sizes.astype(jnp.float32)
        if problem.sums.bars_vehicles:
            crowding += jnp.where(problem.sums.admit(routes, task), 0, self.config.tasks)
        return best_lane(jnp.where(usable, crowding + tie_breaks / 2, jnp.inf))

    def _assign(self, node: Array, route: Array | int) -> None:
        self.route[node] = route
        if self.roster.size:
            driver = UNASSIGNED if isinstance(route, int) else self.problem.driver(route)
            self.roster[take(self.problem.cell, node)] = driver

    def load(self, ports: Array, routes: Array) -> None:
        """Append each port to its route, skip the unassigned, and save the result."""
        problem, config = self.problem, self.config
        for field in (self.successor, self.predecessor, self._port):
            field.put(0, jnp.arange(field.size))
        self.route.put(0, jnp.maximum(jnp.arange(config.nodes) - config.tasks, UNASSIGNED))
        self.roster.put(0, jnp.full(self.roster.size, UNASSIGNED))

        def append(at: Array) -> None:
            port, route = take(ports, at), take(routes, at)
            task, depot = problem.node(port), self.depot(route)
            last = self.predecessor[depot]
            self.successor[last], self.successor[task] = task, depot
            self.predecessor[task], self.predecessor[depot] = last, task
            self.set_port(task, port)

        self.memory.repeat(
            problem.task_count,
            lambda at: self.memory.when(take(routes, at) >= 0, lambda: append(at)),
        )

        def begin(route: Array) -> None:
            if rules := problem.ordered:
                depot = self.depot(route)
                self.head[depot], self.tail[depot] = rules.start(depot), rules.end(depot)
                self.rescan(route)
            self.save(route, jnp.bool(True))

        self.memory.repeat(config.vehicles, begin)

    def remove(self, task: Array) -> None:
        before, after, route = self.predecessor[task], self.successor[task], self.route[task]
        link = self.problem.length(route, self.port(before), self.port(after))
        extra = link - self.link_length[before] - self.link_length[task]
        self.successor[before], self.predecessor[after] = after, before
        self.link_length[before] = link
        self._assign(task, UNASSIGNED)
        self._charges(
            route, extra, jax.tree.map(jnp.negative, SegmentSums.of(self.problem, task, route))
        )

    def gap(self, port: Array, before: Array) -> Gap:
        """The gap for `port` right behind the node `before`."""
        route, after = self.route[before], self.successor[before]
        inward = self.problem.length(route, self.port(before), port)
        outward = self.problem.length(route, port, self.port(after))
        return Gap(route, before, after, port, inward, outward)

    def insert(self, port: Array, before: Array) -> None:
        self.insert_at(self.gap(port, before))

    def insert_at(self, gap: Gap) -> None:
        route, before, after, port, inward, outward = gap
        task, extra = self.problem.node(port), inward + outward - self.link_length[before]
        self.successor[before], self.successor[task] = task, after
        self.predecessor[after], self.predecessor[task] = task, before
        self.link_length[before], self.link_length[task] = inward, outward
        self._assign(task, route)
        self.set_port(task, port)
        self._charges(route, extra, SegmentSums.of(self.problem, task, route))

    def _charges(self, route: Array, extra: Array, sums: SegmentSums) -> None:
        self.length[route] += extra
        self.totals[route] = plus(self.totals[route], sums.driven(self.problem, extra))

    def mark(self, route: Array) -> None:
        """Note that `route` is about to change."""
        self.marks.add(route)

    def each_node(self, route: Array, body: Callable[[Array], None]) -> None:
        """Call `body` with the depot, and then each task. It may change the node's successor."""

        def visit(_: Array, node: Array) -> Array:
            after = self.successor[node]
            body(node)
            return after

        self.memory.fold(self.size[route] + 1, visit, self.depot(route))

    def turn_round(self, route: Array) -> None:
        """Drive `route` the other way. Its tasks must have no direction."""

        def swap(node: Array) -> None:
            self.successor[node] = self.predecessor[node]

        self.mark(route)
        self.each_node(route, swap)
        self.relink(route)

    def settle(self, keep: Array) -> None:
        """Keep the edits since the last call, or undo them."""
        if self.config.leaves_tasks_out:  # a task that the edit took in is on no saved route
            self.memory.when(~keep, lambda: self.marks.each(self._vacate))
        self.marks.drain(lambda route: self.save(route, keep))

    def _vacate(self, route: Array) -> None:
        self.each_node(route, lambda node: self._assign(node, UNASSIGNED))

    def save(self, route: Array, keep: Array) -> None:
        """Rebuild `route` from its successors, or from the saved ones, and save it."""
        self.settle_correction(route, keep)
        self._save(route, keep)

    def relink(self, route: Array) -> None:
        """Rebuild `route` after its successors were rewritten directly."""
        self._rebuild(route, jnp.bool(True), saving=False)

    def _rebuild(self, route: Array, keep: Array, saving: bool) -> None:
        problem, config, depot = self.problem, self.config, self.depot(route)
        shift = jnp.where(keep, 0, config.nodes)
        State = tuple[Array, Array, Array, Array, Array, SegmentSums]

        def advance(state: State) -> State:
            _, node, port, length, backward, sums = state
            after = self._successors[node + shift]
            next_port = after
            if config.turnable:
                next_port = jnp.where(after == depot, depot, self._ports[after + shift])
            link = problem.length(route, port, next_port)
            self.predecessor[after], self.link_length[node] = node, link
            self._assign(node, route)
            if saving:
                self.successor[node] = self._saved_successor[node] = after
                self.sums_to[node], self.length_to[node] = sums, length
                for summaries in (self.head, self.tail) if problem.ordered else ():
                    summaries.copy(node + shift, node + config.nodes - shift)
                if config.turnable:
                    self._port[node] = self._saved_port[node] = port
                if not config.symmetric:
                    self.backward_length_to[node] = backward
                    backward += problem.length(
                        route, problem.reverse(next_port), problem.reverse(port)
                    )
            sums = plus(sums, SegmentSums.of(problem, after, route))
            return after != depot, after, next_port, length + link, backward, sums

        zero = jnp.int32(0)
        start = (jnp.bool(True), depot, depot, zero, zero, zeroed(SegmentSums.of(problem, depot)))
        *_, length, _, sums = self.memory.loop(lambda state: state[0], advance, start)
        self.length[route], self.totals[route] = length, sums.driven(problem, length)
        if saving:
            self.saved_length[route] = length
            self.rescan(route, self.predecessor[depot], self.successor[depot])
        else:
            self.rescan(route)

    def rescan_marked(self) -> None:
        if self.problem.ordered:
            self.marks.each(self.rescan)

    def rescan(self, route: Array, before: Array | None = None, after: Array | None = None) -> None:
        """Bring the summaries of the rules that depend on order up to date.

        The heads up to the node `before` still hold, and so do the tails from `after` on.
        """
        if self.problem.ordered:
            depot = self.depot(route)
            self._summarise(route, *(depot if node is None else node for node in (before, after)))

    def _summarise_between(self, route: Array, before: Array, after: Array) -> None:
        problem, rules, depot = self.problem, self.problem.ordered, self.depot(route)
        State = tuple[Array, Array, tuple]  # a node, the next one to summarise, and its summary

        def leg(a: Array, b: Array) -> Leg:
            return problem.leg(route, self.port(a), self.port(b))

        def forward(state: State) -> State:
            node, task, head = state
            self.head[task] = head = rules.join(head, leg(node, task), rules.visit(task))
            return task, self.successor[task], head

        def backward(state: State) -> State:
            node, task, tail = state
            self.tail[task] = tail = rules.join(rules.visit(task), leg(task, node), tail)
            return task, self.predecessor[task], tail

        def going(state: State) -> Array:
            return self.is_task(state[1])

        self.memory.loop(going, backward, (after, self.predecessor[after], self.tail[after]))
        start = (before, self.successor[before], self.head[before])
        last, _, head = self.memory.loop(going, forward, start)
        self.whole[route] = whole = rules.join(head, leg(last, depot), self.tail[depot])
        self._excess[route] = rules.excess(problem.kind(route), whole)
        self.work[route] = self.work_of(route, whole, self.work[route])

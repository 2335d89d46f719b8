"""A plan as linked routes in a chain's memory, with a saved copy to fall back on.

An edit marks its route. `settle` then keeps or undoes the marked routes, so the cost of a step
depends on the routes it touches and not on the size of the instance.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jax, jnp
from jaxvrp_kernels.balance.steering import Workloads
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.memory import Field, Marks, Memory, Records, Table, read_all
from jaxvrp_kernels.operators import UNPLACED
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.rule import Excess, Leg, together
from jaxvrp_kernels.runs import Tally, either, minus, nothing, plus


class Gap(NamedTuple):
    """Two consecutive nodes of a route, a port between them, and the lengths to and from it."""

    route: Array
    before: Array
    after: Array
    port: Array
    inward: Array
    outward: Array


class Plan:
    def __init__(self, memory: Memory, problem: Problem, vehicles: Array) -> None:
        self.memory, self.problem, self.shape = memory, problem, problem.shape
        self.available = jnp.minimum(vehicles, problem.vehicle_count)
        shape = self.shape

        def by_node(wanted: bool = True) -> Field:
            return memory.field(shape.nodes * wanted)

        def by_route() -> Field:
            return memory.field(shape.vehicles)

        # The present ones, and behind them the saved ones.
        self._successors = memory.field(2 * shape.nodes)
        self._ports = memory.field(2 * shape.nodes * shape.turnable)
        self.successor, self._saved_successor = self._successors.halves()
        self._port, self._saved_port = self._ports.halves()
        self.predecessor, self.route = by_node(), by_node()
        self.link_length = by_node()  # to the successor

        zero, rules = jnp.int32(0), problem.ordered
        tally, head, tail = Tally.of(problem, zero), rules.start(zero), rules.end(zero)
        self.totals = Table(memory, shape.vehicles, tally)  # with the driving
        self.size, self.work, self.sums = self.totals.fields
        self.length, self.saved_length = by_route(), by_route()

        # From the start of the route up to a node. They hold for the saved plan.
        self.tally_to = Table(memory, shape.nodes, tally)
        self.position, self.length_to = self.tally_to.fields.size, by_node()
        self.backward_length_to = by_node(not shape.symmetric)

        # For the rules that depend on order: up to a node, from it on, and of a route.
        # Those of the saved plan lie behind them.
        self.head, self.tail = (Records(memory, 2 * shape.nodes, like) for like in (head, tail))
        whole = rules.join(head, Leg(zero, zero), tail)
        self.whole = Table(memory, shape.vehicles, whole)
        self._excess = Table(memory, shape.vehicles, excess := rules.excess(zero, whole))
        # For the walked rules: what a route's last examination added to its excess and its work.
        findings = (excess, zero) if rules.walked else ({}, None)
        self._findings, self._saved_findings = (
            Table(memory, shape.vehicles, findings) for _ in range(2)
        )
        # Where many neighbours are left out or on a barred vehicle: the nearest of the others.
        self.nearby = memory.field(shape.lanes // 2 * (shape.optional or problem.sums.by_vehicle))
        # For a week: the driver in each cell of `Problem.customers`, and one cell for all depots.
        self.roster = memory.field((problem.customers.size + 1) * (shape.days > 1))

        self.marks = Marks(memory, shape.vehicles)
        self._summarise = memory.subroutine(self._summarise_between)
        self._save = memory.subroutine(partial(self._rebuild, saving=True))

    def depot(self, route: Array) -> Array:
        return route + self.shape.tasks

    def is_task(self, node: Array) -> Array:
        return node < self.shape.tasks

    def port(self, node: Array) -> Array:
        return self._port[node] if self.shape.turnable else node

    def set_port(self, node: Array, port: Array) -> None:
        if self.shape.turnable:
            self._port[node] = port

    def link_time(self, node: Array, successor: Array) -> Array:
        own_times = self.problem.times.size
        return self.problem.leg(node, successor).time if own_times else self.link_length[node]

    def genome(self) -> Array:
        """The words that determine the plan: successors, then ports where tasks can turn."""
        return jnp.concatenate([self.successor.all(), self._port.all()])

    def workloads(self) -> Workloads:
        problem, vehicles = self.problem, jnp.arange(self.shape.vehicles)
        amounts = problem.workload(vehicles, self.work.all())
        return Workloads.of(problem, vehicles, amounts, self.size.all())

    def excess(self) -> Excess:
        kinds = self.problem.kind(jnp.arange(self.shape.vehicles))
        sums = self.problem.sums.excess(kinds, read_all(self.sums))
        ordered, found = read_all((self._excess.fields, self._findings.fields[0]))
        return jax.tree.map(jnp.sum, together(sums, ordered, found))

    def true_excess(self, route: Array) -> Excess:
        """Of an examined route, by the rules that depend on order."""
        return plus(self._excess[route], self._findings[route][0])

    def note_findings(self, route: Array, true: tuple) -> None:
        rules, zero = self.problem.ordered, jnp.int32(0)
        more_work = rules.work(true, zero) - rules.work(self.whole[route], zero)
        self._findings[route] = self.ordered_growth(route, true), more_work
        self.work[route] = rules.work(true, self.work[route])

    def settle_findings(self, route: Array, keep: Array) -> None:
        kept = either(keep, self._findings[route], self._saved_findings[route])
        self._findings[route] = self._saved_findings[route] = kept

    def work_of(self, route: Array, whole: tuple, otherwise: Array) -> Array:
        """If `whole` were the summary of `route`."""
        work, found = self.problem.ordered.work(whole, otherwise), self._findings.fields[1]
        return work if found is None else work + found[route]

    def sums_growth(self, route: Array, old: tuple, new: tuple) -> Excess:
        """How the excess of `route` would change, by the additive rules."""
        rules, kind = self.problem.sums, self.problem.kind(route)
        return minus(rules.excess(kind, new), rules.excess(kind, old))

    def ordered_growth(self, route: Array, new: tuple) -> Excess:
        """The same by the other rules."""
        return minus(
            self.problem.ordered.excess(self.problem.kind(route), new), self._excess[route]
        )

    def spare_route(self, task: Array, dice: Dice) -> Array:
        """A route for `task` with the fewest tasks: an empty one, if there is any."""
        vehicles = jnp.arange(self.shape.vehicles)
        usable = (vehicles < self.available) & self.problem.same_day(self.depot(vehicles), task)
        crowding = self.size.all().astype(jnp.float32)
        if self.problem.sums.by_vehicle:
            crowding += self.shape.tasks * ~self.problem.sums.admit(vehicles, task)
        if self.shape.mixed or self.shape.days > 1:
            crowding += 0.5 * dice.at(vehicles).uniform()
        return best_lane(jnp.where(usable, crowding, jnp.inf))

    def _assign(self, node: Array, route: Array | int) -> None:
        self.route[node] = route
        if self.roster.size:
            driver = UNPLACED if isinstance(route, int) else self.problem.driver(route)
            self.roster[take(self.problem.cell, node)] = driver

    def load(self, ports: Array, routes: Array) -> None:
        """Append each port to its route, skip the unplaced, and save the result."""
        problem, shape = self.problem, self.shape
        for field in (self.successor, self.predecessor, self._port):
            field.put(0, jnp.arange(field.size))
        self.route.put(0, jnp.maximum(jnp.arange(shape.nodes) - shape.tasks, UNPLACED))
        self.roster.put(0, jnp.full(self.roster.size, UNPLACED))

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

        self.memory.repeat(shape.vehicles, begin)

    def remove(self, task: Array) -> None:
        before, after, route = self.predecessor[task], self.successor[task], self.route[task]
        link = self.problem.length(self.port(before), self.port(after))
        extra = link - self.link_length[before] - self.link_length[task]
        self.successor[before], self.predecessor[after] = after, before
        self.link_length[before] = link
        self._assign(task, UNPLACED)
        self._account(route, extra, jax.tree.map(jnp.negative, Tally.of(self.problem, task, route)))

    def insert(self, port: Array, before: Array) -> None:
        """Serve the task of `port` right behind the node `before`."""
        after, length = self.successor[before], self.problem.length
        inward, outward = length(self.port(before), port), length(port, self.port(after))
        self.insert_at(Gap(self.route[before], before, after, port, inward, outward))

    def insert_at(self, gap: Gap) -> None:
        route, before, after, port, inward, outward = gap
        task, extra = self.problem.node(port), inward + outward - self.link_length[before]
        self.successor[before], self.successor[task] = task, after
        self.predecessor[after], self.predecessor[task] = task, before
        self.link_length[before], self.link_length[task] = inward, outward
        self._assign(task, route)
        self.set_port(task, port)
        self._account(route, extra, Tally.of(self.problem, task, route))

    def _account(self, route: Array, extra: Array, tally: Tally) -> None:
        self.length[route] += extra
        self.totals[route] = plus(self.totals[route], tally.driven(self.problem, extra))

    def mark(self, route: Array) -> None:
        """Note that `route` is about to change."""
        self.marks.add(route)

    def each_node(self, route: Array, body: Callable[[Array], None]) -> None:
        """The route's depot, and then its tasks. `body` may change the node's successor."""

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
        if self.shape.optional:  # a task that the edit took in is on no saved route
            self.memory.when(~keep, lambda: self.marks.each(self._vacate))
        self.marks.drain(lambda route: self.save(route, keep))

    def _vacate(self, route: Array) -> None:
        def release(_: Array, node: Array) -> Array:
            self._assign(task := self.successor[node], UNPLACED)
            return task

        self.memory.fold(self.size[route], release, self.depot(route))

    def save(self, route: Array, keep: Array) -> None:
        """Rebuild `route` from its successors, or from the saved ones, and save it."""
        self.settle_findings(route, keep)
        self._save(route, keep)

    def relink(self, route: Array) -> None:
        """Rebuild `route` after its successors were rewritten directly."""
        self._rebuild(route, jnp.bool(True), saving=False)

    def _rebuild(self, route: Array, keep: Array, saving: bool) -> None:
        problem, shape, depot = self.problem, self.shape, self.depot(route)
        shift = jnp.where(keep, 0, shape.nodes)
        State = tuple[Array, Array, Array, Array, Array, Tally]

        def advance(state: State) -> State:
            _, node, port, length, backward, tally = state
            after = self._successors[node + shift]
            next_port = after
            if shape.turnable:
                next_port = jnp.where(after == depot, depot, self._ports[after + shift])
            link = problem.length(port, next_port)
            self.predecessor[after], self.link_length[node] = node, link
            self._assign(node, route)
            if saving:
                self.successor[node] = self._saved_successor[node] = after
                self.tally_to[node], self.length_to[node] = tally, length
                for summaries in (self.head, self.tail) if problem.ordered else ():
                    summaries.copy(node + shift, node + shape.nodes - shift)
                if shape.turnable:
                    self._port[node] = self._saved_port[node] = port
                if not shape.symmetric:
                    self.backward_length_to[node] = backward
                    backward += problem.length(problem.turn(next_port), problem.turn(port))
            tally = plus(tally, Tally.of(problem, after, route))
            return after != depot, after, next_port, length + link, backward, tally

        zero = jnp.int32(0)
        start = (jnp.bool(True), depot, depot, zero, zero, nothing(Tally.of(problem, depot)))
        *_, length, _, tally = self.memory.loop(lambda state: state[0], advance, start)
        self.length[route], self.totals[route] = length, tally.driven(problem, length)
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
            return problem.leg(self.port(a), self.port(b))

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

"""A plan as linked routes in a chain's memory, with a saved copy to fall back on.

An edit marks its route. `settle` then keeps or undoes the marked routes, so the cost of a step
depends on the routes it touches and not on the size of the instance.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.balance.steering import Workloads
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.linked.memory import Field, Memory
from jaxvrp_kernels.operators import UNPLACED
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.rules.segments import Segment


class Segments:
    """A time segment for each node or route."""

    def __init__(self, memory: Memory, size: int) -> None:
        self._fields = [memory.field(size) for _ in Segment._fields]

    def __getitem__(self, index: Array) -> Segment:
        return Segment(*(field[index] for field in self._fields))

    def __setitem__(self, index: Array, segment: Segment) -> None:
        for field, value in zip(self._fields, segment, strict=True):
            field[index] = value


class Plan:
    def __init__(self, memory: Memory, problem: Problem, vehicles: Array) -> None:
        self.memory, self.problem, self.shape = memory, problem, problem.shape
        self.available = jnp.minimum(vehicles, problem.vehicle_count)
        shape = self.shape

        def by_node(wanted: bool = True) -> Field:
            return memory.field(shape.nodes * wanted)

        def by_route() -> Field:
            return memory.field(shape.vehicles)

        self.successor, self._port = by_node(), by_node(shape.turnable)
        self._saved_successor, self._saved_port = by_node(), by_node(shape.turnable)
        self.predecessor, self.route = by_node(), by_node()
        self.link_length = by_node()  # to the successor

        self.length, self.size, self.work = by_route(), by_route(), by_route()
        self.overload, self.overtime = by_route(), by_route()  # negative while there is slack
        self.saved_length = by_route()

        # Sums from the start of the route up to a node. They hold for the saved plan.
        self.position, self.length_to, self.load_to = by_node(), by_node(), by_node()
        self.work_to, self.service_to = by_node(), by_node(shape.limited)
        self.backward_length_to = by_node(not shape.symmetric)

        self.head = Segments(memory, shape.nodes * shape.timed)
        self.tail = Segments(memory, shape.nodes * shape.timed)
        self.whole = Segments(memory, shape.vehicles * shape.timed)
        self.offset = by_node(shape.days > 1)  # from departure to arrival

        self.marked, self._marked_list = by_route(), by_route()
        self._marked_count = memory.field(1)

    def depot(self, route: Array) -> Array:
        return route + self.shape.tasks

    def is_task(self, node: Array) -> Array:
        return node < self.shape.tasks

    def port(self, node: Array) -> Array:
        return self._port[node] if self.shape.turnable else node

    def set_port(self, node: Array, port: Array) -> None:
        if self.shape.turnable:
            self._port[node] = port

    def genome(self) -> Array:
        """The words that determine the plan: successors, then ports where tasks can turn."""
        return self.successor.block(0, self.successor.size + self._port.size)

    def workloads(self) -> Workloads:
        problem, vehicles = self.problem, jnp.arange(self.shape.vehicles)
        amounts = problem.workload(vehicles, self.work.all())
        return Workloads.of(problem, vehicles, amounts, self.size.all())

    def spare_route(self, task: Array, dice: Dice) -> Array:
        """A route for `task` with the fewest tasks: an empty one, if there is any."""
        vehicles = jnp.arange(self.shape.vehicles)
        usable = vehicles < self.available
        if self.shape.days > 1:
            usable &= self.problem.day[self.shape.tasks :] == take(self.problem.day, task)
        crowding = self.size.all().astype(jnp.float32)
        if self.shape.mixed or self.shape.days > 1:
            crowding += 0.5 * dice.at(vehicles).uniform()
        return best_lane(jnp.where(usable, crowding, jnp.inf))

    def load(self, ports: Array, routes: Array) -> None:
        """Append each port to its route, skip the unplaced, and save the result."""
        problem, shape = self.problem, self.shape
        for field in (self.successor, self.predecessor, self._port):
            field.put(0, jnp.arange(field.size))
        self.route.put(0, jnp.maximum(jnp.arange(shape.nodes) - shape.tasks, UNPLACED))

        def append(at: Array) -> None:
            port, route = take(ports, at), take(routes, at)
            task, depot = problem.node(port), self.depot(route)
            last = self.predecessor[depot]
            self.successor[last], self.successor[task] = task, depot
            self.predecessor[depot] = task
            self.set_port(task, port)

        self.memory.repeat(
            problem.task_count,
            lambda at: self.memory.when(take(routes, at) != UNPLACED, lambda: append(at)),
        )
        self.memory.repeat(shape.vehicles, lambda r: self.save(r, jnp.bool(True)))

    def remove(self, task: Array) -> None:
        before, after, route = self.predecessor[task], self.successor[task], self.route[task]
        link = self.problem.length(self.port(before), self.port(after))
        extra = link - self.link_length[before] - self.link_length[task]
        self.successor[before], self.predecessor[after] = after, before
        self.link_length[before], self.route[task] = link, UNPLACED
        self._account(route, task, extra, -1)

    def insert(self, port: Array, before: Array) -> None:
        """Serve the task of `port` right behind the node `before`."""
        task, after, route = self.problem.node(port), self.successor[before], self.route[before]
        inward = self.problem.length(self.port(before), port)
        outward = self.problem.length(port, self.port(after))
        extra = inward + outward - self.link_length[before]
        self.successor[before], self.successor[task] = task, after
        self.predecessor[after], self.predecessor[task] = task, before
        self.link_length[before], self.link_length[task] = inward, outward
        self.route[task] = route
        self.set_port(task, port)
        self._account(route, task, extra, 1)

    def _account(self, route: Array, task: Array, extra: Array, sign: int) -> None:
        problem = self.problem
        self.length[route] += extra
        self.size[route] += sign
        self.overload[route] += sign * take(problem.demand, task)
        self.work[route] += problem.work_of_length * extra + sign * take(problem.work, task)
        if self.shape.limited:
            self.overtime[route] += extra + sign * take(problem.service, task)

    def mark(self, route: Array) -> None:
        """Note that `route` is about to change."""

        def add() -> None:
            count = self._marked_count[0]
            self._marked_list[count], self._marked_count[0] = route, count + 1
            self.marked[route] = 1

        self.memory.when(self.marked[route] == 0, add)

    def for_marked(self, body: Callable[[Array], None]) -> None:
        self.memory.repeat(self._marked_count[0], lambda at: body(self._marked_list[at]))

    @property
    def most_removals(self) -> int:
        return min(32 if self.shape.days == 1 else 64, self.shape.tasks)

    def settle(self, keep: Array) -> None:
        """Keep the edits since the last call, or undo them."""

        def one(route: Array) -> None:
            self.save(route, keep)
            self.marked[route] = 0

        self.for_marked(one)
        self._marked_count[0] = 0

    def save(self, route: Array, keep: Array) -> None:
        """Rebuild `route` from its successors, or from the saved ones, and save it."""
        self._rebuild(route, keep, saving=True)

    def relink(self, route: Array) -> None:
        """Rebuild `route` after its successors were rewritten directly."""
        self._rebuild(route, jnp.bool(True), saving=False)

    def _rebuild(self, route: Array, keep: Array, saving: bool) -> None:
        problem, shape, depot = self.problem, self.shape, self.depot(route)
        shift = jnp.where(keep, 0, self._saved_successor.start - self.successor.start)

        def advance(state: tuple[Array, ...]) -> tuple[Array, ...]:
            node, port, size, length, backward, load, work, service = state
            after = self.successor[node + shift]
            next_port = after
            if shape.turnable:
                next_port = jnp.where(after == depot, depot, self._port[after + shift])
            link = problem.length(port, next_port)
            self.predecessor[after], self.route[node], self.link_length[node] = node, route, link
            if saving:
                self.successor[node] = self._saved_successor[node] = after
                self.position[node], self.length_to[node] = size, length
                self.load_to[node], self.work_to[node] = load, work
                if shape.turnable:
                    self._port[node] = self._saved_port[node] = port
                if shape.limited:
                    self.service_to[node] = service
                if not shape.symmetric:
                    self.backward_length_to[node] = backward
                    backward += problem.length(problem.turn(next_port), problem.turn(port))
            load += take(problem.demand, after)
            work += take(problem.work, after)
            if shape.limited:
                service += take(problem.service, after)
            return after, next_port, size + 1, length + link, backward, load, work, service

        zero = jnp.int32(0)
        _, _, links, length, _, load, work, service = self.memory.loop(
            lambda state: (state[0] != depot) | (state[2] == 0),
            advance,
            (depot, depot, *[zero] * 6),
        )
        self.size[route], self.length[route] = links - 1, length
        self.overload[route] = load - take(problem.capacity, route)
        self.work[route] = problem.work_of_length * length + work
        if saving:
            self.saved_length[route] = length
        if shape.limited:
            self.overtime[route] = length + service - take(problem.shift, route)
        self.retime(route)

    def retime(self, route: Array) -> None:
        """Bring the time segments of `route` up to date."""
        if not self.shape.timed:
            return
        problem, depot, several_days = self.problem, self.depot(route), self.shape.days > 1
        State = tuple[Array, Segment, Array, Array, Segment]

        def advance(_: Array, state: State) -> State:
            front, head, busy, back, tail = state
            self.head[front], self.tail[back] = head, tail
            after, before = self.successor[front], self.predecessor[back]
            onward = problem.travel(self.port(front), self.port(after))
            inward = problem.travel(self.port(before), self.port(back))
            if several_days:
                self.offset[after] = busy + onward
            visit = problem.visit(after)
            head, tail = head.then(onward, visit), problem.visit(before).then(inward, tail)
            return after, head, busy + onward + visit.duration, before, tail

        start = (depot, problem.visit(depot), jnp.int32(0), depot, problem.visit(depot))
        links = self.size[route] + 1
        _, whole, busy, _, _ = self.memory.fold(links, advance, start)
        self.whole[route] = whole
        forbidden_wait = whole.duration - busy if several_days else 0
        self.overtime[route] = problem.overtime(route, whole) + forbidden_wait
        self.work[route] = jnp.where(problem.work_is_duration, whole.duration, self.work[route])

"""The time of day at each customer, and the widest spread of it over the week.

To one day, the other days are time windows that move. Each route leaves in the middle of what its
windows allow. Repeated, this comes close to the best departures, which the archive then finds.
"""

from functools import partial, reduce
from itertools import combinations
from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jnp, lax
from jaxvrp_kernels.balance.penalty import UNBOUNDED, Row
from jaxvrp_kernels.balance.steering import Steering, Whim, Workloads
from jaxvrp_kernels.indexing import take, unsigned
from jaxvrp_kernels.linked.memory import Marks, Records, Table
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.linked.spots import Spots
from jaxvrp_kernels.linked.week.objective import Objective, Span
from jaxvrp_kernels.operators import UNPLACED
from jaxvrp_kernels.problem import NO_LIMIT
from jaxvrp_kernels.rule import Excess

_UNKNOWN = UNBOUNDED / 10  # the spread in a chain that keeps no times
_FIRST_SWEEPS = 64
_BY_CUSTOMER, _BY_PAIRS, _BY_WIDEST = 0.5, 1.0, 2.0  # weights in the excess


def _both(one: Span, other: Span) -> Span:
    return Span(jnp.maximum(one.early, other.early), jnp.minimum(one.late, other.late))


def _shifted(span: Span, time: Array) -> Span:
    return Span(span.early + time, span.late + time)


def _middle(span: Span) -> Array:
    return (span.early + span.late) >> 1


class _Walk(NamedTuple):
    """Along a route. The spans hold departures."""

    node: Array
    elapsed: Array
    suiting: Span  # the other days
    allowed: Span  # by the rule of time
    pull: Array  # the sum of the departures that each customer would like best
    pulling: Array


class Arrivals(Objective):
    def __init__(self, plan: Plan, row: Row) -> None:
        self._plan, self._problem, memory = plan, plan.problem, plan.memory
        self._timed = self.ties_days = row.epsilon < UNBOUNDED / 10
        self._bound = jnp.minimum(row.epsilon, NO_LIMIT // 2).astype(jnp.int32)
        self._cells = self._problem.customers.size
        self._times = memory.field(2 * self._cells)  # [day, customer], and the saved copy
        self._stale = Marks(memory, plan.shape.vehicles)
        self._offset = memory.field(plan.shape.nodes)
        # When a node may be left, by the nodes up to it, and reached, by those from it on.
        self._leaving = Table(memory, plan.shape.nodes, Span(0, 0))  # type: ignore[arg-type]
        self._reaching = Table(memory, plan.shape.nodes, Span(0, 0))  # type: ignore[arg-type]
        self._clash = memory.field(plan.shape.vehicles)
        self._saved_spans = Records(memory, plan.shape.nodes, (Span(0, 0), Span(0, 0)))  # type: ignore[arg-type]
        self._saved_clash = memory.field(plan.shape.vehicles)
        self._retime = memory.subroutine(partial(self._update_spans, binding=True))

    def workloads(self) -> Workloads:
        return self._plan.workloads()

    def _by_day(self) -> Array:
        return self._times.block(0, self._cells).reshape(self._problem.customers.shape)

    def _spreads(self) -> Array:
        times = self._by_day()
        earliest, latest = unsigned(times[0]), times[0]
        for day in times[1:]:
            earliest, latest = jnp.minimum(earliest, unsigned(day)), jnp.maximum(latest, day)
        return latest - earliest.astype(jnp.int32)

    def _past_bound(self, spread: Array) -> Array:
        return jnp.maximum(spread - self._bound, 0).astype(jnp.float32)

    def judge(self, steering: Steering) -> tuple[Array, Excess]:
        """Pairs of days count too, so that it pays to bring a second stray day into line."""
        spreads, times = self._spreads(), self._by_day()
        pairs = (
            jnp.where((one | other) >= 0, self._past_bound(abs(one - other)), 0)
            for one, other in combinations(times, 2)
        )
        each = _BY_CUSTOMER * self._past_bound(spreads) + _BY_PAIRS / len(times) * sum(pairs)
        excess = each.sum() + _BY_WIDEST * self._past_bound(spreads.max())
        return jnp.where(self._timed, spreads.max(), _UNKNOWN), {"balance": excess}

    def troubled(self, steering: Steering) -> Array:
        return self._spreads() > self._bound

    def _other_days(self, node: Array) -> list[Array]:
        """How far the cells of a customer's other days lie from that of the node's day."""
        day, (days, step) = take(self._problem.day, node), self._problem.customers.shape
        return [
            jnp.where(day + ahead < days, ahead, ahead - days) * step for ahead in range(1, days)
        ]

    def _usual(self, task: Array, other_days: list[Array] | None = None) -> Span:
        """The customer's earliest and latest arrival on other days; `UNPLACED` if there is none."""
        cell = take(self._problem.cell, task)
        times = [self._times[cell + apart] for apart in other_days or self._other_days(task)]
        earliest = reduce(lax.min, map(unsigned, times))
        return Span(earliest.astype(jnp.int32), reduce(lax.max, times))

    def _around(self, usual: Span) -> Span:
        """The arrivals that add no excess."""
        (earliest, latest), known = usual, usual.late != UNPLACED
        return Span(
            jnp.where(known, jnp.minimum(latest - self._bound, earliest), -NO_LIMIT),
            jnp.where(known, jnp.maximum(earliest + self._bound, latest), NO_LIMIT),
        )

    def wanted(self, task: Array) -> Span:
        return self._around(self._usual(task))

    def _hours(self, node: Array) -> Span:
        return Span(take(self._problem.opens, node), take(self._problem.closes, node))

    def _update_spans(self, route: Array, binding: bool) -> None:
        """Bring the route's spans up to date, and if `binding`, its departure and arrivals too."""
        plan, problem, depot = self._plan, self._problem, self._plan.depot(route)
        other_days = self._other_days(depot)

        def onward(_: Array, walk: _Walk) -> _Walk:
            task = plan.successor[walk.node]
            offset = walk.elapsed + plan.link_time(walk.node, task)
            usual, left = self._usual(task, other_days), offset + take(problem.service, task)
            wanted, hours, known = self._around(usual), self._hours(task), usual.late != UNPLACED
            suiting = _both(walk.suiting, _shifted(wanted, -offset))
            allowed = _both(walk.allowed, _shifted(hours, -offset))
            self._offset[task], self._reaching[task] = offset, _both(wanted, hours)
            self._leaving[task] = _shifted(_both(suiting, allowed), left)
            if not binding:
                return walk._replace(node=task, elapsed=left, suiting=suiting, allowed=allowed)
            pull = known * (_middle(usual) - offset).astype(jnp.float32)
            return _Walk(task, left, suiting, allowed, walk.pull + pull, walk.pulling + known)

        hours, zero = self._hours(depot), jnp.int32(0)
        start = _Walk(depot, zero, Span(zero - NO_LIMIT, zero + NO_LIMIT), hours, 0.0 * zero, zero)
        walk = plan.memory.fold(plan.size[route], onward, start)
        home = _shifted(hours, -walk.elapsed - plan.link_time(walk.node, depot))
        (early, late), allowed = walk.suiting, _both(walk.allowed, home)
        # One customer far off the usual time must not drag all the others away from theirs.
        mean = (walk.pull / jnp.maximum(walk.pulling, 1)).astype(jnp.int32)
        best = jnp.where(early <= late, _middle(walk.suiting), jnp.clip(mean, late, early))
        best = jnp.minimum(jnp.where(walk.pulling > 0, best, 0), allowed.late)
        departure, whole = jnp.maximum(best, allowed.early), _both(walk.suiting, allowed)
        self._leaving[depot], self._reaching[depot] = hours, hours
        self._clash[route] = jnp.maximum(whole.early - whole.late, 0)

        def back(_: Array, state: tuple[Array, Span]) -> tuple[Array, Span]:
            task, behind = state
            offset, cell = self._offset[task], take(problem.cell, task)
            behind = _both(behind, _shifted(self._reaching[task], -offset))
            self._reaching[task] = _shifted(behind, offset)
            if binding:
                self._times[cell] = departure + offset
            return plan.predecessor[task], behind

        plan.memory.fold(plan.size[route], back, (walk.node, home))

    def refresh(self, first: Array) -> None:
        """Retime all routes. A chain begins with no times, and needs many sweeps to settle them."""
        memory, vehicles = self._plan.memory, self._problem.vehicle_count
        memory.when(first, lambda: self._times.put(0, jnp.full(self._cells, UNPLACED)))
        routes = vehicles * self._timed * jnp.where(first, _FIRST_SWEEPS, 1)
        memory.repeat(routes, lambda at: self._retime(lax.rem(at, vehicles)))
        memory.repeat(vehicles * self._timed, self._save_spans)
        self._times.put(self._cells, self._times.block(0, self._cells))

    def opened(self) -> None:
        self._plan.memory.when(self._timed, lambda: self._plan.marks.each(self._stale.add))

    def removed(self, task: Array) -> None:
        self._times[take(self._problem.cell, task)] = UNPLACED

    def catch_up(self) -> None:
        self._stale.drain(partial(self._update_spans, binding=False))

    def offer(
        self, task: Array, spots: Spots, steering: Steering, whim: Whim
    ) -> tuple[Array, Span]:
        """A spot pays for pushing the route's other customers apart."""
        free = jnp.zeros_like(spots.score), Span(*[jnp.zeros_like(spots.route)] * 2)
        offer = partial(self._timed_offer, task, spots, steering, whim)
        return self._plan.memory.choose(self._timed, offer, free)

    def _timed_offer(
        self, task: Array, spots: Spots, steering: Steering, whim: Whim
    ) -> tuple[Array, Span]:
        onward = take(self._problem.service, task) + spots.outward.time
        ahead = _shifted(self._leaving[spots.before], spots.inward.time)
        early, late = _both(ahead, _shifted(self._reaching[spots.after], -onward))
        growth = jnp.maximum(early - late, 0) - self._clash[spots.route]
        price = self._slope(steering, whim) * growth
        middle = _middle(Span(early, late))
        arrivals = Span(jnp.minimum(early, middle), jnp.maximum(late, middle))
        return price, _both(arrivals, Span(0, NO_LIMIT))  # type: ignore[arg-type]

    def _slope(self, steering: Steering, whim: Whim) -> Array:
        return self._timed * steering.slope * whim.zeal

    def jar(self, arrivals: Span, wanted: Span, steering: Steering, whim: Whim) -> Array:
        early, late = _both(arrivals, wanted)
        return self._slope(steering, whim) * jnp.maximum(early - late, 0)

    def placed(self, task: Array, arrivals: Span) -> None:
        self._plan.memory.when(self._timed, lambda: self._note(task, arrivals))

    def _note(self, task: Array, arrivals: Span) -> None:
        usual = self._usual(task)
        middle = jnp.where(usual.late == UNPLACED, self.likely(arrivals), _middle(usual))
        self._times[take(self._problem.cell, task)] = jnp.clip(middle, *arrivals)
        self._stale.add(self._plan.route[task])

    def likely(self, arrivals: Span) -> Array:
        """An empty route allows any time, and takes an early one."""
        return arrivals.early + jnp.minimum((arrivals.late - arrivals.early) >> 1, self._bound)

    def beside(self, arrivals: Span) -> Span:
        likely, leeway = self.likely(arrivals), self._bound - (self._bound >> 2)
        return Span(likely - leeway, likely + leeway)

    def edited(self) -> None:
        self._stale.drain(lambda _: None)
        self._plan.memory.when(self._timed, lambda: self._plan.marks.each(self._retime))

    def settle(self, keep: Array) -> None:
        memory, marks = self._plan.memory, self._plan.marks

        def save() -> None:
            self._times.put(self._cells, self._times.block(0, self._cells))
            marks.each(self._save_spans)

        def restore() -> None:
            self._times.put(0, self._times.block(self._cells, self._cells))
            marks.each(self._restore_spans)  # these routes hold the same nodes as before

        memory.when(self._timed & keep, save)
        memory.when(self._timed & ~keep, restore)

    def _save_spans(self, route: Array) -> None:
        def save(node: Array) -> None:
            self._saved_spans[node] = self._leaving[node], self._reaching[node]

        self._plan.each_node(route, save)
        self._saved_clash[route] = self._clash[route]

    def _restore_spans(self, route: Array) -> None:
        def restore(node: Array) -> None:
            self._leaving[node], self._reaching[node] = self._saved_spans[node]

        self._plan.each_node(route, restore)
        self._clash[route] = self._saved_clash[route]

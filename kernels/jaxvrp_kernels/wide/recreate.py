"""Recreate: cost every position for each unassigned task, and insert it at the best."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxvrp_kernels import segments
from jaxvrp_kernels.balance.band import BandPenalty, RecreateNoise, third_insertion_penalty
from jaxvrp_kernels.balance.params import UNBOUNDED, ChainParams
from jaxvrp_kernels.balance.penalties import violates_nothing
from jaxvrp_kernels.indexing import best_lane
from jaxvrp_kernels.operators import OptionalInsertion, insertion_ranks
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.rng import CounterRng
from jaxvrp_kernels.segments import Segment
from jaxvrp_kernels.travel import Leg
from jaxvrp_kernels.trees import either, minus, plus
from jaxvrp_kernels.wide.evaluation import third_workloads
from jaxvrp_kernels.wide.lanes import pick, shifted, sum_before, sum_by, tagged
from jaxvrp_kernels.wide.plan import (
    Plan,
    PortSegment,
    Positions,
    cell,
    driven,
    heads,
    route_of,
    scanned_rules,
    tails,
    timetables_of,
)
from jaxvrp_kernels.wide.timetable import Detour, Timetable

_OVERLOOKED = UNBOUNDED  # worse than any score, yet better than a position that is not allowed
# Of the recreates under 2-opt: those whose last task may pad a short route at the full reward.
# 2-opt undoes many such detours, but moves, which do this in the linked form, are few here.
_PADDING_SHARE = 0.5


class PartialPlan(NamedTuple):
    """A plan during a recreate. Of its routes, only what `insertions` reads is kept up to date."""

    cells: Array
    routes: Segment
    timetables: dict[int, Timetable]


class Insertions(NamedTuple):
    """[position] serving a task right behind it: the port, and its route before and after."""

    port: Array
    extra: Array
    old: Segment
    new: Segment


def _legs(problem: Problem, layout: Positions, port: Array) -> tuple[Leg, Leg, Leg]:
    """The legs to `port` and on from it, and the one that they replace."""
    port = jnp.broadcast_to(port, layout.port.shape)
    inward = problem.leg(layout.route, layout.port, port)
    return inward, problem.leg(layout.route, port, layout.onward), layout.link(problem)


def _extra(problem: Problem, layout: Positions, port: Array) -> Leg:
    inward, outward, direct = _legs(problem, layout, port)
    return minus(plus(inward, outward), direct)


def _detour(problem: Problem, layout: Positions, port: Array, rule: int) -> Detour:
    visit = problem.ordered.members[rule].visit(problem.node(port))
    return Detour(visit, *(leg.time for leg in _legs(problem, layout, port)))


def _better_port(problem: Problem, layout: Positions, port: Array) -> Array:
    if not problem.config.turnable:
        return port
    reversed_port = problem.reverse(port)
    shorter = _extra(problem, layout, reversed_port).length < _extra(problem, layout, port).length
    return jnp.where(shorter, reversed_port, port)


def _grown(problem: Problem, routes: Segment, layout: Positions, port: Array) -> Segment:
    """The sums of `routes` with the port behind those positions."""
    visit = segments.visit(problem, port, layout.route)
    return segments.join(problem, routes, _extra(problem, layout, port), visit)


def insertions(problem: Problem, plan: PartialPlan, port: Array) -> Insertions:
    layout = Positions.of(problem, plan.cells)
    port, route = _better_port(problem, layout, port), layout.route
    old = pick(plan.routes, route)
    new = _grown(problem, old, layout, port)
    if scanned_rules(problem):
        head, tail = heads(problem, layout), tails(problem, layout)
        task = PortSegment.single(problem, port)
        old = old._replace(ordered=driven(problem, route, head, tail).ordered)
        new = new._replace(ordered=driven(problem, route, head, task, tail).ordered)
    for rule, times in plan.timetables.items():
        detour = _detour(problem, layout, port, rule)
        old = old.with_ordered({rule: pick(times.routes, route)})
        new = new.with_ordered({rule: times.route_with(route, times.departures, detour)})
    return Insertions(port, _extra(problem, layout, port).length, old, new)


def insert(problem: Problem, plan: PartialPlan, port: Array, behind: Array) -> PartialPlan:
    config, place = problem.config, Positions.of(problem, plan.cells, behind)
    port = _better_port(problem, place, port)
    grown = _grown(problem, plan.routes, place, port)
    positions, later = jnp.arange(plan.cells.size), shifted(plan.cells, -1)
    later = jnp.where(positions == behind + 1, cell(config, port, route_of(config, later)), later)
    routes = route_of(config, plan.cells)
    return PartialPlan(
        jnp.where(positions > behind, later, plan.cells),
        either(jnp.arange(config.vehicles) == place.route, grown, plan.routes),
        {
            rule: timetable.pushed(routes, place.route, _detour(problem, place, port, rule), behind)
            for rule, timetable in plan.timetables.items()
        },
    )


def recreate(
    problem: Problem,
    plan: Plan,
    ports: Array,
    count: Array,
    params: ChainParams,
    band: BandPenalty,
    blink: Array,
    rng: CounterRng,
    unroll: bool = False,
) -> Array:
    """The cells with the first `count` of `ports` inserted, overlooking a share `blink`."""
    slots, positions = jnp.arange(ports.size), jnp.arange(plan.cells.size)
    ranks = jnp.where(slots < count, insertion_ranks(problem, problem.node(ports), rng), 2**30)
    order = sum_before(jnp.ones_like(slots), tagged(ranks, slots, slots.size))
    ports = sum_by(order, slots.size, ports)
    if problem.config.turnable:  # either way round may win a tie
        ports = jnp.where(rng.at(slots).uniform() < 0.5, problem.reverse(ports), ports)
    noise, blink_rng = RecreateNoise.draw(problem, band, rng), rng.at(count)
    optional = (
        OptionalInsertion.draw(problem, params.operators, rng) if problem.config.optional else None
    )
    pads = ~params.operators.removes_detours | (rng.uniform() < _PADDING_SHARE)
    available = jnp.minimum(params.subproblem.max_vehicles, problem.vehicle_count)

    def best_insertion(plan: PartialPlan, port: Array, index: Array) -> tuple[Array, Array]:
        """The position that the task should follow, and the cost of that."""
        layout = Positions.of(problem, plan.cells)
        route, empty = layout.route, layout.port == layout.onward
        _, extra, old, new = insertions(problem, plan, port)
        delta = minus(segments.excess(problem, route, new), segments.excess(problem, route, old))
        cost = band.penalties.charged(extra.astype(jnp.float32), delta)
        cost -= jnp.where(empty & problem.idle_forbidden, band.penalties.rule, 0)
        cost += problem.opening_cost(route, empty)
        before, after = (segments.workload(problem, route, each) for each in (old, new))
        last = (index == count - 1) & pads
        cost += band.insertion_penalty(before, after, empty, noise, last)
        if problem.config.third:
            before, after = (
                segments.workload(problem.on_third, route, each.on_third) for each in (old, new)
            )
            routes = plan.routes.size, third_workloads(problem, plan.routes)
            cost += third_insertion_penalty(
                problem, band, *routes, before, after, empty, noise, last
            )
        seen = blink_rng.at(index * positions.size + positions).uniform() > blink
        cost = jnp.where(route < available, jnp.where(seen, cost, _OVERLOOKED), jnp.inf)
        if optional:
            allowed = optional.allows(problem, problem.node(port), violates_nothing(delta))
            cost = jnp.where(allowed, cost, jnp.inf)
        return (best := best_lane(cost)), pick(cost, best)

    def insert_next(index: Array, plan: PartialPlan) -> PartialPlan:
        port, wanted = ports[index], index < count
        behind, cost = best_insertion(plan, port, index)
        if optional:
            wanted &= optional.accepts(problem, problem.node(port), cost, index, rng.at(index))
        return either(wanted, insert(problem, plan, port, behind), plan)

    ruined = PartialPlan(*plan, timetables_of(problem, Positions.of(problem, plan.cells)))
    return lax.fori_loop(0, slots.size, insert_next, ruined, unroll=unroll).cells

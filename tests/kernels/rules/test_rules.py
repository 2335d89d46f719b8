"""Every kernel rule: its declarations, its `join`, and its agreement with the host's rule."""

import pkgutil
from dataclasses import fields, replace
from functools import cache, reduce
from importlib import import_module

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import twins
from feature_cases import (
    CASES,
    as_a_week,
    goal_of,
    with_overtime,
    with_ready_times,
    with_soft_windows,
)

from jaxvrp.model.depot_calls import Call, with_calls
from jaxvrp.model.routes import Routes, drive
from jaxvrp.model.rules import FEATURES, obeyed, route_costs, rules_of
from jaxvrp.model.rules.backhauls import Backhauls
from jaxvrp.model.rules.fixed_stops import FixedStops
from jaxvrp.model.rules.rule import Property
from jaxvrp.model.rules.shipments import Shipments
from jaxvrp_kernels import rules as kernel_rules
from jaxvrp_kernels.axes import Axis, declared_axes
from jaxvrp_kernels.balance.penalties import Violations
from jaxvrp_kernels.requests import UNASSIGNED
from jaxvrp_kernels.rule import Rule, ThirdWork, summed
from jaxvrp_kernels.rules.soft_windows import SoftWindows
from jaxvrp_kernels.rules.trip_load import TripLoad
from jaxvrp_kernels.trees import leaves

COUNT, SIZE, ROUTES = 9, 4, 400  # tasks, tasks on a route, routes


def with_missing_roads(count):
    instance = twins.one_way_matrix(count)
    legs = np.where(instance.travel.distances % 6 == 0, np.inf, instance.travel.distances)
    return replace(instance, travel=replace(instance.travel, distances=legs), allow_unserved=True)


def with_trips(instance, **limits):
    """Three reloads, so that a random route often has one."""
    fleet = instance.fleet.including(depot=instance.fleet.start)
    instance = twins.limited(replace(instance, fleet=fleet), reload=5, **limits)
    return with_calls(instance, [Call("Depot", 0, service=5, is_reload=True)] * 3)


def with_goods_at_the_depot(count):
    instance = with_trips(CASES["a replan's fixed stops"](count))
    carriers = np.full(len(instance.tasks), UNASSIGNED)
    return replace(instance, tasks=instance.tasks.including(carrier_row=carriers))


INSTANCES = CASES | {
    "max trips": lambda n: with_trips(CASES["backhauls"](n), max_trips=2),
    "trips with shipments": lambda n: with_trips(CASES["shipments"](n)),
    "trips that wait": lambda n: with_ready_times(with_trips(CASES["paid overtime"](n))),
    "prices beside breaks": lambda n: with_overtime(
        with_ready_times(with_soft_windows(with_trips(CASES["breaks"](n)))), 250, 300
    ),
    "goods at the depot": with_goods_at_the_depot,
    "max stops": lambda n: twins.limited(CASES["skills"](n), max_stops=[3, 4, 3, 4]),
    "work beside travel times of their own": CASES["a shift beside travel times of their own"],
    "missing roads": with_missing_roads,
    "a paid week with windows": lambda n: as_a_week(
        twins.limited(twins.windows(n), per_duration=0.5)
    ),
    "a week with days off": lambda n: as_a_week(twins.limited(twins.stops(n, shift=250), days=1)),
}
each_instance = pytest.mark.parametrize("name", INSTANCES)


class ArrayRoute:
    """A `RouteView` of an array of nodes."""

    size = SIZE
    loop = staticmethod(jax.lax.while_loop)

    def __init__(self, problem, vehicle, tasks):
        depot = (problem.config.tasks + vehicle)[None]
        self.problem, self.vehicle, self.nodes = problem, vehicle, jnp.hstack([depot, tasks, depot])

    def node(self, at):
        return self.nodes[at]

    def leg(self, at):
        return self.problem.leg(self.vehicle, self.nodes[at], self.nodes[at + 1])

    def position(self, task):
        return (self.nodes == task).argmax()

    def fold(self, count, body, carry):
        return jax.lax.fori_loop(0, count, body, carry)


def joined(rule, route, cut):
    """The summary with the first `cut` tasks joined from the left, the others from the right."""
    visits = [rule.visit_by(route.vehicle, node) for node in route.nodes]
    head, tail = rule.start(route.nodes[0]), rule.end(route.nodes[-1])
    for at in range(cut):
        head = rule.join(head, route.leg(at), visits[at + 1])
    for at in range(SIZE, cut, -1):
        tail = rule.join(visits[at], route.leg(at), tail)
    return rule.join(head, route.leg(cut), tail)


@cache
def sample(name):
    """The encoding, and random routes of one day each."""
    rng, instance = np.random.default_rng(0), INSTANCES[name](COUNT)
    workload = "work" if name.startswith("work") else "distance"
    encoding = twins.engine(goal_of(instance, workload=workload)).encoding
    days = rng.integers(instance.days, size=ROUTES)
    ports = [rng.permutation(np.flatnonzero(instance.tasks.day == day))[:SIZE] for day in days]
    vehicles = rng.integers(len(instance.fleet), size=ROUTES) * instance.days + days
    return encoding, Routes(np.array(ports), vehicles, np.arange(ROUTES))


def over_routes(name, function):
    encoding, routes = sample(name)

    def one(problem, vehicle, tasks):
        return function(problem, ArrayRoute(problem, vehicle, tasks))

    given = encoding.problem(), routes.vehicle, encoding.inward[routes.ports]
    return jax.jit(jax.vmap(one, (None, 0, 0)))(*given)


def all_rules(problem):
    return problem.sums.members + problem.ordered.members


def test_the_instances_need_every_kernel_rule():
    for module in pkgutil.iter_modules(kernel_rules.__path__):
        import_module(f"{kernel_rules.__name__}.{module.name}")

    def concrete(kind):
        is_base = kind.__name__ in ("Rule", "Sum", "ShiftRule")
        own = set() if is_base or issubclass(kind, ThirdWork) else {kind}
        return reduce(set.union, map(concrete, kind.__subclasses__()), own)

    needed = {type(rule) for name in INSTANCES for rule in all_rules(sample(name)[0].problem())}
    assert needed == concrete(Rule)


@each_instance
def test_every_array_declares_its_axis(name):
    problem = sample(name)[0].problem()
    lengths = {Axis.NODE: problem.config.nodes, Axis.NODE_LINK: problem.config.nodes}
    lengths[Axis.VEHICLE] = problem.config.vehicles
    parts = [*all_rules(problem), problem.requests, problem]
    while parts:
        axes = declared_axes(part := parts.pop())
        assert part is problem or list(axes) == [each.name for each in fields(part)]
        for field, axis in axes.items():
            value = getattr(part, field)
            parts += [value] if axis is Axis.NESTED and value else []
            for array in leaves(None if axis is Axis.NESTED else value):
                assert axis is Axis.NONE or array.shape == (lengths[axis],), field


@pytest.mark.parametrize("feature", FEATURES, ids=lambda feature: feature.name)
def test_a_features_properties_are_those_of_its_kernels(feature):
    problem = twins.engine(goal_of(CASES[feature.name](COUNT))).encoding.problem()
    compiled = {
        Property.DEPENDS_ON_ORDER: bool(problem.ordered),
        Property.DEPENDS_ON_VEHICLE: problem.sums.depends_on_vehicle,
        Property.NEEDS_WHOLE_ROUTE: problem.ordered.needs_whole_route,
        Property.PAIRED_REQUESTS: problem.config.shipment_tasks > 1,
        Property.OPTIONAL_REQUESTS: problem.config.optional,
        Property.TRIPS: problem.config.reload_pools > 0,
        Property.OWN_TRAVEL: problem.pace is not None,
    }
    assert compiled == {each: each in feature.properties for each in compiled}


@each_instance
def test_join_is_associative(name):
    def charges(problem, route):
        return [
            [rule.charges(route.vehicle, joined(rule, route, cut)) for rule in all_rules(problem)]
            for cut in range(SIZE + 1)
        ]

    first, *others = over_routes(name, charges)
    instance = sample(name)[0].goal.instance
    is_whole = Shipments(instance).excess(drive(instance, sample(name)[1])) == 0
    for other in others:
        for rule, one, two in zip(all_rules(sample(name)[0].problem()), first, other, strict=True):
            if rule.needs_whole_route:  # its violations are only bounds
                one, two = (each | {"time": each.get("time", 0) > 0} for each in (one, two))
            if isinstance(rule, TripLoad):  # it counts on shipments that are whole
                one, two = (jax.tree.map(lambda a: a[is_whole], each) for each in (one, two))
            if not isinstance(rule, SoftWindows):  # its price is an estimate
                jax.tree.map(np.testing.assert_array_equal, one, two)


@each_instance
def test_the_kernels_charge_what_the_hosts_rules_do(name):
    encoding, routes = sample(name)
    instance, host_rules = encoding.goal.instance, rules_of(encoding.goal.instance)
    twins_by_rule = jax.tree.map(jnp.asarray, [rule.kernels(encoding) for rule in host_rules])

    def charges(problem, route):
        def exact(rule):
            return rule.charges(
                route.vehicle, rule.evaluate_whole(route, joined(rule, route, SIZE))
            )

        length = sum(route.leg(at).length for at in range(SIZE + 1))
        return length, [summed(*map(exact, own)) for own in twins_by_rule]

    (length, by_rule), driven = over_routes(name, charges), drive(instance, routes)
    for rule, own in zip(host_rules, by_rule, strict=True):
        violations = sum(own.get(kind, 0) for kind in Violations._fields)
        differs = (violations > 0) != (rule.excess(driven) > 0)
        if name == "backhauls" and rule.name == "load":  # its twin counts on deliveries first
            differs &= Backhauls(instance).excess(driven) == 0
        if rule.name == "departed-trips":  # and this one on the fixed stops' places
            differs &= FixedStops(instance).excess(driven) == 0
        if name == "trips with shipments" and rule.name == "load":
            differs &= Shipments(instance).excess(driven) == 0
        assert not differs.any(), rule.name
    feasible, total = obeyed(instance, driven), summed({"cost": length}, *by_rule)
    assert 0 < feasible.sum() < ROUTES
    cost = route_costs(instance, driven) - np.nansum(instance.tasks.prizes[routes.ports], axis=1)
    np.testing.assert_allclose(
        total["cost"][feasible] / encoding.units.cost, cost[feasible], atol=0.01
    )
    served = instance.service_priorities[routes.ports].sum(axis=1)
    np.testing.assert_array_equal(-total.get("missed", 0), served)

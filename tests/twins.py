"""Plain and slow versions of what the product computes, and small instances to compare them on."""

import io
import itertools
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import jaxvrp
from jaxvrp.engine.cores import Cores
from jaxvrp.engine.devices import Devices
from jaxvrp.formats.remarks import Remarks
from jaxvrp.model.archive import Archive
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.routes import completed, plan_of
from jaxvrp.search.chain_params import chain_params
from jaxvrp.search.setup import SearchSetup
from jaxvrp.search.strategies.base import Context
from jaxvrp.settings import Settings
from jaxvrp.solving.given_plans import checked_plans
from jaxvrp_kernels.balance.params import OperatorParams, Schedule, Subproblem
from jaxvrp_kernels.balance.penalties import PenaltyParams

ROOT = Path(__file__).parents[1]
EXAMPLES, CASES = ROOT / "instances", ROOT / "tests/cases"


def thorough(*values):
    """A slow case, mostly one more program for XLA, which is left out of the usual run."""
    return pytest.param(*values, marks=pytest.mark.thorough)


MEASURES = {
    "range": lambda w, _: np.ptp(w),
    "longest": lambda w, _: max(w),
    "shortest": lambda w, _: min(w),
    "target": lambda w, target: abs(w - target).sum(),
    "mad": lambda w, _: abs(w - w.mean()).mean(),
    "std": lambda w, _: w.std(),
    "variance": lambda w, _: w.var(),
    "gini": lambda w, _: abs(w[:, None] - w).sum() / (2 * len(w) * w.sum()),
    "above-shortest": lambda w, _: (w - w.min()).sum(),
}


def workbook(rows, change=lambda page: None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(content)
    return content.getvalue()


def stops(count, seed=0, capacity=25, rounding="none", **columns):
    rng = np.random.default_rng(seed)
    points, demand = rng.uniform(0, 100, (count + 1, 2)), rng.integers(1, 10, count + 1)
    instance = jaxvrp.from_arrays(points, demand, capacity=capacity, **columns)
    return replace(instance, travel=replace(instance.travel, rounding=rounding))


def one_way_matrix(count):
    rng = np.random.default_rng(0)
    distances = rng.integers(1, 60, (count + 1, count + 1))
    return jaxvrp.from_arrays(None, rng.integers(1, 9, count + 1), distances=distances, capacity=18)


def windows(count, seed=0, width=160):
    opens = np.random.default_rng(seed).uniform(0, 200, count + 1).round()
    closes = np.append(600, opens[1:] + width)
    return stops(count, seed, service=10, opens=np.append(0, opens[1:]), closes=closes)


def mixed_fleet(count, seed=0):
    """Three unlike vehicles at two depots; one does not return."""
    instance = windows(count + 1, seed)
    fleet = Fleet.of(
        [0, 1, 0],
        end=[0, 1, -1],
        capacity=np.array([3, 2, 2.5]) * count,
        shift=[500, 300, 400],
        fixed_cost=[0, 15, 30],
    )
    tasks = instance.tasks.select(np.arange(1, count + 1))
    return replace(instance, tasks=tasks, fleet=fleet, vehicles=3)


def large_fleet(count):
    """Many unlike vehicles at two depots, with time windows; some do not return."""
    instance, kind = windows(count + 1), np.arange(count * 3 // 5) % 3
    fleet = Fleet.of(
        kind % 2, end=np.array([0, 1, -1])[kind], capacity=16 - 2 * kind, fixed_cost=5 * kind
    )
    tasks = instance.tasks.select(np.arange(1, count + 1))
    return replace(instance, tasks=tasks, fleet=fleet, vehicles=len(kind))


def limited(instance, **limits):
    """With a value, or one a vehicle, for each limit."""
    fleet = instance.fleet
    limits = {k: np.full(len(fleet), v, float) for k, v in limits.items()}
    return replace(instance, fleet=fleet.including(**limits))


def streets(count, seed=0, capacity=4):
    """A ring of two-way streets with chords, one-way ones among them, and a node to serve."""
    rng, nodes = np.random.default_rng(seed), max(count, 6)
    ring = [(a, (a + 1) % nodes, rng.integers(1, 12), True) for a in range(nodes)]
    chords = [
        (*rng.choice(nodes, 2, replace=False), rng.integers(2, 15), k % 3 > 0, 1)
        for k in range(count - 1)
    ]
    return jaxvrp.from_streets([*ring, *chords, (3, 3, 0, True, 1)], 0, capacity)


def week(customers, days=2, seed=0, halves=False):
    rng = np.random.default_rng(seed)
    columns = {"id": range(customers + 1), "x": rng.integers(0, 20, customers + 1)}
    columns |= {"y": rng.integers(0, 20, customers + 1), "service": [2] * (customers + 1)}
    for day in range(days):
        demand = rng.integers(1, 4, customers + 1)
        demand[1 + day % customers] = 0
        columns[f"day {day + 1}"] = demand
    if halves:
        columns["AM/PM"] = ["", *(["AM", "PM", ""] * customers)[:customers]]
    return jaxvrp.read(columns, capacity=6, shift=70)


def engine(goal, **options):
    """With its `setup` beside it."""
    setup = SearchSetup(goal)
    backend = Devices.find() if options.get("form") == "wide" else Cores.find()
    engine = setup.engine(backend, **options)
    engine.setup = setup
    return engine


def context(engine):
    return Context(engine.setup, engine, Archive(engine.setup.goal), Settings())


def params_with(setup, count, **leaves):
    """`ChainParams` with these leaves, each in the group that has its name."""
    kinds = {
        "subproblem": Subproblem,
        "schedule": Schedule,
        "operators": OperatorParams,
        "adaptation": PenaltyParams,
    }
    groups = {
        group: kind(**{name: leaves.pop(name) for name in kind._fields if name in leaves})
        for group, kind in kinds.items()
    }
    return chain_params(setup, count, np.random.default_rng(0), **groups, **leaves)


def annealing(engine, count=4, steps=600, legs=1, **leaves):
    """The parameters of chains that cool from so many `legs`, and the first plan for each."""
    setup, leg = engine.setup, engine.setup.geometry.typical_leg
    usual = {
        "steps": steps,
        "start_temperature": legs * leg,
        "end_temperature": 0.05 * leg,
        "move_share": 0.3,
        "swap_star_share": 0.2,
        "bulky_share": 0.1,
    }
    return params_with(setup, count, **usual | leaves), np.tile(setup.first_plan, (count, 1, 1))


def drive(instance, ports, vehicle=0):
    """Length, load, least duration and feasibility of a route, by simulating it."""
    tasks, fleet, count = instance.tasks, instance.fleet, len(instance.tasks)
    kind = vehicle if len(fleet) > 1 else 0
    at, legs = fleet.start[kind], []
    for port in ports:
        ends = [tasks.entry[port % count], tasks.exit[port % count]][:: 1 if port < count else -1]
        legs.append(
            float(instance.travel.distance(np.array(at), np.array(ends[0])))
            + tasks.length[port % count]
        )
        at = ends[1]
    home = float(instance.travel.distance(np.array(at), np.array(fleet.end[kind])))
    served = [port % count for port in ports]
    latest = fleet.closes[kind] - home
    for task, leg in zip(served[::-1], legs[::-1], strict=True):
        latest = min(latest - tasks.service[task], tasks.closes[task]) - leg
    clock = departure = max(min(latest, 1e6), fleet.opens[kind])
    on_time = True
    for task, leg in zip(served, legs, strict=True):
        clock = max(clock + leg, tasks.opens[task])
        on_time &= clock <= tasks.closes[task] + 1e-9
        clock += tasks.service[task]
    load, duration = tasks.demand[served].sum(), clock + home - departure
    on_time &= clock + home <= fleet.closes[kind] + 1e-9 and duration <= fleet.shift[kind] + 1e-9
    totals = {"max-stops": len(ports), "max-distance": sum(legs) + home}
    within = all(
        totals[n] <= most[kind] + 1e-9 for n, most in fleet.limits.stored().items() if n in totals
    )
    return sum(legs) + home, load, duration, on_time and within and load <= fleet.capacity[kind]


def can_be_shortened(instance, ports, vehicle=0):
    length = drive(instance, ports, vehicle)[0]
    for first, last in itertools.combinations(range(len(ports) + 1), 2):
        turned = [int(instance.turned[port]) for port in ports[first:last]][::-1]
        shorter, _, _, feasible = drive(instance, [*ports[:first], *turned, *ports[last:]], vehicle)
        if feasible and shorter < length - 1e-7:
            return True
    return False


def best_of(points):
    points, kept = np.unique(np.round(points, 7), axis=0), []
    for point in points:
        if not kept or not (np.array(kept) <= point + 1e-6).all(axis=1).any():
            kept.append(point)
    return np.array(kept)


def enumerated_front(goal):
    """Every assignment to the goal's vehicles, with every order that its `tours` allow."""
    instance, count = goal.instance, len(goal.instance.tasks)
    alike, goals = len(instance.fleet) == 1, [goal, goal.on_third] if goal.third else [goal]

    @cache
    def options(vehicle, tasks):
        found = set()
        if instance.tasks.demand[list(tasks)].sum() > instance.fleet.capacity[vehicle]:
            return found
        for order in itertools.permutations(tasks):
            for ports in itertools.product(*({task, int(instance.turned[task])} for task in order)):
                length, load, duration, feasible = drive(instance, ports, vehicle)
                if feasible and not (
                    goal.tours == "2opt" and can_be_shortened(instance, ports, vehicle)
                ):
                    work = {
                        "distance": length,
                        "duration": duration,
                        "load": load,
                        "stops": len(ports),
                        "work": length + instance.tasks.service[list(tasks)].sum(),
                    }
                    cost = length + instance.fleet.fixed_cost[vehicle]
                    found.add(
                        (
                            round(cost, 9),
                            *(round(work[g.workload] / g.allowance[vehicle], 9) for g in goals),
                        )
                    )
        return {min(found)} if goal.tours == "optimal" and found else found

    points, signs, seen = [], goal.signs[: 1 + len(goals)], set()
    worked = instance.fleet.limits.worked
    for owners in itertools.product(range(goal.vehicles), repeat=count):
        routes = frozenset(
            (0 if alike else v, tuple(t for t in range(count) if owners[t] == v))
            for v in set(owners)
        )
        idle = goal.vehicles - len(routes)
        if routes in seen or (idle and goal.idle == "forbid"):
            continue
        seen.add(routes)
        counted = [vehicle for vehicle, _ in routes]
        if goal.idle == "zero":
            counted += set(range(goal.vehicles)) - set(owners)
        for choice in itertools.product(*(options(*route) for route in routes)):
            costs, *works = np.array(
                [*choice, *[[0] * len(signs)] * idle * (goal.idle == "zero")]
            ).T
            if worked is not None:
                works[0] += (worked / goal.allowance)[counted]
            points.append([costs.sum(), *map(_measured, goals, works)])
    return best_of(np.array(points) * signs) * signs


def _measured(goal, work):
    if goal.measure.name == "vehicles":
        return np.count_nonzero(work)
    return MEASURES[goal.measure.name](work, goal.target)


def least_spread(arrivals, earliest, latest):
    """By linear program. `arrivals` lists each customer's (route, offset) pairs."""
    from scipy.optimize import linprog

    rows, limits = [np.zeros(len(earliest) + 1)], [0]
    for visits in arrivals:
        for (r, early), (s, late) in itertools.permutations(visits, 2):
            rows.append(np.zeros(len(earliest) + 1))
            rows[-1][[r, s, -1]] = 1, -1, -1
            limits.append(late - early)
    bounds = [*zip(earliest, latest, strict=True), (0, None)]
    return linprog([0] * len(earliest) + [1], rows, limits, bounds=bounds).fun


def enumerated_week(instance, drivers):
    """Cost, drivers and spread over all plans with so many drivers."""
    tasks, points = instance.tasks, []
    day_end = min(instance.fleet.closes[0], 1e4)

    def timed(order):
        length, load, _, _ = drive(instance, order)
        places = [0, *tasks.entry[list(order)]]
        legs = instance.travel.distance(np.array(places[:-1]), np.array(places[1:]))
        service = tasks.service[list(order)]
        offsets = np.cumsum(legs + service) - service
        low = max(0, *(tasks.opens[list(order)] - offsets))
        high = min(day_end - length - service.sum(), *(tasks.closes[list(order)] - offsets))
        fits = (
            load <= instance.fleet.capacity[0] and length + service.sum() <= instance.fleet.shift[0]
        )
        return (order, length, offsets, low, high) if fits and low <= high else None

    def day_plans(day):
        members = np.flatnonzero(tasks.day == day).tolist()
        for owners in itertools.product(range(drivers), repeat=len(members)):
            groups = {
                d: [t for t, o in zip(members, owners, strict=True) if o == d] for d in set(owners)
            }
            for orders in itertools.product(*map(itertools.permutations, groups.values())):
                if all(routes := list(map(timed, orders))):
                    yield list(zip(groups, routes, strict=True))

    @cache
    def spread(orders):
        routes, arrivals = list(map(timed, orders)), {}
        for number, (order, _, offsets, _, _) in enumerate(routes):
            for task, offset in zip(order, offsets, strict=True):
                arrivals.setdefault(tasks.ids[task], []).append((number, offset))
        return least_spread(arrivals.values(), [r[3] for r in routes], [r[4] for r in routes])

    for days in itertools.product(*(list(day_plans(day)) for day in range(instance.days))):
        routes, seen = list(itertools.chain(*days)), {}
        for driver, route in routes:
            for task in route[0]:
                seen.setdefault(tasks.ids[task], set()).add(driver)
        orders = tuple(sorted(route[0] for _, route in routes))
        points.append(
            [math.fsum(r[1] for _, r in routes), max(map(len, seen.values())), spread(orders)]
        )
    return best_of(points)


def over_in_time(assessed):
    """The kernels price time and length alike."""
    return assessed.excess["time"] + assessed.excess.get("max-distance", 0)


def assert_true_evaluations(goal, improved):
    """The chains end with whole and distinct plans, and evaluate them as the model does."""
    count = len(goal.instance.tasks)
    truth, evaluations = goal.evaluate(improved.plans), improved.evaluations
    assert (np.sort(improved.plans[:, 0] % count) == np.arange(count)).all()
    assert (improved.plans[0] != improved.plans[1]).any()
    np.testing.assert_allclose(evaluations.cost, truth.points[:, 0], 1e-4)
    np.testing.assert_allclose(evaluations.balance, truth.points[:, 1], 1e-3, 1e-3)
    if goal.third:
        np.testing.assert_allclose(evaluations.third.value, truth.points[:, 2], 1e-3, 1e-3)
    np.testing.assert_allclose(evaluations.excess.load, truth.excess["load"], atol=1e-3)
    np.testing.assert_allclose(evaluations.excess.time, over_in_time(truth), atol=1e-2)
    np.testing.assert_array_equal(evaluations.excess.rule, truth.excess.get("max-stops", 0))


def assert_same_front(points, expected):
    np.testing.assert_allclose(
        best_of(points * 1.0) if points.shape[1] == 3 else points, expected, atol=1e-5
    )


@cache
def _plans_of_two_vehicles(count):
    plans = (
        plan_of([order[:cut], order[cut:]])
        for size in range(count + 1)
        for order in itertools.permutations(range(count), size)
        for cut in range(size + 1)
    )
    return np.array([completed(plan, count) for plan in plans])


def most_served(goal):
    """The fewest stops left out and then the least cost, over all plans of two vehicles."""
    plans = _plans_of_two_vehicles(len(goal.instance.tasks))
    evaluated, left_out = goal.evaluate(plans), (plans[:, 1] < 0).sum(axis=1)
    return min(
        zip(left_out[evaluated.feasible], evaluated.points[evaluated.feasible, 0], strict=True)
    )


def read_plans(file, goal):
    return [plan._array for plan in checked_plans(goal, file, Remarks())]

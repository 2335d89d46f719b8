"""Each wide operator against its twin, on seeded random plans."""

import itertools
from functools import cache, partial
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import twins
import wide_twins
from wide_twins import positions_of

import jaxvrp
from jaxvrp.model.goal import Goal
from jaxvrp_kernels.balance.band import BandPenalty
from jaxvrp_kernels.balance.measures import GINI, LONGEST, MAD, MEASURES, STD
from jaxvrp_kernels.balance.params import OperatorParams, pack, unpack
from jaxvrp_kernels.balance.penalties import PenaltyWeights
from jaxvrp_kernels.indexing import best_lane
from jaxvrp_kernels.population.selection import IslandMember, mate_of, survivor
from jaxvrp_kernels.rng import CounterRng
from jaxvrp_kernels.wide import moves, ruin
from jaxvrp_kernels.wide.chain import CallConfig, Chain
from jaxvrp_kernels.wide.evaluation import evaluate, evaluate_delta
from jaxvrp_kernels.wide.lanes import pick
from jaxvrp_kernels.wide.plan import Plan, Positions, timetables_of
from jaxvrp_kernels.wide.recombination import best_of_both
from jaxvrp_kernels.wide.recreate import PartialPlan, insert, recreate
from jaxvrp_kernels.wide.two_opt import two_opt

COUNT, ROOM, WEIGHT = 11, 6, 7.0
GOALS = {
    "stops": Goal(twins.stops(COUNT), vehicles=4),
    "one-way": Goal(twins.one_way_matrix(COUNT), MAD, vehicles=4, idle="zero"),
    "streets": Goal(twins.streets(COUNT), LONGEST, vehicles=4),
    "shifts": Goal(twins.stops(COUNT, service=9, shift=250), GINI, "duration", vehicles=4),
    "windows": Goal(twins.windows(COUNT), workload="duration", vehicles=4),
    "fleet": Goal(twins.mixed_fleet(COUNT), STD, "duration", 3, "zero", relative=True),
}
each_kind = pytest.mark.parametrize("kind", list(GOALS))
GOALS |= {
    name: Goal(twins.stops(COUNT), MEASURES[name], vehicles=4, target=150)
    for name in ("shortest", "target", "variance", "above-shortest")
}
GOALS["waits"] = Goal(twins.windows(COUNT, width=50), workload="duration", vehicles=4)
GOALS["limits"] = Goal(
    twins.limited(twins.mixed_fleet(COUNT), max_stops=[2, 4, 9], max_distance=[300, 150, np.inf]),
    vehicles=3,
)
each_kind_and_measure = pytest.mark.parametrize("kind", GOALS)


@cache
def _bench(kind):
    return wide_twins.Bench(GOALS[kind])


@pytest.fixture
def bench(kind):
    _bench(kind).rng = np.random.default_rng(0)
    return _bench(kind)


def for_cost(bench):
    """Parameters and a band with no bound on balance, and one weight on each violation."""
    units, params = bench.units, twins.params_with(bench.engine.setup, 1)
    weights = PenaltyWeights(WEIGHT * units.cost / units.load, WEIGHT * units.cost / units.time)
    return unpack(pack(units.encoded(params))[0]), BandPenalty(weights, -1e30, 1e30, 0.0, 1.0)


def in_model_units(bench, evaluation):
    units, (cost, balance, _, excess, *_) = bench.units, evaluation
    columns = [cost / units.cost, balance / units.balance, excess.load / units.load]
    return np.column_stack([*columns, excess.time / units.time])


def truth(bench, *plans):
    assessed = bench.evaluate(*plans)
    return np.column_stack(
        [assessed.points[:, :2], assessed.excess["load"], twins.over_in_time(assessed)]
    )


def test_a_pick_by_chain_stays_within_its_own_chain():
    tables, at = np.arange(12).reshape(3, 4), np.array([[0, 9], [3, -1], [2, 4]])
    assert jax.vmap(pick)(tables, at).tolist() == [[0, 3], [7, 7], [10, 11]]
    assert jax.vmap(pick, (0, None))(tables, jnp.int32(1)).tolist() == [1, 5, 9]


@each_kind_and_measure
def test_the_evaluation_equals_the_models(bench):
    plans, (params, band) = [bench.random_routes() for _ in range(40)], for_cost(bench)

    def evaluation(problem, cells):
        return evaluate(problem, params.subproblem, band, Plan.of(problem, cells).routes)

    cells = np.array([bench.cells(routes) for routes in plans])
    evaluations = jax.jit(jax.vmap(evaluation, (None, 0)))(bench.problem, cells)
    np.testing.assert_allclose(in_model_units(bench, evaluations), truth(bench, *plans), 1e-4, 1e-2)
    too_many = bench.evaluate(*plans).excess.get("max-stops", 0)
    np.testing.assert_array_equal(evaluations.excess.rule, too_many)


@pytest.mark.parametrize("kind", ["stops", "streets"])
def test_a_ruin_takes_strings_from_the_nearest_routes(bench):
    @jax.jit
    def ruined(problem, cells, focus, removals, seed):
        centre = Positions.of(problem, cells).port[focus]
        cut = ruin.strings(problem, Plan.of(problem, cells), centre, removals, CounterRng(seed))
        return cut, *ruin.remove(problem, cells, cut, ROOM)

    split = 0
    for seed in range(100):
        routes, removals = bench.random_routes(), bench.rng.integers(1, ROOM + 1)
        cells, layout = bench.cells(routes), positions_of(routes)
        focus = bench.rng.choice([p for p, (_, at) in enumerate(layout) if at])
        cut, left, removed = ruined(bench.problem, cells, focus, removals, jnp.int32(seed))
        gone, ports = [], bench.ports(cells)
        for first, count, spared_from, spared in np.transpose(cut):
            gone += [first + k + spared * (k >= spared_from) for k in range(count)]
            split += count and spared > 0
        lost = [ports[position] for position in gone]
        assert 1 <= len(gone) <= removals
        assert bench.ports(removed)[: len(gone)] == lost
        assert bench.routes(left) == [[p for p in route if p not in lost] for route in routes]

        inward = Positions.of(bench.problem, cells).port
        away = np.array(bench.problem.length(0, np.full(len(cells), inward[focus]), inward))
        away[focus], touched = -1, {layout[position][0] for position in gone}
        nearest = {
            vehicle: min(away[p] for p, (v, at) in enumerate(layout) if v == vehicle and at)
            for vehicle in range(len(routes))
            if routes[vehicle]
        }
        spared_routes = [nearest[vehicle] for vehicle in nearest.keys() - touched]
        assert max(nearest[v] for v in touched) <= min(spared_routes, default=np.inf)
    assert split


def rebuilder(bench):
    params, band = for_cost(bench)

    @jax.jit
    def run(problem, cells, ports, count, seed):
        return recreate(
            problem, Plan.of(problem, cells), ports, count, params, band, 0, CounterRng(seed)
        )

    def rebuild(count):
        routes = bench.random_routes()
        lost = bench.rng.choice(sum(routes, []), count, replace=False).tolist()
        routes = [[port for port in route if port not in lost] for route in routes]
        ports = bench.engine.encoding.inward[np.resize(lost, ROOM)]
        seed = jnp.int32(bench.rng.integers(1000))
        return (
            routes,
            lost,
            bench.routes(run(bench.problem, bench.cells(routes, lost), ports, count, seed)),
        )

    return rebuild


@each_kind
def test_a_task_goes_to_its_best_position(bench, kind):
    def values(*plans):
        return truth(bench, *plans) @ [1, 0, WEIGHT, WEIGHT]

    rebuild = rebuilder(bench)
    for _ in range(30):
        routes, [port], rebuilt = rebuild(1)
        options = list(bench.insertions(routes, port))
        assert rebuilt in options
        # The overtime of a route that is also late is an estimate.
        estimated = kind == "fleet" and truth(bench, rebuilt)[0, -1] > 0
        best = values(*options).min()
        assert values(rebuilt)[0] == pytest.approx(best, abs=0.1, rel=0.02 * estimated)


@pytest.mark.parametrize("kind", ["stops"])
def test_several_tasks_go_in_one_after_another(bench):
    def greedy(routes, order):
        for port in order:
            routes = min(
                bench.insertions(routes, port), key=partial(bench.priced, load_price=WEIGHT)
            )
        return bench.priced(routes, WEIGHT)

    rebuild = rebuilder(bench)
    for _ in range(15):
        routes, lost, rebuilt = rebuild(3)
        ends = np.array([greedy(routes, order) for order in itertools.permutations(lost)])
        assert sorted(sum(rebuilt, [])) == list(range(COUNT))
        assert abs(ends - bench.priced(rebuilt, WEIGHT)).min() < 0.01


@pytest.mark.parametrize("kind", ["waits"])
def test_insertions_that_are_on_time_leave_the_timetable_that_a_scan_gives(bench):
    def partial_plan(problem, cells):
        timetables = timetables_of(problem, Positions.of(problem, cells))
        return PartialPlan(*Plan.of(problem, cells), timetables)

    @jax.jit
    def inserted(problem, plan, port, behind):
        plan = insert(problem, plan, port, behind)
        return plan, partial_plan(problem, plan.cells)

    waits, vehicles = 0, bench.goal.vehicles
    for _ in range(10):
        cells = bench.cells([[]] * vehicles, list(range(COUNT)))
        plan = jax.jit(partial_plan)(bench.problem, cells)
        for served, task in enumerate(bench.rng.permutation(COUNT)):
            port = bench.engine.encoding.inward[task]
            for behind in bench.rng.permutation(vehicles + served):
                grown, afresh = jax.device_get(inserted(bench.problem, plan, port, behind))
                if not afresh.timetables[0].routes.time_warp.any():
                    break
            else:
                break
            pushed, scanned = (
                jax.tree.map(lambda a, n=vehicles + served + 1: a[:n], each.timetables[0])
                for each in (grown, afresh)
            )
            # Legs are rounded, so a detour can be a short cut by a unit.
            jax.tree.map(partial(np.testing.assert_allclose, atol=2), pushed, scanned)
            plan, waits = grown, waits + (scanned.routes.duration > scanned.busy).any()
    assert waits > 10


def test_a_move_finds_a_lone_small_gain_among_a_thousand_stops():
    """Each full route runs out along a ray. On the last, two stops 0.1 apart are out of order."""
    angles, radii = np.linspace(0, 6, 100), [100, 110, 120, 130, 140.1, 140, 150, 160, 170, 180]
    places = np.append(0, np.outer(np.exp(1j * angles), np.sort(radii)))
    instance = jaxvrp.from_arrays(np.column_stack([places.real, places.imag]), 1, capacity=10)
    bench = wide_twins.Bench(Goal(instance, vehicles=100, tours="any"))
    routes = np.arange(1000).reshape(100, 10).tolist()
    routes[-1] = (990 + np.argsort(np.argsort(radii))).tolist()
    params, band = for_cost(bench)
    band = band._replace(penalties=band.penalties._replace(load=1e6 * band.penalties.load))

    @jax.jit
    def moved(problem, cells, focus):
        plan, rng = Plan.of(problem, cells), CounterRng(jnp.int32(0))
        current = evaluate(problem, params.subproblem, band, plan.routes)
        state = SimpleNamespace(plan=plan, progress=SimpleNamespace(current=current))
        chain = Chain(problem, None, CallConfig(blocks=1, rebuilds=0, moves=1), params, None)
        lane = best_lane(chain._move_scores(state, focus, band, rng))
        return moves.apply(problem, plan, focus, *jnp.divmod(lane, cells.size))

    better = bench.routes(moved(bench.problem, bench.cells(routes), 99 * 11 + 5))
    assert -np.diff(bench.evaluate(routes, better).points[:, 0]) == pytest.approx([0.2])


@each_kind
def test_two_opt_makes_the_best_reversal_of_each_route(bench):
    run, shortened, flags = jax.jit(two_opt), 0, set()
    for _ in range(60):
        routes = bench.random_routes()
        cells, detour_free = run(bench.problem, bench.cells(routes))
        improved, fair = bench.routes(cells), max(map(len, routes)) <= bench.config.span
        for vehicle, (old, new) in enumerate(zip(routes, improved, strict=True)):
            length, _, _, feasible = bench.drive(old, vehicle)
            if len(old) > bench.config.span or (bench.problem.ordered and not feasible):
                fair = False
                continue
            best = bench.shortest_reversal(old, vehicle)
            assert bench.drive(new, vehicle)[0] == pytest.approx(best, abs=0.05)
            shortened += best < length
        if fair:
            left = [
                bench.drive(r, v)[0] - bench.shortest_reversal(r, v) for v, r in enumerate(improved)
            ]
            assert bool(detour_free) == (max(left) < 1e-6)
            flags.add(bool(detour_free))
    assert shortened and (bench.problem.ordered or len(flags) == 2)


@each_kind_and_measure
def test_every_move_gives_the_plan_and_the_evaluation_that_its_delta_predicts(bench):
    (params, band), nodes, seen = for_cost(bench), bench.config.nodes, set()

    @jax.jit
    def run(problem, cells, focus):
        plan, route = Plan.of(problem, cells), Positions.of(problem, cells).route
        mine, theirs, valid = jax.tree.map(jnp.ravel, moves.neighbours(problem, plan, focus))
        current = evaluate(problem, params.subproblem, band, plan.routes)
        others = jnp.tile(route, len(moves.MOVES))
        after = evaluate_delta(problem, plan, band, current, route[focus], others, mine, theirs)
        apply = jax.vmap(lambda lane: moves.apply(problem, plan, focus, *jnp.divmod(lane, nodes)))
        return after, valid & (others < problem.vehicle_count), apply(jnp.arange(valid.size))

    for _ in range(12):
        routes = bench.random_routes()
        layout = positions_of(routes)
        focus = bench.rng.choice([p for p, (_, at) in enumerate(layout) if at])
        after, valid, edited = jax.device_get(run(bench.problem, bench.cells(routes), focus))
        lanes = np.flatnonzero(valid)
        expected = [bench.moved(routes, lane // nodes, focus, lane % nodes) for lane in lanes]
        assert [bench.routes(cells) for cells in edited[lanes]] == expected
        errors = abs(in_model_units(bench, after)[lanes] - truth(bench, *expected))
        if bench.problem.ordered:  # within a route, only cost and load are promised
            within = np.array([layout[lane % nodes][0] == layout[focus][0] for lane in lanes])
            errors[within, 1::2] = 0
        assert (errors < 0.02 + 1e-5 * abs(truth(bench, *expected))).all()
        seen |= set(lanes // nodes)
    assert len(seen) == len(moves.MOVES)


@pytest.mark.parametrize("kind", ["stops", "streets"])
def test_recombination_takes_each_group_of_routes_that_gains(bench):
    @jax.jit
    def run(problem, own, mate, gain):
        child = best_of_both(problem, Plan.of(problem, own), Plan.of(problem, mate), gain)
        return child, Plan.of(problem, child.cells)

    new = 0
    for _ in range(60):
        own = bench.random_routes()
        mate, order = list(own), bench.rng.permutation(4)
        for a, b in (order[:2], order[2:]):
            both = bench.rng.permutation(own[a] + own[b]).astype(int).tolist()
            mate[a], mate[b] = both[: len(both) // 2], both[len(both) // 2 :]
        gain = np.pad(bench.rng.normal(size=4), (0, bench.config.vehicles - 4))
        child, afresh = run(bench.problem, bench.cells(own), bench.cells(mate), gain)
        expected = wide_twins.best_of_both(own, mate, gain[:4], COUNT)
        assert bench.routes(child.cells) == expected
        jax.tree.map(np.testing.assert_array_equal, child, afresh)
        new += expected not in (own, mate)
    assert new > 10


@pytest.mark.parametrize(("migration_share", "mates"), [(0, range(4, 7)), (1, range(12))])
def test_a_mate_comes_from_the_island_or_from_its_neighbours(migration_share, mates):
    operators, rng = OperatorParams(migration_share=migration_share), CounterRng(jnp.arange(500))
    assert set(mate_of(operators, IslandMember(4, 3, 0), 12, rng).tolist()) == set(mates)


def test_selection_takes_the_best_plan_and_is_milder_at_a_high_temperature():
    def chosen(own, rivals, temperature):
        return survivor(own, jnp.array(rivals), temperature, CounterRng(jnp.arange(2000)))

    assert set(chosen(500.0, [900.0, 700.0], 1000).tolist()) == {0}
    assert set(chosen(500.0, [300.0, 400.0], 0).tolist()) == {1}
    assert set(chosen(500.0, [400.0, 300.0], 0).tolist()) == {2}
    assert 0.1 < (chosen(500.0, [400.0, 300.0], 200) > 0).mean() < 0.9

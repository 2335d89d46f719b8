"""Each wide operator against its twin, on seeded random plans."""

import itertools
from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import twins
import wide_twins
from wide_twins import spots

from jaxvrp.model.goal import Goal
from jaxvrp.search.rows import usual_rows
from jaxvrp_kernels.balance.penalty import Faults, pack, unpack
from jaxvrp_kernels.balance.steering import Steering
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.population.selection import Seats, mate_of, survivor
from jaxvrp_kernels.wide import moves, ruin
from jaxvrp_kernels.wide.judge import forecast, judge
from jaxvrp_kernels.wide.lanes import pick
from jaxvrp_kernels.wide.plan import Places, Plan
from jaxvrp_kernels.wide.recombination import best_of_both
from jaxvrp_kernels.wide.recreate import recreate
from jaxvrp_kernels.wide.tidy import tidy

COUNT, ROOM, PRICE = 11, 6, 7.0
GOALS = {
    "stops": Goal(twins.stops(COUNT), vehicles=4),
    "one-way": Goal(twins.one_way_matrix(COUNT), "mad", vehicles=4, idle="zero"),
    "streets": Goal(twins.streets(COUNT), "longest", vehicles=4),
    "shifts": Goal(twins.stops(COUNT, service=9, shift=250), "gini", "duration", vehicles=4),
    "windows": Goal(twins.windows(COUNT), workload="duration", vehicles=4),
    "fleet": Goal(twins.mixed_fleet(COUNT), "std", "duration", 3, "zero", relative=True),
}
each_kind = pytest.mark.parametrize("kind", list(GOALS))
GOALS |= {
    name: Goal(twins.stops(COUNT), name, vehicles=4, target=150)
    for name in ("shortest", "target", "variance", "above-shortest")
}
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
    """A row and a steering with no bound on balance, and one price on each excess."""
    units, rows = bench.units, usual_rows(bench.engine.outset, 1, bench.rng)
    prices = Faults(PRICE * units.cost / units.load, PRICE * units.cost / units.time, 0.0, 0.0)
    row = unpack(pack(units.encoded(rows))[0])
    return row, Steering(prices, -1e30, 1e30, 0.0, 1.0)


def in_model_units(bench, verdict):
    units, (cost, balance, _, excess, _) = bench.units, verdict
    columns = [cost / units.cost, balance / units.balance, excess.load / units.load]
    return np.column_stack([*columns, excess.time / units.time])


def truth(bench, *plans):
    assessed = bench.assess(*plans)
    return np.column_stack(
        [assessed.points[:, :2], assessed.excess["load"], twins.over_in_time(assessed)]
    )


def test_a_pick_by_chain_stays_within_its_own_chain():
    tables, at = np.arange(12).reshape(3, 4), np.array([[0, 9], [3, -1], [2, 4]])
    assert jax.vmap(pick)(tables, at).tolist() == [[0, 3], [7, 7], [10, 11]]
    assert jax.vmap(pick, (0, None))(tables, jnp.int32(1)).tolist() == [1, 5, 9]


@each_kind_and_measure
def test_the_verdict_equals_the_models(bench):
    plans, (row, steering) = [bench.random_routes() for _ in range(40)], for_cost(bench)

    def verdict(problem, cells):
        return judge(problem, row, steering, Plan.of(problem, cells).routes)

    cells = np.array([bench.cells(routes) for routes in plans])
    verdicts = jax.jit(jax.vmap(verdict, (None, 0)))(bench.problem, cells)
    np.testing.assert_allclose(in_model_units(bench, verdicts), truth(bench, *plans), 1e-4, 1e-2)
    too_many = bench.assess(*plans).excess.get("max-stops", 0)
    np.testing.assert_array_equal(verdicts.excess.rule, too_many)


@pytest.mark.parametrize("kind", ["stops", "streets"])
def test_a_ruin_takes_strings_from_the_nearest_routes(bench):
    @jax.jit
    def ruined(problem, cells, focus, removals, seed):
        centre = Places.of(problem, cells).port[focus]
        cut = ruin.strings(problem, Plan.of(problem, cells), centre, removals, Dice(seed))
        return cut, *ruin.remove(problem, cells, cut, ROOM)

    split = 0
    for seed in range(100):
        routes, removals = bench.random_routes(), bench.rng.integers(1, ROOM + 1)
        cells, places = bench.cells(routes), spots(routes)
        focus = bench.rng.choice([p for p, (_, at) in enumerate(places) if at])
        cut, left, removed = ruined(bench.problem, cells, focus, removals, jnp.int32(seed))
        gone, ports = [], bench.ports(cells)
        for first, count, spared_from, spared in np.transpose(cut):
            gone += [first + k + spared * (k >= spared_from) for k in range(count)]
            split += count and spared > 0
        lost = [ports[position] for position in gone]
        assert 1 <= len(gone) <= removals
        assert bench.ports(removed)[: len(gone)] == lost
        assert bench.routes(left) == [[p for p in route if p not in lost] for route in routes]

        inward = Places.of(bench.problem, cells).port
        away = np.array(bench.problem.length(np.full(len(cells), inward[focus]), inward))
        away[focus], touched = -1, {places[position][0] for position in gone}
        nearest = {
            vehicle: min(away[p] for p, (v, at) in enumerate(places) if v == vehicle and at)
            for vehicle in range(len(routes))
            if routes[vehicle]
        }
        spared_routes = [nearest[vehicle] for vehicle in nearest.keys() - touched]
        assert max(nearest[v] for v in touched) <= min(spared_routes, default=np.inf)
    assert split


def rebuilder(bench):
    row, steering = for_cost(bench)

    @jax.jit
    def run(problem, cells, ports, count, seed):
        return recreate(
            problem, Plan.of(problem, cells), ports, count, row, steering, 0, Dice(seed)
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
def test_a_task_goes_to_its_best_position(bench):
    def values(*plans):
        return truth(bench, *plans) @ [1, 0, PRICE, PRICE]

    rebuild = rebuilder(bench)
    for _ in range(30):
        routes, [port], rebuilt = rebuild(1)
        options = list(bench.insertions(routes, port))
        assert rebuilt in options
        assert values(rebuilt)[0] == pytest.approx(values(*options).min(), abs=0.1)


@pytest.mark.parametrize("kind", ["stops"])
def test_several_tasks_go_in_one_after_another(bench):
    def greedy(routes, order):
        for port in order:
            routes = min(
                bench.insertions(routes, port), key=partial(bench.priced, load_price=PRICE)
            )
        return bench.priced(routes, PRICE)

    rebuild = rebuilder(bench)
    for _ in range(15):
        routes, lost, rebuilt = rebuild(3)
        ends = np.array([greedy(routes, order) for order in itertools.permutations(lost)])
        assert sorted(sum(rebuilt, [])) == list(range(COUNT))
        assert abs(ends - bench.priced(rebuilt, PRICE)).min() < 0.01


@each_kind
def test_tidying_makes_the_best_reversal_of_each_route(bench):
    run, shortened, flags = jax.jit(tidy), 0, set()
    for _ in range(60):
        routes = bench.random_routes()
        cells, straight = run(bench.problem, bench.cells(routes))
        tidied, fair = bench.routes(cells), max(map(len, routes)) <= bench.shape.span
        for vehicle, (old, new) in enumerate(zip(routes, tidied, strict=True)):
            length, _, _, feasible = bench.drive(old, vehicle)
            if len(old) > bench.shape.span or (bench.problem.ordered and not feasible):
                fair = False
                continue
            best = bench.shortest_reversal(old, vehicle)
            assert bench.drive(new, vehicle)[0] == pytest.approx(best, abs=0.05)
            shortened += best < length
        if fair:
            left = [
                bench.drive(r, v)[0] - bench.shortest_reversal(r, v) for v, r in enumerate(tidied)
            ]
            assert bool(straight) == (max(left) < 1e-6)
            flags.add(bool(straight))
    assert shortened and (bench.problem.ordered or len(flags) == 2)


@each_kind_and_measure
def test_every_move_gives_the_plan_and_the_verdict_that_it_promises(bench):
    (row, steering), nodes, seen = for_cost(bench), bench.shape.nodes, set()

    @jax.jit
    def run(problem, cells, focus):
        plan, route = Plan.of(problem, cells), Places.of(problem, cells).route
        mine, theirs, valid = jax.tree.map(jnp.ravel, moves.neighbours(problem, plan, focus))
        now, others = judge(problem, row, steering, plan.routes), jnp.tile(route, len(moves.MOVES))
        after = forecast(problem, plan, steering, now, route[focus], others, mine, theirs)
        apply = jax.vmap(lambda lane: moves.apply(problem, plan, focus, *jnp.divmod(lane, nodes)))
        return after, valid & (others < problem.vehicle_count), apply(jnp.arange(valid.size))

    for _ in range(12):
        routes = bench.random_routes()
        places = spots(routes)
        focus = bench.rng.choice([p for p, (_, at) in enumerate(places) if at])
        after, valid, edited = jax.device_get(run(bench.problem, bench.cells(routes), focus))
        lanes = np.flatnonzero(valid)
        expected = [bench.moved(routes, lane // nodes, focus, lane % nodes) for lane in lanes]
        assert [bench.routes(cells) for cells in edited[lanes]] == expected
        errors = abs(in_model_units(bench, after)[lanes] - truth(bench, *expected))
        if bench.problem.ordered:  # within a route, only cost and load are promised
            within = np.array([places[lane % nodes][0] == places[focus][0] for lane in lanes])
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
        gain = np.pad(bench.rng.normal(size=4), (0, bench.shape.vehicles - 4))
        child, afresh = run(bench.problem, bench.cells(own), bench.cells(mate), gain)
        expected = wide_twins.best_of_both(own, mate, gain[:4], COUNT)
        assert bench.routes(child.cells) == expected
        jax.tree.map(np.testing.assert_array_equal, child, afresh)
        new += expected not in (own, mate)
    assert new > 10


@pytest.mark.parametrize("kind", ["stops"])
@pytest.mark.parametrize(("mingling", "mates"), [(0, range(4, 7)), (1, range(12))])
def test_a_mate_comes_from_the_team_or_from_its_neighbours(bench, mingling, mates):
    row, dice = for_cost(bench)[0]._replace(mingling=mingling), Dice(jnp.arange(500))
    assert set(mate_of(row, Seats(4, 3, 0), 12, dice).tolist()) == set(mates)


def test_selection_takes_the_best_plan_and_is_milder_in_the_heat():
    def chosen(own, rivals, heat):
        return survivor(own, jnp.array(rivals), heat, Dice(jnp.arange(2000)))

    assert set(chosen(500.0, [900.0, 700.0], 1000).tolist()) == {0}
    assert set(chosen(500.0, [300.0, 400.0], 0).tolist()) == {1}
    assert set(chosen(500.0, [400.0, 300.0], 0).tolist()) == {2}
    assert 0.1 < (chosen(500.0, [400.0, 300.0], 200) > 0).mean() < 0.9

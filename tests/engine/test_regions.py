"""The kernels evaluate a region as the model evaluates those routes of the whole plan."""

from dataclasses import replace

import jax
import numpy as np
import pytest
import twins

from jaxvrp.model.goal import Goal
from jaxvrp.search.strategies.regional.band import WorkloadBand
from jaxvrp.search.strategies.regional.incumbent import Incumbent, RouteEvaluations
from jaxvrp_kernels.regions import cut_out
from jaxvrp_kernels.travel import StraightLines

GOALS = {
    "stops": Goal(twins.stops(600, capacity=12)),
    "fleet": Goal(twins.large_fleet(200), workload="duration", vehicles=120, idle="zero"),
    "streets": Goal(twins.streets(200, capacity=3)),
}


def some_regions(engine, count, routes, rng):
    """Each has so many routes, an idle vehicle, and the tasks of one more route unassigned."""
    incumbent = Incumbent(engine.setup, engine.setup.first_plan, engine.region.route_tasks)
    sizes, none = incumbent.routes.sizes, np.zeros(0, int)
    used, idle = (rng.permutation(np.flatnonzero((sizes > 0) == k)) for k in (1, 0))
    unassigned = [
        incumbent.region(used[[-1 - at]], none).part[0] % engine.tasks for at in range(count)
    ]
    return [
        incumbent.region(np.append(used[at * routes :][:routes], idle[at]), unassigned[at])
        for at in range(count)
    ]


@pytest.mark.parametrize(
    ("form", "name"),
    [
        *(("linked", name) for name in GOALS),
        twins.thorough("wide", "fleet"),
    ],
)
def test_reworked_regions_keep_their_tasks_and_have_true_evaluations(form, name, monkeypatch):
    goal, band = GOALS[name], WorkloadBand(60, 110)
    if form == "wide":  # as on a GPU, where regions have coordinates if the whole plan has
        monkeypatch.setattr("jaxvrp.engine.travel_encoding.MATRIX_TASKS", 0)
    engine = twins.engine(goal, form=form, region=16)
    engine.region = replace(engine.region, on_gpu=engine.wide)
    count = engine.islands * engine.devices.count if engine.wide else 9
    regions = some_regions(engine, count, 5, np.random.default_rng(0))
    params, _ = twins.annealing(engine, count, 64, band_low=band.low, band_high=band.high)
    parts, evaluations = engine.rework(params, regions)
    assert any((part != region.part).any() for part, region in zip(parts, regions, strict=True))
    for at, (part, (vehicles, before)) in enumerate(zip(parts, regions, strict=True)):
        assert sorted(part[0] % engine.tasks) == sorted(before[0] % engine.tasks)
        assert set(part[1]) <= set(vehicles)
        truth = RouteEvaluations.of(goal, part, engine.setup.vehicles)
        outside = (band.outside(truth.workloads) * truth.counts)[vehicles].sum()
        assert evaluations.cost[at] == pytest.approx(truth.costs.sum(), 1e-4)
        assert evaluations.excess.balance[at] == pytest.approx(outside, 1e-3, 0.05)
        assert evaluations.feasible[at] == (not truth.infeasible.any())


@pytest.mark.parametrize("size", [100, 600], ids=["matrix", "coordinates"])
def test_a_region_has_the_lengths_and_the_neighbours_of_the_whole(size):
    goal = Goal(twins.stops(1000))
    engine = twins.engine(goal, region=size)
    [region] = some_regions(engine, 1, size // 8 - 1, np.random.default_rng(0))
    members, _ = engine._encoded([region])
    cut = jax.jit(cut_out, static_argnums=2)(engine._problem, members, engine.region)
    problem, tasks = jax.tree.map(lambda a: a[0], cut), region.part[0]
    assert isinstance(problem.travel, StraightLines) == (size > 512)

    own, places = np.arange(len(tasks)), goal.instance.tasks.entry[tasks]
    lengths = problem.length(0, own[:, None], own[None]) / engine.units.cost
    truth = goal.instance.travel.distance(places[:, None], places)
    np.testing.assert_allclose(lengths, truth, atol=0.01)
    for task, listed in zip(tasks, tasks[np.asarray(problem.neighbours)[own]], strict=True):
        near = engine.setup.geometry.neighbours[task]
        near = near[np.isin(near, tasks)]
        assert listed[: len(near)].tolist() == near.tolist()

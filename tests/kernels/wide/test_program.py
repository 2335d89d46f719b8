"""The wide round as a whole: what it compiles to, and what it gives."""

import re
from functools import partial

import chex
import jax
import jax.extend
import numpy as np
import pytest
import twins

from jaxvrp.engine import program_files, programs
from jaxvrp.engine.teams import Flight
from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import Goal
from jaxvrp_kernels.sharding import shared_out
from jaxvrp_kernels.wide import batch

GOALS = {
    "stops": Goal(twins.stops(30)),
    "streets": Goal(twins.streets(20)),
    "fleet": Goal(twins.mixed_fleet(12), "range", "duration", 3, "zero", relative=True),
    "coordinates": Goal(twins.stops(700, capacity=60), "longest", tours="any"),
}


annealing = partial(twins.annealing, steps=128, removals=8)


def flight_of(engine, **columns):
    return Flight(
        engine.calls, *engine.arguments(*annealing(engine, **columns), None), engine.tasks
    )


def primitives(jaxpr):
    for equation in jaxpr.eqns:
        if not equation.params.get("branches_platforms"):  # the compiler settles those
            yield equation.primitive.name
        for inner in jax.extend.core.jaxprs_in_params(equation.params):
            yield from primitives(inner)


@pytest.mark.parametrize("recipe", ["annealing", "descent"])
@pytest.mark.parametrize("kind", ["stops", *map(twins.thorough, ["streets", "fleet"])])
def test_the_step_has_no_scatter_sort_or_loop_of_unknown_length(kind, recipe):
    engine = twins.engine(GOALS[kind], form="wide")
    flight = flight_of(engine)
    search = shared_out(batch.SEARCH, engine.devices.mesh, 2, 2, recipe=getattr(flight, recipe))
    traced = search.trace(flight._problem, flight._staircase, flight._orders, flight._population)
    lowered = set(
        re.findall(r"stablehlo\.(\w+)", traced.lower(lowering_platforms=("cuda",)).as_text())
    )
    assert {"gather", "while"} <= lowered
    assert not lowered & {"scatter", "sort", "custom_call"}
    # Every loop of the lowered program comes from a scan, whose length is compiled in.
    used = set(primitives(traced.jaxpr.jaxpr))
    assert "scan" in used and not used & {"while", "cond"}


@pytest.mark.parametrize(
    "kind", ["stops", *map(twins.thorough, ["fleet", "coordinates", "streets"])]
)
def test_a_teams_verdict_equals_a_fresh_evaluation(kind):
    goal = GOALS[kind]
    engine = twins.engine(goal, form="wide")
    improved = engine.improve(*annealing(engine, kicks=3))
    twins.assert_true_verdicts(goal, improved)


def test_the_harvest_holds_feasible_plans_that_beat_the_archive():
    goal = GOALS["stops"]
    engine, archive = twins.engine(goal, form="wide"), Archive(goal)
    archive.offer(engine.outset.first_plan[None])
    harvest = goal.assess(engine.improve(*annealing(engine, epsilon=60), archive).harvest)
    assert len(harvest.points) > 5
    assert harvest.feasible.all()
    assert (harvest.points[:, 0] <= archive.bar(harvest.points[:, 1] - 1e-3) + 1e-3).all()


def test_each_row_gets_its_own_answer_whatever_its_place_in_the_batch():
    engine = twins.engine(GOALS["stops"], form="wide")
    epsilon = np.resize([np.inf, 70, np.inf], 3 * engine.chains)  # more rows than chains
    rows, plans = annealing(engine, len(epsilon), epsilon=epsilon, steps=256, heat=0.1)
    balance = engine.improve(rows, plans).verdicts.balance
    assert np.quantile(balance[epsilon == 70], 0.9) < np.quantile(balance[epsilon > 70], 0.1)


def test_a_call_reuses_the_buffers_of_the_last():
    flight = flight_of(twins.engine(GOALS["stops"], form="wide"))
    cells, crop = flight._population.cells, flight._crop.cells
    flight.call(flight.annealing)
    assert cells.is_deleted() and crop.is_deleted()


def test_a_round_is_traced_once_whatever_the_rows_and_the_instance(monkeypatch):
    chex.clear_trace_counter()
    counted = batch.SEARCH._replace(function=chex.assert_max_traces(batch.search, n=1))
    monkeypatch.setattr("jaxvrp.engine.teams.SEARCH", counted)
    monkeypatch.setattr(program_files, "cache_folder", lambda: None)
    monkeypatch.setattr(programs, "_loaded", {})
    for count, stops, columns in [(4, 30, {"epsilon": 50}), (9, 28, {"balance_weight": 1})]:
        engine = twins.engine(
            Goal(twins.stops(stops, stops), tours="any", vehicles=12), form="wide"
        )
        improved = engine.improve(*annealing(engine, count, steps=70, **columns))
        assert improved.steps.tolist() == [70] * count

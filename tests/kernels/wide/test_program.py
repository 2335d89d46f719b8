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
from jaxvrp.engine.wide_round import WideRound
from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import Goal
from jaxvrp_kernels.balance.measures import LONGEST, RANGE
from jaxvrp_kernels.sharding import shared_out
from jaxvrp_kernels.wide import batch

GOALS = {
    "stops": Goal(twins.stops(30)),
    "fleet": Goal(twins.mixed_fleet(12), RANGE, "duration", 3, "zero", relative=True),
    "coordinates": Goal(twins.stops(700, capacity=60), LONGEST, tours="any"),
}


annealing = partial(twins.annealing, steps=128, removals=8)


def round_of(engine, **columns):
    return WideRound(
        engine.runner, *engine.arguments(*annealing(engine, **columns), None), engine.tasks
    )


def primitives(jaxpr):
    for equation in jaxpr.eqns:
        if not equation.params.get("branches_platforms"):  # the compiler settles those
            yield equation.primitive.name
        for inner in jax.extend.core.jaxprs_in_params(equation.params):
            yield from primitives(inner)


@pytest.mark.parametrize("call_config", ["annealing", "descent"])
@pytest.mark.parametrize("kind", ["stops", twins.thorough("fleet")])
def test_the_step_has_no_scatter_sort_or_loop_of_unknown_length(kind, call_config):
    engine = twins.engine(GOALS[kind], form="wide")
    wide_round = round_of(engine)
    search = shared_out(
        batch.SEARCH, engine.devices.mesh, 2, 2, call_config=getattr(wide_round, call_config)
    )
    traced = search.trace(
        wide_round.problem, wide_round.grid, wide_round.inputs, wide_round.population
    )
    lowered = set(
        re.findall(r"stablehlo\.(\w+)", traced.lower(lowering_platforms=("cuda",)).as_text())
    )
    assert {"gather", "while"} <= lowered
    assert not lowered & {"scatter", "sort", "custom_call"}
    # Every loop of the lowered program comes from a scan, whose length is compiled in.
    used = set(primitives(traced.jaxpr.jaxpr))
    assert "scan" in used and not used & {"while", "cond"}


@pytest.mark.parametrize("kind", ["stops", twins.thorough("coordinates")])
def test_an_islands_evaluation_equals_a_fresh_evaluation(kind):
    goal = GOALS[kind]
    engine = twins.engine(goal, form="wide")
    improved = engine.improve(*annealing(engine, kicks=3))
    twins.assert_true_evaluations(goal, improved)


def test_the_harvest_holds_feasible_plans_that_beat_the_archive():
    goal = GOALS["stops"]
    engine, archive = twins.engine(goal, form="wide"), Archive(goal)
    archive.offer(engine.setup.first_plan[None])
    harvest = goal.evaluate(engine.improve(*annealing(engine, epsilon=60), archive).harvest)
    assert len(harvest.points) > 5
    assert harvest.feasible.all()
    assert (
        harvest.points[:, 0] <= archive.least_cost_within(harvest.points[:, 1] - 1e-3) + 1e-3
    ).all()


def test_each_subproblem_gets_its_own_answer_whatever_its_place_in_the_batch():
    engine = twins.engine(GOALS["stops"], form="wide")
    epsilon = np.resize([np.inf, 70, np.inf], 3 * engine.chains)  # more subproblems than chains
    params, plans = annealing(engine, len(epsilon), epsilon=epsilon, steps=256, legs=0.1)
    balance = engine.improve(params, plans).evaluations.balance
    assert np.quantile(balance[epsilon == 70], 0.9) < np.quantile(balance[epsilon > 70], 0.1)


def test_a_call_reuses_the_buffers_of_the_last():
    wide_round = round_of(twins.engine(GOALS["stops"], form="wide"))
    cells, harvest = wide_round.population.cells, wide_round.harvest.cells
    wide_round.call(wide_round.annealing)
    assert cells.is_deleted() and harvest.is_deleted()


def test_a_round_is_traced_once_whatever_the_subproblems_and_the_instance(monkeypatch):
    chex.clear_trace_counter()
    counted = batch.SEARCH._replace(function=chex.assert_max_traces(batch.search, n=1))
    monkeypatch.setattr("jaxvrp.engine.wide_calls.SEARCH", counted)
    monkeypatch.setattr(program_files, "cache_folder", lambda: None)
    monkeypatch.setattr(programs, "_loaded", {})
    others = {"balance_weight": 1, "removals": 3, "move_share": 0.9}
    for count, stops, columns in [(4, 30, {"epsilon": 50}), (9, 23, others)]:
        engine = twins.engine(
            Goal(twins.stops(stops, stops), tours="any", vehicles=12), form="wide"
        )
        improved = engine.improve(*annealing(engine, count, steps=70, **columns))
        assert improved.steps.tolist() == [70] * count

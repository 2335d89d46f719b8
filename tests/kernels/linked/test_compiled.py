"""Whole kernels as LLVM compiles them, against `jax.jit` and on other processors."""

import struct
from functools import cache, partial

import jax
import numpy as np
import pytest
import rule_twins
import twins
from llvm_twins import AARCH64, TARGETS, assert_same, binary_of

from jaxvrp.model.archive import Archive
from jaxvrp.model.goal import Goal
from jaxvrp_kernels.balance.measures import MAD
from jaxvrp_kernels.balance.params import pack
from jaxvrp_kernels.linked.batch import run_chain
from jaxvrp_kernels.population.genetic import breed
from jaxvrp_kernels.trees import leaves, map_leaves, with_leaves
from jaxvrp_llvm.program import Program

GOALS = {
    "stops": lambda: Goal(twins.stops(40, capacity=40)),
    "windows": lambda: Goal(twins.windows(25), MAD, "duration"),
    "week": lambda: Goal(twins.week(20, days=3), tours="any"),
    "rules": lambda: Goal(rule_twins.day_with_shipments(6, 0, 2).instance(), vehicles=3),
}
CHAINS, _ELF_AARCH64 = 12, 183


@cache
def calls_of(kind):
    """The chain as a function of arrays, and the arrays of some short chains."""
    goal = GOALS[kind]()
    engine, archive = twins.engine(goal), Archive(goal)
    archive.offer(engine.setup.first_plan[None])
    given = twins.annealing(engine, CHAINS, 100, epsilon=20, kicks=2, descent=30)
    problem, grid, rows, starts = engine.arguments(*given, archive)
    halt = np.zeros(1, np.int32)
    calls = [
        (
            problem,
            grid,
            halt,
            *map_leaves(lambda a, at=at: a[at : at + 1], (pack(rows), starts)),
        )
        for at in range(CHAINS)
    ]
    return lambda *arrays: run_chain(*with_leaves(calls[0], arrays)), list(map(leaves, calls))


@cache
def program_of(kind, target=None):
    chain, calls = calls_of(kind)
    return Program(binary_of(chain, *calls[0], target=target))


def test_chains_end_as_they_do_under_jit():
    """A logarithm or a sum may differ in its last bit, and turn a rare chain another way."""
    (chain, calls), alike = calls_of("stops"), 0
    oracle = jax.jit(chain)
    for arguments in calls:
        ours, theirs = program_of("stops")(*arguments), oracle(*arguments)
        ours = with_leaves(theirs, ours)
        if (ours.last == theirs.last).all():
            ends = [(each.evaluation, each.penalties, each.steps) for each in (ours, theirs)]
            assert_same(leaves(ends[0]), ends[1], rtol=1e-4)
            alike += (ours.harvested == theirs.harvested).all()
    assert alike >= CHAINS - 2


@pytest.mark.parametrize("target", TARGETS[1:])
@pytest.mark.parametrize("kind", ["stops", "week", twins.thorough("rules")])
def test_other_processors_give_the_same_bits(kind, target):
    for arguments in calls_of(kind)[1]:
        assert_same(program_of(kind, target)(*arguments), program_of(kind)(*arguments))


def test_code_for_aarch64_is_emitted():
    chain, calls = calls_of("windows")
    code = binary_of(chain, *calls[0], target=AARCH64).code
    assert struct.unpack_from("<4s14xH", code) == (b"\x7fELF", _ELF_AARCH64)


@pytest.mark.parametrize("vehicles", [None, 6])
def test_children_equal_those_under_jit(vehicles):
    engine = twins.engine(Goal(twins.stops(40, capacity=40), vehicles=vehicles))
    rows, plans = twins.annealing(engine, 6)
    fathers = plans[:, :, np.random.default_rng(0).permutation(40)]
    parents = map(engine.encoding.ports, (plans, fathers))
    table = pack(engine.units.encoded(rows))
    expected = jax.jit(partial(breed, widest=32))(engine.encoding.problem(), table, *parents)
    np.testing.assert_array_equal(
        engine.breed(rows, plans, fathers), engine.encoding.paired(*map(np.array, expected))
    )

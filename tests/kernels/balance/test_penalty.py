import jax
import numpy as np
import pytest
import twins

from jaxvrp.model.goal import Goal
from jaxvrp.search.outset import Outset
from jaxvrp.search.rows import usual_rows
from jaxvrp_kernels.balance.measures import MEASURES
from jaxvrp_kernels.balance.penalty import Faults, Verdict, fitness, pack, unpack
from jaxvrp_kernels.balance.schedules import adapt


def rows(**columns):
    outset = Outset(Goal(twins.stops(3)))
    return unpack(pack(usual_rows(outset, 1, np.random.default_rng(0), **columns)))


def test_fitness_is_the_tchebycheff_value_plus_the_priced_excess():
    row = rows(cost_slope=0.5, cost_weight=2, balance_weight=3, ideal_cost=100, ideal_balance=1)
    verdict = Verdict(np.array([110]), np.array([9.0]), 1, Faults(2.0, 0.0, 1.0, 4.0))
    value = jax.jit(fitness)(row, Faults(10.0, 7.0, 100.0, 0.25), verdict)
    assert value[0] == pytest.approx(0.5 * 10 + max(2 * 10, 3 * 8) + 20 + 100 + 1)


def test_multipliers_rise_where_too_few_plans_are_feasible_and_fall_elsewhere():
    row = rows(penalties=Faults(1, 1, 1, 1), adaptation=0.5, feasible_share=0.4)
    shares = Faults(0.0, 0.4, 1.0, 0.2)
    np.testing.assert_allclose(
        np.ravel(adapt(row, row.penalties, shares)), np.exp(0.5 * (0.4 - np.array(shares))), 1e-6
    )


@pytest.mark.parametrize("name", MEASURES)
def test_a_measure_follows_its_definition_and_skips_masked_vehicles(name):
    rng = np.random.default_rng(0)
    work, counts = rng.uniform(1, 9, (20, 6)), np.insert(rng.random((20, 5)) < 0.6, 0, True, axis=1)
    sign = -1 if MEASURES[name].maximised else 1
    expected = [sign * twins.MEASURES[name](w[on], 4) for w, on in zip(work, counts, strict=True)]
    np.testing.assert_allclose(MEASURES[name].of(work, counts, 4), expected, atol=1e-12)
    np.testing.assert_allclose(jax.jit(MEASURES[name].of)(work, counts, 4), expected, atol=1e-4)

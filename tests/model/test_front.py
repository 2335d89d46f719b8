import itertools

import numpy as np
import pytest
import twins

import jaxvrp
from jaxvrp.model.front import representatives


@pytest.fixture(scope="module")
def front():
    return jaxvrp.solve(twins.stops(9, 1), method="exact", vehicles=3)


def test_picking_by_extra_cost_gives_the_fairest_affordable_plan(front):
    affordable = [plan for plan in front if plan.cost <= 1.1 * front[0].cost]
    assert 1 < len(affordable) < len(front)
    assert front.pick(max_extra_cost=0.1) is affordable[-1]


def test_picking_by_balance_gives_the_cheapest_plan_that_meets_it(front):
    assert front.pick(max_balance=front[2].balance) is front[2]
    with pytest.raises(jaxvrp.NoFeasiblePlan, match="fairest"):
        front.pick(max_balance=front[-1].balance / 2)


def test_the_knee_lies_farthest_below_the_line_between_the_ends(front):
    (x0, y0), (x1, y1) = front.points[[0, -1]]
    below = [y0 + (y1 - y0) * (plan.cost - x0) / (x1 - x0) - plan.balance for plan in front]
    assert front.knee() is front[int(np.argmax(below))]


def test_representatives_have_the_most_hypervolume_of_all_choices_with_both_ends():
    cost, balance = np.sort(np.random.default_rng(0).random((2, 11)))
    points = np.column_stack([cost, balance[::-1], cost * 0])
    choices = [[0, *inner, 10] for inner in itertools.combinations(range(1, 10), 3)]
    assert representatives(points, 5) == max(
        choices, key=lambda c: np.diff(cost[c]) @ (1 - points[c[:-1], 1])
    )

"""Which days share a program of the wide form."""

import twins

from jaxvrp.engine.static_configs import wide_bucket
from jaxvrp.model.goal import Goal


def test_a_dozen_sizes_hold_all_days_up_to_512_stops():
    assert len({wide_bucket(stops) for stops in range(1, 513)}) == 12
    assert all(stops <= wide_bucket(stops) < 1.5 * stops for stops in range(40, 5000))


def test_a_day_with_one_more_stop_has_the_same_program():
    today, tomorrow = (
        twins.engine(Goal(twins.stops(stops, stops, capacity=50)), form="wide").config
        for stops in (104, 105)
    )
    assert today == tomorrow

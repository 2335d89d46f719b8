import numpy as np
import pytest
import twins

from jaxvrp_kernels.balance.departures import best_departures, leads


def best(route, offset, present, earliest, latest):
    return best_departures(leads(route, offset, present, len(earliest)), earliest, latest)


@pytest.mark.parametrize("seed", range(12))
def test_departures_equal_the_linear_program(seed):
    rng = np.random.default_rng(seed)
    route = rng.integers(2, size=(3, 6)) + 2 * np.arange(3)[:, None]
    offset, present = rng.uniform(0, 50, (3, 6)), rng.random((3, 6)) < 0.7
    earliest = rng.uniform(0, 30, 6)
    latest = earliest + rng.uniform(0, 5 + 10 * seed, 6)
    arrivals = [
        list(zip(route[on, c], offset[on, c], strict=True)) for c, on in enumerate(present.T)
    ]
    spread, departures = best(route, offset, present, earliest, latest)
    assert spread == pytest.approx(twins.least_spread(arrivals, earliest, latest), abs=1e-7)
    assert ((earliest <= departures) & (departures <= latest)).all()
    assert max(
        np.ptp([departures[r] + o for r, o in own]) for own in arrivals if own
    ) == pytest.approx(spread)

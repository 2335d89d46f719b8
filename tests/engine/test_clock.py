import pytest

from jaxvrp.engine import clock as clocks
from jaxvrp.settings import Settings


@pytest.mark.parametrize(
    ("options", "left", "warned"),
    [({}, 2, True), ({"form": "wide", "time": 30}, 2, True), ({"form": "wide"}, 25, False)],
)
def test_the_time_that_a_long_compilation_leaves(monkeypatch, options, left, warned):
    clock, moments = Settings(**options).clock(), iter([0])
    monkeypatch.setattr(clocks.Clock, "elapsed", lambda _: next(moments, 40))
    assert clock.wait_for(lambda: "program") == "program"
    assert (clock.left(), clock.extended) == (left, warned)

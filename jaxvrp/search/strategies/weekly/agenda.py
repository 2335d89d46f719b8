"""What a week's jobs are for. Long ones do the ends first, since the others start from them."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

ANY, DRAWN = 0, -1  # as a bound on drivers; the latter also as a `part`
_REPORTED = (0.9, 0.7, 0.5, 0.3, 0.1)  # the parts that the summary states the cost of


class Item(NamedTuple):
    """One long job, or several as columns."""

    share: float | ndarray  # of the time of all long jobs
    drivers: int | ndarray
    part: float | ndarray = np.inf  # the bound on spread, by that of the cheapest plan
    warmth: float | ndarray = 1  # by the full heat
    hires: float | ndarray = np.inf  # drivers that it may use beyond those of its start


def _twice(*given: float, **named: float) -> tuple[Item, Item]:
    """Runs differ by more than twice the steps would gain."""
    return Item(*given, **named), Item(*given, **named)  # type: ignore[arg-type]


# With one driver a customer, no step frees a driver. So one job begins with a driver less.
_ENDS = (
    *_twice(0.012, 1),
    *_twice(0.03, ANY),
    *_twice(0.03, ANY),
    *_twice(0.04, 1, hires=-1),
    *_twice(0.035, 1, hires=0),
    *_twice(0.035, 1, hires=0),
    *_twice(0.005, 1, warmth=0.05),
)
_ARRIVALS = (
    Item(0.065, ANY, 0.1, hires=0),
    Item(0.065, ANY, 0.1, hires=1),
    *_twice(0.05, ANY, 0.3, hires=0),
    *_twice(0.035, ANY, 0.5, hires=0),
    *_twice(0.025, ANY, 0.7, hires=0),
    *_twice(0.012, ANY, 0.9, hires=0),
    Item(0.025, 2),
    Item(0.025, 1, DRAWN),
    *_twice(0.015, 2, DRAWN),
    *_twice(0.01, ANY, 0.1, warmth=0.2),
    *_twice(0.01, ANY, 0.3, warmth=0.3),
    *_twice(0.015, ANY, 0.5, warmth=0.5),
    *_twice(0.01, ANY, 0.7, warmth=0.6),
    *_twice(0.005, ANY, 0.9, warmth=0.6),
)
_TOTALS = (Item(0.04, 2), *[Item(0.04, DRAWN, DRAWN)] * 14)
_SHORT = {"one driver": 0.15, "reported": 0.3, "any drivers": 0.2, "drawn": 0.35}  # shares
_SHORT_WARMTH = (0.2, 0.8)
_LOCAL_BELOW, _STEPS_A_NEIGHBOUR = 25, 500  # steps a task; steps
_PLANNED_LANES = 2  # more do each item several times


def _place(numbers: ndarray | int, lanes: int) -> ndarray:
    return np.asarray(numbers) // -(-lanes // _PLANNED_LANES)


def past_ends(begun: int, lanes: int) -> bool:
    """Whether the cheapest plan is likely to stay, once so many long jobs have `begun`."""
    return bool(_place(begun, lanes) >= len(_ENDS) - _PLANNED_LANES)


def items(numbers: ndarray, lanes: int, arrivals: bool) -> Item:
    """Those of the long jobs with these `numbers`, as columns. Shares are of one lane's time.

    Every second time through, the bounds are all drawn.
    """
    agenda = np.array(_ENDS + (_ARRIVALS if arrivals else _TOTALS))
    lap, at = np.divmod(_place(numbers, lanes), len(agenda))
    share, *columns = agenda[at].T
    drawn = Item(0, DRAWN, DRAWN)[1:]
    columns = [np.where(lap % 2, *pair) for pair in zip(drawn, columns, strict=True)]
    return Item(share * min(lanes, _PLANNED_LANES), *columns)


def short_items(count: int, arrivals: bool, rng: np.random.Generator) -> Item:
    kind = rng.choice(list(_SHORT), count, p=list(_SHORT.values()))
    drivers = np.select([kind == "one driver", kind == "drawn"], [1, DRAWN], ANY)
    reported = rng.choice(_REPORTED, count) if arrivals else DRAWN
    part = np.select([kind == "one driver", kind == "reported"], [np.inf, reported], DRAWN)
    return Item(0, drivers, part, rng.uniform(*_SHORT_WARMTH, count))


def neighbours(steps: ndarray, tasks: int) -> ndarray:
    """With few steps a task, a short job anneals only so many, and the rest stays as good."""
    return (steps < _LOCAL_BELOW * tasks) * np.clip(steps // _STEPS_A_NEIGHBOUR, 3, 16)

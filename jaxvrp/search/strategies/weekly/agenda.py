"""The order of a week's long jobs. The ends come first, since the others start from them."""

from typing import NamedTuple

import numpy as np

ANY, DRAWN = 0, -1  # as a bound on drivers; the latter also as a `part`
LINE_UP = 1.0  # as a `part`: only turn the routes of the cheapest plan


class Item(NamedTuple):
    share: float  # of the steps of all long jobs
    drivers: int
    part: float = np.inf  # the bound on spread, by that of the cheapest plan


_ENDS = (Item(0.12, 1), *[Item(0.035, ANY)] * 4, Item(0.12, 1))
# The parts are those that the summary reports on. Short jobs fill in between them.
_ARRIVALS = (
    Item(0.005, ANY, LINE_UP),
    Item(0.04, ANY, 0.7),
    Item(0.08, ANY, 0.5),
    Item(0.11, ANY, 0.3),
    Item(0.12, ANY, 0.1),
    Item(0.04, 2),
    Item(0.04, 1, DRAWN),
    Item(0.005, ANY, LINE_UP),
    Item(0.05, ANY, 0.5),
    Item(0.03, 2, DRAWN),
    Item(0.04, ANY, 0.1),
    Item(0.04, ANY, 0.7),
    Item(0.02, ANY, 0.9),
)
_TOTALS = (Item(0.04, 2), *[Item(0.04, DRAWN, DRAWN)] * 14)
_PLANNED_LANES = 2  # more do each item several times


def items(numbers: np.ndarray, lanes: int, arrivals: bool) -> Item:
    """Those of the long jobs with these `numbers`, as columns. Shares are of one lane's steps.

    Every second time through, the bounds are all drawn.
    """
    agenda = np.array(_ENDS + (_ARRIVALS if arrivals else _TOTALS))
    lap, at = np.divmod(numbers // -(-lanes // _PLANNED_LANES), len(agenda))
    share, drivers, part = agenda[at].T
    drivers, part = (np.where(lap % 2, DRAWN, column) for column in (drivers, part))
    return Item(share * min(lanes, _PLANNED_LANES), drivers, part)

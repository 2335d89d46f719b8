"""Bounds that hold for a day whichever format it is read from."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.model.tasks import merged_windows

MOST_KINDS = 8  # of load
MOST_SKILLS = 2000
MOST_WINDOWS = 8  # in one list, of those that meet a shift


def few_windows(
    spans: Sequence[Sequence[float]], opens: ndarray, closes: ndarray, where: str
) -> Sequence[Sequence[float]]:
    """`spans`, and if they are too many, those that meet a shift from `opens` to `closes`."""
    if len(spans) <= MOST_WINDOWS:
        return spans
    merged = merged_windows(spans)
    met = [span for span in merged if np.any((span[0] <= closes) & (opens <= span[1]))]
    if len(met) > MOST_WINDOWS:
        raise InputError(
            f"{where} has {len(met)} windows within the vehicles' hours; keep at most "
            f"{MOST_WINDOWS} windows."
        )
    return met or merged[:1]  # an empty list would be always open

"""The ways along the roads that are known for an instance's legs."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError, InputWarning

Leg = tuple[int, int]  # places, plus their number for each profile before the vehicle's own
Source = Callable[[Sequence[Leg]], Iterable[tuple[Leg, ndarray]]]
_MOST_AT_ONCE = 20_000


class RoadPaths:
    """A path is longitudes and latitudes, from the road at its start to the road at its end."""

    def __init__(
        self, known: dict[Leg, ndarray] | None = None, source: Source | None = None
    ) -> None:
        self.known, self.source = known or {}, source

    def __getstate__(self) -> dict[str, Any]:
        """The source may hold credentials."""
        return {"known": self.known, "source": None}

    def fetch(self, legs: Iterable[Leg], stop: Callable[[], bool] = lambda: False) -> None:
        """The first legs come first. A fault costs only paths, so it is a warning."""
        wanted = [leg for leg in dict.fromkeys(legs) if leg not in self.known][:_MOST_AT_ONCE]
        try:
            for leg, path in self.source(wanted) if self.source and wanted and not stop() else ():
                self.known[leg] = path
                if stop():
                    return
        except InputError as error:
            lacking, self.source = sum(leg not in self.known for leg in wanted), None
            text = f"{str(error).removesuffix('.')}; {lacking:,} legs are drawn as straight lines"
            warnings.warn(text, InputWarning, stacklevel=2)

    def line(self, points: ndarray, places: Sequence[int]) -> ndarray:
        """Through `places`, numbered as in a `Leg`, and straight where no path is known."""
        parts, none = [points[[places[0] % len(points)]]], np.zeros((0, 2))
        for leg in pairwise(places):
            parts += [self.known.get(leg, none), points[[leg[1] % len(points)]]]
        line = np.vstack(parts)
        kept = np.append(True, np.diff(line, axis=0).any(axis=1))
        return line[kept] if kept.sum() > 1 else line[[0, -1]]

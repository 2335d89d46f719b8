"""paths.npz: the road paths of a front's legs, so that later commands need no router."""

from pathlib import Path

import numpy as np

from jaxvrp.formats.results.stored import damaged, read_arrays, write_arrays
from jaxvrp.model.road_paths import RoadPaths

PATHS_FILE, PATHS_FORMAT = "paths.npz", 1
_STEPS = 1e6  # in a degree


def write_paths(path: Path, paths: RoadPaths) -> None:
    lines = list(paths.known.values())
    arrays = {
        "legs": np.array(list(paths.known), np.int32).reshape(-1, 2),
        "sizes": np.array(list(map(len, lines)), np.int32),
        "points": np.rint(np.vstack([np.zeros((0, 2)), *lines]) * _STEPS).astype(np.int32),
    }
    write_arrays(path, {"format": PATHS_FORMAT}, arrays)


def read_paths(path: Path) -> RoadPaths:
    """A run that was killed has none."""
    if not path.exists():
        return RoadPaths()
    arrays = read_arrays(path, PATHS_FORMAT)[1]
    try:
        lines = np.split(arrays["points"].reshape(-1, 2) / _STEPS, arrays["sizes"].cumsum())[:-1]
        return RoadPaths(
            {(a, b): line for (a, b), line in zip(arrays["legs"].tolist(), lines, strict=True)}
        )
    except (KeyError, TypeError, ValueError):
        raise damaged(path) from None

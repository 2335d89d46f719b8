"""The way along the roads for each leg, fetched once and simplified."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.road_paths import Leg
from jaxvrp.roads.router import Router
from jaxvrp.roads.server import Refused, Server
from jaxvrp.roads.store import digest

_LONGEST_TRAIL = 50  # legs of a request
_TOLERANCE = 2e-5  # degrees, which is about two metres
# With a free turn at each point, every leg is the one that the table measured.
_QUERY = "overview=false&steps=true&geometries=geojson&continue_straight=false"


def paths_by_profile(
    routers: Sequence[Router], points: ndarray, legs: Sequence[Leg]
) -> Iterator[tuple[Leg, ndarray]]:
    for profile, router in enumerate(routers):
        offset = profile * len(points)
        own = [(a - offset, b - offset) for a, b in legs if a // len(points) == profile]
        for (a, b), path in road_paths(router, points, own):
            yield (a + offset, b + offset), path


def road_paths(
    router: Router, points: ndarray, legs: Sequence[Leg]
) -> Iterator[tuple[Leg, ndarray]]:
    """Yield each leg's path as it comes, so that an error loses none. No road gives no points."""
    points, store, wanted = points.round(6), router.store, []

    def key(leg: Leg) -> str:
        return digest(b"path", points[list(leg)].tobytes())

    def fetch(server: Server, trail: list[int]) -> dict[Leg, ndarray]:
        own = list(pairwise(trail))
        try:
            lines = server.ask(
                "route", points[trail], _QUERY, lambda reply: _lines(reply, len(own))
            )
        except Refused as refusal:
            if refusal.code not in ("TooBig", "NoRoute", "NoSegment"):
                raise
            if half := len(own) // 2:
                return fetch(server, trail[: half + 1]) | fetch(server, trail[half:])
            lines = [np.zeros((0, 2))]
        store.put(dict(zip(map(key, own), lines, strict=True)))
        return dict(zip(own, lines, strict=True))

    for leg in legs:
        if (known := store.get(key(leg))) is None or len(known) % 2:
            wanted.append(leg)
        else:
            yield leg, known.reshape(-1, 2)
    if wanted:
        with router.opened() as server:
            for _, found in server.each("Road paths", _trails(wanted), lambda t: fetch(server, t)):
                yield from found.items()


def _trails(legs: Sequence[Leg]) -> list[list[int]]:
    """Walks through the places that take each leg once."""
    onward, trails = defaultdict[int, list[int]](list), []
    for start, end in legs[::-1]:
        onward[start].append(end)
    for start, _ in legs:
        trail = [start]
        while onward[trail[-1]] and len(trail) <= _LONGEST_TRAIL:
            trail.append(onward[trail[-1]].pop())
        if len(trail) > 1:
            trails.append(trail)
    return trails


def _lines(reply: Any, count: int) -> list[ndarray]:
    import shapely

    lines = []
    for leg in reply["routes"][0]["legs"]:
        line = np.array(
            [p for step in leg["steps"] for p in step["geometry"]["coordinates"]], float
        )
        if line.shape[1:] != (2,) or len(line) < 2 or not (abs(line) <= 180).all():
            raise ValueError
        simple = shapely.simplify(shapely.linestrings(line), _TOLERANCE, preserve_topology=False)
        lines.append(shapely.get_coordinates(simple))
    if len(lines) != count:
        raise ValueError
    return lines

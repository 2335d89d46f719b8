"""What the page needs for a map that can be panned and zoomed: Leaflet, tiles and road paths."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from jaxvrp.analysis.tradeoff import summarised_first
from jaxvrp.formats.results.route_rows import MAPS_LINK
from jaxvrp.model.front import Front
from jaxvrp.model.instance import MOST_MATRIX_PLACES, Instance
from jaxvrp.model.road_paths import Leg
from jaxvrp.model.routes import leg_ends, routes_of

OPENSTREETMAP = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_MOST_POINTS = 400_000  # of all paths, at about 6 bytes each
_STEPS = 1e5  # in a degree


def is_on_globe(instance: Instance) -> bool:
    """Larger plans draw faster on the plain canvas."""
    travel = instance.travel
    return travel.geographic and not instance.links and travel.places <= MOST_MATRIX_PLACES


def legs_by_plan(front: Front) -> list[list[Leg]]:
    """The plans of the page's table come first."""
    instance, found = front._goal.instance, []
    for plan in summarised_first(front):
        routes = routes_of(front._plans[[plan]])
        rows = instance.fleet_row(routes.vehicle)
        ends = np.stack(leg_ends(instance, routes.ports, rows), axis=-1)
        legs = ends + instance.fleet.profile[rows, None, None] * instance.travel.places
        found.append([(a, b) for a, b in legs[instance.is_on_map[ends].all(axis=-1)].tolist()])
    return found


def _paths(front: Front) -> dict[str, list[int]]:
    """Road paths for as many plans as fit, each as steps in latitude and longitude."""
    instance, kept, room = front._goal.instance, dict[Leg, Any](), _MOST_POINTS
    known = instance.paths.known if instance.paths else {}
    points = np.asarray(instance.travel.points)
    for legs in legs_by_plan(front) if known else ():
        new = {leg: known[leg] for leg in legs if leg in known and leg not in kept}
        if (room := room - sum(map(len, new.values()))) < 0:
            break
        kept |= new
    lines = {
        leg: np.rint(np.vstack([points[leg[0] % len(points)], line])[:, ::-1] * _STEPS)
        for leg, line in kept.items()
    }
    return {
        f"{a}-{b}": np.diff(line, axis=0).astype(int).ravel().tolist()
        for (a, b), line in lines.items()
    }


def globe_data(front: Front) -> dict[str, Any]:
    instance, tiles = front._goal.instance, front.info.get("tiles", OPENSTREETMAP)
    return {
        "places": np.asarray(instance.travel.points)[:, ::-1].round(6).tolist(),
        "paths": _paths(front),
        "steps": _STEPS,
        "profiles": instance.fleet.profile.tolist(),
        "roads": bool(instance.travel.roads),
        "tiles": tiles,
        "tileHost": "" if tiles == OPENSTREETMAP else urlsplit(tiles).hostname,
        "link": MAPS_LINK,
    }


def leaflet() -> dict[str, str]:
    """The library's style and script, to be put into the page."""
    from xstatic.pkg import leaflet as package

    style, script = (
        (Path(package.BASE_DIR) / f"leaflet.{end}").read_text("utf-8") for end in ("css", "js")
    )
    script = re.sub(r"//# sourceMappingURL=.*", "", script)
    return {"library_style": style, "library": script, "images": "; img-src https: http: data:"}

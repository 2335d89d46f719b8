"""A plan as GeoJSON (RFC 7946)."""

import json
import warnings
from itertools import pairwise
from math import copysign
from typing import Any

from jaxvrp.errors import InputError, InputWarning
from jaxvrp.formats.results.lines import route_lines
from jaxvrp.model.plan import Plan

_PLANAR = "The coordinates are x and y, not longitude and latitude, so a map will misplace them"


def cut_at_antimeridian(points: list[list[float]]) -> list[list[list[float]]]:
    lines = [points[:1]]
    for (x, y), (to_x, to_y) in pairwise(points):
        if abs(to_x - x) > 180:
            edge, width = copysign(180, x), 360 - abs(to_x - x)
            latitude = y + (to_y - y) * (abs(edge - x) / width if width else 0)
            lines[-1].append([edge, latitude])
            lines.append([[-edge, latitude]])
        lines[-1].append([to_x, to_y])
    return lines


def geojson(plan: Plan) -> str:
    instance, features = plan._goal.instance, []
    if (points := instance.travel.points) is None:
        raise InputError(f"{instance.name} has no coordinates for GeoJSON; write .csv or .xlsx.")
    geographic = instance.travel.geographic

    def feature(kind: str, coordinates: list, **properties: Any) -> None:
        geometry = {"type": kind, "coordinates": coordinates}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})

    for route, drawn in zip(plan.routes, route_lines(plan), strict=True):
        owner = {"route": route.vehicle} | ({"day": route.day} if instance.days > 1 else {})
        line = drawn.tolist()
        lines = cut_at_antimeridian(line) if geographic else [line]
        kind, coordinates = ("LineString", line) if len(lines) == 1 else ("MultiLineString", lines)
        spent = route.spent.titled() if plan._goal.shows_times else {}
        feature(kind, coordinates, **owner, length=route.length, load=route.load, **spent)
        for order, visit in enumerate(route.visits, 1):
            marks = {"reload": visit.is_reload, "late": round(visit.late, 2)}
            own = {"order": order, "stop": visit.stop} | {k: v for k, v in marks.items() if v}
            feature("Point", points[visit.place].tolist(), **owner, **own)
    places = dict(zip(instance.tasks.ids.tolist(), instance.tasks.entry.tolist(), strict=True))
    for stop, why in plan.unserved.items():
        feature("Point", points[places[stop]].tolist(), stop=stop, unserved=why)
    collection: dict[str, Any] = {"type": "FeatureCollection"}
    if not geographic:
        collection["note"] = _PLANAR
        warnings.warn(_PLANAR, InputWarning, stacklevel=3)
    return json.dumps(collection | {"features": features}, ensure_ascii=False)

"""A plan as GPX 1.1: for each driver a route through the stops, and a track along the roads."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.results.amounts import spent_text
from jaxvrp.formats.results.lines import route_lines
from jaxvrp.formats.tables.writing import printable
from jaxvrp.model.plan import Plan


def _position(point: ndarray) -> dict[str, str]:
    longitude = f"{point[0]:.6f}"  # GPX takes -180, and not 180
    return {
        "lat": f"{point[1]:.6f}",
        "lon": f"-{longitude}" if float(longitude) == 180 else longitude,
    }


def _named(parent: Element, tag: str, point: ndarray | None = None, **texts: str) -> Element:
    element = SubElement(parent, tag, {} if point is None else _position(point))
    for key, text in texts.items():
        if text:
            SubElement(element, key).text = printable(text)
    return element


def gpx(plan: Plan) -> bytes:
    instance = plan._goal.instance
    points, ids = instance.travel.points, instance.place_ids.tolist()
    if points is None or not instance.travel.geographic:
        raise InputError(f"{instance.name} has no latitudes and longitudes for GPX; write .csv.")
    root = Element(
        "gpx", version="1.1", creator="jaxvrp", xmlns="http://www.topografix.com/GPX/1/1"
    )
    days = [f", {title}" for title in instance.day_titles] if instance.days > 1 else [""]
    names = [f"Route {route.vehicle}{days[route.day - 1]}" for route in plan.routes]
    for route, name in zip(plan.routes, names, strict=True):
        stops = [(visit.place, visit.stop, visit.label) for visit in route.visits]
        if instance.is_on_map[route.start]:
            stops.insert(0, (route.start, ids[route.start], ""))
        if instance.is_on_map[route.end]:
            stops.append((route.end, ids[route.end], ""))
        listed = _named(root, "rte", name=name, desc=spent_text(plan._goal, route))
        for place, stop, label in stops:
            _named(listed, "rtept", points[place], name=stop, desc=label)
    for line, name in zip(route_lines(plan), names, strict=True) if instance.paths else ():
        track = SubElement(_named(root, "trk", name=name), "trkseg")
        for point in line:
            _named(track, "trkpt", point)
    indent(root)
    return tostring(root, "utf-8", xml_declaration=True)

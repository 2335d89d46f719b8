"""The seeded generator of the example instances. `python instances/generate.py` rewrites them."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy import ndarray

_DISTRICTS = ("Old Town", "Harbour", "Northfield", "Mill Quarter", "Lakeside", "Airport Road")
_SHOPS = {"Café": (2, 6), "Grocer": (4, 11), "Hotel": (3, 9), "School": (5, 12), "Kiosk": (1, 4)}


def _table(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def town(stops: int, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
    """Kilometres east and north of the centre, and each stop's district."""
    centres = np.array([[0, 0], [-4.5, -2.5], [1.5, 6], [5, 1], [-6, 4.5], [9, -6]])
    district = rng.choice(len(centres), stops, p=[0.3, 0.17, 0.17, 0.16, 0.12, 0.08])
    return centres[district] + rng.normal(0, 1.4, (stops, 2)), district


def bakery(stops: int = 80, seed: int = 3) -> str:
    """A morning's crates of bread in a made-up town."""
    rng = np.random.default_rng(seed)
    points, districts = town(stops, rng)
    degrees = (np.vstack([[2.0, -1.5], points]) / [68.5, 111.2] + [5.6, 52.1]).round(5)
    rows: list[list[Any]] = [["Bakery", *degrees[0, ::-1], 0, 0, "yes"]]
    for at, district in enumerate(districts, 1):
        kind = str(rng.choice(list(_SHOPS)))
        crates = rng.integers(*_SHOPS[kind])
        rows.append(
            [
                f"{kind} {at}, {_DISTRICTS[district]}",
                *degrees[at, ::-1],
                crates,
                3 + crates // 2,
                "",
            ]
        )
    return _table(["Name", "Latitude", "Longitude", "Crates", "Service (min)", "Depot"], rows)


def deliveries(later: bool = False, stops: int = 48, seed: int = 8) -> str:
    """A day of parcels. `later` in the morning one is cancelled, and four more are ordered."""
    rng, count = np.random.default_rng(seed), stops + 4
    rows: list[list[Any]] = [["Depot", 0, 0, 0, 0, "", "", ""]]
    for at, point in enumerate((3 * town(count, rng)[0]).round(2), 1):
        window = rng.choice(["", "", "8:00-12:00", "12:00-16:00"]) if at <= stops else ""
        status = "cancelled" if later and at == 7 else ""
        amounts = rng.integers(1, 8), rng.integers(10, 21)
        rows.append([f"Order {at}", *point, *amounts, window, f"{rng.integers(10**4):04}", status])
    header = ["id", "x", "y", "parcels", "service", "window", "door code", "status"]
    return _table(header, rows[: 1 + (count if later else stops)])


def delivery_fleet() -> str:
    rows = ([name, 75, "8:00-17:00", 30, "11:30-13:30"] for name in ("Ada", "Ben", "Cleo", "Dev"))
    return _table(["name", "capacity", "shift", "break", "break window"], rows)


def vrplib(stops: int, seed: int, clustered: bool = False, route_stops: int = 12) -> str:
    rng = np.random.default_rng(seed)
    points = town(stops, rng)[0] * 45 + 500 if clustered else rng.uniform(0, 1000, (stops, 2))
    places, demand = np.vstack([[500, 500], points]).astype(int), [0, *rng.integers(1, 20, stops)]
    lines = [f"NAME : generated-{stops}-{seed}", "TYPE : CVRP", f"DIMENSION : {stops + 1}"]
    lines += ["EDGE_WEIGHT_TYPE : EUC_2D", f"CAPACITY : {10 * route_stops}", "NODE_COORD_SECTION"]
    lines += [f"{at} {x} {y}" for at, (x, y) in enumerate(places, 1)]
    lines += ["DEMAND_SECTION", *(f"{at} {load}" for at, load in enumerate(demand, 1))]
    return "\n".join([*lines, "DEPOT_SECTION", "1", "-1", "EOF", ""])


def care_week(customers: int = 24, seed: int = 1) -> str:
    rng = np.random.default_rng(seed)
    rows: list[list[Any]] = [["Office", 0, 0, 0, "", *[""] * 5]]
    for at, point in enumerate(town(customers, rng)[0].round(2), 1):
        days = np.where(rng.random(5) < 0.7, "1", "")
        rows.append(
            [f"C{at}", *point, rng.choice([20, 30, 45]), rng.choice(["AM", "PM", ""]), *days]
        )
    return _table(["id", "x", "y", "service", "AM/PM", "Mon", "Tue", "Wed", "Thu", "Fri"], rows)


def care_team() -> str:
    rows = [["Early shift", "7:00-15:00", ""], ["Late shift", "8:00-16:00", ""]]
    rows += [["Part-time A", "7:00-15:00", "Mon-Wed"], ["Part-time B", "8:00-14:00", "Thu; Fri"]]
    return _table(["name", "shift", "days"], rows)


def large_week(customers: int, seed: int) -> str:
    """A week meant for a capacity of 150, in which a customer has a visit on 70% of the days."""
    rng = np.random.default_rng(seed)
    rows: list[list[Any]] = [["Depot", 50, 50, 0, *[""] * 5]]
    for at, point in enumerate(rng.uniform(0, 100, (customers, 2)).round(2), 1):
        rows.append([f"C{at}", *point, 5, *rng.integers(1, 20) * (rng.random(5) < 0.7)])
    return _table(["id", "x", "y", "service", "Mon", "Tue", "Wed", "Thu", "Fri"], rows)


def repairs(jobs: int = 30, seed: int = 2) -> str:
    rng = np.random.default_rng(seed)
    rows: list[list[Any]] = [["Workshop", 0, 0, 0, "", ""], ["North home", 1, 7, 0, "", ""]]
    for at, point in enumerate(town(jobs, rng)[0].round(2), 1):
        opens = rng.choice([8, 8, 10, 12, 13])
        rows.append(
            [f"Job {at}", *point, rng.choice([15, 25, 40]), f"{opens}:00", f"{opens + 3}:30"]
        )
    return _table(["id", "x", "y", "service", "opens", "closes"], rows)


def repair_fleet() -> str:
    rows = [
        ["Van 1", "8:00-17:00", "Workshop", "Workshop"],
        ["Van 2", "8:00-17:00", "Workshop", "none"],
    ]
    rows += [
        ["Van 3", "8:00-17:00", "North home", ""],
        ["Half-day van", "8:00-12:30", "Workshop", ""],
    ]
    return _table(["name", "shift", "start", "end"], rows)


def appliances(homes: int = 32, seed: int = 4) -> str:
    """Machines to deliver and fit, old ones to take away, and two to move between homes."""
    rng = np.random.default_rng(seed)
    rows: list[list[Any]] = [["Store", 0, 0, *[""] * 10]]
    hours = ["", "", "8:00-12:00", "12:00-16:00", "8:00-10:00; 14:00-16:00"]
    for at, point in enumerate(town(homes, rng)[0].round(2), 1):
        load: list[Any] = [rng.integers(30, 90), rng.choice([0.3, 0.5, 0.9])]
        old = load if rng.random() < 0.4 else ["", ""]
        source = f"Home {at - 1}" if at in (2, 4) else ""
        skill = rng.choice(["", "", "", "gas", "plumbing"])
        tie, prize = "Ada" if at == 5 else "", rng.integers(8, 20) if at % 8 == 0 else ""
        load, old = (["", ""], ["", ""]) if at in (1, 3) else (load, old)
        stay = 35 if skill else 15
        rows.append(
            [f"Home {at}", *point, *load, *old, source, stay, rng.choice(hours), skill, tie, prize]
        )
    header = "id,x,y,demand weight,demand volume,pickup weight,pickup volume,from,service,window"
    return _table([*header.split(","), "skills", "vehicle", "prize"], rows)


def couriers(addresses: int = 30, seed: int = 5) -> str:
    """A morning of parcels. Some arrive at the depot at ten, and three addresses get several."""
    rng = np.random.default_rng(seed)
    rows: list[list[Any]] = [["Depot", 0, 0, 0, *[""] * 5]]
    for at, point in enumerate((0.7 * town(addresses, rng)[0]).round(1), 1):
        for _ in range(3 if at % 10 == 0 else 1):
            opens = rng.choice([0, 0, 0, 8, 9, 10, 11])
            window = f"{opens}:00-{opens + 1}:00" if opens else ""
            late_cost = rng.choice([10, 30]) if opens in (8, 9, 10) else ""
            ready = "10:00" if opens not in (8, 9) and rng.random() < 0.3 else ""
            amounts = rng.integers(2, 10), rng.integers(3, 9), rng.choice([3, 5])
            rows.append([f"Order {len(rows)}", *point, *amounts, window, late_cost, ready])
    header = "id,x,y,parcels,service,setup,window,late cost per hour,ready"
    return _table(header.split(","), rows)


def courier_fleet() -> str:
    header = "name,capacity,speed,shift,overtime,overtime cost per hour,reload,max trips"
    rows = [
        ["Van", 60, 28, "8:00-11:30", 60, 15, 15, "", 0.6, 24],
        ["Small van", 35, 28, "8:00-11:30", 60, 15, 10, "", 0.4, 24],
        ["Cargo bike", 16, 15, "8:00-13:00", "", "", 5, 4, 0.1, 20],
    ]
    return _table([*header.split(","), "cost per distance", "cost per hour"], rows)


def appliance_fleet() -> str:
    header = "name,capacity weight,capacity volume,shift,skills,break,break window"
    rows = [
        ["Ada", 700, 7, "8:00-17:00", "gas; plumbing", 30, "11:30-13:00", 0.4, 32],
        ["Ben", 700, 7, "8:00-17:00", "plumbing", 30, "11:30-13:00", 0.4, 28],
        ["Cleo", 500, 5, "8:00-17:00", "gas", 30, "11:30-13:00", 0.3, 30],
        ["Dev", 500, 5, "8:00-13:00", "", "", "", 0.3, 24],
    ]
    return _table([*header.split(","), "cost per distance", "cost per hour"], rows)


def gritting(size: int = 4, seed: int = 5) -> str:
    """A grid of streets, some of them one-way, of which about half need salt."""
    rng, rows = np.random.default_rng(seed), []
    for x, y in np.ndindex(size, size):
        for to_x, to_y in [(x + 1, y), (x, y + 1)]:
            if max(to_x, to_y) < size:
                one_way = "yes" if 0 < x < size - 1 and to_x == x and rng.random() < 0.5 else ""
                salt = rng.integers(1, 4) * (rng.random() < 0.55)
                ends = [f"{'ABCDEFGH'[a]}{b + 1}" for a, b in [(x, y), (to_x, to_y)]]
                rows.append([*ends, rng.integers(2, 9), one_way, salt, x, y, to_x, to_y])
    return _table(
        ["from", "to", "length", "one-way", "demand", "from x", "from y", "to x", "to y"], rows
    )


def village(size: int = 12) -> str:
    """Made-up roads: bent streets, some one-way, a river with two bridges, and an island."""
    crossings = [(x, y) for y in range(size) for x in range(size)] + [(size + 4, 2), (size + 4, 3)]
    number = {crossing: at for at, crossing in enumerate(crossings, 1)}
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for crossing, at in number.items():
        longitude, latitude = village_point(*crossing)
        lines.append(f'<node id="{at}" version="1" lat="{latitude}" lon="{longitude}"/>')
    streets = [([(x, y) for y in range(size)][:: (-1) ** x], x % 3 == 1) for x in range(size)]
    for y in range(size):
        row = [(x, y) for x in range(size)]
        banks = [row] if y in (1, size - 3) else [row[: size // 2], row[size // 2 :]]
        streets += [(bank, False) for bank in banks]
    for at, (street, one_way) in enumerate([*streets, (crossings[-2:], False)], 1):
        nodes = "".join(f'<nd ref="{number[crossing]}"/>' for crossing in street)
        tags = '<tag k="highway" v="residential"/>' + (
            '<tag k="oneway" v="yes"/>' if one_way else ""
        )
        lines.append(f'<way id="{at}" version="1">{nodes}{tags}</way>')
    return "\n".join([*lines, "</osm>\n"])


def village_point(x: float, y: float) -> tuple[float, float]:
    """Longitude and latitude, from the numbers of its streets."""
    east, north = x + 0.3 * np.sin(y * 0.9), y + 0.3 * np.sin(x * 0.7)
    return round(5.6 + east * 0.003, 6), round(52.1 + north * 0.0018, 6)


def village_stops(count: int = 24, seed: int = 6) -> str:
    rng = np.random.default_rng(seed)
    rows: list[list[Any]] = [["Dairy", *village_point(2.5, 3)[::-1], 0, 0, "7:00-12:00"]]
    for at, block in enumerate(rng.choice(12 * 11, count, replace=False), 1):
        point = village_point(block % 12, block // 12 + 0.5)
        rows.append([f"House {at}", *point[::-1], rng.integers(1, 6), 3, ""])
    return _table(["Name", "Latitude", "Longitude", "Crates", "Service (min)", "Hours"], rows)


def examples() -> dict[str, str]:
    return {
        "bakery.csv": bakery(),
        "town-40.vrp": vrplib(40, 1, clustered=True, route_stops=9),
        "care-week.csv": care_week(),
        "care-team.csv": care_team(),
        "repairs.csv": repairs(),
        "repair-fleet.csv": repair_fleet(),
        "appliances.csv": appliances(),
        "appliance-fleet.csv": appliance_fleet(),
        "couriers.csv": couriers(),
        "courier-fleet.csv": courier_fleet(),
        "deliveries.csv": deliveries(),
        "deliveries-later.csv": deliveries(later=True),
        "delivery-fleet.csv": delivery_fleet(),
        "village.osm": village(),
        "village.csv": village_stops(),
        "gritting.csv": gritting(),
    }


if __name__ == "__main__":
    for name, text in examples().items():
        Path(__file__).with_name(name).write_text(text, "utf-8")

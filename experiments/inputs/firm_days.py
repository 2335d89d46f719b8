"""Days of a delivery firm with six drivers, each drawn from one base of customers."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxvrp.formats.tables.writing import csv_text

Row = dict[str, Any]
DRIVERS = ("Ada", "Ben", "Cleo", "Dev", "Eva", "Finn")
SPEED = 30  # km an hour
_WINDOWS = ("", "", "", "", "8:00-12:00", "8:00-12:00", "10:00-14:00", "12:00-16:00")
_REGULARS = 0.75  # of the customers: those who order on a day


def fleet(stops: int) -> list[Row]:
    """Five vans cannot carry a usual day."""
    van = {"capacity": stops * 19 // 20, "shift": "8:00-17:00", "break": 30}
    return [{"name": name} | van | {"break window": "11:30-13:30"} for name in DRIVERS]


def day(stops: int, firm: int, number: int, further: int = 0) -> list[Row]:
    """The depot, the day's stops, and then those of `further` orders that come in late."""
    rng, count = np.random.default_rng(firm), round(stops / _REGULARS)
    towns = rng.uniform(-16, 16, (5, 2))
    points = towns[rng.integers(len(towns), size=count)] + rng.normal(0, 4, (count, 2))
    windows, phones = rng.choice(_WINDOWS, count).tolist(), rng.integers(10**8, size=count)
    rng = np.random.default_rng([firm, number])
    rows: list[Row] = [{"id": "Depot", "x": 0, "y": 0}]
    demands, minutes = rng.integers(1, 10, count), rng.integers(5, 16, count)
    for rank, at in enumerate(rng.permutation(count)[: stops + further].tolist()):
        x, y = points[at].round(2).tolist()
        row = {"id": f"C{at + 1}", "x": x, "y": y, "demand": demands[at], "service": minutes[at]}
        row |= {"window": windows[at] if rank < stops else "", "phone": f"06{phones[at]:08}"}
        rows.append(row)
    return rows


def written(rows: list[Row], file: Path) -> Path:
    file.write_text(csv_text(rows))
    return file

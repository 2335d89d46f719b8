"""Generated days in VROOM's format, with breaks, skills, two kinds of load and shipments."""

from typing import Any

import numpy as np

_HOUR = 3600
_SIDE, _METRES_A_SECOND, _BIKE_METRES_A_SECOND = 30_000, 10, 6


def vroom_day(seed: int, jobs: int = 100, vehicles: int = 8) -> dict[str, Any]:
    """Three in ten of the `jobs` are ends of shipments. Odd seeds also price distance and vans."""
    rng, shipments = np.random.default_rng(seed), jobs * 3 // 20
    points = rng.uniform(0, _SIDE, (jobs + 2, 2))
    metres = np.linalg.norm(points[:, None] - points, axis=2)

    def draw(low: int, high: int) -> int:
        return int(rng.integers(low, high + 1))

    def step(number: int, earliest: int = 8, latest: int = 15) -> dict[str, Any]:
        own = {"id": number, "location_index": number + 1, "service": 60 * draw(5, 20)}
        opens = draw(earliest, latest) * _HOUR
        window = [[opens, opens + draw(1, 3) * _HOUR]]
        return own | ({"time_windows": window} if rng.random() < 0.6 else {})

    def skills() -> dict[str, Any]:
        return {"skills": [draw(1, 3)]} if rng.random() < 0.3 else {}

    def amount() -> list[int]:
        return [draw(10, 120), draw(1, 8)]

    def vehicle(number: int) -> dict[str, Any]:
        lunch = {"id": 1, "service": 1800, "time_windows": [[23 * _HOUR // 2, 13 * _HOUR]]}
        costs = {"costs": {"fixed": 1200, "per_hour": 3600, "per_km": 50}} if seed % 2 else {}
        return costs | {
            "id": number + 1,
            "start_index": number % 2,
            "end_index": number % 2,
            "capacity": [draw(6, 9) * 100, draw(40, 60)],
            "time_window": [8 * _HOUR, 17 * _HOUR],
            "skills": sorted({number % 3 + 1, draw(1, 3)}),
            "breaks": [lunch],
        }

    singles = [
        step(number) | skills() | {"pickup" if rng.random() < 0.2 else "delivery": amount()}
        for number in range(2 * shipments + 1, jobs + 1)
    ]
    pairs = [
        skills() | {"amount": amount(), "pickup": step(k, 8, 11), "delivery": step(k + 1, 11, 15)}
        for k in range(1, 2 * shipments, 2)
    ]
    tables = {"distances": metres, "durations": metres / _METRES_A_SECOND}
    matrices = {"car": {name: np.ceil(t).astype(int).tolist() for name, t in tables.items()}}
    fleet = list(map(vehicle, range(vehicles)))
    return {"vehicles": fleet, "jobs": singles, "shipments": pairs, "matrices": matrices}


def day_with_profiles(seed: int, jobs: int = 100, vehicles: int = 8) -> dict[str, Any]:
    """The same day with setups, a third of the jobs at shared places, and some cargo bikes.

    A bike is slower, takes shorter ways, carries less, and parks in a third of the time.
    """
    day, rng = vroom_day(seed, jobs, vehicles), np.random.default_rng([seed, 1])
    ends = [shipment[end] for shipment in day["shipments"] for end in ("pickup", "delivery")]
    for step in (*day["jobs"], *ends):
        step["setup"] = 60 * int(rng.integers(2, 10))
        step["setup_per_type"] = {"bike": step["setup"] // 3}
        if rng.random() < 1 / 3:
            step["location_index"] = int(rng.integers(2, 2 + jobs // 8))
    metres = np.array(day["matrices"]["car"]["distances"])
    metres = metres * rng.uniform(0.75, 1, metres.shape)
    tables = {"distances": metres, "durations": metres / _BIKE_METRES_A_SECOND}
    day["matrices"]["bike"] = {name: np.ceil(t).astype(int).tolist() for name, t in tables.items()}
    for vehicle in day["vehicles"][2::3]:
        costs = {"per_hour": 2000, "per_task_hour": 600}
        capacity = [amount * 2 // 3 for amount in vehicle["capacity"]]
        vehicle |= {"profile": "bike", "type": "bike", "capacity": capacity, "costs": costs}
    return day

"""A dispatcher's week: how a ledger evens out 20 days, and how good a quick replan is."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from numpy import ndarray

import jaxvrp
from experiments import common
from experiments.inputs import firm_days
from experiments.inputs.firm_days import DRIVERS, SPEED, written

_DAYS, _EXTRA_COST = 20, 0.01
_VANS_FILLED = 5.3  # by each day's demand, so that all six drivers work
_CHANGES = {  # the flags, and the number of new orders
    "a driver is absent": (["--absent", DRIVERS[1]], 0),
    "8 orders at 10:30": (["--now", "10:30"], 8),
    "both at 9:30": (["--now", "9:30", "--absent", DRIVERS[1]], 8),
}


def _totals(
    firm: int, folder: Path, given: argparse.Namespace, ledger: bool
) -> tuple[float, float]:
    """The range of the drivers' totals in minutes, and the cost of all days."""
    totals, cost = dict.fromkeys(DRIVERS, 0.0), 0.0
    (file := folder / f"ledger-{firm}.csv").touch()
    for number in range(_DAYS):
        rows = firm_days.day(80, firm, number)
        capacity = round(sum(row.get("demand", 0) for row in rows) / _VANS_FILLED)
        vans = [van | {"capacity": capacity} for van in firm_days.fleet(80)]
        stops, fleet = written(rows, folder / "stops.csv"), written(vans, folder / "fleet.csv")
        instance = jaxvrp.read(stops, fleet=fleet, speed=SPEED)
        options = {"workload": "work", "seed": given.seed, "ledger": file if ledger else None}
        if number < 2:  # compiling is not timed
            jaxvrp.solve(instance, iterations=1, **options)
        front = jaxvrp.solve(instance, time=given.time, **options)
        plan = front.pick(max_extra_cost=_EXTRA_COST) if ledger else front.cheapest()
        if ledger:
            jaxvrp.record_day(plan, file, f"day {number + 1}")
        for route in plan.routes:
            totals[route.vehicle] += route.spent.driving + route.spent.service
        cost += plan.cost
    return float(np.ptp(list(totals.values()))), cost


def ledger(given: argparse.Namespace, folder: Path) -> None:
    def rows() -> Iterator[list[Any]]:
        for firm in given.firms:
            (gap, cost), (even, dearer) = (_totals(firm, folder, given, on) for on in (False, True))
            yield [firm, gap, even, 100 * even / gap, common.gap(dearer, cost)]

    header = ["firm", "range without, min", "with a ledger", "% of it", "extra cost, %"]
    common.table(header, rows())


def _replanned(words: list[Any], seconds: float, out: Path) -> tuple[ndarray, float]:
    """The front, which is empty if no plan was found, and the seconds of the whole command."""
    line = [sys.executable, "-m", "jaxvrp", "replan", *words, "--time", seconds, "--out", out]
    started = time.monotonic()
    done = subprocess.run([*map(str, line), "--quiet"], capture_output=True, text=True)
    took = time.monotonic() - started
    if done.stderr.startswith("No feasible plan"):
        return np.zeros((0, 3)), took
    done.check_returncode()
    plans = json.loads((out / "front.json").read_text())["plans"]
    return np.array([plan["objectives"] for plan in plans]), took


def _replans(firm: int, folder: Path, given: argparse.Namespace) -> Iterator[list[Any]]:
    fleet, plan = written(firm_days.fleet(120), folder / "fleet.csv"), folder / "plan.csv"
    stops = written(firm_days.day(100, firm, 0), folder / "stops.csv")
    instance = jaxvrp.read(stops, fleet=fleet, speed=SPEED)
    jaxvrp.write_plan(jaxvrp.solve(instance, workload="work", iterations=12).knee(), plan)
    for name, (flags, orders) in _CHANGES.items():
        written(firm_days.day(100, firm, 0, orders), stops)
        words = [stops, plan, "--fleet", fleet, "--speed", SPEED, "--workload", "work", *flags]
        runs: list[tuple[ndarray, float]] = []
        for seed, seconds in enumerate((given.reference, given.time, given.cold), given.seed):
            with common.cold_cache() if len(runs) == 2 else nullcontext():
                runs.append(_replanned([*words, "--seed", seed], seconds, folder / "out"))
        (longer, _), (warm, warm_seconds), (cold, cold_seconds) = runs
        if not all(len(points) for points, _ in runs):
            counts = f"{len(warm)} warm, {len(cold)} cold and {len(longer)} in the longer run"
            print(f"Firm {firm}, {name}: plans found: {counts}", file=sys.stderr)
            continue
        shares = [row["hypervolume"] for row in jaxvrp.compare([warm, cold, longer], None, "pasia")]
        least = min(points[:, 0].min() for points in (longer, warm, cold))
        yield [
            *(firm, name, warm_seconds, shares[0], common.gap(warm[0, 0], least)),
            *(cold_seconds, shares[1], common.gap(cold[0, 0], least)),
            " / ".join(f"{points[:, 2].min():g}" for points in (warm, cold, longer)),
        ]


def replan(given: argparse.Namespace, folder: Path) -> None:
    """Hypervolume in percent of all three runs', and the cheapest plan's gap to their best."""
    quality = ["hypervolume", "gap, %"]
    header = ["firm", "change", "warm, s", *quality, "cold, s", *quality, "fewest changes"]
    rows = common.table(header, (r for firm in given.firms for r in _replans(firm, folder, given)))
    for what, column in (("Warm", 3), ("Cold", 6)):
        common.print_mean(f"{what} hypervolume", rows, column)
        common.print_mean(f"{what} gap", rows, column + 1)


def main() -> None:
    parts = {"ledger": ledger, "replan": replan}
    parser = common.parser(__doc__, 3)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--firms", nargs="+", type=int, default=[11, 12, 13])
    parser.add_argument("--cold", type=float, default=10, help="seconds with an empty cache")
    parser.add_argument("--reference", type=float, default=40, help="seconds of the longer replan")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        parts[given.part](given, Path(folder))


if __name__ == "__main__":
    main()

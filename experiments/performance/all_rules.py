"""The cold compilation of a day with every rule at once, and with a shipment of three stops."""

import argparse
import os
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import count
from multiprocessing import get_context

import numpy as np

import jaxvrp
from experiments import common
from experiments.inputs import small_days

RULES = [r for r in (*small_days.RULES, *small_days.TRIP_AND_TIME_RULES) if r != "backhauls"]
_STOPS, _REPEATS = 7, 5


def _cold_start() -> list[float]:
    days = (small_days.random_day(_STOPS, seed, RULES).instance() for seed in count())
    day = next(each for each in days if np.bincount(each.tasks.lineage[0]).max() == 3)
    with tempfile.TemporaryDirectory() as os.environ["JAXVRP_CACHE"]:
        started = time.perf_counter()
        front = jaxvrp.solve(
            day,
            iterations=1,
            allow_unserved=True,
            workload="work",
            balance="longest",
            idle="ignore",
        )
        return [front.info["effort"]["compile_seconds"], time.perf_counter() - started]


def rows() -> Iterator[list[float]]:
    for _ in range(_REPEATS):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            yield fresh.submit(_cold_start).result()


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    header = ["Seconds of compilation", "Of the whole solve"]
    common.print_mean(header[0], common.table(header, rows()), 0)


if __name__ == "__main__":
    main()

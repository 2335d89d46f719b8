"""A small firm's day on disk. Its runs all have one set of rules, and so share their programs."""

import csv
from pathlib import Path

import jaxvrp
from experiments.inputs import firm_days

STOPS = 24


class Firm:
    def __init__(self, folder):
        self.folder, self.rows = Path(folder), firm_days.day(STOPS, 1, 0)
        self.fleet = firm_days.written(firm_days.fleet(STOPS + 12), self.folder / "fleet.csv")
        self.stops = self.written(self.rows)
        self.flags = ["--fleet", self.fleet, "--speed", firm_days.SPEED, "--workload", "work"]

    def written(self, rows, name="stops.csv"):
        return firm_days.written(rows, self.folder / name)

    def changed(self, orders=0, **statuses):
        """The stops with late orders, and with a status for some ids."""
        rows = firm_days.day(STOPS, 1, 0, orders)
        return self.written([r | {"status": statuses.get(r["id"], "")} for r in rows], "later.csv")

    def read(self, stops=None):
        return jaxvrp.read(stops or self.stops, fleet=self.fleet, speed=firm_days.SPEED)

    def solve(self, stops=None, **options):
        return jaxvrp.solve(self.read(stops), **{"workload": "work", "iterations": 4} | options)

    def replan(self, stops, plan, **options):
        usual = {"fleet": self.fleet, "speed": firm_days.SPEED, "workload": "work", "iterations": 4}
        return jaxvrp.replan(stops, plan, **usual | options)


def records(file):
    with Path(file).open(encoding="utf-8-sig") as lines:
        return list(csv.DictReader(lines))


def drivers_of(plan):
    return {stop: route.vehicle for route in plan.routes for stop in route.stops}

"""Small days that change on the way, and their fronts by a brute force on the sheets' own cells."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

import jaxvrp
from experiments.inputs.small_days import MEASURES

DEPOT, NAMES, CAPACITY, END = (25, 25), ("Ann", "Bo", "Cy"), 14, 420


class Changed(NamedTuple):
    stops: dict  # by id: point, demand, service, closes
    routes: dict  # by driver: the ids of the earlier plan
    absent: tuple
    now: float | None

    def replan(self, **options):
        rows = [("Depot", *DEPOT, "", "", "")]
        rows += [(name, *point, *rest) for name, (point, *rest) in self.stops.items()]
        header = ("id", "x", "y", "demand", "service", "closes")
        fleet = {"name": NAMES, "capacity": [CAPACITY] * 3, "shift end": [END] * 3}
        instance = jaxvrp.read(dict(zip(header, zip(*rows, strict=True), strict=True)), fleet=fleet)
        plan = {"routes": [{"vehicle": name, "stops": ids} for name, ids in self.routes.items()]}
        return jaxvrp.replan(instance, plan, now=self.now, absent=list(self.absent), **options)

    def _begun(self, name):
        """Its fixed stops, whether it is on its way home, and when it gets there."""
        fixed, time, place = [], 0, DEPOT
        for stop in self.routes.get(name, []) if self.now else []:
            if time >= self.now:
                break
            point, _, service, _ = self.stops[stop]
            fixed, time, place = [*fixed, stop], time + _leg(place, point) + service, point
        return fixed, bool(fixed) and time < self.now, time + _leg(place, DEPOT)

    def _trip(self, name, steps, aboard, ready):
        """Its workloads, or None. A step is a stop, or ("load", stop) at the depot."""
        fixed, homeward, _ = self._begun(name)
        time, place, length, served = 0 if fixed else self.now or 0, DEPOT, 0, 0
        load, waited = sum(self.stops[s][1] for s in [*fixed, *aboard]), 0
        for step in [*fixed, *["home"] * (homeward and bool(steps)), *steps, "end"]:
            point, demand, service, closes = self.stops.get(step, (DEPOT, 0, 0, END))
            opens = self.now if step == "home" else 0
            if isinstance(step, tuple):
                demand, opens = -self.stops[step[1]][1], ready[step[1]]
            elif step in ready and ("load", step) not in steps[: steps.index(step)]:
                return None
            if (
                load > CAPACITY
                or (time := time + _leg(place, point)) > closes
                and step not in fixed
            ):
                return None
            waited += max(opens - time, 0)
            time, length = max(time, opens) + service, length + _leg(place, point)
            place, load, served = point, load - demand, served + service
        count = sum(step in self.stops for step in [*fixed, *steps])
        return {"distance": length, "work": length + served, "stops": count}

    def front(self, balance, workload, tours):
        """Cost, balance and changes, where idle vehicles count as zero work."""
        begun = {name: own for name in NAMES if (own := self._begun(name))[0]}
        drivers = [name for name in NAMES if name not in self.absent]
        earlier = {stop: name for name, ids in self.routes.items() for stop in ids}
        fixed = [stop for own, _, _ in begun.values() for stop in own]
        to_do = [stop for stop in self.stops if stop not in fixed]
        goods = [stop for stop in to_do if self.stops[stop][1]]
        tied = {s: earlier[s] for s in goods if earlier.get(s) in set(begun) - set(self.absent)}
        ready = {
            stop: begun[earlier[stop]][2] if earlier.get(stop) in begun else 0
            for stop in goods
            if begun and stop not in tied
        }

        @cache
        def options(name, members):
            aboard = [stop for stop in members if stop not in ready]
            trip = cache(lambda steps: self._trip(name, steps, aboard, ready))
            found = set()
            for steps in itertools.permutations(
                members + tuple(("load", s) for s in members if s in ready)
            ):
                if not (own := trip(steps)):
                    continue
                spans = itertools.combinations(range(len(steps) + 1), 2) if tours == "2opt" else ()
                others = (trip(steps[:a] + steps[a:b][::-1] + steps[b:]) for a, b in spans)
                if not any(o and o["distance"] < own["distance"] - 1e-7 for o in others):
                    found.add((round(own["distance"], 9), round(own[workload], 9)))
            return found

        points = set()
        for owners in itertools.product(*([tied[s]] if s in tied else drivers for s in to_do)):
            given = dict(zip(to_do, owners, strict=True))
            changes = sum(earlier.get(stop, name) != name for stop, name in given.items())
            names = [name for name in NAMES if name in drivers or name in begun]
            lists = (options(n, tuple(s for s in to_do if given[s] == n)) for n in names)
            for choice in itertools.product(*lists):
                costs, works = np.array(choice).T
                points.add((round(costs.sum(), 6), round(MEASURES[balance](works, 0), 6), changes))
        points = np.array(sorted(points)).reshape(-1, 3)
        return points[[not (points[:at] <= p + 2e-6).all(1).any() for at, p in enumerate(points)]]


def _leg(a, b):
    return float(np.hypot(a[0] - b[0], a[1] - b[1]))


def changed_day(seed, count=7, timed=True):
    """Two stops are new, and one has no goods. Every other day a driver is absent."""
    rng = np.random.default_rng(seed)
    stops = {
        name: (
            tuple(rng.integers(0, 51, 2).tolist()),
            int(rng.integers(1, 5)),
            int(rng.integers(3, 13)),
            int(rng.choice([END, END, 260])),
        )
        for name in "ABCDEFG"[:count]
    }
    light = str(rng.choice(list(stops)))
    stops[light] = (stops[light][0], 0, *stops[light][2:])
    planned = np.array(list(stops)[:-2])
    cuts = sorted(rng.choice([2, 3, 3, len(planned)], 2).tolist())
    routes = {n: ids.tolist() for n, ids in zip(NAMES, np.split(planned, cuts), strict=True)}
    routes = {name: ids for name, ids in routes.items() if ids}
    absent = (str(rng.choice(list(routes))),) if seed % 2 else ()
    return Changed(stops, routes, absent, float(rng.integers(5, 110)) if timed else None)

"""A goal as the kernels' padded arrays, and plans to and from their tours."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.engine.geometry import Geometry
from jaxvrp.engine.units import Units, fixed
from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import UNPLACED
from jaxvrp.model.tours import LONGEST_OPTIMAL
from jaxvrp.model.travel import NOWHERE
from jaxvrp_kernels.operators import Start
from jaxvrp_kernels.problem import Problem, Shape

_MATRIX_TASKS = 512  # past this, coordinates are quicker than a matrix that leaves the cache
_WIDEST_SPAN = 128  # longer reversals are left to the archive, to bound the cost of a step
_HALF = {"none": 0.5, "nearest": 0.5, "dimacs": 1e-4, "up": 0.9999, "down": 1e-4}


def bucket(size: int, least: int) -> int:
    """Few sizes mean few compilations: powers of two, and from 4 * `least` on their halves."""
    padded = max(least, 1 << (size - 1).bit_length())
    return padded * 3 // 4 if padded > 4 * least and size <= padded * 3 // 4 else padded


def most_tasks_a_route(goal: Goal) -> int:
    """A bound, with room for the overloaded routes that the search passes through."""
    instance = goal.instance
    if goal.tours == "optimal":
        return LONGEST_OPTIMAL
    fitting = np.cumsum(np.sort(instance.tasks.demand)) <= instance.fleet.capacity.max()
    return min(int(1.25 * fitting.sum()) + 2, len(instance.tasks))


def shape_of(goal: Goal, vehicles: int) -> Shape:
    instance, travel = goal.instance, goal.instance.travel
    tasks = bucket(len(instance.tasks), 256)
    timed = goal.week or instance.has_windows or goal.own_times
    mixed = instance.mixed or goal.relative
    return Shape(
        tasks=tasks,
        vehicles=bucket(vehicles, 32),
        route_tasks=LONGEST_OPTIMAL if goal.tours == "optimal" else tasks,
        measure=goal.balance,
        tours=goal.tours,
        days=instance.days,
        turnable=bool(instance.tasks.two_way.any()),
        symmetric=travel.symmetric and not mixed and not instance.links,
        limited=instance.has_time_limits and not timed,
        timed=timed,
        mixed=mixed,
        slots=64 if tasks <= 1024 else 16,
        crop=256 if tasks <= 512 else 64,
    )


def wide_shape_of(goal: Goal, vehicles: int, longest_route: int) -> Shape:
    """A wide step works on padding too, so its sizes are finer."""

    def padded(size: int) -> int:
        grain = max(8, 1 << max(size.bit_length() - 5, 0))
        return -(-size // grain) * grain

    tasks = padded(len(goal.instance.tasks))
    span = min(padded(min(longest_route * 5 // 4, most_tasks_a_route(goal))), tasks, _WIDEST_SPAN)
    return replace(
        shape_of(goal, vehicles),
        tasks=tasks,
        vehicles=padded(vehicles),
        route_tasks=tasks,
        span=span * (goal.tours == "2opt"),
    )


class Encoding:
    def __init__(
        self, goal: Goal, geometry: Geometry, units: Units, shape: Shape, vehicles: int
    ) -> None:
        self.goal, self.units, self.shape, self.vehicles = goal, units, shape, vehicles
        self._geometry, self._count = geometry, len(goal.instance.tasks)
        self._tasks = goal.instance.tasks.select(geometry.order)
        self._fleet = goal.instance.fleet.select(
            np.minimum(np.arange(shape.vehicles), len(goal.instance.fleet) - 1)
        )
        rank = np.argsort(geometry.order)
        self._inward = np.concatenate([rank, rank + shape.nodes]).astype(np.int32)
        self._outward = np.zeros(2 * shape.nodes, np.int32)
        self._outward[self._inward] = np.arange(2 * self._count)

    def starts(self, plans: ndarray) -> Start:
        """Unplaced tasks must come first in their plan."""
        padding = [(0, 0), (0, self.shape.tasks - self._count)]
        departures = np.zeros((len(plans), self.shape.vehicles * self.goal.week), np.int32)
        whole = plans[:, 1, 0] != UNPLACED
        if self.goal.week and whole.any():
            best = self.goal.assess(plans[whole]).departures
            departures[whole, : best.shape[1]] = self._moments(best)
        return Start(self.ports(plans), np.pad(plans[:, 1], padding), departures)

    def ports(self, plans: ndarray) -> ndarray:
        return np.pad(self._inward[plans[:, 0]], [(0, 0), (0, self.shape.tasks - self._count)])

    def plans(self, tours: ndarray) -> ndarray:
        """From tours of ports in which a vehicle's node opens its route."""
        tours = tours[:, : self._count + self.vehicles]
        opens = (tours >= self.shape.tasks) & (tours < self.shape.nodes)
        vehicles = np.cumsum(opens, axis=1, dtype=np.int32) - 1
        rows = (self._outward[tours[~opens]], vehicles[~opens])
        return np.stack([row.reshape(len(tours), self._count) for row in rows], axis=1)

    def paired(self, ports: ndarray, vehicles: ndarray) -> ndarray:
        return np.stack([self._outward[ports], vehicles], axis=1)[:, :, : self._count]

    def _by_node(self, of_tasks: ndarray, of_vehicles: ndarray | int = 0) -> ndarray:
        values = np.zeros(self.shape.nodes, of_tasks.dtype)
        values[: self._count], values[self.shape.tasks :] = of_tasks, of_vehicles
        return values

    def _moments(self, times: ndarray) -> ndarray:
        return fixed(np.maximum(times - self.goal.instance.dawn, 0), self.units.time)

    def problem(self) -> Problem:
        goal, shape, units, tasks, fleet = (
            self.goal,
            self.shape,
            self.units,
            self._tasks,
            self._fleet,
        )
        order, days, vehicles = self._geometry.order, shape.days, np.arange(shape.vehicles)
        rank, nodes = self._inward[: self._count], np.arange(shape.nodes, dtype=np.int32)
        unused = [(0, shape.tasks - self._count), (0, 0)]
        turned = np.where(self._by_node(tasks.two_way), nodes + shape.nodes, nodes)
        work = {"duration": tasks.service, "load": tasks.demand, "stops": np.ones(self._count)}
        customers = np.full(
            (days, bucket(goal.instance.visits.shape[1], 32) * goal.week), -1, np.int32
        )
        siblings = np.repeat(nodes[: shape.tasks, None], days, axis=1)
        if goal.week:
            visits = np.where(goal.instance.visits >= 0, rank[goal.instance.visits], -1)
            customers[:, : visits.shape[1]] = visits
            for day in visits:
                own = day[day >= 0, None]
                siblings[own[:, 0]] = np.where(visits.T[day >= 0] >= 0, visits.T[day >= 0], own)
        allowance = goal.allowance[np.minimum(vehicles, len(goal.allowance) - 1)]
        # Rounding must not hide a plan that just fits; the archive rejects those that do not.
        slack = 0 if 1 <= units.time <= 1000 else 3
        arrays = self._travel() | {
            "task_count": np.int32(self._count),
            "vehicle_count": np.int32(self.vehicles),
            "open_ended": self._by_node(np.zeros(self._count, np.int32), fleet.end == NOWHERE),
            "turned": np.concatenate([turned, nodes]) if shape.turnable else turned,
            "neighbours": np.pad(rank[self._geometry.neighbours[order]], unused),
            "remoteness": self._by_node(fixed(self._geometry.remoteness[order], units.cost)),
            "demand": self._by_node(np.floor(tasks.demand * units.load + 1e-3).astype(np.int32)),
            "service": self._by_node(fixed(tasks.service, units.time)),
            "opens": self._moments(self._by_node(tasks.opens, fleet.opens)),
            "closes": self._moments(self._by_node(tasks.closes, fleet.closes)) + slack,
            "work": self._by_node(fixed(work.get(goal.work, np.zeros(self._count)), units.work)),
            "work_of_length": np.int32(goal.work in ("distance", "duration")),
            "work_is_duration": np.bool(goal.work == "duration"),
            "target": np.float32((goal.target or 0) * units.workload),
            "idle_counts": np.bool(goal.idle != "ignore"),
            "idle_forbidden": np.bool(goal.idle == "forbid"),
            "capacity": fixed(np.floor(fleet.capacity * units.load + 1e-3), 1),
            "shift": fixed(fleet.shift, units.time) + slack,
            "fixed_cost": fixed(fleet.fixed_cost, units.cost),
            "share": (goal.allowance.mean() / allowance).astype(np.float32),
            "day": self._by_node(tasks.day, vehicles % days).astype(np.int32),
            "driver": (vehicles // days).astype(np.int32),
            "siblings": siblings,
            "customers": customers,
        }
        return Problem(shape, **arrays)  # type: ignore[arg-type]

    def _travel(self) -> dict[str, ndarray]:
        travel, shape, units, tasks = self.goal.instance.travel, self.shape, self.units, self._tasks
        left, entered = (
            self._by_node(tasks.exit, self._fleet.start),
            self._by_node(tasks.entry, self._fleet.end),
        )
        none = np.zeros(0, np.int32)
        arrays = {"lengths": none, "times": none, "points": none, "rounding": none}
        if travel.distances is None and shape.tasks > _MATRIX_TASKS:
            step = {"none": 1 / units.cost, "dimacs": 0.1}.get(travel.rounding, 1)
            step = max(step, 1 / units.cost)
            points = (travel.cartesian - travel.cartesian.mean(axis=0).round()) / step
            arrays["points"] = points[np.concatenate([left, entered])].T.astype(np.float32)
            arrays["rounding"] = np.array(
                [_HALF[travel.rounding], round(step * units.cost)], np.float32
            )
            if travel.durations is None:
                return arrays
        own = self._by_node(tasks.length)
        if shape.turnable:
            left, entered, own = np.append(left, entered), np.append(entered, left), np.tile(own, 2)
        depots = np.arange(shape.tasks, shape.nodes)

        def table(values: ndarray, most: float, unit: float) -> ndarray:
            values[depots, depots] = 0  # an idle vehicle stays where it is
            return fixed(np.minimum(values, most, out=values), unit).ravel()

        lengths = travel.deterrent(left[:, None], entered) + own
        arrays["lengths"] = table(lengths, self._geometry.longest, units.cost)
        if shape.timed and travel.durations is not None:
            arrays["times"] = table(
                travel.time(left[:, None], entered), self.goal.instance.reach[1], units.time
            )
        return arrays

"""A goal as the kernels' padded arrays, and plans to and from their tours."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.engine.geometry import Geometry
from jaxvrp.engine.units import Units, fixed
from jaxvrp.model.columns import row_blocks
from jaxvrp.model.goal import Goal
from jaxvrp.model.routes import UNPLACED, completed
from jaxvrp.model.rules import rules_of
from jaxvrp.model.tours import LONGEST_OPTIMAL
from jaxvrp.model.travel import NOWHERE
from jaxvrp_kernels.operators import LEFT_OUT, Start
from jaxvrp_kernels.problem import MATRIX_TASKS, NO_LIMIT, NO_TASK, Problem, Shape
from jaxvrp_kernels.rule import Rules

_WIDEST_SPAN = 128  # longer reversals are left to the archive, to bound the cost of a step
_WEEK_LANES = 24  # each of a customer's days compares its spots with those of the first
_MOST_UNSHARED = 2500  # nodes; past it, tables go by place, which costs a look-up for each leg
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
    fitting = np.cumsum(np.sort(instance.tasks.loaded[:, 0])) <= instance.fleet.capacity.max()
    return min(int(1.25 * fitting.sum()) + 2, len(instance.tasks))


def shape_of(goal: Goal, vehicles: int) -> Shape:
    instance, travel = goal.instance, goal.instance.travel
    tasks = bucket(len(instance.tasks), 256)
    mixed = instance.mixed or goal.relative or not instance.workdays.all()
    return Shape(
        tasks=tasks,
        vehicles=bucket(vehicles, 32),
        route_tasks=LONGEST_OPTIMAL if goal.tours == "optimal" else tasks,
        measure=goal.balance,
        tours=goal.tours,
        days=instance.days,
        arrivals=goal.arrivals,
        turnable=bool(instance.tasks.two_way.any()),
        symmetric=travel.symmetric and not mixed and not instance.links,
        mixed=mixed,
        optional=bool(instance.optional.any()),
        serve_most=instance.allow_unserved,
        shipment=min(int(np.bincount(instance.tasks.lineage[0]).max()), 3),
        lanes=_WEEK_LANES if goal.week else Shape.lanes,
        slots=64 if tasks <= 1024 else 16,
        crop=256 if tasks <= 512 else 64,
    )


def _finely_padded(size: int) -> int:
    """A wide step works on padding too."""
    grain = max(8, 1 << max(size.bit_length() - 5, 0))
    return -(-size // grain) * grain


def wide_shape_of(goal: Goal, vehicles: int, longest_route: int) -> Shape:
    tasks = _finely_padded(len(goal.instance.tasks))
    span = _finely_padded(min(longest_route * 5 // 4, most_tasks_a_route(goal)))
    return replace(
        shape_of(goal, vehicles),
        tasks=tasks,
        vehicles=_finely_padded(vehicles),
        route_tasks=tasks,
        span=min(span, tasks, _WIDEST_SPAN) * (goal.tours == "2opt"),
    )


def region_shape_of(whole: Shape, tasks: int, vehicles: int, wide: bool) -> Shape:
    """A region sees only a window, so all measures share its program."""
    tasks = _finely_padded(tasks) if wide else bucket(tasks, 256)
    return replace(
        whole,
        tasks=tasks,
        vehicles=_finely_padded(vehicles) if wide else bucket(vehicles, 32),
        route_tasks=min(whole.route_tasks, tasks),
        span=min(whole.span, tasks),
        measure="range",
        slots=0,
        crop=0,
        region=True,
    )


class Encoding:
    def __init__(
        self, goal: Goal, geometry: Geometry, units: Units, shape: Shape, vehicles: int
    ) -> None:
        self.goal, self.units, self.shape, self.vehicles = goal, units, shape, vehicles
        self.geometry, self._count = geometry, len(goal.instance.tasks)
        self.order, self.tasks = geometry.order, goal.instance.tasks.select(geometry.order)
        instance, (driver, day) = goal.instance, np.divmod(np.arange(shape.vehicles), shape.days)
        self.rows = np.minimum(driver, len(instance.fleet) - 1)
        self.fleet, self.on_duty = (
            instance.fleet.select(self.rows),
            instance.workdays[self.rows, day],
        )
        self._customer = instance.customer[geometry.order]
        self._width = (
            bucket(int(self._customer.max()) + 1, 64) if goal.week else 0
        )  # padded customers
        rank = np.argsort(geometry.order)
        self.inward = np.concatenate([rank, rank + shape.nodes]).astype(np.int32)
        self._outward = np.zeros(2 * shape.nodes, np.int32)
        self._outward[self.inward] = np.arange(2 * self._count)

    def starts(self, plans: ndarray) -> Start:
        """Unplaced tasks must come first in their plan."""
        padding = [(0, 0), (0, self.shape.tasks - self._count)]
        if self.shape.optional:
            optional = self.goal.instance.optional[plans[:, 0] % self._count]
            routes = np.where(optional & (plans[:, 1] == UNPLACED), LEFT_OUT, plans[:, 1])
            order = np.argsort(routes != UNPLACED, axis=1, kind="stable")[:, None]
            plans = np.take_along_axis(np.stack([plans[:, 0], routes], axis=1), order, axis=2)
        return Start(self.ports(plans), np.pad(plans[:, 1], padding))

    def hours(self) -> tuple[ndarray, ndarray]:
        """By node: when it opens and closes."""
        tasks, fleet, units = self.tasks, self.fleet, self.units
        closes = units.moments(self.by_node(tasks.closes, fleet.closes)) + units.slack(units.time)
        return units.moments(self.by_node(tasks.opens, fleet.opens)), closes

    def ports(self, plans: ndarray) -> ndarray:
        return np.pad(self.inward[plans[:, 0]], [(0, 0), (0, self.shape.tasks - self._count)])

    def plans(self, tours: ndarray) -> ndarray:
        """From tours of ports in which a vehicle's node opens its route."""
        tours = tours[:, : self._count + self.vehicles]
        opens = (tours >= self.shape.tasks) & (tours < self.shape.nodes)
        vehicles = np.cumsum(opens, axis=1, dtype=np.int32) - 1
        if self.shape.optional:  # a short tour is followed by whatever fills its row
            both = np.stack([self._outward[tours], vehicles], axis=1)
            served = ~opens & (vehicles < self.vehicles)
            whole = [completed(p[:, at], self._count) for p, at in zip(both, served, strict=True)]
            return np.array(whole, np.int32).reshape(-1, 2, self._count)
        rows = (self._outward[tours[~opens]], vehicles[~opens])
        return np.stack([row.reshape(len(tours), self._count) for row in rows], axis=1)

    def paired(self, ports: ndarray, vehicles: ndarray) -> ndarray:
        return np.stack([self._outward[ports], vehicles], axis=1)[:, :, : self._count]

    def by_node(self, of_tasks: ndarray, of_vehicles: ndarray | int = 0) -> ndarray:
        values = np.zeros(self.shape.nodes, of_tasks.dtype)
        values[: self._count], values[self.shape.tasks :] = of_tasks, of_vehicles
        return values

    def problem(self) -> Problem:
        goal, shape, units, tasks = self.goal, self.shape, self.units, self.tasks
        order, nodes = self.geometry.order, np.arange(shape.nodes, dtype=np.int32)
        twins = [rule.kernel(self) or [] for rule in rules_of(goal.instance)]
        rules = [twin for own in twins for twin in (own if isinstance(own, list) else [own])]
        turned = np.where(self.by_node(tasks.two_way), nodes + shape.nodes, nodes)
        neighbours = self.inward[self.geometry.neighbours[order]]
        work = {"duration": tasks.service, "load": tasks.bulk, "stops": np.ones(self._count)}
        allowance = (goal.allowance / goal.full_week)[self.rows]
        arrays = self._travel() | self._days() | self._stakes(rules) | self.shipments()
        arrays |= {
            "task_count": np.int32(self._count),
            "vehicle_count": np.int32(self.vehicles),
            "open_ended": self.by_node(np.zeros(self._count, np.int32), self.fleet.end == NOWHERE),
            "turned": np.concatenate([turned, nodes]) if shape.turnable else turned,
            "neighbours": np.pad(neighbours, [(0, shape.tasks - self._count), (0, 0)]),
            "remoteness": self.by_node(units.lengths(self.geometry.remoteness[order])),
            "demand": self.by_node(units.loads(tasks.bulk)),
            "service": self.by_node(units.times(tasks.service)),
            "work": self.by_node(fixed(work.get(goal.work, np.zeros(self._count)), units.work)),
            "work_of_length": np.int32(goal.work in ("distance", "duration")),
            "target": np.float32((goal.target or 0) * units.workload),
            "idle_counts": np.bool(goal.idle != "ignore"),
            "idle_forbidden": np.bool(goal.idle == "forbid"),
            "has_shortcuts": np.bool(goal.instance.travel.may_have_shortcuts),
            "fixed_cost": units.costs(self.fleet.fixed_cost),
            "share": (goal.allowance.mean() / allowance).astype(np.float32),
        }
        sums, ordered = (Rules(tuple(r for r in rules if r.additive is a)) for a in (True, False))
        return Problem(shape, sums, ordered, **arrays)

    def _stakes(self, rules: list[Any]) -> dict[str, Any]:
        """A plan starts with all the forfeits that its routes' rules can win back."""
        instance = self.goal.instance
        forfeits = {r.fault: r.amounts.sum(dtype=np.int32) for r in rules if r.wins_back}
        if not self.shape.optional:
            return {"stake": np.zeros(0, np.int32), "forfeits": forfeits}
        prizes = self.units.costs(np.nan_to_num(instance.tasks.prizes))
        own, leaders = (
            instance.stakes if instance.allow_unserved else prizes,
            instance.tasks.lineage[0],
        )
        stake = np.where(
            instance.optional, np.bincount(leaders, own)[leaders].clip(0, NO_LIMIT - 1), NO_LIMIT
        )
        return {"stake": self.by_node(stake[self.order].astype(np.int32)), "forfeits": forfeits}

    def shipments(self) -> dict[str, Any]:
        """By node, where there are any."""
        if self.shape.shipment == 1:
            return dict.fromkeys(("leader", "follower", "source"), np.zeros(0, np.int32))
        (leaders, links), followers = self.tasks.lineage, np.full(self._count, NO_TASK)
        order = np.lexsort([links, leaders])
        followers[order[:-1]] = np.where(np.diff(leaders[order]) == 0, order[1:], NO_TASK)
        columns = {"leader": leaders, "follower": followers, "source": self.tasks.sources}
        return {name: self.by_node(a.astype(np.int32), NO_TASK) for name, a in columns.items()}

    def _days(self) -> dict[str, Any]:
        days, none = self.shape.days, np.zeros(0, np.int32)
        day = np.arange(self.shape.vehicles) % days
        day = self.by_node(self.tasks.day.astype(np.int32), np.where(self.on_duty, day, -1))
        customers, cell, (opens, closes) = none, none, (none, none)
        if self.goal.week:
            cells = (self.tasks.day * self._width + self._customer).astype(np.int32)
            customers = np.full(days * self._width, -1, np.int32)
            customers[cells] = np.arange(self._count)
            cell, (opens, closes) = self.by_node(cells, customers.size), self.hours()
        arrays = {"day": day, "cell": cell, "opens": opens, "closes": closes}
        return arrays | {"customers": customers.reshape(days, -1)}

    def _travel(self) -> dict[str, Any]:
        travel, shape, units, tasks = self.goal.instance.travel, self.shape, self.units, self.tasks
        left = self.by_node(tasks.exit, self.fleet.start)
        entered = self.by_node(tasks.entry, self.fleet.end)
        none = np.zeros(0, np.int32)
        arrays = {
            "lengths": none,
            "times": none,
            "points": none,
            "rounding": none,
            "open_start": none,
        }
        arrays["site"], depots = none, np.arange(shape.tasks, shape.nodes)
        if travel.distances is None and (self._width or shape.tasks) > MATRIX_TASKS:
            step = {"none": 1 / units.length, "dimacs": 0.1}.get(travel.rounding, 1)
            step = max(step, 1 / units.length)
            points = (travel.cartesian - travel.cartesian.mean(axis=0).round()) / step
            arrays["points"] = points[np.concatenate([left, entered])].T.astype(np.float32)
            arrays["rounding"] = np.array(
                [_HALF[travel.rounding], round(step * units.length)], np.float32
            )
            if travel.anywhere:
                arrays["open_start"] = (left == travel.places - 1).astype(np.int32)
            if travel.durations is None:
                return arrays
        own = self.by_node(tasks.length)
        if shape.turnable:
            left, entered, own = np.append(left, entered), np.append(entered, left), np.tile(own, 2)
        if (site := self._sites(left, entered)) is not None:
            arrays["site"], depots = site, np.unique(site[depots])
            sites = int(site.max()) + 1
            nodes = np.zeros(sites if self.goal.week else _finely_padded(max(sites, 256)), int)
            real = np.r_[: self._count, shape.tasks : shape.nodes]
            nodes[site[real]] = real
            left, entered, own = left[nodes], entered[nodes], own[nodes]

        def table(legs: Callable[[ndarray], ndarray], most: float, unit: float) -> ndarray:
            """From the `legs` that leave some places, a few rows at a time to spare memory."""
            values = np.empty((len(left), len(entered)), np.int32)
            for rows in row_blocks(*values.shape):
                values[rows] = fixed(np.minimum(legs(left[rows, None]), most), unit)
            values[depots, depots] = 0  # an idle vehicle stays where it is
            return values.ravel()

        arrays["lengths"] = table(
            lambda a: travel.deterrent(a, entered) + own, self.geometry.longest, units.length
        )
        if self.goal.own_times:
            slowest = self.goal.instance.reach[1]
            arrays["times"] = table(lambda a: travel.time(a, entered), slowest, units.time)
        return arrays

    def _sites(self, left: ndarray, entered: ndarray) -> ndarray | None:
        """By node: its row in the tables of legs, where nodes share them."""
        shape = self.shape
        if self.goal.week:
            drivers = self._width + np.arange(shape.vehicles) // shape.days
            return self.by_node(self._customer, drivers).astype(np.int32)
        if shape.nodes <= _MOST_UNSHARED or self.goal.instance.links:
            return None
        ends = np.column_stack([np.arange(shape.nodes) >= shape.tasks, left, entered])
        return np.unique(ends, axis=0, return_inverse=True)[1].ravel().astype(np.int32)

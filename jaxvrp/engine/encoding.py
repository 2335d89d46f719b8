"""A goal as the kernels' padded arrays, and plans to and from their tours."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.engine.geometry import Geometry
from jaxvrp.engine.static_configs import bucket
from jaxvrp.engine.travel_encoding import encoded_travel
from jaxvrp.engine.units import Units, fixed
from jaxvrp.model.goal import DRIVEN_WORKLOADS, KEPT, TIMED_WORKLOADS, Goal
from jaxvrp.model.instance import Instance
from jaxvrp.model.reloads import pools
from jaxvrp.model.routes import left_out
from jaxvrp.model.rules import rules_of
from jaxvrp_kernels.axes import NO_TASK
from jaxvrp_kernels.operators import DROPPED, Start
from jaxvrp_kernels.problem import NO_LIMIT, Problem, StaticConfig
from jaxvrp_kernels.requests import REQUIRED, UNASSIGNED, Requests
from jaxvrp_kernels.rule import KeptWork, Rules, ThirdWork


class Encoding:
    """The kernels' numbering of tasks and vehicles, and the arrays in that numbering."""

    def __init__(
        self, goal: Goal, geometry: Geometry, units: Units, config: StaticConfig, vehicles: int
    ) -> None:
        instance, self.order = goal.instance, geometry.order
        self.goal, self.units, self.config, self.vehicles = goal, units, config, vehicles
        self.geometry, self._count = geometry, len(instance.tasks)
        driver, day = np.divmod(np.arange(config.vehicles), config.days)
        self.rows = np.minimum(driver, len(instance.fleet) - 1)
        self.tasks, self.fleet = instance.tasks.select(self.order), instance.fleet.select(self.rows)
        self.on_duty = instance.workdays[self.rows, day]
        self.customer = instance.customer[self.order]
        self.customer_count = bucket(int(self.customer.max()) + 1, 64) if goal.week else 0  # padded
        rank = np.argsort(self.order)
        # [host's port] the kernels' port.
        self.inward = np.concatenate([rank, rank + config.nodes]).astype(np.int32)
        self._outward = np.zeros(2 * config.nodes, np.int32)
        self._outward[self.inward] = np.arange(2 * self._count)

    def starts(self, plans: ndarray) -> Start:
        ports, routes = marked_as_dropped(self.goal.instance, plans).swapaxes(0, 1)
        padding = [(0, 0), (0, self.config.tasks - self._count)]
        return Start(np.pad(self.inward[ports], padding), np.pad(routes, padding))

    def hours(self) -> tuple[ndarray, ndarray]:
        """[node] when it opens, and when it closes."""
        tasks, fleet, units = self.tasks, self.fleet, self.units
        closes = units.moments(self.by_node(tasks.closes, fleet.closes)) + units.slack(units.time)
        return units.moments(self.by_node(tasks.opens, fleet.opens)), closes

    def depot_flags(self) -> ndarray:
        """[node] 1 where a trip begins or ends."""
        return self.by_node(self.tasks.is_reload.astype(np.int32), 1)

    def capacities(self, of_vehicles: ndarray) -> ndarray:
        """[node] these limits at the vehicles' nodes, and none at a task."""
        return self.by_node(np.full(self._count, NO_LIMIT, np.int32), of_vehicles)

    def ports(self, plans: ndarray) -> ndarray:
        return np.pad(self.inward[plans[:, 0]], [(0, 0), (0, self.config.tasks - self._count)])

    def plans(self, tours: ndarray) -> ndarray:
        """The plans of giant tours, in which a vehicle's node opens its route."""
        tours = tours[:, : self._count + self.vehicles]
        opens = (tours >= self.config.tasks) & (tours < self.config.nodes)
        vehicles = np.cumsum(opens, axis=1, dtype=np.int32) - 1
        ports, kept = self._outward[tours], ~opens
        if self.config.leaves_tasks_out:  # a short tour is followed by whatever fills its row
            vehicles[opens | (vehicles >= self.vehicles)] = UNASSIGNED
            absent = left_out(np.stack([ports, vehicles], axis=1), self._count)
            tasks = np.broadcast_to(np.arange(self._count, dtype=np.int32), absent.shape)
            ports, kept = np.hstack([tasks, ports]), np.hstack([absent, vehicles != UNASSIGNED])
            vehicles = np.hstack([np.full_like(tasks, UNASSIGNED), vehicles])
        rows = (ports[kept], vehicles[kept])
        return np.stack([row.reshape(len(tours), self._count) for row in rows], axis=1)

    def paired(self, ports: ndarray, vehicles: ndarray) -> ndarray:
        return np.stack([self._outward[ports], vehicles], axis=1)[:, :, : self._count]

    def by_node(self, of_tasks: ndarray, of_vehicles: ndarray | int = 0) -> ndarray:
        values = np.zeros(self.config.nodes, of_tasks.dtype)
        values[: self._count], values[self.config.tasks :] = of_tasks, of_vehicles
        return values

    def problem(self) -> Problem:
        goal, config, units, tasks = self.goal, self.config, self.units, self.tasks
        twins = [twin for rule in rules_of(goal.instance) for twin in rule.kernels(self)]
        if config.third and units.third:
            twins.append(self._third_work(goal.on_third, units.third))
        sums = Rules(tuple(twin for twin in twins if not twin.depends_on_order))
        nodes = np.arange(config.nodes, dtype=np.int32)
        turned = np.where(self.by_node(tasks.two_way), nodes + config.nodes, nodes)
        neighbours = self.inward[self.geometry.neighbours[self.order]]
        pace = self.fleet.limits.pace
        problem = Problem(
            config=config,
            sums=sums,
            ordered=Rules(tuple(twin for twin in twins if twin.depends_on_order)),
            requests=self.requests,
            travel=encoded_travel(self),
            task_count=np.int32(self._count),
            vehicle_count=np.int32(self.vehicles),
            turned=np.concatenate([turned, nodes]) if config.turnable else turned,
            neighbours=np.pad(neighbours, [(0, config.tasks - self._count), (0, 0)]),
            total_prizes=sums.upfront_charges(),
            remoteness=self.by_node(units.lengths(self.geometry.remoteness[self.order])),
            demand=self.by_node(units.loads(tasks.primary_load)),
            workload_unit=np.float32(units.workload),
            idle_counts=np.bool(goal.idle != "ignore"),
            idle_forbidden=np.bool(goal.idle == "forbid"),
            has_shortcuts=np.bool(goal.instance.travel.may_have_shortcuts),
            fixed_cost=units.costs(self.fleet.fixed_cost),
            pace=None if pace is None or not goal.own_times else pace.astype(np.float32),
            **self._work(goal, units),
        )
        return self._with_days(problem) if goal.week else problem

    def _third_work(self, goal: Goal, units: Units) -> ThirdWork:
        if goal.work != KEPT:
            return ThirdWork(**self._work(goal, units))
        owners = self.by_node(goal.instance.earlier_rows[self.order].astype(np.int32))
        return KeptWork(**self._work(goal, units), owners=owners, labels=self.rows.astype(np.int32))

    def _work(self, goal: Goal, units: Units) -> dict[str, Any]:
        """The fields that say what the workloads of `goal` are."""
        tasks, allowance = self.tasks, (goal.allowance / goal.full_week)[self.rows]
        work = {
            **dict.fromkeys(TIMED_WORKLOADS, tasks.service),
            "load": tasks.primary_load,
            "stops": tasks.is_stop,
            KEPT: np.ones(self._count),
        }
        # A week's driver has a route a day, and each takes an equal part.
        carried = goal.carried[self.rows] * units.workload / self.config.days
        return {
            "work": self.by_node(fixed(work.get(goal.work, np.zeros(self._count)), units.work)),
            "work_of_length": np.int32(goal.work in DRIVEN_WORKLOADS),
            "work_is_time": np.bool(goal.work == "duration"),
            "work_is_busy": np.bool(goal.work == "work"),
            "share": (goal.allowance.mean() / allowance).astype(np.float32),
            "carried": carried.astype(np.float32) if carried.any() else None,
            "target": np.float32((goal.target or 0) * units.workload),
        }

    @cached_property
    def requests(self) -> Requests:
        instance, requests = self.goal.instance, Requests()
        leaders = self.inward[instance.leaders[self.order]]

        def links(tasks: ndarray) -> ndarray:
            padding = np.full(self.config.nodes - self._count, NO_TASK)
            return np.append(tasks, padding).astype(np.int32)

        if self.goal.week or self.config.shipment_tasks > 1:
            order = np.lexsort([self.tasks.day, self.tasks.lineage[1], leaders])
            followers = np.full(self._count, NO_TASK)
            followers[order[:-1]] = np.where(np.diff(leaders[order]) == 0, order[1:], NO_TASK)
            requests = Requests(links(leaders), links(followers), links(self.tasks.sources))
        if self.config.optional:
            own = self.units.costs(np.nan_to_num(self.tasks.prizes))
            if instance.allow_unserved:
                own = instance.service_priorities[self.order]
            whole = np.bincount(leaders, own)[leaders].clip(0, REQUIRED - 1)
            penalties = np.where(instance.optional[self.order], whole, REQUIRED).astype(np.int32)
            requests = replace(requests, drop_penalty=self.by_node(penalties))
        if self.config.reload_pools:
            by_task, by_row = (each.astype(np.int32) + 1 for each in pools(instance))
            by_node = self.by_node(by_task[self.order])
            requests = replace(requests, pool_of_reload=by_node, pool_of_vehicle=by_row[self.rows])
        if self.tasks.extras.fixed_rank is not None or self.tasks.has_reloads:
            seeds, is_free = np.arange(self._count), self.tasks.is_stop & ~self.tasks.is_fixed
            if is_free.any():
                seeds[~is_free] = np.resize(seeds[is_free], (~is_free).sum())
            requests = replace(requests, seed=links(seeds))
        return requests

    def _with_days(self, problem: Problem) -> Problem:
        days, tasks = self.config.days, self.tasks
        cells = (tasks.day * self.customer_count + self.customer).astype(np.int32)
        customers = np.full(days * self.customer_count, NO_TASK, np.int32)
        customers[cells] = np.arange(self._count)
        route_days = np.where(self.on_duty, np.arange(self.config.vehicles) % days, -1)
        opens, closes = self.hours()
        return replace(
            problem,
            day=self.by_node(tasks.day.astype(np.int32), route_days),
            customers=customers.reshape(days, -1),
            cell=self.by_node(cells, customers.size),
            service=self.by_node(self.units.times(tasks.service)),
            opens=opens,
            closes=closes,
        )


def marked_as_dropped(instance: Instance, plans: ndarray) -> ndarray:
    """`plans` as a chain starts from them: it inserts the unassigned tasks that are required.

    Those come first. The other unassigned ones get the route `DROPPED`.
    """
    if instance.required.all():
        return plans
    may_stay_out = ~instance.required[plans[:, 0] % len(instance.tasks)]
    routes = np.where(may_stay_out & (plans[:, 1] == UNASSIGNED), DROPPED, plans[:, 1])
    order = np.argsort(routes != UNASSIGNED, axis=1, kind="stable")[:, None]
    return np.take_along_axis(np.stack([plans[:, 0], routes], axis=1), order, axis=2)

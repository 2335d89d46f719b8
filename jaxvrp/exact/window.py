"""Exact fronts without a solver: a window slides over the cost, on a graph of partitions.

Every plan is a path that covers the lowest unserved task with one more route. All four measures
are least when the routes still to come are equal, and for a given cost their total is known. So
a partial plan has a sharp bound, and few paths in each window of cost can beat the cheaper plans.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.engine.clock import Clock
from jaxvrp.exact.candidates import Candidates, route_counts
from jaxvrp.model.archive import Archive, non_dominated
from jaxvrp.model.columns import tolerance
from jaxvrp.model.goal import TIMED_WORKLOADS, Goal

_MOST_EDGES, _MOST_PAIRS = 40_000_000, 3_000_000_000
_CHUNK = 2_000_000
_WINDOWS = 400  # in the cheapest plan's cost, where costs are not whole numbers


class GraphTooLarge(Exception):
    """The graph of partitions would not fit into memory."""

    pass


class Layer(NamedTuple):
    """Edges, by ascending `tail`, from the sets left after j routes to those after j + 1."""

    tail: ndarray
    head: ndarray
    route: ndarray
    states: int

    def where(self, wanted: ndarray) -> "Layer":
        return Layer(self.tail[wanted], self.head[wanted], self.route[wanted], self.states)


def partition_graphs(goal: Goal, routes: Candidates, clock: Clock) -> list[list[Layer]]:
    """For each feasible number of routes, the edges that lie on a whole plan."""
    counts, capacity = route_counts(goal), goal.instance.fleet.room[0]
    left = np.array([(1 << len(goal.instance.tasks)) - 1])
    load = goal.instance.tasks.demand.sum(keepdims=True)
    noise = tolerance(load[0])
    lowest, layers, graphs, edges = routes.subsets & -routes.subsets, list[Layer](), [], 0
    for used in range(1, counts[-1] + 1):
        groups = [
            (np.flatnonzero(left & -left == bit), np.flatnonzero(lowest == bit))
            for bit in np.unique(lowest)
        ]
        if sum(len(states) * len(options) for states, options in groups) > _MOST_PAIRS:
            raise GraphTooLarge
        room = (counts[-1] - used) * min(capacity, 1e18) + noise
        found = [np.zeros((2, 0), np.int32)]
        for states, options in groups:
            for some in np.array_split(states, 1 + len(states) * len(options) // _CHUNK):
                clock.check()
                state, option = (routes.subsets[options] & ~left[some, None] == 0).nonzero()
                pairs = np.stack([some[state], options[option]]).astype(np.int32)
                found.append(pairs[:, load[pairs[0]] - routes.load[pairs[1]] <= room])
                if (edges := edges + found[-1].shape[1]) > _MOST_EDGES:
                    raise GraphTooLarge
        pairs = np.concatenate(found, axis=1)
        tail, route = pairs[:, np.argsort(pairs[0], kind="stable")]
        rest, firsts, head = np.unique(
            left[tail] ^ routes.subsets[route], return_index=True, return_inverse=True
        )
        layers.append(Layer(tail, head.astype(np.int32), route, len(left)))
        left, load = rest, (load[tail] - routes.load[route])[firsts]
        if used in counts and (left == 0).any():
            graphs.append(_leading_to(layers, left == 0))
    return graphs


def _leading_to(layers: list[Layer], alive: ndarray) -> list[Layer]:
    kept = []
    for layer in reversed(layers):
        kept.append(layer.where(alive[layer.head]))
        alive = np.bincount(kept[-1].tail, minlength=layer.states) > 0
    return kept[::-1]


def _to_go(layers: list[Layer], cost: ndarray) -> list[ndarray]:
    """For each layer, the least cost of finishing from each of its heads."""
    tables = [np.zeros(1)]  # the empty set sorts first
    for layer in layers[:0:-1]:
        tables.append(np.full(layer.states, np.inf))
        np.minimum.at(tables[-1], layer.tail, cost[layer.route] + tables[-2][layer.head])
    return tables[::-1]


def _least(layers: list[Layer], cost: ndarray) -> tuple[float, ndarray]:
    """The least total of `cost` over a plan, and its routes."""
    state, chosen = 0, list[int]()
    for layer, to_go in zip(layers, _to_go(layers, cost), strict=True):
        own = layer.where(layer.tail == state)
        best = (cost[own.route] + to_go[own.head]).argmin()
        state, chosen = own.head[best], [*chosen, own.route[best]]
    return cost[chosen].sum(), np.array(chosen)


class SlidingWindow:
    """`state` is the cost below which the front is proven."""

    def __init__(self, archive: Archive, routes: Candidates, clock: Clock) -> None:
        self._archive, self._routes, self._clock = archive, routes, clock
        self._noise = tolerance(len(archive.goal.instance.tasks) * routes.cost.max(initial=0) or 1)
        self._graphs = partition_graphs(archive.goal, routes, clock)
        cheapest = [_least(graph, routes.cost) for graph in self._graphs]
        archive.offer(np.array([routes.plan(chosen) for _, chosen in cheapest]), as_they_are=True)
        self._spans = [
            (least, -_least(graph, -routes.cost)[0])
            for graph, (least, _) in zip(self._graphs, cheapest, strict=True)
        ]
        first = min((least for least, _ in self._spans), default=np.inf)
        self.state = np.array([first])
        self._width = 1.0 if routes.whole else max(first / _WINDOWS, self._noise / 100)
        if routes.whole and first > 10 * _WINDOWS:
            self._width = first // _WINDOWS
        # A plan's total workload follows from its cost: so much for each unit, and a constant.
        goal, speed = archive.goal, archive.goal.instance.travel.speed or 1
        slopes = {"distance": 1, **dict.fromkeys(TIMED_WORKLOADS, 1 / speed)}
        self._slope = slopes.get(goal.work, 0) / goal.allowance[0]
        self._constants = [
            routes.workload[chosen].sum() - self._slope * least for least, chosen in cheapest
        ]

    @property
    def finished(self) -> bool:
        if self.state[0] > max((most for _, most in self._spans), default=-np.inf):
            return True
        return bool(self._archive.least_cost_within(np.array(0.0)) < self.state[0])

    def open_boxes(self) -> list[list[float]]:
        points = self._archive.points
        top = points[points[:, 0] <= self.state[0], 1].min(initial=points[0, 1])
        return [[self.state[0], max(most for _, most in self._spans), 0, top]]

    def advance(self) -> None:
        low, points = self.state[0], self._archive.points
        high = low + self._width - self._routes.whole
        cheaper = points[:, 0] < low - self._noise
        known = points[points[:, 0] <= low + self._noise, 1].min()
        # A plan as dear as a known one may tie with it, for the rule on ties to decide.
        hair = tolerance(len(self._archive.goal.instance.tasks) * self._routes.workload.max() or 1)
        bound = min(known + hair, points[cheaper, 1].min(initial=np.inf) - hair)
        window, parts = (low - self._noise, high + self._noise), (self._spans, self._constants)
        for graph, (least, most), constant in zip(self._graphs, *parts, strict=True):
            if least <= high + self._noise and low <= most + self._noise:
                for chosen in self._paths(graph, *window, self._slope * low + constant, bound):
                    plans = np.array([self._routes.plan(routes) for routes in chosen])
                    self._archive.offer(plans, as_they_are=True)
        self.state = self.state + self._width

    def _balance(self, workloads: ndarray, routes: int, total: float) -> ndarray:
        """The least balance of plans with so many `routes` that begin with these `workloads`."""
        goal, known = self._archive.goal, workloads.shape[1]
        counted = max(routes, goal.counted)
        whole = np.zeros((len(workloads), counted), order="F")
        whole[:, :known] = workloads
        whole[:, known:routes] = ((total - workloads.sum(axis=1)) / max(routes - known, 1))[:, None]
        return goal.measure.of(whole, np.ones(whole.shape[1], bool), goal.target or 0)

    def _paths(
        self, graph: list[Layer], low: float, high: float, total: float, bound: float
    ) -> Iterator[ndarray]:
        """The routes of the plans in the window whose balance is below `bound`, the best few."""
        cost, work = self._routes.cost, self._routes.workload
        slack = 2 * self._slope * max(high - low - 2 * self._noise, 0)
        usable = self._balance(work[:, None], len(graph), total) < bound + slack
        if not usable.any():
            return
        layers = [layer.where(usable[layer.route]) for layer in graph]
        least, most = _to_go(layers, cost), [-table for table in _to_go(layers, -cost)]
        state, chosen = np.zeros(1, int), np.zeros((1, 0), np.int32)
        for depth, layer in enumerate(layers):
            layer = layer.where(np.isfinite(least[depth][layer.head]))
            firsts, ends = (np.searchsorted(layer.tail, state, side) for side in ("left", "right"))  # type: ignore[call-overload]
            spent, states, paths = cost[chosen].sum(axis=1), [], []
            for some in np.array_split(np.arange(len(state)), 1 + (ends - firsts).sum() // _CHUNK):
                self._clock.check()
                sizes = ends[some] - firsts[some]
                label = np.repeat(some, sizes)
                edge = np.arange(sizes.sum()) + np.repeat(
                    firsts[some] - np.cumsum(sizes) + sizes, sizes
                )
                head, so_far = layer.head[edge], spent[label] + cost[layer.route[edge]]
                inside = (so_far + least[depth][head] <= high) & (so_far + most[depth][head] >= low)
                longer = np.column_stack([chosen[label[inside]], layer.route[edge[inside]]])
                hopeful = self._balance(work[longer], len(graph), total) < bound + slack
                states.append(head[inside][hopeful])
                paths.append(longer[hopeful])
            state, chosen = np.concatenate(states), np.concatenate(paths)
            if not len(state):
                return
            # Paths with the same tasks left and the same workloads end alike; the cheapest stays.
            keys = np.column_stack([state, np.sort(work[chosen], axis=1).round(9)])
            order = np.lexsort([cost[chosen].sum(axis=1), *keys.T])
            order = order[np.append(True, np.diff(keys[order], axis=0).any(axis=1))]
            state, chosen = state[order], chosen[order]
        points = np.column_stack(
            [cost[chosen].sum(axis=1), self._balance(work[chosen], len(graph), total), state * 0]
        )
        yield chosen[non_dominated(points, work[chosen])]

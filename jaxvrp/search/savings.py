"""Clarke and Wright's (1964) savings: a first plan within moments, and the P-LS's starts."""

from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from jaxvrp.model.columns import tolerance
from jaxvrp.model.instance import Instance
from jaxvrp.model.routes import PAD, Routes, drive, plan_of, routes_of
from jaxvrp.model.rules import rules_of
from jaxvrp.model.rules.rule import Property, Rule
from jaxvrp.model.rules.time import Time
from jaxvrp_kernels.duration_segment import DurationSegment

_NEAREST = 32
_SIZES_A_PASS = 16


def _shuffled(
    pairs: list[list[float]], among: int, rng: np.random.Generator
) -> Iterator[list[float]]:
    """Each next pair is drawn from the best `among` that are left."""
    candidates = pairs[:among]
    for pair, at in zip(pairs[among:], rng.integers(among, size=len(pairs)).tolist(), strict=False):
        yield candidates[at]
        candidates[at] = pair
    yield from candidates


def savings_routes(
    instance: Instance, neighbours: ndarray, among: int = 1, rng: np.random.Generator | None = None
) -> list[list[int]]:
    """Routes for as many of the fleet's largest vehicle as it takes."""
    tasks, fleet = instance.tasks, instance.fleet
    travel, is_placed = instance.travel_of(kind := fleet.capacity.argmax()), ~tasks.is_spare_reload
    out = travel.distance_or_big_m(fleet.start[kind], tasks.entry)
    back = travel.distance_or_big_m(tasks.exit, fleet.end[kind])
    a, b = np.repeat(np.arange(len(tasks)), _NEAREST), neighbours[:, :_NEAREST].ravel()
    a, b = np.divmod(
        np.unique(np.concatenate([a * len(tasks) + b, b * len(tasks) + a])), len(tasks)
    )
    saving = back[a] + out[b] - travel.distance_or_big_m(tasks.exit[a], tasks.entry[b])
    timed, no_waiting = instance.has_time_limits, Time(instance).forbids_waiting
    reversible = instance.travel.symmetric and (tasks.entry == tasks.exit).all()
    reversible &= not instance.has_windows and instance.travel.durations is None
    reversible &= tasks.extras.pickups is None
    ranked = np.flatnonzero(((a < b) if reversible else (a != b)) & is_placed[a] & is_placed[b])
    if fleet.limits.backhauls is not None:
        ranked = ranked[(tasks.pickups.sum(axis=1)[a] * tasks.demands.sum(axis=1)[b])[ranked] == 0]
    ranked = ranked[~travel.is_missing(tasks.exit[a[ranked]], tasks.entry[b[ranked]])]
    ranked = ranked[np.argsort(-saving[ranked], kind="stable")]
    gaps = travel.time(tasks.exit[a[ranked]], tasks.entry[b[ranked]])
    pairs = list(map(list, zip(a[ranked].tolist(), b[ranked].tolist(), gaps.tolist(), strict=True)))

    routes = [[task] for task in range(len(tasks))]
    owner, load, capacity = list(range(len(tasks))), tasks.loaded[:, 0].tolist(), fleet.room[kind]
    collected = tasks.pickups[:, 0].tolist()
    busy = tasks.service + tasks.length / (instance.travel.speed or 1) * travel.pace
    spans = list(
        map(DurationSegment, busy, np.zeros_like(busy), tasks.opens, np.minimum(tasks.closes, 1e18))
    )
    depot = DurationSegment(np.float64(0), 0, fleet.opens[kind], min(fleet.closes[kind], 1e18))
    time_out = travel.time(fleet.start[kind], tasks.entry)
    time_back = travel.time(tasks.exit, fleet.end[kind])
    for last, first, gap in pairs if rng is None else _shuffled(pairs, among, rng):
        one, two = owner[int(last)], owner[int(first)]
        if (
            one == two
            or load[one] + load[two] > capacity
            or collected[one] + collected[two] > capacity
        ):
            continue
        front, rear = routes[one], routes[two]
        if reversible and front[0] == last:
            front.reverse()
        if reversible and rear[-1] == first:
            rear.reverse()
        if front[-1] != last or rear[0] != first:
            continue
        if timed:
            span = spans[one].then(gap, spans[two])
            whole = depot.then(time_out[front[0]], span).then(time_back[rear[-1]], depot)
            waits = (
                no_waiting
                and span.duration - tolerance(span.duration)
                > spans[one].duration + gap + spans[two].duration
            )
            if whole.time_warp > 0 or whole.duration > fleet.shift[kind] or waits:
                continue
            spans[one] = span
        for task in rear:
            owner[task] = one
        routes[one], routes[two], load[one] = front + rear, [], load[one] + load[two]
        collected[one] += collected[two]
    routes = [route for route in routes if route and is_placed[route[0]]]
    return _cut(instance, routes, kind) if fleet.limits or tasks.extras else routes


def _cut(instance: Instance, routes: list[list[int]], kind: np.integer) -> list[list[int]]:
    """Merging knows only load and time, so a route is cut where it breaks any other limit."""
    parts: list[list[list[int]]] = [[] for _ in routes]
    rests = dict(enumerate(routes))
    while rests:
        sizes = _fitting_sizes(instance, list(rests.values()), kind)
        for (number, rest), size in zip(rests.items(), sizes.tolist(), strict=True):
            parts[number].append(rest[:size])
            rests[number] = rest[size:]
        rests = {number: rest for number, rest in rests.items() if rest}
    return [part for own in parts for part in own]


def _fitting_sizes(instance: Instance, routes: list[list[int]], kind: np.integer) -> ndarray:
    """How many of each route's first tasks keep to the limits, and at least one.

    Driving routes costs much the same for few or many, so each pass tries many sizes of all.
    """
    rules = [rule for rule in rules_of(instance) if rule.holds_alone and not _by_vehicle(rule)]
    table = routes_of(plan_of(routes)[None]).ports
    fitting, breaking = np.ones(len(routes), int), np.array(list(map(len, routes))) + 1
    while len(open_rows := np.flatnonzero(breaking - fitting > 1)):
        tried = np.linspace(fitting[open_rows] + 1, breaking[open_rows] - 1, _SIZES_A_PASS, axis=1)
        rows, sizes = np.repeat(open_rows, _SIZES_A_PASS), tried.astype(int).ravel()
        ports = np.where(np.arange(table.shape[1]) < sizes[:, None], table[rows], PAD)
        driven = drive(instance, Routes(ports, np.full(len(rows), kind * instance.days), rows))
        broken = np.any([rule.excess(driven) > 0 for rule in rules], axis=0)
        np.minimum.at(breaking, rows[broken], sizes[broken])
        np.maximum.at(fitting, rows, sizes * (sizes < breaking[rows]))
    return fitting


def _by_vehicle(rule: Rule) -> bool:
    """Such a rule says nothing of a route that has no vehicle yet."""
    return any(Property.DEPENDS_ON_VEHICLE in feature.properties for feature in rule.features)

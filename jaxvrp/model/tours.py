"""The rule against detours, enforced exactly. The kernels only come close to it."""

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import Goal
from jaxvrp.model.instance import Instance
from jaxvrp.model.orders import cheapest_routes
from jaxvrp.model.routes import PAD, Driven, Routes, drive, routes_of, with_routes
from jaxvrp.model.rules import obeyed, time_costs, uses
from jaxvrp.model.rules.rule import Property
from jaxvrp.model.trips import along, compacted, without_empty_trips

LONGEST_OPTIMAL = 12  # tasks on a route under `tours="optimal"`
_LONGEST_CHECKED = 1000  # tasks on a route whose reversals are checked one by one
_CELLS = 1_000_000  # stops driven at once
_CACHED_CELLS = 16_000  # reversals scored at once, so few that they stay in the cache
_REMEMBERED = 200_000


class DetourRemover:
    """Reorders routes until they obey the goal's `tours`, and remembers those that do."""

    def __init__(self, goal: Goal) -> None:
        self._instance, self._tours = goal.instance, goal.tours
        self._known_good: set[int] = set()
        size = 2 * len(goal.instance.tasks) + 1
        self._salts = np.random.default_rng(0).integers(2**62, size=(2, size)) | 1

    def without_detours(self, plans: ndarray) -> ndarray:
        if not len(plans) or (self._tours == "any" and not self._instance.tasks.has_reloads):
            return plans
        if not len((routes := routes_of(plans)).plan):
            return plans
        keys, firsts, copies = np.unique(self._keys(routes), return_index=True, return_inverse=True)
        distinct = routes.select(firsts)
        new = np.flatnonzero([key not in self._known_good for key in keys.tolist()])
        distinct.ports[new] = self._mended(distinct.select(new))
        if len(self._known_good) > _REMEMBERED:
            self._known_good.clear()
        self._known_good.update(self._keys(distinct.select(new)).tolist())
        return with_routes(plans, routes, distinct.ports[copies], len(self._instance.tasks))

    def _mended(self, routes: Routes) -> ndarray:
        instance, reorders = self._instance, self._tours != "any"
        if not instance.tasks.has_reloads:
            return (_order_optimally if self._tours == "optimal" else two_opt)(instance, routes)
        routes = routes._replace(ports=without_empty_trips(instance, routes.ports))
        pending = np.flatnonzero(reorders & (routes.ports[:, 0] != PAD))
        while len(pending):
            some = routes.select(pending)
            ordered = without_empty_trips(instance, two_opt(instance, some))
            routes.ports[pending] = _without_a_reload(instance, some._replace(ports=ordered))
            sizes = ((each != PAD).sum(axis=1) for each in (some.ports, routes.ports[pending]))
            pending = pending[np.greater(*sizes)]
        return routes.ports

    def _keys(self, routes: Routes) -> ndarray:
        mixed = self._salts[0, routes.ports] * self._salts[1, : routes.ports.shape[1]]
        kind = self._instance.fleet_row(routes.vehicle)
        return (mixed * (routes.ports != PAD)).sum(axis=1) + kind


def _order_optimally(instance: Instance, routes: Routes) -> ndarray:
    ordered = routes.ports.copy()
    for ports, kind in zip(ordered, instance.fleet_row(routes.vehicle), strict=True):
        tasks = ports[ports != PAD] % len(instance.tasks)
        ports[: len(tasks)] = cheapest_routes(instance, tasks, kind, whole=True)[1][0]
    return ordered


def two_opt(instance: Instance, routes: Routes) -> ndarray:
    """The routes' ports after reversing segments until no harmless reversal shortens them.

    Checking a reversal means driving its route. So a very long route takes all or none of them.
    """
    checked = instance.has_own_times or uses(instance, Property.DEPENDS_ON_ORDER)
    long = (routes.ports != PAD).sum(axis=1) > _LONGEST_CHECKED
    if not (checked and long.any()):
        return _descended(instance, routes, checked)
    ports = routes.ports.copy()
    short = routes.select(~long)
    ports[~long, :_LONGEST_CHECKED] = _descended(
        instance, short._replace(ports=short.ports[:, :_LONGEST_CHECKED]), checked
    )
    before = routes.select(long)
    after = before._replace(ports=_descended(instance, before, checked=False))
    driven = drive(instance, after)
    harmless = obeyed(instance, driven) & (
        time_costs(instance, driven) <= time_costs(instance, drive(instance, before)) + 1e-9
    )
    ports[long] = np.where(harmless[:, None], after.ports, before.ports)
    return ports


def _descended(instance: Instance, routes: Routes, checked: bool) -> ndarray:
    """If `checked`, each reversal is first checked against the rules."""
    routes = routes._replace(ports=routes.ports.copy())
    pending = np.arange(len(routes.ports))
    while len(pending):
        some = routes.select(pending)
        rows, firsts, lasts = _shortening_reversals(instance, some, all_of_them=checked)
        if checked and len(rows):
            on_time = _harmless(instance, some, rows, firsts, lasts)
            rows, firsts, lasts = rows[on_time], firsts[on_time], lasts[on_time]
        touched = np.zeros((len(pending), routes.ports.shape[1] + 1), bool)
        for row, first, last in zip(rows, firsts, lasts, strict=True):
            if not touched[row, slice(None) if checked else slice(first, last + 2)].any():
                segment = routes.ports[pending[row], first : last + 1]
                segment[:] = instance.turned[segment[::-1]]
                touched[row, first : last + 2] = True
        pending = pending[touched.any(axis=1)]
    return routes.ports


def _shortening_reversals(instance: Instance, routes: Routes, all_of_them: bool) -> ndarray:
    """Rows, first and last positions, best first: all, or the best for each first position."""
    fleet, ports = instance.fleet, routes.ports
    kind, served, turned = instance.fleet_row(routes.vehicle), ports != PAD, instance.turned[ports]
    entries, exits = instance.entries[ports], instance.exits[ports]
    distance = instance.travel_of(kind[:, None]).distance_or_big_m
    left = np.column_stack([fleet.start[kind], exits[:, :-1]])
    right = np.where(
        np.roll(served, -1, axis=1), np.roll(entries, -1, axis=1), fleet.end[kind, None]
    )
    right[:, -1] = fleet.end[kind]
    new_entries, new_exits = instance.entries[turned], instance.exits[turned]
    onward = distance(exits, right)
    gained = onward - distance(np.roll(new_exits, -1, axis=1), new_entries)
    inside = np.cumsum(gained, axis=1) - gained
    opening, closing = distance(left, entries) - inside, onward + inside
    noise = 1e-9 * instance.reach[0]

    # First positions with about as many tasks behind them are scored together.
    found, width = [], ports.shape[1]
    staying = (left == entries) & (entries == exits)
    # Amid tasks at one place, a reversal gains what the one from the task before it does.
    amid_one_place = staying & np.pad(staying, [(0, 0), (1, 0)])[:, :-1]
    firsts = np.flatnonzero(served if all_of_them else served & ~amid_one_place)
    spans = served.sum(axis=1)[firsts // width] - firsts % width
    order = np.argsort(spans, kind="stable")
    for chunk in np.array_split(order, 1 + spans.sum() // _CACHED_CELLS):
        first, span = firsts[chunk, None], spans[chunk, None]
        onwards = np.arange(span.max(initial=1))
        last = first + np.minimum(onwards, span - 1)
        distance = instance.travel_of(kind[first // width]).distance_or_big_m
        gain = opening.take(first) + closing.take(last)
        gain -= distance(left.take(first), new_entries.take(last))
        gain -= distance(new_exits.take(first), right.take(last))
        wanted = (gain > noise) & (onwards < span)
        if not all_of_them:
            wanted &= gain == gain.max(axis=1, keepdims=True)
        at, ends = wanted.nonzero()[0], last[wanted] % width
        found.append(np.stack([-gain[wanted], *np.divmod(first[at, 0], width), ends]))
    reversals = np.concatenate(found, axis=1)
    return reversals[1:, np.argsort(reversals[0], kind="stable")].astype(int)


def _harmless(
    instance: Instance, routes: Routes, rows: ndarray, firsts: ndarray, lasts: ndarray
) -> ndarray:
    """[reversal] whether its route stays feasible, and takes no more paid time."""
    harmless, at = [], np.arange(routes.ports.shape[1])
    for chunk in np.array_split(np.arange(len(rows)), 1 + len(rows) * len(at) // _CELLS):
        # The routes as they are go first, as reversals of nothing: one call costs less than two.
        own, copies = np.unique(rows[chunk], return_inverse=True)
        some = routes.select(np.concatenate([own, rows[chunk]]))
        first, last = (
            np.r_[np.full(len(own), -1), ends[chunk]][:, None] for ends in (firsts, lasts)
        )
        inside = (first <= at) & (at <= last)
        ports = np.take_along_axis(some.ports, np.where(inside, first + last - at, at), axis=1)
        ports = np.where(inside, instance.turned[ports], ports)
        harmless.append(_no_worse(instance, drive(instance, some._replace(ports=ports)), copies))
    return np.concatenate(harmless)


def _no_worse(instance: Instance, driven: Driven, originals: ndarray) -> ndarray:
    """Whether each of the last routes is feasible, and pays no more for time than its original."""
    variants = slice(len(driven.kind) - len(originals), None)
    no_worse = obeyed(instance, driven)[variants]
    if instance.fleet.pays_time or instance.tasks.has_soft_windows:
        paid = time_costs(instance, driven)
        no_worse &= paid[variants] <= paid[originals] + 1e-9
    return no_worse


def _without_a_reload(instance: Instance, routes: Routes) -> ndarray:
    """The routes' ports without the first reload that is a detour, if they have one."""
    ports = routes.ports
    rows, at = np.nonzero(along(instance.tasks.is_spare_reload, ports))
    if not len(rows):
        return ports
    merged = compacted(ports[rows], np.arange(ports.shape[1]) != at[:, None])
    both = routes.select(np.append(np.arange(len(ports)), rows))
    driven = drive(instance, both._replace(ports=np.vstack([ports, merged])))
    needless = driven.length[len(ports) :] <= driven.length[rows] + 1e-9
    needless &= _no_worse(instance, driven, rows)
    ports = ports.copy()
    ports[rows[needless][::-1]] = merged[needless][::-1]
    return ports

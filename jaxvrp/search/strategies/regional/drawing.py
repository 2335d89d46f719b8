"""Which routes and unassigned requests form the next regions."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.engine.regions import Region
from jaxvrp.model.instance import Instance
from jaxvrp.search.setup import SearchSetup
from jaxvrp.search.strategies.regional.incumbent import Incumbent
from jaxvrp_kernels.problem import StaticConfig
from jaxvrp_kernels.requests import UNASSIGNED
from jaxvrp_kernels.trees import map_leaves

_SAMPLED = 4  # tasks that stand for a route
_UNEVEN = 1.25  # the most tasks of a region, as a factor on an equal share of all
_RELOAD_SHARE = 0.08  # of a region's room, which is kept for spare reloads
_SPARES = 2  # idle vehicles that a region has room for, at least
_OPTIONAL_SHARE = 2  # dropped tasks for each served one, past which they would crowd out routes


class _Groups(NamedTuple):
    """[group] the sets of tasks that a region holds whole: routes, and unassigned requests."""

    vehicle: ndarray  # `UNASSIGNED` for a request
    size: ndarray
    urgency: ndarray
    sample: ndarray  # [group, _SAMPLED] tasks that stand for it; for a request, its first


def drawn(
    incumbent: Incumbent,
    urgency: ndarray,
    corridors: ndarray,
    config: StaticConfig,
    rng: np.random.Generator,
) -> list[Region]:
    """Disjoint regions around the most urgent routes: one for each of `corridors`, if any are left.

    With a corridor of 0, a region is compact. Towards 1, it stretches from the depot outwards.
    """
    instance, groups = incumbent.setup.goal.instance, _routes(incumbent, urgency, rng)
    is_reload = instance.tasks.is_spare_reload[incumbent.unassigned]
    if not is_reload.all():
        requests = _requests(incumbent, incumbent.unassigned[~is_reload], urgency, config, rng)
        groups = map_leaves(lambda *a: np.concatenate(a), groups, requests)
    room = min(config.tasks, _UNEVEN * len(instance.tasks) / len(corridors))
    room -= _RELOAD_SHARE * room if is_reload.any() else 0
    idle = incumbent.routes.sizes == 0
    chosen: list[_Groups] = []
    for corridor in corridors:
        if not len(groups.size):
            break
        near = _around_most_urgent(
            incumbent.setup, groups, corridor, room, config.vehicles - _SPARES, rng
        )
        chosen.append(map_leaves(lambda a, at=near: a[at], groups))
        groups = map_leaves(lambda a, at=near: np.delete(a, at, axis=0), groups)
    spares = _dealt(instance, rng.permutation(np.flatnonzero(idle)), chosen)
    reloads = rng.permutation(incumbent.unassigned[is_reload])
    regions = [
        _region(incumbent, *pair, reloads[at :: len(chosen)], config)
        for at, pair in enumerate(zip(chosen, spares, strict=True))
    ]
    return [region for region in regions if len(region.vehicles)]


def _routes(incumbent: Incumbent, urgency: ndarray, rng: np.random.Generator) -> _Groups:
    used = np.flatnonzero(incumbent.routes.sizes)
    sizes = incumbent.routes.sizes[used]
    along = np.arange(_SAMPLED)[:, None] + rng.random(len(used))
    sample = incumbent.ports(used, (along / _SAMPLED * sizes).astype(int)) % incumbent.setup.tasks
    return _Groups(used, sizes, urgency[used], sample.T)


def _requests(
    incumbent: Incumbent,
    tasks: ndarray,
    urgency: ndarray,
    config: StaticConfig,
    rng: np.random.Generator,
) -> _Groups:
    """All that are required, which are the most urgent, and some of the optional ones."""
    instance = incumbent.setup.goal.instance
    leaders, sizes = np.unique(instance.leaders[tasks], return_counts=True)
    most = max(_OPTIONAL_SHARE * incumbent.routes.sizes.sum(), config.tasks)
    optional = instance.optional[leaders]
    wanted = ~optional | (rng.random(len(leaders)) * sizes[optional].sum() < most)
    # An optional one is as urgent as a route that was in a region a round ago.
    urgencies = np.where(
        optional, rng.random(len(leaders)), urgency.max() + rng.random(len(leaders))
    )
    groups = _Groups(
        np.full(len(leaders), UNASSIGNED), sizes, urgencies, leaders[:, None].repeat(_SAMPLED, 1)
    )
    return map_leaves(lambda a: a[wanted], groups)


def _around_most_urgent(
    setup: SearchSetup,
    groups: _Groups,
    corridor: float,
    room: float,
    most_routes: int,
    rng: np.random.Generator,
) -> ndarray:
    """The indices of the most urgent group and of the nearest others that fit, nearest first."""
    instance, remoteness, tasks = setup.goal.instance, setup.geometry.remoteness, groups.sample
    seed, is_route = groups.urgency.argmax(), groups.vehicle != UNASSIGNED
    centre = tasks[seed, rng.integers(_SAMPLED)]
    gaps = instance.travel.distance_or_big_m(
        instance.tasks.exit[centre], instance.tasks.entry[tasks]
    )
    gaps = (gaps - corridor * abs(remoteness[tasks] - remoteness[centre])).min(axis=1)
    if not is_route[seed]:  # it needs some route that may serve it, however far away
        admits = is_route & ~instance.bars(centre, instance.fleet_row(groups.vehicle))
        if admits.any():
            gaps[np.where(admits, gaps, np.inf).argmin()] = -np.finfo(float).max
    gaps[seed] = -np.inf
    nearest = np.argsort(gaps)
    fits = (groups.size[nearest].cumsum() <= room) & (is_route[nearest].cumsum() <= most_routes)
    return nearest[: max(fits.sum(), 1)]


def _dealt(instance: Instance, idle: ndarray, chosen: list[_Groups]) -> list[ndarray]:
    """Each region's share of the `idle` vehicles. A request at its centre picks one first."""
    firsts = [idle[:0]] * len(chosen)
    for at, groups in enumerate(chosen):
        if groups.vehicle[0] == UNASSIGNED:
            firsts[at] = idle[~instance.bars(groups.sample[0, 0], instance.fleet_row(idle))][:1]
            idle = idle[~np.isin(idle, firsts[at])]
    return [np.append(first, idle[at :: len(chosen)]) for at, first in enumerate(firsts)]


def _region(
    incumbent: Incumbent, groups: _Groups, spares: ndarray, reloads: ndarray, config: StaticConfig
) -> Region:
    is_route, unassigned = groups.vehicle != UNASSIGNED, incumbent.unassigned
    held = np.isin(incumbent.setup.goal.instance.leaders[unassigned], groups.sample[~is_route, 0])
    vehicles = np.append(groups.vehicle[is_route], spares)[: config.vehicles]
    reloads = reloads[: max(config.tasks - groups.size.sum(), 0)]
    return incumbent.region(vehicles, np.append(unassigned[held], reloads))

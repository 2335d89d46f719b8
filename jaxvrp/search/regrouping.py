"""Changes to starting plans that take whole routes, which single steps rarely achieve."""

import numpy as np
from numpy import ndarray

from jaxvrp.model.routes import UNPLACED


def _by_vehicle(routes: ndarray, weights: ndarray, vehicles: int) -> ndarray:
    """[plan, vehicle] the sum of `weights` over each route."""
    slots = np.arange(len(routes))[:, None] * vehicles + np.maximum(routes, 0)
    sums = np.bincount(slots.ravel(), weights.ravel(), len(routes) * vehicles)
    return sums.reshape(-1, vehicles)


def _sorted(ports: ndarray, routes: ndarray) -> ndarray:
    order = np.argsort(routes.astype(np.int16), axis=1, kind="stable")[:, None]
    return np.take_along_axis(np.stack([ports, routes], axis=1), order, axis=2).astype(np.int32)


def graft(mothers: ndarray, fathers: ndarray, regions: ndarray, vehicles: int) -> ndarray:
    """Each mother with her mate's routes through a region, in place of those most like them.

    `regions` is a mask by plan and task. The tasks that lose their route are left unplaced. All
    vehicles must be alike.
    """
    count, plan = mothers.shape[2], np.arange(len(mothers))[:, None]
    hers, his = mothers[:, 1], fathers[:, 1]
    his_route = np.empty_like(his)
    his_route[plan, fathers[:, 0] % count] = his
    donating = _by_vehicle(his_route, regions, vehicles) > 0
    taken = donating[plan, his_route[plan, mothers[:, 0] % count]]
    sizes = _by_vehicle(hers, np.ones(hers.shape), vehicles)
    overlap = np.where(sizes > 0, _by_vehicle(hers, taken, vehicles) / np.maximum(sizes, 1), 0.4)
    likest = np.argsort(-overlap, axis=1, kind="stable")
    replaced = np.argsort(likest, axis=1) < donating.sum(axis=1, keepdims=True)
    kept = np.where(taken, vehicles, np.where(replaced[plan, hers], UNPLACED, hers))
    homes = np.where(donating, likest[plan, np.cumsum(donating, axis=1) - 1], vehicles)
    ports = np.hstack([mothers[:, 0], fathers[:, 0]])
    return _sorted(ports, np.hstack([kept, homes[plan, his]]))[:, :, :count]


def on_first_vehicles(
    plans: ndarray, fewer: ndarray, vehicles: int, rng: np.random.Generator
) -> tuple[ndarray, ndarray]:
    """Each plan without `fewer` of its smaller routes, renumbered, and how many routes are left."""
    placed, plan = plans[:, 1] != UNPLACED, np.arange(len(plans))[:, None]
    sizes = _by_vehicle(plans[:, 1], placed, vehicles)
    rank = np.argsort(np.argsort(-sizes * rng.uniform(0.5, 1, sizes.shape)))[plan, plans[:, 1]]
    left = np.maximum(np.count_nonzero(sizes, axis=1) - fewer, 1)
    return _sorted(plans[:, 0], np.where(placed & (rank < left[:, None]), rank, UNPLACED)), left

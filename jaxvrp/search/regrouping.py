"""Changes to a starting plan that take whole routes, which single steps rarely achieve."""

import numpy as np
from numpy import ndarray

from jaxvrp.model.routes import UNPLACED


def graft(mother: ndarray, father: ndarray, region: ndarray, vehicles: int) -> ndarray:
    """`mother` with the routes of `father` that visit `region`, in place of those most like them.

    The tasks that lose their route are left unplaced. All vehicles must be alike.
    """
    count = mother.shape[1]
    tasks, his_tasks = mother[0] % count, father[0] % count
    his_route = np.empty(count, int)
    his_route[his_tasks] = father[1]
    donating = np.bincount(his_route[region], minlength=vehicles) > 0
    donors, given, taken = np.flatnonzero(donating), donating[father[1]], donating[his_route[tasks]]
    sizes = np.bincount(mother[1], minlength=vehicles)
    overlap = np.where(
        sizes > 0, np.bincount(mother[1], taken, vehicles) / np.maximum(sizes, 1), 0.4
    )
    replaced = np.argsort(-overlap, kind="stable")[: len(donors)]
    kept = mother[:, ~taken]
    kept[1, np.bincount(replaced, minlength=vehicles)[kept[1]] > 0] = UNPLACED
    grafted = np.stack([father[0, given], replaced[np.searchsorted(donors, father[1, given])]])
    child = np.concatenate([kept, grafted], axis=1).astype(np.int32)
    return child[:, np.argsort(child[1], kind="stable")]


def on_first_vehicles(plan: ndarray, fewer: int, rng: np.random.Generator) -> tuple[ndarray, int]:
    """The plan without `fewer` of its smaller routes, renumbered, and how many routes are left."""
    placed = plan[1] != UNPLACED
    sizes = np.bincount(plan[1, placed])
    rank = np.argsort(np.argsort(-sizes * rng.uniform(0.5, 1, len(sizes))))
    left = max(int(np.count_nonzero(sizes)) - fewer, 1)
    vehicles = np.where(placed & (rank[plan[1]] < left), rank[plan[1]], UNPLACED)
    return np.stack([plan[0], vehicles])[:, np.argsort(vehicles, kind="stable")], left

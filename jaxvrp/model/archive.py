"""The non-dominated plans met so far, each recomputed in float64."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.model.goal import BALANCE, COST, DRIVERS, Goal
from jaxvrp.model.reassignment import evened, matched
from jaxvrp.model.routes import with_first_drivers
from jaxvrp.model.rules.roads import Roads
from jaxvrp.model.tours import LONGEST_OPTIMAL, DetourRemover
from jaxvrp_kernels.requests import UNASSIGNED

_STORED_TASKS = 1_000_000  # plans times tasks: keeps memory flat and the files quick to write
_FEW_REVERSALS, _MOST_REVERSALS = 1_000_000, 30_000_000  # checked for one batch of plans
_WITH_BREAKS = 50  # a reversal is so many times dearer to check with breaks or several windows
_FEW_LEVELS = 16  # of the third objective, up to which each is a front of two objectives
_SAME = 1e-10  # relative difference that summing in another order can explain


def default_room(tasks: int) -> int:
    return int(np.clip(_STORED_TASKS // tasks, 100, 5000))


def _levelled(values: ndarray, noise: float) -> ndarray:
    """The ranks of `values`, which are equal where the values differ by `noise` alone."""
    order = np.argsort(values)
    ranks = np.empty(len(values), int)
    ranks[order] = np.cumsum(np.diff(values[order], prepend=-np.inf) > noise)
    return ranks


def non_dominated(points: ndarray, workloads: ndarray | None = None) -> ndarray:
    """Indices, cheapest first. Of equal points, the one with the flattest `workloads` stays."""
    noise = _SAME * abs(points).max(axis=0, initial=0)
    least = 1e-3 * _SAME * min(abs(points[:, COST]).max(initial=0), 1)
    noise[BALANCE:] = np.maximum(noise[BALANCE:], least)
    ranks = np.array([_levelled(*pair) for pair in zip(points.T, noise, strict=True)])
    cost, balance, third = ranks
    order = np.lexsort([third, balance, cost])
    if workloads is not None:
        tied = (np.diff(ranks[:, order]) == 0).all(axis=0)
        at = np.flatnonzero(np.append(tied, False) | np.append(False, tied))
        rows = order[at]
        downwards = np.sort(workloads[rows].round(9), axis=1).T
        order[at] = rows[np.lexsort([*downwards, third[rows], balance[rows], cost[rows]])]
    if len(levels := np.unique(third)) > _FEW_LEVELS:
        from moocore import is_nondominated  # its import would slow every start

        order = order[np.append(True, np.diff(ranks[:, order]).any(axis=0))]
        return order[is_nondominated(ranks.T[order])]
    keep = np.zeros(len(points), bool)
    for level in levels:
        rivals = order[third[order] <= level]
        best_before = np.minimum.accumulate(np.append(np.inf, balance[rivals][:-1]))
        keep[rivals[(balance[rivals] < best_before) & (third[rivals] == level)]] = True
    return order[keep[order]]


class Archive:
    """`points` holds cost, balance and a third objective for each of `plans`, cheapest first."""

    def __init__(self, goal: Goal, room: int | None = None) -> None:
        self.goal, self.room = goal, room or default_room(len(goal.instance.tasks))
        self.points, self.workloads = np.zeros((0, 3)), np.zeros((0, 1))
        self.plans: list[ndarray] = []
        self.nearest_miss: ndarray | None = None  # while there is no feasible plan
        # All its plans miss equal priorities.
        self.missed = int(goal.instance.service_priorities.sum())
        self.target_is_open = goal.measure.uses_target and goal.target is None
        self._cost_at_target = np.inf
        self.detour_remover = DetourRemover(goal)

    def __len__(self) -> int:
        return len(self.plans)

    def offer(self, plans: ndarray, as_they_are: bool = False) -> None:
        """Add the plans that are whole, feasible and not dominated, once their detours are gone."""
        if len(plans):
            plans = plans[self.goal.whole(plans)]
        if len(plans) and not as_they_are:
            plans = self._reassigned(self._without_detours(plans))
        if not len(plans):
            return
        new = self.goal.evaluate(plans)
        if not len(self):
            self.nearest_miss = plans[nearest_to_feasible(new.excess)]
        if (least := new.missed[new.feasible].min(initial=self.missed)) < self.missed:
            self.missed, self._cost_at_target = int(least), np.inf
            self._clear()
        wanted = new.feasible & (new.missed == self.missed) & np.isfinite(new.points[:, BALANCE])
        plans, known = plans[wanted], len(self)
        points = np.concatenate([self.points, new.points[wanted]])
        width = max(self.workloads.shape[1], new.workloads.shape[1])
        parts = (self.workloads, new.workloads[wanted])
        workloads = np.concatenate([np.pad(w, [(0, 0), (0, width - w.shape[1])]) for w in parts])
        kept = non_dominated(points, workloads) if len(plans) else np.arange(known)
        if (kept < known).all():
            return
        kept = kept[self._thinned(points[kept])]
        self.points, self.workloads = points[kept], workloads[kept]
        self.plans = [
            self.plans[k] if k < known else plans[k - known].copy() for k in kept.tolist()
        ]

    def retarget(self, goal: Goal) -> None:
        """Evaluate the plans again, by a goal with another target."""
        plans, self.goal = self.stacked(), goal
        self._clear()
        self.offer(plans, as_they_are=True)

    def _clear(self) -> None:
        self.plans, self.points, self.workloads = [], self.points[:0], self.workloads[:0]

    def restore(self, goal: Goal, plans: ndarray) -> None:
        self.retarget(goal)
        self.offer(plans, as_they_are=True)
        self._cost_at_target = self.points[:, COST].min(initial=np.inf)

    def follow_target(self, on_ties: bool = False) -> None:
        """Set a target that was not given to the mean route of the cheapest plan so far.

        A search must not follow ties, or the target could swing between two plans for ever.
        """
        if not (self.target_is_open and len(self)):
            return
        if on_ties or self.points[0, COST] < self._cost_at_target * (1 - 1e-9):
            self._cost_at_target = self.points[0, COST]
            if (target := self.goal.usual_target(self.plans[0])) != self.goal.target:
                self.retarget(replace(self.goal, target=target))

    def _reassigned(self, plans: ndarray) -> ndarray:
        """The plans with the best drivers among like ones, where it matters who drives."""
        goal, instance = self.goal, self.goal.instance
        if len(plans) and instance.is_replan:
            plans = matched(instance, plans, instance.earlier_rows)
        if len(plans) and np.ptp(goal.carried) and not goal.week:
            plans = np.concatenate([plans, evened(goal, plans)])
        return plans

    def _without_detours(self, plans: ndarray) -> ndarray:
        if self.goal.week and len(self.goal.instance.fleet) == 1:
            plans = np.array([with_first_drivers(plan, self.goal.instance.days) for plan in plans])
        if self.goal.tours == "any":
            return self.detour_remover.without_detours(plans)
        longest = np.array([np.bincount(plan[1] - UNASSIGNED)[1:].max(initial=1) for plan in plans])
        reversals = plans.shape[2] * longest.max()
        if self.goal.instance.chooses_timetables:
            reversals *= _WITH_BREAKS
        if self.goal.tours == "optimal":
            plans = plans[longest <= LONGEST_OPTIMAL]
        elif len(plans) * reversals > _FEW_REVERSALS:
            # Large plans are dear to check, so only a spread of the best ones is reordered.
            most = max(_MOST_REVERSALS // reversals, 1)
            evaluated = self.goal.evaluate(plans)
            least = evaluated.missed[evaluated.feasible].min(initial=self.missed)
            wanted = np.flatnonzero(evaluated.feasible & (evaluated.missed == least))
            best = wanted[non_dominated(evaluated.points[wanted])]
            plans = plans[best[:: -(-len(best) // most) or 1]]
        return self.detour_remover.without_detours(plans)

    def least_cost_within(self, balance: ndarray) -> ndarray:
        """The least known cost within each bound on balance; infinite if no plan meets it."""
        points = self.points[np.argsort(self.points[:, BALANCE])]
        costs = np.append(np.inf, np.minimum.accumulate(points[:, COST]))
        return costs[np.searchsorted(points[:, BALANCE], balance, side="right")]

    def least_costs(self, balances: ndarray, thirds: ndarray) -> ndarray:
        """[third, balance] the same within each pair of bounds. Both kinds must ascend."""
        table = np.full((len(thirds) + 1, len(balances) + 1), np.inf)
        cost, balance, third = self.points.T
        np.minimum.at(
            table, (np.searchsorted(thirds, third), np.searchsorted(balances, balance)), cost
        )
        return np.minimum.accumulate(np.minimum.accumulate(table), axis=1)[:-1, :-1]

    def cheapest_within(self, balance: ndarray) -> ndarray:
        """For each bound, the index of the cheapest plan within it, else of the fairest."""
        so_far = np.minimum.accumulate(self.points[:, BALANCE])
        return np.minimum(np.searchsorted(-so_far, -balance), so_far.argmin())

    def stacked(self, indices: ndarray | None = None) -> ndarray:
        chosen = self.plans if indices is None else [self.plans[k] for k in indices]
        return np.array(chosen, np.int32).reshape(-1, 2, len(self.goal.instance.tasks))

    def _thinned(self, points: ndarray) -> ndarray:
        """Past the room, drop the plans that add the least area. The ends always stay."""
        if len(points) > self.room and self.goal.third:
            return _thinned_by_volume(points, self.room)
        kept = np.lexsort([points[:, COST], points[:, DRIVERS]])
        while (surplus := len(kept) - self.room) > 0:
            cost, balance, drivers = points[kept].T
            area = (cost[2:] - cost[1:-1]) * (balance[:-2] - balance[1:-1])
            area = np.pad(
                np.where(drivers[2:] == drivers[:-2], area, np.inf), 1, constant_values=np.inf
            )
            least = (area < np.roll(area, 1)) & (area <= np.roll(area, -1))
            if not least.any():
                break
            doomed = np.flatnonzero(least)[np.argsort(area[least])][: -(-surplus // 2)]
            kept = np.delete(kept, doomed)
        return np.sort(kept)


def _thinned_by_volume(points: ndarray, room: int) -> ndarray:
    """Drop the plans that add the least hypervolume, but none of the best in an objective."""
    from moocore import hv_contributions

    extent, kept = np.ptp(points, axis=0), np.arange(len(points))
    scaled = (points - points.min(axis=0)) / np.where(extent > 0, extent, 1)
    while (surplus := len(kept) - room) > 0:
        volumes = hv_contributions(scaled[kept], ref=1.1)
        volumes[scaled[kept].argmin(axis=0)] = np.inf
        volumes[0] = np.nan  # which sorts last: with room for two, the cheapest is one of them
        # Close plans each add little while the other stays, so only a few go at a time.
        kept = np.delete(kept, np.argsort(volumes)[: min(surplus, len(kept) // 20 + 1)])
    return kept


def nearest_to_feasible(excess: dict[str, ndarray]) -> int:
    """The plan with the least excess, where each rule's is scaled to its largest."""
    total = np.sum([each / (each.max() or 1) for each in excess.values()], axis=0)
    # Of two as near, one that lacks a road tells the user more.
    on_roads = excess.get(Roads.name, np.zeros_like(total)) == 0
    return int(np.lexsort([on_roads, total])[0])

"""Name what makes an instance infeasible, before any search."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.model.goal import Goal
from jaxvrp.model.instance import MOST_MATRIX_PLACES, Instance
from jaxvrp.model.routes import PAD, Driven, Routes, drive, routes_of
from jaxvrp.model.rules import obeyed, rules_of
from jaxvrp.model.rules.rule import Rule
from jaxvrp.model.tours import LONGEST_OPTIMAL
from jaxvrp.model.travel import NOWHERE, Travel
from jaxvrp_kernels.axes import NO_TASK


def diagnose(goal: Goal) -> None:
    tasks = goal.instance.tasks.is_stop.sum()
    for day in np.unique(goal.instance.tasks.day):
        _check_staffed(goal.instance, day)
    _check_each_task(goal.instance)
    if not goal.vehicles:
        return
    for sentence in shortfalls(goal.instance, goal.vehicles):
        raise InputError(sentence + way_out(goal.instance))
    if goal.idle == "forbid" and goal.vehicles > tasks:
        raise InputError(
            f"{goal.vehicles} vehicles cannot all work with {tasks} stops; "
            "use fewer vehicles or --idle zero."
        )
    if goal.tours == "optimal" and tasks > LONGEST_OPTIMAL * goal.vehicles:
        raise InputError(
            f"--tours optimal takes up to {LONGEST_OPTIMAL} stops a route; use --tours 2opt."
        )


def way_out(instance: Instance) -> str:
    """The end of a sentence that says why not everything fits."""
    if instance.days > 1 or instance.allow_unserved:
        return "."
    return ", or serve what fits with --allow-unserved."


def scarcities(instance: Instance, driven: Driven) -> list[str]:
    """What the routes that break a rule are short of, the commonest first."""
    broken = [(rule, rule.excess(driven) > 0) for rule in rules_of(instance)]
    broken.sort(key=lambda pair: -pair[1].sum())
    return [rule.scarcity(Driven(*(c[at] for c in driven))) for rule, at in broken if at.any()]


def troubled_days(goal: Goal, plan: ndarray) -> list[str]:
    """The days on which a week's `plan` breaks a rule."""
    instance, routes = goal.instance, routes_of(plan[None])
    days = routes.vehicle[~obeyed(instance, drive(instance, routes))] % instance.days
    return [instance.describe_day(day) for day in np.unique(days)]


def _check_staffed(instance: Instance, day: int) -> None:
    if not instance.workdays[:, day].any():
        raise InputError(
            f"No driver works on {instance.describe_day(day)}, which has "
            f"{(instance.tasks.day == day).sum()} visits; add that day to a driver's days."
        )


def shortfalls(instance: Instance, vehicles: int) -> Iterator[str]:
    """The start of a sentence for each day and rule that so few vehicles cannot meet."""
    tasks, rows = instance.tasks, instance.fleet_row(np.arange(vehicles) * instance.days)
    due = instance.required
    for day, rule in product(np.unique(tasks.day), rules_of(instance)):
        kinds = rows[instance.workdays[rows, day]]
        when = f" on {instance.describe_day(day)}" if instance.days > 1 else ""
        if lack := rule.shortfall(kinds, tasks.select(np.flatnonzero(due & (tasks.day == day)))):
            yield f"The fleet is too small{when}: {len(kinds)} vehicles {lack}"


def _check_each_task(instance: Instance) -> None:
    for task, why in unservable(instance, np.flatnonzero(instance.required)):
        raise InputError(f"{instance.describe(task)} {why}{way_out(instance)}")


def hopeless(instance: Instance, tasks: ndarray) -> ndarray:
    """Those of `tasks` that no plan can serve."""
    return _hopeless(instance, tasks)[0]


def unservable(instance: Instance, tasks: ndarray) -> Iterator[tuple[int, str]]:
    """The same, each with the end of a sentence on why."""
    unserved, relaxed = _hopeless(instance, tasks)
    for task in unserved.tolist():
        yield task, _why_unservable(relaxed, task)


def _hopeless(instance: Instance, tasks: ndarray) -> tuple[ndarray, Instance]:
    """Those of `tasks` that no plan can serve, and the relaxed instance in which even they fail."""
    unserved, travel = _unserved_alone(instance, tasks), instance.travel
    relaxable = not instance.links and travel.places <= MOST_MATRIX_PLACES
    if len(unserved) and travel.may_have_shortcuts and relaxable:
        instance = _with_best_ways(instance)
        unserved = _unserved_alone(instance, unserved)
    return unserved, instance


def _alone(instance: Instance, ports: ndarray, kinds: ndarray) -> Driven:
    """A trip for each port and fleet row, by way of the task's source if it has one."""
    ports, kinds = (each.ravel() for each in np.meshgrid(ports, kinds))
    sources, trips = instance.tasks.sources[ports % len(instance.tasks)], ports[:, None]
    if (shipped := sources != NO_TASK).any():
        trips = np.column_stack([np.where(shipped, sources, ports), np.where(shipped, ports, PAD)])
    return drive(instance, Routes(trips, kinds * instance.days, ports))


def _broken(instance: Instance, alone: Driven) -> dict[Rule, ndarray]:
    return {rule: rule.excess(alone) > 0 for rule in rules_of(instance) if rule.holds_alone}


def _unserved_alone(instance: Instance, unserved: ndarray) -> ndarray:
    """The tasks that no vehicle can serve on a trip of their own."""
    for kind in instance.fleet.kinds:
        for reverse in (False, True):
            ports = instance.turned[unserved] if reverse else unserved
            unserved = unserved[
                np.any([*_broken(instance, _alone(instance, ports, kind)).values()], 0)
            ]
    return unserved


def _why_unservable(instance: Instance, task: int) -> str:
    kinds = instance.fleet.kinds
    kinds = kinds[instance.workdays[kinds, instance.tasks.day[task]]]
    alone = _alone(instance, np.array([task, instance.turned[task]]), kinds)
    broken = _broken(instance, alone)
    for rule, where in broken.items():
        if where.all():
            return rule.why_unservable(task, alone)
    names = " or ".join(rule.name for rule, where in broken.items() if where.any())
    return f"fits no vehicle, since each falls short in {names}; raise the limits of one"


def _least(legs: ndarray, sources: ndarray, stay: ndarray) -> ndarray:
    """[place] the least sum of `legs` from any source, where passing a place adds its `stay`."""
    least, left = legs[sources].min(axis=0), np.isfinite(stay)
    while left.any() and np.isfinite(least[nearest := np.flatnonzero(left)[least[left].argmin()]]):
        left[nearest] = False
        least = np.minimum(least, least[nearest] + stay[nearest] + legs[nearest])
    return least


class _BestWays(Travel):
    """Travel in which each leg from or to a depot is its shortest path through other stops."""

    @cached_property
    def missing(self) -> ndarray:
        """Only infinite legs are missing. Among so many zeros, any entry would seem huge."""
        return np.pad(np.isinf(np.asarray(self.durations)), (0, 1))


def _with_best_ways(instance: Instance) -> Instance:
    """A relaxation, for where a detour by other stops beats the direct leg from or to a depot."""
    first, *others = (_relaxed(instance, each) for each in instance.travel.profiles)
    return replace(instance, travel=first.with_profiles(others))


def _relaxed(instance: Instance, travel: Travel) -> Travel:
    tasks, fleet = instance.tasks, instance.fleet
    places, ends = np.arange(travel.places), np.unique(fleet.end)

    def best(legs: ndarray, stays: ndarray) -> ndarray:
        stay = np.full(len(places), np.inf)
        np.minimum.at(stay, tasks.entry, stays)
        if travel.missing is not None:
            legs[travel.missing[:-1, :-1]] = np.inf
        out = _least(legs, np.unique(fleet.start), stay)
        back = np.zeros(len(places)) if NOWHERE in ends else _least(legs.T, ends, stay)
        legs[:] = 0
        legs[:, ends[ends != NOWHERE]], legs[fleet.start] = back[:, None], out
        return legs

    lengths = best(travel.distance(places[:, None], places), 0 * tasks.service)
    times = best(travel.time(places[:, None], places), tasks.least_service / fleet.pace.max())
    relaxed = _BestWays(
        distances=lengths, durations=times, roads=travel.roads, points=travel.points
    )
    if travel.metres is not None:
        relaxed = replace(relaxed, metres=best(travel.metres.copy(), 0 * tasks.service))
    return relaxed

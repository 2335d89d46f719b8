"""What is compiled in for a goal. Sizes are padded to few buckets, so programs are reused."""

from dataclasses import replace
from math import ceil

import numpy as np

from jaxvrp.engine.runtime import usual_semantics
from jaxvrp.model.goal import Goal
from jaxvrp.model.instance import Instance
from jaxvrp.model.own_measure import OwnMeasure
from jaxvrp.model.reloads import pools
from jaxvrp.model.tours import LONGEST_OPTIMAL
from jaxvrp.parameters import AutoParameters
from jaxvrp_kernels.balance.measures import RANGE, Measure
from jaxvrp_kernels.operators import MOST_REMOVALS
from jaxvrp_kernels.problem import StaticConfig

_WIDEST_SPAN = 128  # longer reversals are left to the archive, to bound the cost of a step
WIDE_BUCKETS = (16, 32, 56, 80, 112, 136, 168, 208, 256, 320, 400, 512)
_WEEK_LANES = 24  # each of a customer's days compares its positions with those of the first
_WINDOW_LANES, _FEW_WINDOWS = 64, 256  # positions; tasks
_WITH_MANY_WINDOWS = 1.5  # times the removals: a task fits elsewhere only if several others move
_MOVES_A_BLOCK = 2.5  # at a share of 1. A wide move weighs every position, so few are needed.
_REGION_MOVES = 2  # at least, since a move can aim at a workload band and a recreate hardly


def bucket(size: int, least: int) -> int:
    """Powers of two, and from 4 * `least` on also the sizes halfway between them."""
    padded = max(least, 1 << (size - 1).bit_length())
    return padded * 3 // 4 if padded > 4 * least and size <= padded * 3 // 4 else padded


def wide_bucket(tasks: int) -> int:
    """Closer buckets, since a wide step works on padding too. The last three go on doubling."""
    doublings = ((tasks - 1) // WIDE_BUCKETS[-1]).bit_length()
    return next(size << doublings for size in WIDE_BUCKETS if size << doublings >= tasks)


def most_tasks_a_route(goal: Goal) -> int:
    """A bound, with room for the overloaded routes that the search passes through."""
    instance = goal.instance
    if goal.tours == "optimal":
        return LONGEST_OPTIMAL
    fitting = np.cumsum(np.sort(instance.tasks.loaded[:, 0])) <= instance.fleet.capacity.max()
    return min(int(1.25 * fitting.sum()) + 2, len(instance.tasks))


def has_many_windows(goal: Goal) -> bool:
    """Whether few of the positions near a task fit in time. Shipments would pay for more twice."""
    instance = goal.instance
    stops = (~instance.tasks.is_spare_reload).sum()
    single_tasks = np.bincount(instance.leaders).max() == 1 and not goal.week
    return bool(single_tasks and instance.has_windows and stops > _FEW_WINDOWS)


def mean_removals(goal: Goal, parameters: AutoParameters) -> float:
    return parameters.removals * (_WITH_MANY_WINDOWS if has_many_windows(goal) else 1)


def _lanes(goal: Goal) -> int:
    if goal.week:
        return _WEEK_LANES
    return _WINDOW_LANES if has_many_windows(goal) else StaticConfig.lanes


def _reload_pools(instance: Instance) -> int:
    count = int(pools(instance)[0].max()) + 1
    return count and bucket(count, 16)


def _traced(measure: Measure, vehicles: int) -> Measure:
    if not isinstance(measure, OwnMeasure):
        return measure
    with usual_semantics():
        return measure.traced(vehicles)


def sized_config(goal: Goal, tasks: int, vehicles: int) -> StaticConfig:
    """With room for exactly so many tasks and vehicles."""
    instance, travel = goal.instance, goal.instance.travel
    slots = 64 if tasks <= 1024 else 16
    mixed = instance.mixed or goal.relative or not instance.workdays.all()
    return StaticConfig(
        tasks=tasks,
        vehicles=vehicles,
        route_tasks=LONGEST_OPTIMAL if goal.tours == "optimal" else tasks,
        measure=_traced(goal.measure, vehicles),
        third=goal.third.measure if goal.third else None,
        tours=goal.tours,
        days=instance.days,
        arrivals=goal.arrivals,
        turnable=bool(instance.tasks.two_way.any()),
        symmetric=travel.symmetric and not mixed and not instance.links,
        mixed=mixed,
        optional=bool(instance.optional.any()),
        reload_pools=_reload_pools(instance),
        serve_most=instance.allow_unserved,
        shipment_tasks=min(int(np.bincount(instance.tasks.lineage[0]).max()), 3),
        lanes=_lanes(goal),
        slots=2 * slots - 1
        if goal.third
        else slots,  # odd, so that the levels of a bin differ in it
        harvest_size=256 if tasks <= 512 else 64,
    )


def config_of(goal: Goal, vehicles: int) -> StaticConfig:
    return sized_config(goal, bucket(len(goal.instance.tasks), 256), bucket(vehicles, 32))


def wide_config_of(
    goal: Goal, vehicles: int, longest_route: int, shared: bool, parameters: AutoParameters
) -> StaticConfig:
    """Instances that share the devices are padded further, so that like sizes are one size."""
    tasks = len(goal.instance.tasks)
    tasks = bucket(tasks, 32) if shared else wide_bucket(tasks)
    vehicles = bucket(vehicles, 32 if shared and not goal.vehicles else 8)
    span = bucket(min(longest_route * 5 // 4, most_tasks_a_route(goal)), 32 if shared else 16)
    return replace(
        sized_config(goal, tasks, vehicles),
        route_tasks=tasks,
        span=min(span, tasks, _WIDEST_SPAN) if goal.tours == "2opt" else 0,
        room=min(ceil(MOST_REMOVALS * mean_removals(goal, parameters)), tasks),
        moves=ceil(parameters.move_share * _MOVES_A_BLOCK),
    )


def region_config_of(
    whole: StaticConfig, tasks: int, vehicles: int, wide: bool, on_gpu: bool
) -> StaticConfig:
    """A region sees only a workload band, so all measures share its program."""
    tasks = wide_bucket(tasks) if wide else bucket(tasks, 256)
    return replace(
        whole,
        tasks=tasks,
        vehicles=bucket(vehicles, 8 if wide else 32),
        route_tasks=min(whole.route_tasks, tasks),
        span=min(whole.span, tasks),
        moves=max(whole.moves, _REGION_MOVES) if wide else 0,
        measure=RANGE,
        third=None,
        slots=0,
        harvest_size=0,
        on_gpu=on_gpu,
        region=True,
    )

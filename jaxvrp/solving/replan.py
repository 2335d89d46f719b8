"""Plan the day again from an earlier plan, and count the stops that change driver."""

from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxvrp.arguments import expect, is_given, number_of, path_of
from jaxvrp.engine.clock import warn_of_compiling
from jaxvrp.errors import InputError, warn_of_input
from jaxvrp.formats.read_options import ReadOptions
from jaxvrp.formats.reading import read_instance
from jaxvrp.formats.remarks import Remarks, listing
from jaxvrp.formats.sheets.absent import absent_rows
from jaxvrp.formats.sheets.earlier_plan import earlier_plan
from jaxvrp.formats.sheets.moments import time_text, typed_moment
from jaxvrp.formats.tables.times import DAY
from jaxvrp.model.front import Front
from jaxvrp.model.instance import Instance
from jaxvrp.model.plan import Plan
from jaxvrp.model.replanning import replanned
from jaxvrp.settings import Settings
from jaxvrp.solving.given_plans import Plans, listed_plans, source_of
from jaxvrp.solving.run import Progress, Run

SECONDS = 10  # by default, since drivers are waiting


def for_a_replan(settings: Settings) -> Settings:
    """Regions see no third objective, so whole plans are searched."""
    seconds = SECONDS if settings.time is None and settings.iterations is None else settings.time
    return replace(settings, time=seconds, auto=replace(settings.auto, region=0))


def _moment(instance: Instance, now: str | float | None) -> float:
    if now is None:
        return -np.inf
    travel, fleet = instance.travel, instance.fleet
    if travel.speed is None and travel.durations is None:
        raise InputError(
            f"--now needs travel times for {instance.name}; add --speed or --durations."
        )
    if isinstance(now, str):
        time = typed_moment(now.strip(), "--now", travel)
    elif not np.isfinite(time := number_of(now, "now", least=0)):
        raise InputError("now is infinite; give a time such as '10:30'.")
    overnight = (
        travel.clock and time < fleet.opens.min() and time + DAY <= fleet.closes.max() < np.inf
    )
    return time + DAY if overnight else time


def posed(
    instance: Instance, given: Plans, now: str | float | None, settings: Settings
) -> tuple[Plan, Settings]:
    """The earlier plan on the replan's instance, and the settings that are left to apply."""
    if instance.days > 1:
        raise InputError(f"A replan is for one day, and {instance.name} has several; use --start.")
    instance = instance.with_done_stops() if instance.with_done_stops else instance
    usual = replace(settings, absent=None, ledger=None, day=None).goal(instance)
    instance, source, remarks = usual.instance, source_of(given, "plan"), Remarks()
    if instance.is_replan:
        raise InputError("This instance is a replan's own; read the day's stops again.")
    if len(plans := listed_plans(instance, given, "plan", remarks)) > 1:
        raise InputError(f"{source} holds {len(plans)} plans; pick one, as with jaxvrp pick --out.")
    instance = replace(instance, vehicles=settings.vehicles or instance.vehicles)
    most = instance.vehicles or np.inf
    instance, earlier = earlier_plan(instance, plans[0], source, remarks)
    absent, time = np.zeros(len(instance.fleet), bool), _moment(instance, now)
    if settings.absent is not None:
        absent = absent_rows(instance, settings.absent, np.unique(earlier.drivers).tolist())
    if absent.any():
        remarks.note(f"Absent: {listing(instance.vehicle_names[absent].tolist(), 50)}")
    if (~absent).sum() > most:
        raise InputError(
            f"{source} has {len(absent)} routes, and there are {most} vehicles; name the missing "
            "ones in --absent."
        )
    if now is not None and not (instance.has_windows or instance.fleet.opens.any()):
        remarks.warn("No shift has a start, so --now counts from a departure at 0:00")
    waiting_counts = instance.fleet.limits.per_duration is not None or usual.measures("duration")
    instance, plan = replanned(instance, earlier, absent, time, waiting_counts)
    tasks = instance.tasks
    at = "" if now is None else f" at {time_text(instance, time)}"
    remarks.note(
        f"Replan{at}: {(tasks.is_fixed & tasks.is_stop).sum()} stops stay as they are, and "
        f"{(tasks.is_stop & ~tasks.was_planned).sum()} are new"
    )
    settings, instance = replace(settings, absent=None, vehicles=None), remarks.onto(instance)
    return Plan(replace(settings.goal(instance), instance=instance), plan), settings


def replan(
    instance: Instance | str | Path,
    plan: Plans,
    *,
    now: str | float | None = None,
    out: str | Path | None = None,
    resume: bool = False,
    callback: Callable[[Progress], Any] | None = None,
    **options: Any,
) -> Front:
    """The front of cost, balance and the stops of `plan` that change driver.

    `now` is a time such as "10:30", and `absent` a list of names. The other options are those of
    `solve`, and those of `read` too if `instance` is a file.
    """
    expect(callback, Callable | None, "callback is a function of one argument")
    warned: tuple[str, ...] = ()
    if isinstance(instance, Instance):
        warned = instance.warnings
    else:
        reading = {f.name: options.pop(f.name) for f in fields(ReadOptions) if f.name in options}
        instance = read_instance(instance, replace(ReadOptions().updated(reading), keeps_done=True))
    settings = for_a_replan(Settings().updated(options))
    clock = settings.clock()
    start, settings = posed(instance, plan, now, settings)
    folder = path_of(out, "out") if is_given(out) else None
    run = Run(start._goal.instance, settings, clock, folder, callback)
    warn_of_input(text for text in run.archive.goal.instance.warnings if text not in warned)
    front = run.solve(start, resume)
    warn_of_compiling(clock)
    return front

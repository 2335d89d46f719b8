"""`jaxvrp pick`, `check`, `compare` and `plot`: the commands that need no search."""

import argparse
from dataclasses import fields
from pathlib import Path

from jaxvrp.analysis.edits import nearest_plan
from jaxvrp.atomic import write_atomically
from jaxvrp.cli import display
from jaxvrp.cli.flags import Given
from jaxvrp.cli.plan_display import about, on_day, show_edit, show_plan
from jaxvrp.errors import InputError
from jaxvrp.formats.read_options import ReadOptions
from jaxvrp.formats.reading import read_instance
from jaxvrp.formats.remarks import Remarks
from jaxvrp.formats.results.front_files import earlier_instance, load
from jaxvrp.formats.results.ledger import record_day
from jaxvrp.formats.results.route_sheets import write_plan
from jaxvrp.formats.tables.text import number
from jaxvrp.formats.tables.writing import csv_text
from jaxvrp.model.front import Front
from jaxvrp.model.goal import Goal
from jaxvrp.model.plan import Plan
from jaxvrp.options import spelled
from jaxvrp.report import figure
from jaxvrp.settings import Objectives, Settings
from jaxvrp.solving.given_plans import checked_plans


def _numbered(plans: list[Plan], wanted: int) -> Plan:
    if not 1 <= wanted <= len(plans):
        raise InputError(f"There is no plan {wanted}; choose from 1 to {len(plans)}.")
    return plans[wanted - 1]


def pick(arguments: argparse.Namespace) -> int:
    front, extra = load(arguments.folder), arguments.max_extra_cost
    percent = None if extra is None else extra.removesuffix("%").strip()
    share = None if percent is None else number(percent, "--max-extra-cost", 0) / 100
    bounds = (
        share,
        arguments.max_balance,
        arguments.max_drivers,
        arguments.max_third,
        arguments.max_changes,
    )
    bounded = any(bound is not None for bound in bounds)
    if bounded + arguments.knee + (arguments.plan is not None) > 1:
        raise InputError("--knee, --plan and the bounds each choose a plan; give only one of them.")
    if (arguments.ledger is None) != (arguments.day is None):
        raise InputError("--ledger and --day go together, as in --ledger week.csv --day Mon.")
    if arguments.plan is not None:
        plan = _numbered(front.plans, arguments.plan)
    else:
        plan = front.pick(*bounds) if bounded else front.knee()
    if arguments.ledger is not None:  # first, so that no sheet goes out whose day was refused
        record_day(plan, arguments.ledger, arguments.day)
    if arguments.out:
        drawn = Path(arguments.out).suffix.lower() in figure.FIGURE_SUFFIXES
        with display.input_warnings(display.say):
            written = (figure.write_figure if drawn else write_plan)(plan, arguments.out)
    show_plan(plan)
    if arguments.ledger is not None:
        display.say(f"Recorded as {arguments.day!r} in {arguments.ledger}")
    if arguments.out:
        display.say(f"Written: {written}")
    else:
        for route in plan.routes:
            stops = " > ".join(visit.stop for visit in route.visits)
            display.say(f"{route.vehicle}{on_day(plan, route)}: {stops}")
    return 0


def _goal_of_file(arguments: argparse.Namespace) -> Goal:
    given = Given(arguments, ReadOptions, Settings)
    with display.road_progress():
        earlier = earlier_instance(arguments.plan_file)
        instance = read_instance(arguments.file, given.group(ReadOptions), earlier)
    return given.group(Objectives).goal(instance)


def _front_of_folder(arguments: argparse.Namespace) -> Front:
    names = [
        "config",
        *(each.name for group in (ReadOptions, Objectives) for each in fields(group)),
    ]
    for name in (name for name in names if getattr(arguments, name, None) is not None):
        raise InputError(
            f"{arguments.file} has its own stops and options; leave out --{spelled(name)}, or "
            "name the file of stops."
        )
    return load(arguments.file)


def check(arguments: argparse.Namespace) -> int:
    front = _front_of_folder(arguments) if Path(arguments.file).is_dir() else None
    goal = front._goal if front else _goal_of_file(arguments)
    if goal.measure.is_own:
        raise InputError(f"{arguments.file} was balanced by a function; use jaxvrp.check with it.")
    plans = checked_plans(goal, Path(arguments.plan_file), remarks := Remarks())
    goal = plans[0]._goal
    plans = plans if arguments.plan is None else [_numbered(plans, arguments.plan)]
    display.show_input(goal, [*goal.instance.warnings, *remarks.warnings])
    show_plan(plans[0])
    if front and len(plans) == 1:
        show_edit(nearest_plan(front, plans[0]), plans[0])
    faults = [about(plan, fault) for plan in plans for fault in plan.faults]
    by_all = f" by all {len(plans)} plans" if len(plans) > 1 else ""
    for line in faults or [f"Every constraint is met{by_all}."]:
        display.say(line)
    return 1 if faults else 0


def compare(arguments: argparse.Namespace) -> int:
    from jaxvrp.analysis import indicators

    rows = indicators.compare(arguments.fronts, arguments.reference, arguments.normalisation)
    display.show_table(
        ["", *arguments.fronts], [[name, *(row[name] for row in rows)] for name in rows[0]]
    )
    if arguments.out:
        named = [{"front": name} | row for name, row in zip(arguments.fronts, rows, strict=True)]
        with display.input_warnings():
            write_atomically(Path(arguments.out), csv_text(named))
    return 0


def plot(arguments: argparse.Namespace) -> int:
    fronts = {folder: load(folder) for folder in arguments.folders}
    subject = fronts if len(fronts) > 1 else fronts[arguments.folders[0]]
    with display.input_warnings():
        written = figure.write_figure(subject, arguments.out)
    display.say(f"Written: {written}")
    return 0


def reduce(arguments: argparse.Namespace) -> int:
    from jaxvrp.solving.folder import save

    front = load(arguments.folder).reduced(arguments.plans)
    with display.input_warnings():
        save(front, arguments.out)
    display.show_front(front)
    return 0

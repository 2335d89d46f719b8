"""`jaxvrp solve` and `replan`."""

import argparse

from jaxvrp.cli import display
from jaxvrp.cli.runs import INTERRUPTED, Command
from jaxvrp.engine.cpu_quota import usable_cores
from jaxvrp.errors import InputError
from jaxvrp.model.instance import Instance
from jaxvrp.settings import Settings
from jaxvrp.solving.cluster import ClusterOptions
from jaxvrp.solving.folder import REPORT
from jaxvrp.solving.given_plans import Plans
from jaxvrp.solving.many import solver_of
from jaxvrp.solving.replan import posed
from jaxvrp.solving.run import Run


def solve(arguments: argparse.Namespace) -> int:
    command = Command(arguments)
    if command.several:
        resume = bool(command.given.get("resume"))
        return command.run_several(solver_of(command.instances, command.names, command.out, resume))
    command.settings.goal(command.instance)  # before waiting for any other process
    return _run(command, command.instance, command.settings, command.given.get("start"))


def replan(arguments: argparse.Namespace) -> int:
    command = Command(arguments, replans=True)
    if command.given.get("start"):
        raise InputError("A replan starts from PLAN; take start out of the config file.")
    start, settings = posed(command.instance, arguments.plan_file, arguments.now, command.settings)
    return _run(command, start._goal.instance, settings, start)


def _run(command: Command, instance: Instance, settings: Settings, start: Plans | None) -> int:
    given, clock, out = command.given, command.clock, command.out
    cluster, quiet = given.group(ClusterOptions), command.quiet
    with (
        cluster.joined(min(settings.devices or usable_cores(), usable_cores())) as writes,
        display.progress_bar(clock, settings.iterations, quiet or not writes) as update,
        display.road_progress(quiet),
        display.input_warnings(),
    ):
        try:
            run = Run(instance, settings, clock, out, update, writes)
        except InputError:
            if instance.travel.roads:
                display.warn_of(instance.warnings)  # they name every stop
            raise
        if writes and not quiet:  # before a long search, and again in its summary
            display.warn_of(run.archive.goal.instance.warnings)
        front = run.solve(start, bool(given.get("resume")))
    if not run.folder:
        return INTERRUPTED if clock.interrupted else 0
    display.show_input(front._goal, front.warnings)
    display.show_forms(front)
    display.show_front(front)
    return command.end(run.folder, REPORT)

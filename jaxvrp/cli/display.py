"""What the terminal shows. Users' text is never read as markup or control codes."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from jaxvrp.analysis.tradeoff import balance_noun, steps, week_findings
from jaxvrp.engine.clock import Clock
from jaxvrp.formats.tables.writing import printable
from jaxvrp.model.front import Front
from jaxvrp.model.goal import Goal
from jaxvrp.model.plan import Plan
from jaxvrp.model.travel import ROUNDINGS

if TYPE_CHECKING:
    from jaxvrp.solving.run import Progress

_LOG_SECONDS = 5


def say(text: str) -> None:
    print(printable(text), flush=True)


def warn(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def figure(value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return (
        f"{value:.0f}"
        if value.is_integer()
        else f"{value:.2f}"
        if abs(value) >= 100
        else f"{value:.4g}"
        if abs(value) < 1
        else f"{value:.3f}"
    )


def show_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    table = Table(box=box.SIMPLE_HEAD)
    for name in header:
        table.add_column(Text(printable(name)), justify="right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(figure(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 10_000).print(table)


def warn_of(warnings: Sequence[str], show: Callable[[str], None] = warn) -> None:
    for text in warnings:
        show(f"Warning: {text}")


def show_input(goal: Goal, warnings: Sequence[str]) -> None:
    instance, travel = goal.instance, goal.instance.travel
    noun = (
        "tasks" if instance.links else f"visits over {instance.days} days" if goal.week else "stops"
    )
    idle = {"zero": ", idle ones count as zero work", "ignore": "", "forbid": ", all of them used"}
    say(
        f"{instance.name}: {len(instance.tasks)} {noun}, {goal.vehicles or 'unlimited'} "
        f"vehicles{idle[goal.idle]}"
    )
    kind = (
        "shortest paths"
        if instance.links
        else "from the matrix"
        if travel.distances is not None
        else "straight-line"
    )
    say(
        f"Distances: {kind}{' geodesic km' * (kind == 'straight-line' and travel.geographic)}, "
        f"{ROUNDINGS[travel.rounding]} (rounding: {travel.rounding})"
    )
    for note in instance.notes:
        say(note)
    warn_of(warnings, say)


def show_forms(front: Front) -> None:
    """Where the search ran, unless it was the usual linked form on the cores."""
    forms = front.info.get("effort", {}).get("forms", [])
    for each in forms if any(each["form"] == "wide" for each in forms) else []:
        noun = "CPU core" if each["platform"] == "cpu" else each["platform"].upper()
        say(
            f"Search: {each['steps']:,} steps in the {each['form']} form, on {each['devices']} "
            f"{noun}{'s' * (each['devices'] > 1)} with {each['chains']:,} chains each"
        )
    if "note" in front.info:
        say(front.info["note"])


def show_front(front: Front) -> None:
    knee, points = front.knee().number, front.points.tolist()
    target = f" (target {front._goal.target:g})" if front._goal.balance == "target" else ""
    say(
        f"\n{len(front)} plan{'s' * (len(front) > 1)}. Balance is "
        f"{balance_noun(front._goal)}{target}."
    )
    rows = [
        [
            step.plan,
            *points[step.plan - 1],
            f"+{step.extra_cost:.2f}%",
            f"{step.gain:.1f}%",
            len(front[step.plan - 1].routes),
            "knee" * (step.plan == knee),
        ]
        for step in steps(front)
    ]
    show_table(["plan", *front.objectives, "extra cost", "fairer by", "routes", ""], rows)
    for finding in week_findings(front):
        say(finding)
    if "proven" in front.info:
        still_open = len(front.info.get("open_boxes", ()))
        say(
            "The front is proven complete."
            if front.info["proven"]
            else f"Not proven: front.json lists the {still_open} boxes still open."
        )


def show_plan(plan: Plan) -> None:
    pairs = zip(plan._goal.objectives, plan.objectives, strict=True)
    say(
        (f"Plan {plan.number}: " if plan.number else "")
        + ", ".join(f"{name} {figure(value)}" for name, value in pairs)
    )
    days = plan._goal.week
    timed = plan._goal.instance.has_time_limits or plan._goal.work == "duration"
    rows = [
        [
            route.vehicle,
            *[route.day] * days,
            len(route.stops),
            route.length,
            route.load,
            *[route.duration] * timed,
            route.workload,
        ]
        for route in plan.routes
    ]
    show_table(
        [
            "driver" if days else "route",
            *["day"] * days,
            "stops",
            "distance",
            "load",
            *["duration"] * timed,
            "workload",
        ],
        rows,
    )


@contextmanager
def progress_bar(
    clock: Clock, rounds: int | None, quiet: bool
) -> Iterator[Callable[["Progress"], None] | None]:
    """A live bar on a terminal, and a line now and then in a log."""
    if quiet:
        yield None
        return
    from rich import progress as bars

    console, logged = Console(stderr=True), -_LOG_SECONDS
    columns = (
        bars.BarColumn(20),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False),
    )
    bar = bars.Progress(*columns, console=console, transient=True, refresh_per_second=2)
    with bar if console.is_terminal else nullcontext():
        task = bar.add_task("Starting", total=1)

        def update(progress: "Progress") -> None:
            nonlocal logged
            text = "No feasible plan yet"
            if len(points := progress.points):
                ends = [", ".join(map(figure, point)) for point in points[[0, -1]].tolist()]
                text = f"{len(points)} plans, from ({ends[0]}) to ({ends[1]})"
            text += "" if progress.round else "; compiling takes a while the first time"
            done = max(progress.seconds / clock.seconds, progress.round / (rounds or float("inf")))
            bar.update(task, completed=done, description=text)
            if not console.is_terminal and progress.seconds - logged >= _LOG_SECONDS:
                logged = int(progress.seconds)
                warn(f"{progress.seconds:5.1f} s: {text}")

        yield update

"""What the terminal shows. Users' text is never read as markup or control codes."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from jaxvrp.analysis.tradeoff import balance_noun, steps, third_noun, week_findings
from jaxvrp.analysis.waiting import evened_by_waiting, waiting_notice
from jaxvrp.engine.clock import Clock
from jaxvrp.errors import InputWarning
from jaxvrp.formats.tables.writing import printable
from jaxvrp.model.front import Front
from jaxvrp.model.goal import Goal
from jaxvrp.model.plan import Plan
from jaxvrp.model.routes import routes_of
from jaxvrp.model.travel import ROUNDINGS
from jaxvrp.model.unserved import Reasons
from jaxvrp.roads.progress import listener as road_listener

if TYPE_CHECKING:
    from jaxvrp.solving.run import Progress

_LOG_SECONDS = 5
_FIRST_UNSERVED = 20  # stops that a front's summary explains


def say(text: str) -> None:
    print(printable(text), flush=True)


def warn(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def figure(value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if value.is_integer():
        return f"{value:.0f}"
    return format(value, ".2f" if abs(value) >= 100 else ".4g" if abs(value) < 1 else ".3f")


def show_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    table = Table(box=box.SIMPLE_HEAD)
    for name in header:
        table.add_column(Text(printable(name)), justify="right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(figure(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 10_000).print(table)


def warn_of(texts: Sequence[str], show: Callable[[str], None] = warn) -> None:
    for text in texts:
        show(f"Warning: {text}")


@contextmanager
def input_warnings(show: Callable[[str], None] = warn) -> Iterator[None]:
    """Show them as sentences, without Python's file and line."""
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as said:
        yield
    warn_of([str(each.message) for each in said or []], show)


def show_input(goal: Goal, doubts: Sequence[str]) -> None:
    instance, travel = goal.instance, goal.instance.travel
    noun = f"visits over {instance.days} days" if goal.week else "stops"
    noun = "tasks" if instance.links else noun
    idle = {"zero": ", idle ones count as zero work", "ignore": "", "forbid": ", all of them used"}
    say(
        f"{instance.name}: {instance.tasks.is_stop.sum()} {noun}, {goal.vehicles or 'unlimited'} "
        f"vehicles{idle[goal.idle]}"
    )
    kind = "straight-line geodesic km" if travel.geographic else "straight-line"
    if travel.distances is not None:
        kind = "shortest paths" if instance.links else "from the matrix"
    kind = f"by road ({travel.roads}), in {travel.unit}" if travel.roads else kind
    say(f"Distances: {kind}, {ROUNDINGS[travel.rounding]} (rounding: {travel.rounding})")
    for note in instance.notes:
        say(note)
    warn_of(doubts, say)


def show_forms(front: Front) -> None:
    """Where the search ran, unless it was the usual linked form on the cores."""
    forms = front.info.get("effort", {}).get("forms", [])
    for each in forms if any(each["form"] == "wide" for each in forms) else []:
        noun = "CPU core" if each["platform"] == "cpu" else each["platform"].upper()
        say(
            f"Search: {each['steps']:,} steps in the {each['form']} form, on {each['devices']} "
            f"{noun}{'s' if each['devices'] > 1 else ''} with {each['chains']:,} chains each"
        )
    if "note" in front.info:
        say(front.info["note"])


def show_front(front: Front) -> None:
    knee, points = front.knee().number, front.points.tolist()
    target = f" (target {front._goal.target:g})" if front._goal.measure.uses_target else ""
    plans = f"{len(front)} plans" if len(front) > 1 else "1 plan"
    say(f"\n{plans}. Balance is {balance_noun(front._goal)}{target}.")
    if front._goal.third:
        say(f"The third objective is {third_noun(front._goal)}.")
    rows, optional = [], bool(front._goal.instance.optional.any())
    table = front.table()
    for plan, extra, gain, _ in steps(front):
        row = [plan, *points[plan - 1], f"+{extra:.2f}%", f"{gain:.1f}%"]
        row.append(len(routes_of(front._plans[plan - 1 : plan]).vehicle))
        if optional:
            row.append(table[plan - 1]["unserved"])
        rows.append([*row, "knee" if plan == knee else ""])
    header = ["plan", *front.objectives, "extra cost", "fairer by", "routes"]
    show_table([*header, "unserved", ""] if optional else [*header, ""], rows)
    if optional:
        show_unserved(front.cheapest(), "The cheapest plan", _FIRST_UNSERVED)
    if waiting := evened_by_waiting(front._goal, front._plans[[knee - 1, -1]]):
        at, gaps = next(iter(waiting.items()))
        say(waiting_notice(front._goal, gaps, f"plan {len(front) if at else knee}"))
    for finding in week_findings(front):
        say(finding)
    if front.info.get("proven"):
        say("The front is proven complete.")
    elif "proven" in front.info:
        say(f"Not proven: front.json lists the {len(front.info['open_boxes'])} boxes still open.")


def show_batch(results: Mapping[str, Front | Exception]) -> None:
    """A row for each front, and then what went wrong."""
    fronts = {name: result for name, result in results.items() if isinstance(result, Front)}
    rows = [
        [name, len(front._goal.instance.tasks), len(front)]
        + [
            value
            for plan in (front.cheapest(), front.fairest())
            for value in (plan.cost, plan.balance)
        ]
        for name, front in fronts.items()
    ]
    if rows:
        header = [
            "instance",
            "tasks",
            "plans",
            "least cost",
            "its balance",
            "fairest's cost",
            "its balance",
        ]
        show_table(header, rows)
    for name, front in fronts.items():
        warn_of([f"{name}: {text}" for text in front.warnings], say)
    for name, result in results.items():
        if isinstance(result, Exception):
            warn(f"{name} has no front: {result}")


def show_unserved(plan: Plan, title: str, most: int | None = None) -> None:
    """Explains the first `most` stops that the plan leaves out, or all."""
    instance, reasons = plan._goal.instance, Reasons(plan._goal)
    absent = reasons.absent(plan._array)
    if len(absent):
        say(f"{title} leaves out {len(absent)} of {instance.tasks.is_stop.sum()} stops:")
    explained = plan._reasons if most is None else reasons.of(plan._array, absent[:most])
    for task, why in explained.items():
        say(f"  {str(instance.tasks.ids[task])!r} {why}.")
    if len(absent) > len(explained):
        say(f"  jaxvrp pick explains the other {len(absent) - len(explained)}.")


@contextmanager
def road_progress(quiet: bool = False) -> Iterator[None]:
    """A bar while roads are fetched: on a terminal live, and in a log a line now and then."""
    console, logged = Console(stderr=True), time.monotonic()
    with ExitStack() as stack:

        @cache
        def bar() -> Any:
            from rich.progress import Progress

            shown = stack.enter_context(Progress(console=console, transient=True))
            return partial(shown.update, shown.add_task(""))

        def listen(what: str, done: int, total: int) -> None:
            nonlocal logged
            if console.is_terminal:
                bar()(description=what, completed=done, total=total)
            elif done == total or time.monotonic() - logged > _LOG_SECONDS:
                logged = time.monotonic()
                warn(f"{what}: {done} of {total}")

        stack.callback(road_listener.reset, road_listener.set(None if quiet else listen))
        yield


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
    words = bars.TextColumn("{task.description}", markup=False)
    columns = (bars.BarColumn(20), bars.TimeElapsedColumn(), words)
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

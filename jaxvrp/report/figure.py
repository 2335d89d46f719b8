"""Figures of a front or a plan, for papers and notebooks."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from jaxvrp.arguments import expect, is_given, path_of
from jaxvrp.atomic import write_atomically
from jaxvrp.errors import unknown
from jaxvrp.formats.results.lines import route_lines
from jaxvrp.model.front import Front
from jaxvrp.model.plan import Plan
from jaxvrp.model.routes import left_out
from jaxvrp.model.streets import places_passed, predecessors
from jaxvrp.report.layout import positions, squeeze

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


def plot(subject: Front | Plan, file: str | Path | None = None) -> "Figure":
    """A Matplotlib figure. With `file`, it is also saved as PNG, SVG or PDF."""
    from matplotlib.figure import Figure

    expect(subject, Front | Plan, "plot takes one front or one plan")
    figure = Figure(figsize=(6.4, 4.8), layout="constrained")
    if isinstance(subject, Front):
        _draw_front(figure, subject)
    else:
        _draw_plan(figure, subject)
    if is_given(file):
        _save(figure, path_of(file, "file"))
    return figure


def write_figure(subject: Front | Plan, file: str | Path) -> Path:
    return _save(plot(subject), Path(file))


def _save(figure: "Figure", file: Path) -> Path:
    if (suffix := file.suffix.lower()) not in FIGURE_SUFFIXES:
        raise unknown("kind of figure", suffix, FIGURE_SUFFIXES)
    content = io.BytesIO()
    figure.savefig(content, format=suffix[1:], dpi=200)
    return write_atomically(file, content.getvalue())


def _draw_front(figure: "Figure", front: Front) -> None:
    axes, points, knee = figure.subplots(), front.points, front.knee()
    levels = front._points[:, 2]
    for level in np.unique(levels):
        label = f"at most {level:g} drivers a customer" if front._goal.week else "plans"
        line = points[levels == level][:, [0, -1]].T
        axes.plot(*line, ".-", drawstyle="steps-post", linewidth=0.8, label=label)
    axes.plot(knee.cost, knee.balance, "D", color="darkorange", label="knee")
    if front.start:
        axes.plot(front.start.cost, front.start.balance, "kX", label="your plan")
    axes.set(xlabel=front.objectives[0], ylabel=front.objectives[-1])
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)


def _draw_plan(figure: "Figure", plan: Plan) -> None:
    instance = plan._goal.instance
    points, before = positions(instance), predecessors(instance)
    columns = min(instance.days, 3)
    panels = figure.subplots(-(-instance.days // columns), columns, squeeze=False).ravel()
    lines = [points[places_passed(instance, route, before)] for route in plan.routes]
    if instance.paths:
        lines = [line * squeeze(instance.travel) for line in route_lines(plan)]
    for route, line in zip(plan.routes, lines, strict=True):
        axes, colour = panels[route.day - 1], f"C{route.driver % 10}"
        axes.plot(*line.T, color=colour, linewidth=1)
        axes.plot(
            *points[[visit.place for visit in route.visits]].T, ".", color=colour, markersize=4
        )
        axes.plot(*line[0], "ks", zorder=3)
        axes.set_title(f"Day {route.day}" if instance.days > 1 else "", fontsize=9)
    if (absent := left_out(plan._array[None], len(instance.tasks))[0]).any():
        panels[0].plot(*points[instance.tasks.entry[absent]].T, "x", color="grey", markersize=4)
    for axes in panels:
        axes.set_aspect("equal")
        axes.axis("off")
    figure.suptitle(repr(plan)[7:-1])

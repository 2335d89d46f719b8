"""The times that a solution states. Where routes choose windows and breaks, others would do too."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from numpy import ndarray

from jaxvrp.formats.vroom.problem import task_name
from jaxvrp.model.instance import Instance

_CUT_OFF = 0.995  # seconds that a stated moment may lack, since VROOM drops the hundredths


def with_stated_times(instance: Instance, solution: Any) -> Instance:
    """Narrow each window to the second at which the solution starts that step."""
    tasks, fleet = instance.tasks, instance.fleet
    windows, break_windows = tasks.windows.copy(), fleet.break_windows.copy()
    numbers = {name: task for task, name in enumerate(tasks.ids.tolist())}
    vehicles = instance.vroom_vehicles
    rows = {vehicle["id"]: row for row, vehicle in enumerate(vehicles)}
    with suppress(KeyError, TypeError, ValueError, AttributeError, OverflowError):
        for vehicle, step, start in _timed_steps(solution):
            if step["type"] != "break":
                _narrow(windows[numbers[task_name(step["type"], step["id"])]], start)
                continue
            ids = [each["id"] for each in vehicles[rows[vehicle]]["breaks"]]
            _narrow(break_windows[rows[vehicle], ids.index(step["id"])], start)
        if fleet.break_lengths.size:
            fleet = fleet.with_breaks(fleet.break_lengths, break_windows)
        return replace(instance, tasks=tasks.with_windows(windows), fleet=fleet)
    return instance


def _timed_steps(solution: Any) -> Iterator[tuple[int, dict[str, Any], float]]:
    for route in solution["routes"]:
        for step in route["steps"]:
            if step["type"] not in ("start", "end"):
                yield route["vehicle"], step, float(step["arrival"] + step.get("waiting_time", 0))


def _narrow(windows: ndarray, start: float) -> None:
    """Narrow the `windows` in place to `start`, if one of them holds it."""
    for opens, closes in windows.tolist():
        if opens <= start <= closes:
            windows[:] = start, min(closes, start + _CUT_OFF)

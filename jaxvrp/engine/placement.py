"""Which devices run which form of the search."""

from typing import NamedTuple

from jaxvrp.engine import runtime
from jaxvrp.engine.cores import Cores
from jaxvrp.engine.devices import Devices
from jaxvrp.model.goal import Goal
from jaxvrp.model.rules import obstacle


class Placement(NamedTuple):
    wide: Devices | None
    linked: Cores | None
    note: str = ""  # why the wide form does not run, where the user would expect it


def without_wide_form(goal: Goal) -> str:
    if goal.week:
        return "A week"
    if feature := obstacle(goal.instance, "wide form"):
        return f"The rule of {feature}"
    return "--tours optimal" if goal.tours == "optimal" else ""


def place(goal: Goal, form: str, count: int | None) -> Placement:
    """`count` limits the GPUs where they are used, and else the cores."""
    has_gpus = bool(runtime.gpus())
    if form == "linked" or (form == "auto" and not has_gpus):
        return Placement(None, Cores.find(count))
    if lacking := without_wide_form(goal):
        note = f"{lacking} has no wide form, so the search ran on the CPU cores."
        return Placement(None, Cores.find(None if has_gpus else count), note)
    beside = Cores.find() if form == "auto" else None
    return Placement(Devices.find(count), beside)

"""Which devices run which form of the search."""

from typing import NamedTuple, Self

from jaxvrp.engine import runtime
from jaxvrp.engine.cores import Cores
from jaxvrp.engine.devices import Devices
from jaxvrp.model.goal import Goal
from jaxvrp.model.support import WIDE_FORM

_ENOUGH_TO_SPARE_ONE = 4  # cores


class Backends(NamedTuple):
    """The devices of each form. Beside a GPU, the cores run the linked form too."""

    wide: Devices | None
    linked: Cores | None
    note: str = ""  # why a GPU or the wide form is not used, where the user would expect it

    @classmethod
    def choose(cls, goal: Goal, form: str, count: int | None) -> Self:
        """`count` limits the GPUs where they are used, and else the cores."""
        if form == "linked":
            return cls(None, Cores.find(count))
        has_gpus, failure = bool(runtime.gpus()), runtime.start_failure()
        note = (
            failure and f"No GPU could be started ({failure}), so the search ran on the CPU cores."
        )
        if form == "auto" and not has_gpus:
            return cls(None, Cores.find(count), note)
        if lacking := _without_wide_form(goal):
            note = f"{lacking} has no wide form, so the search ran on the CPU cores."
            return cls(None, Cores.find(None if has_gpus else count), note)
        devices = Devices.find(count)
        return cls(devices, _cores_beside_gpu() if form == "auto" else None, note or devices.note)


def _cores_beside_gpu() -> Cores:
    """All cores wait for one that shares its time with the GPU's launches, so one stays free."""
    threads = Cores.find().threads
    return Cores(threads - (threads >= _ENOUGH_TO_SPARE_ONE))


def _without_wide_form(goal: Goal) -> str:
    if goal.week:
        return "A week"
    if feature := WIDE_FORM.obstacle(goal.instance):
        return f"The rule of {feature}"
    return "--tours optimal" if goal.tours == "optimal" else ""

"""All that a run needs to go on: its plans, its round and its strategy's state."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.results.front_files import INSTANCE_FILE, format_of, goal_settings
from jaxvrp.formats.results.stored import (
    damaged,
    fingerprint,
    read_arrays,
    stored_column_order,
    write_arrays,
)
from jaxvrp.model.goal import Goal
from jaxvrp.model.instance import Instance
from jaxvrp.solving.older_instance import older_instance

CHECKPOINT_FORMAT = 4
_STATE = "state."


class Checkpoint(NamedTuple):
    """The contents of checkpoint.npz."""

    goal: Goal
    plans: ndarray
    rounds: int
    method: dict[str, Any]  # the name and parameters that `state` belongs to
    state: dict[str, Any]
    start: ndarray | None = None


def write_checkpoint(path: Path, saved: Checkpoint) -> None:
    header = {"format": format_of(saved.goal), "instance": fingerprint(saved.goal.instance)}
    header |= {
        "settings": goal_settings(saved.goal),
        "rounds": saved.rounds,
        "method": saved.method,
    }
    arrays = {_STATE + name: value for name, value in saved.state.items()} | {"plans": saved.plans}
    write_arrays(path, header, arrays if saved.start is None else arrays | {"start": saved.start})


def read_checkpoint(path: Path, goal: Goal) -> Checkpoint:
    """The checkpoint, if it belongs to `goal`. It supplies a target that the goal leaves open."""
    header, arrays = read_arrays(path, CHECKPOINT_FORMAT)
    try:
        instance, settings, plans = header["instance"], dict(header["settings"]), arrays["plans"]
        state = {
            name.removeprefix(_STATE): a for name, a in arrays.items() if name.startswith(_STATE)
        }
        goal = replace(goal, target=settings["target"]) if goal.target is None else goal
        saved = Checkpoint(
            goal, plans, int(header["rounds"]), header["method"], state, arrays.get("start")
        )
    except (KeyError, TypeError, ValueError):
        raise damaged(path) from None
    instance_file = path.with_name(INSTANCE_FILE)
    if not _belongs_to(goal.instance, instance, instance_file):
        older = older_instance(goal.instance, instance_file)
        if not older or not _belongs_to(older, instance, instance_file):
            raise InputError(
                f"{path} belongs to another instance; give the same file and options, or another "
                "--out."
            )
        saved = saved._replace(goal=(goal := replace(goal, instance=older)))
    _check_settings(path, settings, goal_settings(goal))
    count = len(goal.instance.tasks)
    if plans.shape[1:] != (2, count) or (np.sort(plans[:, 0] % count) != np.arange(count)).any():
        raise damaged(path)
    return saved


def _check_settings(path: Path, then: dict[str, Any], now: dict[str, Any]) -> None:
    then.setdefault("week_balance", False)  # older checkpoints lack it
    if signature := then.pop("function", None):
        given = now.pop("function", ())
        if len(given) != len(signature) or not np.allclose(given, signature, 1e-6, 1e-9):
            raise InputError(
                f"{path} was made with the balance function {then['balance']}; resume from Python "
                "with that same function as balance=, or give another --out."
            )
        now["balance"] = then["balance"]  # its name does not matter
    for name in now | then:
        if then.get(name) != now.get(name):
            raise InputError(
                f"{path} was made with {name} {then.get(name)}, not {now.get(name)}; "
                "give the same, or another --out."
            )


def _belongs_to(instance: Instance, saved: str, instance_file: Path) -> bool:
    """Whether `saved` is the instance's fingerprint, perhaps with an older order of columns."""
    if saved == fingerprint(instance):
        return True
    return instance_file.exists() and saved == fingerprint(
        instance, stored_column_order(instance_file)
    )

"""Checks of what Python callers pass, so that a wrong argument is named in an InputError."""

import os
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from jaxvrp.errors import InputError


def expect(value: Any, kinds: Any, rule: str) -> None:
    """`rule` says what is wanted, as in "solve takes an instance"."""
    if not isinstance(value, kinds):
        raise InputError(f"{rule}, and was given {_described(value)}.")


def _described(value: Any) -> str:
    if value is None or isinstance(value, str | Real):
        return repr(value)[:60]
    return f"a value of type {type(value).__name__}"


def is_given(path: Any) -> bool:
    """None, False and an empty text all say that there is no such file."""
    return path is not None and path is not False and not (isinstance(path, str) and not path)


def path_of(value: Any, name: str) -> Path:
    expect(value, str | os.PathLike, f"{name} is the name of a file or a folder")
    if "\0" in str(value):
        raise InputError(f"{name} holds a null character; correct it.")
    return Path(value)


def number_of(value: Any, name: str, least: float = -np.inf) -> float:
    expect(value, Real, f"{name} is a number")
    if not value >= least:
        raise InputError(f"{name} is {value:g}; give a number of {least:g} or more.")
    return float(value)


def whole_number_of(value: Any, name: str, least: float = 0) -> int:
    if not number_of(value, name, least).is_integer():
        raise InputError(f"{name} is {value:g}; give a whole number.")
    return int(value)


def list_of(value: Any, name: str) -> list[Any]:
    """A lone number stands for a list of one, and None for none."""
    if value is None or isinstance(value, Real):
        return [] if value is None else [value]
    try:
        if not isinstance(value, str | bytes | dict):
            return list(value)
    except TypeError:
        pass
    raise InputError(f"{name} is a list, and was given {_described(value)}.")

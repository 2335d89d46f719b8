"""Options as dataclass fields that explain and check themselves, for flags, TOML and Python."""

import math
import os
import warnings
from collections.abc import Collection, Mapping
from dataclasses import Field, dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, ClassVar, Self, get_args

from jaxvrp.errors import InputError, InputWarning, unknown

POSITIVE = math.ulp(0)
_KINDS = {
    bool: ("true or false", bool),
    int: ("a whole number", Integral),
    float: ("a number", Real),
    str: ("text", (str, os.PathLike, Integral)),
}


def option(
    default: Any,
    meaning: str,
    choices: Collection[str] = (),
    least: float = 0,
    most: float = 1e15,
    as_text: bool = False,
    function: type | None = None,
    repeats: bool = False,
) -> Any:
    """A field of `Options`. With `as_text`, its group's `updated` parses the flag's value.

    From Python it may be a function too, if there is a class to hold that `function`. A flag that
    `repeats` gives `updated` a list.
    """
    limits = {"meaning": meaning, "choices": choices, "least": least, "most": most}
    limits |= {"as_text": as_text, "function": function, "repeats": repeats}
    return field(default=default, metadata=limits)


def kind_of(declared: Field) -> Any:
    return (get_args(declared.type) or [declared.type])[0]


def spelled(name: str) -> str:
    return name.replace("_", "-")


@dataclass(frozen=True)
class Options:
    """A group of options that checks its values, whether from flags, TOML or Python."""

    RETIRED: ClassVar[tuple[str, ...]] = ()  # released names that have no effect now
    ANY_STATE_FITS: ClassVar[bool] = False  # a method goes on from a run with other parameters

    def __post_init__(self) -> None:
        for declared in fields(self):
            value = getattr(self, declared.name)
            if declared.metadata and not (value is None and declared.default is None):
                object.__setattr__(self, declared.name, _checked(declared, value))

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """A copy with `changes`, which may hold a table for each nested group of options."""
        known, merged = {declared.name for declared in fields(self)}, {}
        for key, value in changes.items():
            if (name := key.replace("-", "_")) in self.RETIRED:
                warnings.warn(f"The option {key} has no effect; leave it out", InputWarning, 2)
                continue
            if name not in known:
                raise unknown("option", key, known)
            group = getattr(self, name)
            if isinstance(group, Options) and not isinstance(value, type(group)):
                if not isinstance(value, Mapping):
                    raise InputError(f"{key} is a table of parameters; write [{key}] above them.")
                value = group.updated(value)
            merged[name] = value
        return replace(self, **merged)

    def with_defaults(self, defaults: Mapping[str, Any]) -> Self:
        """A copy in which these take the place of the usual defaults. A changed value stays."""
        usual = type(self)()
        kept = (name for name in defaults if getattr(self, name) == getattr(usual, name))
        return replace(self, **{name: defaults[name] for name in kept})


def _checked(declared: Field, value: Any) -> Any:
    name, kind, limits = spelled(declared.name), kind_of(declared), declared.metadata
    if (holder := limits["function"]) and (callable(value) or isinstance(value, holder)):
        return value if isinstance(value, holder) else holder(value)
    words, accepted = _KINDS[kind]
    if not isinstance(value, accepted) or isinstance(value, bool) != (kind is bool):  # type: ignore[arg-type]
        raise InputError(f"The option {name} is {value!r}; give {words}.")
    if limits["choices"] and value not in limits["choices"]:
        raise unknown(name, value, limits["choices"])
    if kind in (int, float) and not limits["least"] <= value <= limits["most"]:
        least = "more than 0" if limits["least"] == POSITIVE else f"{limits['least']:g} or more"
        most = f", and at most {limits['most']:g}" if not value < limits["most"] else ""
        raise InputError(f"The option {name} is {value:g}; give {least}{most}.")
    return kind(value)

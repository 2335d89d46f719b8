"""Command-line flags, made from the options' own declarations."""

import argparse
import re
from dataclasses import fields
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from jaxvrp.cli import display
from jaxvrp.errors import InputError, unknown
from jaxvrp.formats.config import read_config
from jaxvrp.options import Options, kind_of, spelled

Group = TypeVar("Group", bound=Options)


class Parser(argparse.ArgumentParser):
    """A parser that reports bad usage as it does other bad input."""

    def error(self, message: str) -> NoReturn:
        message = re.sub(r"(https?://)\S+", r"\1...", message)  # a URL may hold credentials
        raise InputError(f"{message[0].upper()}{message[1:]}; see '{self.prog} --help'.")


def add_flags(parser: argparse.ArgumentParser, title: str, options: type[Options]) -> None:
    group = parser.add_argument_group(title)
    for declared in fields(options):
        if not declared.metadata:
            continue
        kind = str if declared.metadata["as_text"] else kind_of(declared)
        meaning = declared.metadata["meaning"]
        choices = declared.metadata["choices"]
        meaning += f": {', '.join(choices)}" if choices else ""
        meaning += f" (default: {declared.default})" if declared.default else ""
        how: dict[str, Any] = {"action": "store_true"} if kind is bool else {"type": kind}
        how |= {} if kind is bool else {"metavar": {int: "N", float: "X", str: "TEXT"}[kind]}
        how |= {"action": "append"} if declared.metadata["repeats"] else {}
        group.add_argument(
            f"--{spelled(declared.name)}", default=argparse.SUPPRESS, help=meaning, **how
        )


class Given:
    """The options of one command: its flags over its config file."""

    def __init__(self, arguments: argparse.Namespace, *groups: type[Options]) -> None:
        flags = {name: value for name, value in vars(arguments).items() if value is not None}
        config = read_config(Path(flags["config"])) if "config" in flags else {}
        plain = {"out": str, "start": str, "resume": bool, "quiet": bool}
        known = {declared.name for group in groups for declared in fields(group)} | set(plain)
        for name, value in config.items():
            if name not in known:
                raise unknown(f"key in {flags['config']}:", name, known)
            if not isinstance(value, plain.get(name, object)):
                raise InputError(
                    f"{name} in {flags['config']} is {value!r}; give it as on the command line."
                )
        if flags.keys() & (budget := {"time", "iterations"}):  # it replaces the file's
            config = {name: value for name, value in config.items() if name not in budget}
        self._values = config | flags

    def get(self, name: str) -> Any:
        return self._values.get(name)

    def group(self, options: type[Group], **defaults: Any) -> Group:
        own = {f.name: self._values[f.name] for f in fields(options) if f.name in self._values}
        with display.input_warnings():
            return options().updated(defaults | own)

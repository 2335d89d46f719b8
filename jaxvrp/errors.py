"""Errors whose message is one sentence for the user."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches

LOST_PROCESS = "Another process of this run has stopped; start them all again with --resume."


class InputError(ValueError):
    """A file or an option is wrong. The message names the cause and the fix."""


class InputWarning(UserWarning):
    """The input is accepted, but perhaps not as the user means it."""


class NoFeasiblePlan(RuntimeError):
    """The search ended without a plan that meets every constraint."""


class Stopped(Exception):
    """The time is up, or the user asked to stop. The plans found so far stand."""


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """An error that names the nearest valid choice."""
    nearest = get_close_matches(str(name)[:200], [v[:200] for v in valid], n=1, cutoff=0)
    advice = f"; did you mean {nearest[0]!r}?" if nearest else "."
    return InputError(f"Unknown {kind} {name!r}{advice}")


def first_line(error: object) -> str:
    """The start of another library's message, to quote within a sentence."""
    return str(error).strip().partition("\n")[0].rstrip(".")


def warn_of_input(texts: Iterable[str]) -> None:
    """For a public function. Each warning points at the line that called it."""
    for text in texts:
        warnings.warn(text, InputWarning, stacklevel=3)

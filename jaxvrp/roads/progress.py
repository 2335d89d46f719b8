"""Whoever wants to show how far the fetching has come listens here."""

from collections.abc import Callable
from contextvars import ContextVar

Listener = Callable[[str, int, int], None]  # what is done, how many of them so far, and of how many
listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(what: str, done: int, total: int) -> None:
    if listen := listener.get():
        listen(what, done, total)

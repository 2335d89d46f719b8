"""The log of errors that a run goes on without. It is silent unless someone asks for it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("jaxvrp")


@contextmanager
def tolerated(failure: str, *kinds: type[BaseException]) -> Iterator[None]:
    """`suppress`, with a debug line that tells the `failure` and its cause."""
    try:
        yield
    except kinds as error:
        log.debug("%s: %s: %s", failure, type(error).__name__, error)


def show_on_stderr() -> None:
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.DEBUG)

"""The host's work of two forms that search at their own pace, on a thread each."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock, get_ident


class Host:
    """A lock on the archive and the strategies. A thread gives it up while its devices work."""

    def __init__(self) -> None:
        self._lock, self._holder = Lock(), 0

    def __enter__(self) -> None:
        self._lock.acquire()
        self._holder = get_ident()

    def __exit__(self, *_: object) -> None:
        if self._holder == get_ident():  # an interrupt may have ended the wait to get it back
            self._holder = 0
            self._lock.release()

    @contextmanager
    def released(self) -> Iterator[None]:
        """A thread that does not hold it has nothing to give up."""
        if held := self._holder == get_ident():
            self.__exit__()
        try:
            yield
        finally:
            if held:
                self.__enter__()

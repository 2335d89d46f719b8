"""What a router has answered, kept so that nothing is asked twice."""

import hashlib
import sqlite3
from contextlib import suppress
from pathlib import Path
from threading import Lock

import numpy as np
from numpy import ndarray

from jaxvrp.cache import cache_folder


def roads_folder() -> Path | None:
    folder = cache_folder()
    return folder and folder / "roads"


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()[
        :32
    ]


class Store:
    """Arrays of floats by key. Whatever is wrong with its file, asking again is the cure."""

    def __init__(self, identity: str) -> None:
        self._lock, self._table = Lock(), _opened(":memory:")
        if folder := roads_folder():
            path = folder / f"{digest(identity.encode())}.sqlite"
            with suppress(sqlite3.Error, OSError):
                folder.mkdir(exist_ok=True)
                try:
                    self._table = _opened(path)
                except sqlite3.DatabaseError:
                    path.unlink()
                    self._table = _opened(path)

    def get(self, key: str) -> ndarray | None:
        with self._lock, suppress(sqlite3.Error, TypeError, ValueError):
            [content] = self._table.execute(
                "SELECT value FROM answers WHERE key = ?", [key]
            ).fetchone()
            return np.frombuffer(content, "<f8")
        return None

    def put(self, answers: dict[str, ndarray]) -> None:
        rows = [(key, values.astype("<f8").tobytes()) for key, values in answers.items()]
        with self._lock, suppress(sqlite3.Error), self._table:
            self._table.executemany("INSERT OR REPLACE INTO answers VALUES (?, ?)", rows)


def _opened(path: Path | str) -> sqlite3.Connection:
    table = sqlite3.connect(path, timeout=30, check_same_thread=False)
    table.execute("PRAGMA synchronous = OFF")
    table.execute("CREATE TABLE IF NOT EXISTS answers (key TEXT PRIMARY KEY, value BLOB)")
    return table

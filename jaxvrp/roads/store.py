"""What a router has answered, kept so that nothing is asked twice."""

import hashlib
import sqlite3
from pathlib import Path
from threading import Lock

import numpy as np
from numpy import ndarray

from jaxvrp.cache import cache_folder
from jaxvrp.debug_log import tolerated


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
            with tolerated(f"{path} cannot hold roads", sqlite3.Error, OSError):
                folder.mkdir(exist_ok=True)
                with tolerated(f"{path} is damaged", sqlite3.DatabaseError):
                    self._table = _opened(path)
                    return
                path.unlink()
                self._table = _opened(path)

    def get(self, key: str) -> ndarray | None:
        with (
            self._lock,
            tolerated("Stored roads could not be read", sqlite3.Error, TypeError, ValueError),
        ):
            row = self._table.execute("SELECT value FROM answers WHERE key = ?", [key]).fetchone()
            return row and np.frombuffer(row[0], "<f8")
        return None

    def put(self, answers: dict[str, ndarray]) -> None:
        rows = [(key, values.astype("<f8").tobytes()) for key, values in answers.items()]
        with self._lock, tolerated("Roads could not be stored", sqlite3.Error), self._table:
            self._table.executemany("INSERT OR REPLACE INTO answers VALUES (?, ?)", rows)


def _opened(path: Path | str) -> sqlite3.Connection:
    table = sqlite3.connect(path, timeout=30, check_same_thread=False)
    table.execute("PRAGMA synchronous = OFF")
    table.execute("CREATE TABLE IF NOT EXISTS answers (key TEXT PRIMARY KEY, value BLOB)")
    return table

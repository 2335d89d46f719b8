"""Stored programs in the cache folder. Past its bound, those used longest ago are dropped."""

import hashlib
import os
import time
from pathlib import Path

from jaxvrp.atomic import write_atomically
from jaxvrp.cache import cache_folder
from jaxvrp.debug_log import log, tolerated

MOST_BYTES = 256 * 2**20
_SUFFIX = ".program"
_CHECKSUM = hashlib.sha256().digest_size


def _path(key: str) -> Path | None:
    folder = cache_folder()
    return folder and folder / f"{key}{_SUFFIX}"


def load(key: str) -> bytes | None:
    """None if the program is missing or damaged."""
    if (path := _path(key)) and path.exists():
        with tolerated(f"{path} could not be read", OSError):
            stored = path.read_bytes()
            if hashlib.sha256(stored[_CHECKSUM:]).digest() == stored[:_CHECKSUM]:
                return stored[_CHECKSUM:]
            log.debug("%s is damaged", path)
    return None


def mark_used(key: str) -> None:
    """Record the use as the file's time of change, since many systems keep no time of access."""
    if path := _path(key):
        with tolerated(f"{path} could not be marked as used", OSError):
            os.utime(path, ns=(time.time_ns(),) * 2)


def store(key: str, program: bytes) -> None:
    if path := _path(key):
        write_atomically(path, hashlib.sha256(program).digest() + program, or_beside=False)
        mark_used(key)
        _trim(path.parent)


def _trim(folder: Path) -> None:
    files, total = {}, 0
    for path in folder.glob(f"*{_SUFFIX}"):
        with tolerated(f"{path} is gone, as another run may be trimming too", OSError):
            files[path] = path.stat()
    for path in sorted(files, key=lambda each: -files[each].st_mtime_ns):
        total += files[path].st_size
        if total > MOST_BYTES:
            path.unlink(missing_ok=True)

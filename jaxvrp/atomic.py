"""Write a file whole or not at all."""

import os
from contextlib import suppress
from pathlib import Path
from threading import get_ident

from jaxvrp.errors import InputError

PARTIAL = ".partial"


def write_atomically(path: Path, content: bytes | str) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}-{get_ident()}{PARTIAL}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path} ({error.strerror}); free some space or choose another place."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()

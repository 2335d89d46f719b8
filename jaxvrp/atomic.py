"""Write a file whole or not at all."""

import errno
import os
import time
import warnings
from itertools import count
from pathlib import Path
from threading import get_ident

from jaxvrp.debug_log import tolerated
from jaxvrp.errors import InputError, InputWarning

PARTIAL = ".partial"
PAUSES = (0.05, 0.15, 0.4)  # seconds before each further try; a virus scanner lets go in less
# For each file that another program holds open: the name of the one beside it. Saves reuse it.
_stand_ins: dict[Path, str] = {}


def is_held_open(error: OSError) -> bool:
    """Windows lets no one replace or move a file that is open."""
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)


def write_atomically(path: Path, content: bytes | str, or_beside: bool = True) -> Path:
    """Returns the file written: one beside `path`, with a warning, if that is held open."""
    if not path.name:
        raise InputError(f"Cannot write {path}, which is a folder; name a file.")
    draft = path.with_name(f".{path.name}.{os.getpid()}-{get_ident()}{PARTIAL}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        return _put_in_place(draft, path) if or_beside else draft.replace(path)
    except OSError as error:
        cure = (
            "free some space or choose" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "choose"
        )
        raise InputError(f"Cannot write {path} ({error.strerror}); {cure} another place.") from None
    finally:
        with tolerated(f"{draft} could not be removed", OSError):
            draft.unlink(missing_ok=True)


def _put_in_place(draft: Path, path: Path) -> Path:
    key = path.absolute()
    for pause in (0, *PAUSES) if key not in _stand_ins else (0,):
        time.sleep(pause)
        if _replaced(draft, path):
            if key in _stand_ins:  # it would pass for the newer one
                with tolerated(f"The stand-in for {path} could not be removed", OSError):
                    path.with_name(_stand_ins.pop(key)).unlink()
            return path
    if key in _stand_ins and _replaced(draft, beside := path.with_name(_stand_ins[key])):
        return beside
    names = (path.with_stem(f"{path.stem} ({number})") for number in count(2))
    beside = draft.replace(next(name for name in names if not name.exists()))
    _stand_ins[key] = beside.name
    text = f"Another program holds {path} open; while it does, {beside.name} is written instead"
    warnings.warn(text, InputWarning, stacklevel=4)
    return beside


def _replaced(draft: Path, path: Path) -> bool:
    try:
        draft.replace(path)
    except OSError as error:
        if not is_held_open(error) or path.is_dir():
            raise
        return False
    return True

"""Where compiled programs and roads are kept between runs."""

import os
from pathlib import Path

from platformdirs import user_cache_path

from jaxvrp.debug_log import tolerated


def cache_folder() -> Path | None:
    """Cached programs are executed, so the folder must be the user's alone."""
    folder = Path(os.environ.get("JAXVRP_CACHE") or user_cache_path("jaxvrp"))
    with tolerated(f"{folder} cannot serve as the cache", OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
        if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
            raise PermissionError("others can write to it")
        return folder
    return None

"""Where compiled programs and roads are kept between runs."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path | None:
    """Cached programs are executed, so the folder must be the user's alone."""
    folder = Path(os.environ.get("JAXVRP_CACHE") or user_cache_path("jaxvrp"))
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except OSError:
        return None
    shared = hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022)
    return None if shared else folder

"""TOML files."""

import tomllib
from pathlib import Path
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.read_options import FILE_OPTIONS
from jaxvrp.formats.results.stored import check_version
from jaxvrp.formats.tables.text import read_text

CONFIG_FORMAT = 1


def read_config(path: Path) -> dict[str, Any]:
    """The file's options. Paths in it are relative to the file."""
    try:
        options = tomllib.loads(read_text(path))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML ({error}); correct it.") from None
    check_version(path, options.pop("format", 1), CONFIG_FORMAT)
    for name in (*FILE_OPTIONS, "start", "out", "ledger"):
        if isinstance(options.get(name), str):
            options[name] = str(path.parent / options[name])
    return {name.replace("-", "_"): value for name, value in options.items()}

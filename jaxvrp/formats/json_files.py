"""Reading JSON, which may hold a matrix of many million numbers."""

import json
from functools import lru_cache
from pathlib import Path
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.tables.text import read_text

_DISTINCT_NUMBERS = 2**18


def read_json(path: Path) -> Any:
    # Equal numbers share one object, so a leg takes 8 bytes and not 40.
    whole, fraction = lru_cache(_DISTINCT_NUMBERS)(int), lru_cache(_DISTINCT_NUMBERS)(float)
    text = read_text(path)
    try:
        return json.loads(text, parse_int=whole, parse_float=fraction)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}); restore or correct it.") from None

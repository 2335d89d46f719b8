"""The type of functions that the host and the device share."""

from typing import Any

Values = Any  # a NumPy or a JAX array

"""Vehicle routing that returns the whole trade-off between cost and fairness."""

from importlib import import_module
from typing import Any

from jaxvrp.engine.forks import watch_forks
from jaxvrp.version import __version__

watch_forks()

# Imported on first use, so that the commands that need no JAX start at once.
_HOMES = {
    "read": "formats.reading",
    "from_arrays": "formats.reading",
    "from_streets": "model.streets",
    "solve": "solving.run",
    "solve_many": "solving.many",
    "replan": "solving.replan",
    "record_day": "formats.results.ledger",
    "check": "solving.given_plans",
    "sweep": "solving.sweep",
    "save": "solving.folder",
    "load": "formats.results.front_files",
    "write_plan": "formats.results.route_sheets",
    "plot": "report.figure",
    "compare": "analysis.indicators",
    "split_rectangles": "search.rectangles",
    "Instance": "model.instance",
    "Front": "model.front",
    "Plan": "model.plan",
    "InputError": "errors",
    "InputWarning": "errors",
    "NoFeasiblePlan": "errors",
}
__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name == "kernels":
        return import_module("jaxvrp.kernels")
    if name not in _HOMES:
        raise AttributeError(f"module 'jaxvrp' has no attribute {name!r}")
    return getattr(import_module(f"jaxvrp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "kernels"]

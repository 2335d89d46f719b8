"""One strategy for each heuristic `--method`, and the two that stand in for the default one."""

from importlib import import_module

from jaxvrp.search.strategies.base import Strategy

_HOMES = {
    "auto": "auto.strategy.Auto",
    "regional": "regional.strategy.Regional",
    "weekly": "weekly.strategy.Weekly",
    "hrs": "hrs.RectangleSplitting",
    "ecm": "ecm.EpsilonSweep",
    "moead": "moead.Decomposition",
    "pls": "pls.ParetoLocalSearch",
    "nsga2": "nsga2.Nsga2",
    "mdlns": "mdlns.MultiDirectional",
}


def strategy_named(name: str) -> type[Strategy]:
    """A run imports only its own, since imports count toward its time."""
    module, _, strategy = _HOMES[name].rpartition(".")
    return getattr(import_module(f"{__name__}.{module}"), strategy)

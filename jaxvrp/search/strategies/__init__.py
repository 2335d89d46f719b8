"""One strategy for each heuristic `--method`."""

from jaxvrp.search.strategies.auto.strategy import Auto
from jaxvrp.search.strategies.base import Strategy
from jaxvrp.search.strategies.ecm import EpsilonSweep
from jaxvrp.search.strategies.hrs import RectangleSplitting
from jaxvrp.search.strategies.mdlns import MultiDirectional
from jaxvrp.search.strategies.moead import Decomposition
from jaxvrp.search.strategies.nsga2 import Nsga2
from jaxvrp.search.strategies.pls import ParetoLocalSearch

STRATEGIES: dict[str, type[Strategy]] = {
    "auto": Auto,
    "hrs": RectangleSplitting,
    "ecm": EpsilonSweep,
    "moead": Decomposition,
    "pls": ParetoLocalSearch,
    "nsga2": Nsga2,
    "mdlns": MultiDirectional,
}

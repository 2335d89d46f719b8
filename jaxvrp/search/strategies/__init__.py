"""One strategy for each heuristic `--method`, and those that stand in for the default one."""

from collections.abc import Callable
from importlib import import_module

from jaxvrp.engine.regions import RegionEngine
from jaxvrp.search.strategies.base import Context, Strategy

_HOMES = {
    "auto": "auto.strategy.Auto",
    "third": "auto.third.AutoWithThird",
    "changes": "auto.changes.AutoWithChanges",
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


def default_strategy(context: Context) -> Strategy:
    """The one that the settings name. The default method has its own for some kinds of goal."""
    name, goal = context.settings.method, context.setup.goal
    if name == "auto" and (goal.week or goal.third):
        name = "weekly" if goal.week else "changes" if goal.instance.is_replan else "third"
    return with_regions(context, strategy_named(name))


def with_regions(context: Context, on_whole_plans: Callable[[Context], Strategy]) -> Strategy:
    """Where the engine has regions, the strategy only finishes what those leave."""
    if not isinstance(context.engine, RegionEngine):
        return on_whole_plans(context)
    from jaxvrp.search.strategies.regional.strategy import Regional

    return Regional(context, on_whole_plans)

"""Workloads and times in a planner's words."""

from jaxvrp.model.goal import Goal
from jaxvrp.model.instance import Instance
from jaxvrp.model.itinerary import Route


def amount_text(value: float, unit: str) -> str:
    """Minutes are given in hours, as in 6 h 47 min."""
    if unit != "min":
        return f"{value:.{3 if abs(value) < 100 else 6}g} {unit}".strip()
    hours, minutes = divmod(int(value + 0.5), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def span_text(instance: Instance, time: float) -> str:
    """A short time, which is not rounded to whole minutes."""
    return f"{round(time, 2):g}" + (" min" if instance.travel.clock else "")


def workload_text(goal: Goal, value: float) -> str:
    return f"{100 * value:.3g}%" if goal.relative else amount_text(value, goal.unit)


def extra_times(instance: Instance, route: Route) -> dict[str, float]:
    """The route's overtime and all its lateness, where the instance allows those."""
    times = {} if instance.fleet.limits.regular is None else {"overtime": route.overtime}
    return times | ({"late": sum(route.late.values())} if instance.tasks.has_soft_windows else {})


def spent_text(goal: Goal, route: Route) -> str:
    """Its driving, service, waiting and break, if times are known."""
    unit = "min" if goal.instance.travel.clock else ""
    times = route.spent.titled() | extra_times(goal.instance, route)
    parts = times.items() if goal.shows_times else ()
    return ", ".join(f"{title} {amount_text(time, unit)}" for title, time in parts)

"""Workloads and times in a planner's words."""

from jaxvrp.model.goal import Goal
from jaxvrp.model.itinerary import Route


def amount_text(value: float, unit: str) -> str:
    """Minutes are given in hours, as in 6 h 47 min."""
    if unit != "min":
        return f"{value:.{3 if abs(value) < 100 else 6}g} {unit}".strip()
    hours, minutes = divmod(int(value + 0.5), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def workload_text(goal: Goal, value: float) -> str:
    return f"{100 * value:.3g}%" if goal.relative else amount_text(value, goal.unit)


def spent_text(goal: Goal, route: Route) -> str:
    """Its driving, service, waiting and break, if times are known."""
    unit = "min" if goal.instance.travel.clock else ""
    parts = route.spent.titled().items() if goal.shows_times else ()
    return ", ".join(f"{title} {amount_text(time, unit)}" for title, time in parts)

"""One plan in the terminal: its routes, its week, and what a change by hand did to it."""

from itertools import pairwise
from typing import Any

import numpy as np

from jaxvrp.analysis.edits import changed_routes, moved_stops
from jaxvrp.analysis.waiting import evened_by_waiting, waiting_notice
from jaxvrp.cli.display import figure, say, show_table, show_unserved
from jaxvrp.formats.results.amounts import extra_times, span_text
from jaxvrp.formats.results.route_rows import change_rows
from jaxvrp.formats.sheets.moments import time_text
from jaxvrp.model.itinerary import Route
from jaxvrp.model.plan import Plan
from jaxvrp.model.week_views import CustomerWeek, customer_weeks, driver_weeks

_WORST = 10  # customers of a week that are listed


def show_plan(plan: Plan) -> None:
    pairs = zip(plan._goal.objectives, plan.objectives, strict=True)
    say(about(plan, ", ".join(f"{name} {figure(value)}" for name, value in pairs)))
    _show_routes(plan)
    for route in plan.routes:
        for rest in route.breaks:
            where = "before its first stop" if rest.after is None else f"after {rest.after!r}"
            start = time_text(plan._goal.instance, rest.start)
            if wait := round(rest.wait, 1):
                start = f"{start}, after waiting {wait:g}"
            say(f"Route {route.vehicle}{on_day(plan, route)} takes a break {where}, at {start}.")
        _show_trips_and_lateness(plan, route)
    if changes := change_rows(plan):
        show_table(list(changes[0]), [list(row.values()) for row in changes])
    for gaps in evened_by_waiting(plan._goal, plan._array[None]).values():
        say(waiting_notice(plan._goal, gaps))
    show_unserved(plan, "This plan")
    if plan._goal.week:
        _show_week(plan)


def _show_trips_and_lateness(plan: Plan, route: Route) -> None:
    instance = plan._goal.instance
    for before, visit in pairwise(route.visits):
        if visit.is_reload:
            when = f", at {time_text(instance, visit.start)}" if plan._goal.shows_times else ""
            say(f"Route {route.vehicle} reloads after {before.stop!r}{when}.")
    for stop, late in route.late.items() if instance.tasks.has_soft_windows else ():
        say(f"Route {route.vehicle} is late at {stop!r}, by {span_text(instance, late)}.")


def about(plan: Plan, text: str) -> str:
    return f"Plan {plan.number}: {text}" if plan.number else text


def on_day(plan: Plan, route: Route) -> str:
    return f", day {route.day}" if plan._goal.week else ""


def _show_routes(plan: Plan) -> None:
    goal, instance = plan._goal, plan._goal.instance

    def cells(route: Route) -> list[tuple[str, Any]]:
        row: list[tuple[str, Any]] = [("route", route.vehicle)]
        if goal.week:
            row = [("driver", route.vehicle), ("day", route.day)]
        peaks = np.max([route.loaded, *(visit.on_board for visit in route.visits)], axis=0)
        row += [("stops", len(route.stops)), ("distance", route.length)]
        row += zip(instance.load_names or ["load"], [route.load, *peaks[1:].tolist()], strict=True)
        if goal.needs_times or instance.travel.roads:
            row.append(("duration", route.duration))
        row.append(("workload", route.workload))
        if instance.tasks.has_reloads:
            row.append(("trips", 1 + len(route.reloads)))
        if instance.fleet.has_rates or instance.tasks.has_soft_windows:
            row.append(("cost", route.cost))
        if goal.carried.any() and not goal.week:
            carried = float(goal.carried[route.driver - 1])
            row += [("carried", carried), ("in all", carried + route.workload)]
        if goal.shows_times:
            times = route.spent.titled() | extra_times(instance, route)
            row += [(title, round(time, 1)) for title, time in times.items()]
        return row

    if rows := list(map(cells, plan.routes)):
        show_table([title for title, _ in rows[0]], [[value for _, value in row] for row in rows])


def _show_week(plan: Plan) -> None:
    instance, customers = plan._goal.instance, customer_weeks(plan)
    days, numbers = instance.day_titles, range(1, instance.days + 1)
    say(f"Each driver's {plan._goal.work}:")
    header = ["driver", *days, "total"]
    if not instance.workdays.all():
        header.append("as a full week")
    rows = [[w.name, *map(w.workloads.get, numbers), w.total, w.scaled] for w in driver_weeks(plan)]
    show_table(header, [row[: len(header)] for row in rows])

    def visit(week: CustomerWeek, day: int) -> str:
        if day not in week.arrivals:
            return ""
        return f"{time_text(instance, week.arrivals[day])} ({week.drivers[day]})"

    say(f"Arrivals and drivers, the worst served of {len(customers)} customers first:")
    rows = [
        [w.name, round(w.spread, 2), w.driver_count, *(visit(w, day) for day in numbers)]
        for w in customers[:_WORST]
    ]
    show_table(["customer", "spread", "drivers", *days], rows)


def show_edit(before: Plan, after: Plan) -> None:
    """How `after` differs from the plan of the front that it is nearest to."""
    if not (routes := changed_routes(before, after)):
        return say(f"This is plan {before.number} of the front, unchanged.")

    def change(old: float, new: float) -> str:
        sign = "-" if new < old else "+"
        return f"{figure(old)} > {figure(new)} ({sign}{figure(abs(new - old))})"

    values = zip(before._goal.objectives, before.objectives, after.objectives, strict=True)
    changes = ", ".join(f"{name} {change(old, new)}" for name, old, new in values)
    say(f"Against plan {before.number} of the front: {changes}")
    for stop, old, new in moved_stops(before, after):
        say(f"  {stop!r} moved from {old or 'no route'} to {new or 'no route'}.")
    rows = []
    for pair in routes:
        old_cells, new_cells = (_figures(after, route) if route else {} for route in pair)
        titles, route = list(old_cells | new_cells), pair[0] or pair[1]
        assert route
        cells = [change(old_cells.get(title, 0), new_cells.get(title, 0)) for title in titles]
        rows.append([route.vehicle + on_day(after, route), *cells])
    show_table(["route", *titles], rows)


def _figures(plan: Plan, route: Route) -> dict[str, float]:
    cells = {"stops": len(route.stops), "cost": route.cost, "workload": route.workload}
    return cells | ({"duration": route.duration} if plan._goal.shows_times else {})

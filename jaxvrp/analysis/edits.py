"""What a change by hand did, beside the plan of the front that it was made from."""

import numpy as np
from numpy import ndarray

from jaxvrp.model.front import Front
from jaxvrp.model.itinerary import Route
from jaxvrp.model.plan import Plan
from jaxvrp.model.routes import vehicles_by_task
from jaxvrp_kernels.requests import UNASSIGNED


def _predecessors(plan: ndarray, tasks: int) -> ndarray:
    """[task] the task before it; -1 at a route's start, and -2 if it is not served."""
    before, (ports, vehicles) = np.full(tasks, -2), plan[:, plan[1] != UNASSIGNED]
    before[ports % tasks] = np.where(
        np.diff(vehicles, prepend=-1) == 0, np.roll(ports, 1) % tasks, -1
    )
    return before


def nearest_plan(front: Front, plan: Plan) -> Plan:
    """The one in which the fewest stops have another predecessor or another vehicle."""
    tasks = len(front._goal.instance.tasks)

    def traits(array: ndarray) -> ndarray:
        array = array[:, ~front._goal.instance.tasks.is_reload[array[0] % tasks]]  # like ones swap
        return np.append(_predecessors(array, tasks), vehicles_by_task(array, tasks))

    own = traits(plan._array)
    return front[int(np.argmin([(traits(other) != own).sum() for other in front._plans]))]


def moved_stops(before: Plan, after: Plan) -> list[tuple[str, str, str]]:
    """Each stop with another driver: its id, and the two drivers. An empty one is none."""
    old, new = (
        {(stop, route.day): route.vehicle for route in plan.routes for stop in route.stops}
        for plan in (before, after)
    )
    pairs = ((key[0], old.get(key, ""), new.get(key, "")) for key in old | new)
    return [(stop, one, other) for stop, one, other in pairs if one != other]


def changed_routes(before: Plan, after: Plan) -> list[tuple[Route | None, Route | None]]:
    """Each driver's route before and after, where those differ."""
    old, new = ({(r.vehicle, r.day): r for r in plan.routes} for plan in (before, after))
    return [(old.get(key), new.get(key)) for key in old | new if old.get(key) != new.get(key)]

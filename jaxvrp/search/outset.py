"""What every search of a goal sets out from: its scales, the room for routes, and a first plan."""

from numpy import ndarray

from jaxvrp.engine.clock import Clock
from jaxvrp.engine.encoding import Encoding, region_shape_of, shape_of, wide_shape_of
from jaxvrp.engine.engine import Engine
from jaxvrp.engine.geometry import survey
from jaxvrp.engine.programs import Backend
from jaxvrp.engine.regions import RegionEngine
from jaxvrp.engine.units import choose_units
from jaxvrp.model.goal import Goal
from jaxvrp.model.rules import obstacle
from jaxvrp.search.first_plan import fitted, vehicle_slots
from jaxvrp.search.savings import savings_routes
from jaxvrp_kernels.problem import NEIGHBOURS

# With fewer routes in a region, too many of a task's neighbours lie outside it.
_FEWEST_ROUTES, _USUAL_ROUTES = 10, 20
_LARGE_REGION = 1000  # tasks, past which more routes do not make up for slower steps
_REGIONS_A_PLAN = 1.5  # at least, or whole plans are searched
_WIDE_PART = 0.75  # of the least size on a core, since a wide step slows with each task
_SPARE_ROUTES = 4


class Outset:
    def __init__(self, goal: Goal, least_vehicles: int = 0) -> None:
        self.goal, self.tasks = goal, len(goal.instance.tasks)
        self.geometry = survey(goal.instance, NEIGHBOURS)
        self.units = choose_units(goal, self.geometry)
        self.link = self.geometry.link * self.units.rate  # the cost of a typical leg
        routes = savings_routes(goal.instance, self.geometry.neighbours)
        self.vehicles = max(vehicle_slots(goal, routes), least_vehicles)
        self.route_count = min(len(routes), self.vehicles)
        self.longest_route = max(*map(len, routes), -(-self.tasks // self.vehicles))
        self.first_plan = self.fit(routes)

    def fit(self, routes: list[list[int]]) -> ndarray:
        return fitted(self.goal, routes, self.vehicles)

    def engine(
        self, devices: Backend, form: str = "linked", chains: int | None = None,
        clock: Clock | None = None, region: int = 0,
    ) -> Engine:  # fmt: skip
        """With `region`, a large plan is searched in regions of about so many tasks or more."""
        shape, wide = shape_of(self.goal, self.vehicles), form == "wide"
        if wide:
            shape = wide_shape_of(self.goal, self.vehicles, self.longest_route)
        encoding = Encoding(self.goal, self.geometry, self.units, shape, self.vehicles)
        given = (encoding, devices, form, chains, clock or Clock())
        mean = self.tasks / self.route_count
        least = max(_FEWEST_ROUTES * mean, 2 * self.longest_route)
        usual = int(max(region, least, min(_USUAL_ROUTES * mean, _LARGE_REGION)))
        whole = self.goal.week or obstacle(self.goal.instance, "regions")
        if not region or whole or self.tasks < _REGIONS_A_PLAN * usual:
            return Engine(*given)
        size = int(max(_WIDE_PART * region, least)) if wide else usual
        routes = size * self.vehicles // self.tasks + _SPARE_ROUTES
        return RegionEngine(region_shape_of(shape, size, routes, wide), *given)

"""What every search of a goal starts from: its scales, the room for routes, and a first plan."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from jaxvrp.engine.clock import Clock
from jaxvrp.engine.encoding import Encoding
from jaxvrp.engine.engine import Engine
from jaxvrp.engine.geometry import survey
from jaxvrp.engine.programs import Backend
from jaxvrp.engine.regions import RegionEngine
from jaxvrp.engine.static_configs import config_of, region_config_of, wide_config_of
from jaxvrp.engine.units import choose_units
from jaxvrp.model.goal import Goal
from jaxvrp.model.instance import Instance
from jaxvrp.model.support import REGIONS
from jaxvrp.parameters import AutoParameters
from jaxvrp.search.first_plan import fitted, vehicle_slots
from jaxvrp.search.savings import savings_routes
from jaxvrp_kernels.problem import NEIGHBOURS

# With fewer routes in a region, too many of a task's neighbours lie outside it.
_FEWEST_ROUTES, _USUAL_ROUTES = 10, 20
_LARGE_REGION = 1000  # tasks, past which more routes do not make up for slower steps
_LARGEST_REGION_MATRIX = 2048  # tasks; a region's matrix has a row for each, even at a shared place
_REGIONS_A_PLAN = 1.5  # at least, or whole plans are searched
_WIDE_PART = 0.75  # of the least size on a core, since a wide step slows with each task
_SPARE_ROUTES = 4
_BULKY = 0.3  # of the smallest capacity


class SearchSetup:
    """All that the engines and strategies of one search share."""

    def __init__(self, goal: Goal, known_plans: Sequence[ndarray] = ()) -> None:
        """There will be room for the routes of `known_plans`."""
        self.goal, self.tasks, days = goal, len(goal.instance.tasks), goal.instance.days
        self.geometry = survey(goal.instance, NEIGHBOURS)
        self.units = choose_units(goal, self.geometry)
        self.leg_cost = self.geometry.typical_leg * self.units.rate  # the unit of temperatures
        routes = savings_routes(goal.instance, self.geometry.neighbours)
        used = max((int(plan[1, -1]) for plan in known_plans), default=-1) // days + 1
        self.vehicles = max(vehicle_slots(goal, routes), min(used, goal.vehicles or used) * days)
        self.route_count = min(len(routes), self.vehicles)
        self.longest_route = max(*map(len, routes), -(-self.tasks // self.vehicles))
        # Where tasks may be left out, a fleet that is too small does not make the routes longer.
        full_routes = len(routes) if goal.instance.optional.all() else self.route_count
        self._mean_route = self.tasks / full_routes
        self.first_plan = self.fit(routes)
        self.has_bulky_tasks = _has_bulky_tasks(goal.instance)

    def fit(self, routes: list[list[int]]) -> ndarray:
        return fitted(self.goal, routes, self.vehicles)

    def engine(
        self,
        devices: Backend,
        form: str = "linked",
        chains: int | None = None,
        clock: Clock | None = None,
        region: int = 0,
        parameters: AutoParameters | None = None,
    ) -> Engine:
        """An engine on `devices`. A large plan gets regions of `region` tasks or more."""
        if wide := form == "wide":
            shared = devices.instances > 1
            config = wide_config_of(
                self.goal, self.vehicles, self.longest_route, shared, parameters or AutoParameters()
            )
        else:
            config = config_of(self.goal, self.vehicles)
        encoding = Encoding(self.goal, self.geometry, self.units, config, self.vehicles)
        given = (encoding, devices, form, chains, clock or Clock())
        mean = self._mean_route
        largest_request = np.bincount(self.goal.instance.leaders).max()
        least = max(_FEWEST_ROUTES * mean, 2 * self.longest_route, 2 * largest_request)
        usual = int(max(region, least, min(_USUAL_ROUTES * mean, _LARGE_REGION)))
        if not region or not self._suits_regions(usual):
            return Engine(*given)
        size = int(max(_WIDE_PART * region, least)) if wide else usual
        routes = size * self.vehicles // self.tasks + _SPARE_ROUTES
        on_gpu = devices.platform != "cpu"
        return RegionEngine(region_config_of(config, size, routes, wide, on_gpu), *given)

    def _suits_regions(self, region_tasks: int) -> bool:
        instance = self.goal.instance
        by_matrix = instance.travel.distances is not None or instance.travel.durations is not None
        if by_matrix and region_tasks > _LARGEST_REGION_MATRIX:
            return False
        supported = not (self.goal.week or REGIONS.obstacle(instance))
        served = round(self.route_count * self._mean_route)
        return supported and served >= _REGIONS_A_PLAN * region_tasks


def _has_bulky_tasks(instance: Instance) -> bool:
    kind = instance.tasks.main_load
    smallest = instance.fleet.capacities[:, kind].min()
    return bool(instance.tasks.loaded[:, kind].max() > _BULKY * smallest)

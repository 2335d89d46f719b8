"""What every search of a goal sets out from: its scales, the room for routes, and a first plan."""

from numpy import ndarray

from jaxvrp.engine.clock import Clock
from jaxvrp.engine.encoding import Encoding, shape_of, wide_shape_of
from jaxvrp.engine.engine import Engine
from jaxvrp.engine.geometry import survey
from jaxvrp.engine.runtime import Devices
from jaxvrp.engine.units import choose_units
from jaxvrp.model.goal import Goal
from jaxvrp.search.first_plan import fitted, vehicle_slots
from jaxvrp.search.savings import savings_routes
from jaxvrp_kernels.problem import NEIGHBOURS


class Outset:
    def __init__(self, goal: Goal, least_vehicles: int = 0) -> None:
        self.goal, self.tasks = goal, len(goal.instance.tasks)
        self.geometry = survey(goal.instance, NEIGHBOURS)
        self.units = choose_units(goal, self.geometry)
        routes = savings_routes(goal.instance, self.geometry.neighbours)
        self.vehicles = max(vehicle_slots(goal, routes), least_vehicles)
        self.route_count = min(len(routes), self.vehicles)
        self._longest_route = max(*map(len, routes), -(-self.tasks // self.vehicles))
        self.first_plan = self.fit(routes)

    def fit(self, routes: list[list[int]]) -> ndarray:
        return fitted(self.goal, routes, self.vehicles)

    def engine(
        self, devices: Devices, form: str = "linked", chains: int | None = None,
        clock: Clock | None = None,
    ) -> Engine:  # fmt: skip
        shape = shape_of(self.goal, self.vehicles)
        if form == "wide":
            shape = wide_shape_of(self.goal, self.vehicles, self._longest_route)
        encoding = Encoding(self.goal, self.geometry, self.units, shape, self.vehicles)
        return Engine(encoding, devices, form, chains, clock or Clock())

"""A route's load fits its vehicle."""

from collections.abc import Iterator
from typing import Any

from numpy import ndarray

from jaxvrp.model.instance import Tasks
from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import Driven
from jaxvrp.model.rules.rule import Encoder, Rule, above


class Load(Rule):
    """It always applies: a sum costs less than one more program to compile."""

    name = "load"

    def excess(self, driven: Driven) -> ndarray:
        return above(driven.load, self.instance.fleet.capacity[driven.kind])

    def faults(self, route: Route, kind: ndarray) -> Iterator[str]:
        if above(route.load, capacity := self.instance.fleet.capacity[kind]):
            yield f"carries {route.load:.12g}, above the capacity of {capacity:.12g}"

    def why_unservable(self, task: int, alone: Driven) -> str:
        return (
            f"has a demand of {alone.load[0]:g}, above the vehicle capacity of "
            f"{self.instance.fleet.capacity[alone.kind].max():g}; split it or raise the capacity"
        )

    def shortfall(self, kinds: ndarray, tasks: Tasks) -> str:
        room, demand = self.instance.fleet.capacity[kinds].sum(), tasks.demand.sum()
        text = f"have a capacity of {room:.12g}, and the demand is {demand:.12g}"
        return f"{text}; add vehicles or capacity" if above(demand, room) else ""

    def kernel(self, encoder: Encoder) -> Any:
        from jaxvrp_kernels.rules import load

        loads = encoder.units.loads
        return load.Load(
            encoder.by_node(loads(encoder.tasks.demand)), loads(encoder.fleet.capacity)
        )

"""Each kind of load fits the vehicle on every leg."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import Driven, most_on_board
from jaxvrp.model.rules.rule import Encoder, Feature, Property, Rule, above
from jaxvrp.model.tasks import Tasks
from jaxvrp.model.trips import by_trip, on_board, trips_of
from jaxvrp_kernels.axes import NO_TASK
from jaxvrp_kernels.requests import UNASSIGNED


class Load(Rule):
    """Capacity. It always applies, since a sum costs less than one more program to compile."""

    name = "load"

    features = (
        Feature("kinds of load", Property.NONE, lambda i: i.tasks.extras.demands is not None),
        Feature("pickups", Property.DEPENDS_ON_ORDER, lambda i: i.tasks.extras.pickups is not None),
    )

    def applies(self) -> bool:
        return True

    def excess(self, driven: Driven) -> ndarray:
        return self._over(driven).sum(axis=1)

    def _over(self, driven: Driven) -> ndarray:
        capacities = self.instance.fleet.capacities[driven.kind]
        if not self.instance.tasks.has_reloads:
            return above(most_on_board(self.instance, driven), capacities)
        loads, trips = (f(self.instance, driven.ports) for f in (on_board, trips_of))
        return above(by_trip(np.maximum, loads, trips), capacities[:, None]).sum(axis=1)

    def _in(self, load: int | np.integer) -> str:
        names = self.instance.load_names
        return f" in {names[load]}" if names else ""

    def scarcity(self, driven: Driven) -> str:
        return "capacity" + self._in((self._over(driven) > 0).sum(axis=0).argmax())

    def violations(self, route: Route, kind: ndarray) -> Iterator[str]:
        loads = np.array([route.loaded, *(visit.on_board for visit in route.visits)])
        for load, capacity in enumerate(self.instance.fleet.capacities[kind]):
            if above(most := loads[leg := loads[:, load].argmax(), load], capacity):
                where = self._in(load) + (f" after {route.visits[leg - 1].stop!r}" if leg else "")
                yield f"carries {most:.12g}{where}, above the capacity of {capacity:.12g}"

    def why_unservable(self, task: int, alone: Driven) -> str:
        load = (self._over(alone) > 0).sum(axis=0).argmax()
        most = most_on_board(self.instance, alone)[0, load]
        noun = "demand" if most == self.instance.tasks.demands[task, load] else "load"
        capacity = self.instance.fleet.capacities[alone.kind, load].max()
        return (
            f"has a {noun} of {most:g}{self._in(load)}, above the vehicle capacity of "
            f"{capacity:g}; split it or raise the capacity"
        )

    def shortfall(self, kinds: ndarray, tasks: Tasks) -> str:
        capacities, trips = self.instance.fleet.capacities, self.instance.fleet.most_trips
        room = (capacities * np.minimum(trips, len(tasks) + 1)[:, None])[kinds].sum(axis=0)
        for what, amounts in (("demand is", tasks.loaded), ("pickups are", tasks.pickups)):
            for load in np.flatnonzero(above(totals := amounts.sum(axis=0), room)):
                return (
                    f"have a capacity of {room[load]:.12g}{self._in(load)}, and the {what} "
                    f"{totals[load]:.12g}; add vehicles or capacity"
                )
        return ""

    def kernels(self, encoder: Encoder) -> list[Any]:
        from jaxvrp_kernels.rules.load import Load
        from jaxvrp_kernels.rules.simultaneous_load import SimultaneousLoad

        tasks, twins = encoder.tasks, list[Any]()
        delivers_first = encoder.fleet.limits.backhauls is not None
        for kind, capacity in enumerate(encoder.fleet.capacities.T):
            units = encoder.units.for_load(tasks.demands[:, kind] + tasks.pickups[:, kind])
            (loaded, pickup, change), room = task_loads(tasks, kind, units), units.loads(capacity)
            if tasks.has_reloads:
                twins.append(_by_trips(encoder, loaded, pickup, change, room))
            elif tasks.has_shipments or (pickup.any() and loaded.any() and not delivers_first):
                twins.append(
                    SimultaneousLoad(encoder.by_node(loaded), encoder.by_node(change), room)
                )
            else:  # the vehicle is fullest at its start or at its end
                sums = [each for each in (loaded, pickup) if each.any()] or [loaded]
                twins += [Load(encoder.by_node(each), room) for each in sums]
        return twins


def task_loads(tasks: Tasks, kind: int, units: Any) -> tuple[ndarray, ndarray, ndarray]:
    """[task] in the kernels' `units`: what it has loaded at the depot, collects, and changes."""
    demand, pickup = (units.loads(a[:, kind]) for a in (tasks.demands, tasks.pickups))
    change, shipped = pickup - demand, tasks.sources != NO_TASK
    np.add.at(change, tasks.sources[shipped], demand[shipped])
    return np.where(shipped, 0, demand), pickup, change


def _by_trips(
    encoder: Encoder, loaded: ndarray, pickup: ndarray, change: ndarray, room: ndarray
) -> Any:
    """In a replan, the goods on board stay there like a shipment from the last fixed stop."""
    from jaxvrp_kernels.rules.trip_load import TripLoad

    tasks, shipped = encoder.tasks, change - pickup + loaded
    for task in np.flatnonzero(tasks.carrier_rows != UNASSIGNED).tolist():
        shipped[tasks.last_fixed[tasks.carrier_rows[task]]] += loaded[task]
        shipped[task] -= loaded[task]
    loaded = np.where(tasks.carrier_rows == UNASSIGNED, loaded, 0)
    return TripLoad(
        is_depot=encoder.depot_flags(),
        loaded=encoder.by_node(loaded),
        collected=encoder.by_node(pickup),
        shipped=encoder.by_node(shipped),
        capacity=encoder.capacities(room),
    )

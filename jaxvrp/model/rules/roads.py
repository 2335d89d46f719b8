"""Every leg has a road for its vehicle. The kernels see a missing one as very long."""

from collections.abc import Iterator
from typing import Any

from numpy import ndarray

from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import Driven, leg_ends
from jaxvrp.model.rules.rule import Encoder, Feature, Property, Rule


class Roads(Rule):
    """The excess counts the legs that have no road."""

    name = "roads"
    features = (
        Feature(
            "speeds and profiles by vehicle",
            Property.DEPENDS_ON_ORDER | Property.OWN_TRAVEL,
            lambda i: i.fleet.limits.pace is not None or i.fleet.limits.profile is not None,
        ),
    )

    def applies(self) -> bool:
        return self.instance.travel.lacks_roads

    def excess(self, driven: Driven) -> ndarray:
        ends = leg_ends(self.instance, driven.ports, driven.kind)
        return self.instance.travel_of(driven.kind[:, None]).is_missing(*ends).sum(axis=1)

    def violations(self, route: Route, kind: ndarray) -> Iterator[str]:
        return (f"drives {leg}, where there is no road" for leg in self.missing_legs(route))

    def missing_legs(self, route: Route) -> list[str]:
        left = [route.start, *(visit.exit for visit in route.visits)]
        entered = [*(visit.place for visit in route.visits), route.end]
        is_missing = self.instance.travel_of(self.instance.row_of_driver(route.driver)).is_missing
        return [self._leg(*leg) for leg in zip(left, entered, strict=True) if is_missing(*leg)]

    def why_unservable(self, task: int, alone: Driven) -> str:
        fleet, place = self.instance.fleet, self.instance.tasks.entry[task]
        out, back = (fleet.start[0], place), (place, fleet.end[0])
        leg = self._leg(*out if self.instance.travel_of(0).is_missing(*out) else back)
        cure = (
            "check its coordinates" if self.instance.travel.roads else "give that leg in the matrix"
        )
        return f"is cut off: there is no road {leg}, nor a way through other stops; {cure}"

    def kernels(self, encoder: Encoder) -> list[Any]:
        """A long leg deters enough, unless serving one more stop comes before any cost."""
        return [self.twin(encoder)] if self.instance.allow_unserved else []

    def twin(self, encoder: Encoder) -> Any:
        from jaxvrp_kernels.rules.roads import Roads

        return Roads(encoder.units.lengths(2 * (self.instance.reach[0] or 1)))

    def _leg(self, left: int, entered: int) -> str:
        return "from {!r} to {!r}".format(*self.instance.place_ids[[left, entered]].tolist())

"""Constant-time time-window checks by joining stretches of a route (Vidal's time warp)."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Values


class Segment(NamedTuple):
    """Consecutive visits. Starting from `earliest` to `latest` gives the least `duration`.

    `warp` is how far back in time the vehicle would have to travel to meet every window.
    """

    duration: Values
    warp: Values
    earliest: Values
    latest: Values

    def then(self, travel: Values, other: "Segment") -> "Segment":
        xp = self.duration.__array_namespace__()
        reach = self.duration - self.warp + travel
        wait = xp.maximum(other.earliest - reach - self.latest, 0)
        warp = xp.maximum(self.earliest + reach - other.latest, 0)
        return Segment(
            self.duration + travel + wait + other.duration,
            self.warp + warp + other.warp,
            xp.maximum(other.earliest - reach, self.earliest) - wait,
            xp.minimum(other.latest - reach, self.latest) + warp,
        )

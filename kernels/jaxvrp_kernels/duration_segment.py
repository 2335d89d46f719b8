"""Constant-time checks of time windows, by the time warp of Vidal et al. (2013)."""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Values


class DurationSegment(NamedTuple):
    """Consecutive visits. Starting from `earliest` to `latest` gives the least `duration`.

    `time_warp` is how far back in time the vehicle would have to travel to meet every window.
    """

    duration: Values
    time_warp: Values
    earliest: Values
    latest: Values

    @property
    def earliest_end(self) -> Values:
        return self.earliest + self.duration - self.time_warp

    def then(self, travel: Values, other: "DurationSegment") -> "DurationSegment":
        """The segment that drives for `travel` after this one, and goes on with `other`."""
        xp = self.duration.__array_namespace__()
        reach = self.duration - self.time_warp + travel
        wait = xp.maximum(other.earliest - reach - self.latest, 0)
        time_warp = xp.maximum(self.earliest + reach - other.latest, 0)
        return DurationSegment(
            self.duration + travel + wait + other.duration,
            self.time_warp + time_warp + other.time_warp,
            xp.maximum(other.earliest - reach, self.earliest) - wait,
            xp.minimum(other.latest - reach, self.latest) + time_warp,
        )

    def not_before(self, release: Values) -> "DurationSegment":
        """The same visits, of which the first may not start before `release`."""
        xp = self.duration.__array_namespace__()
        time_warp = xp.maximum(release - self.latest, 0)
        return DurationSegment(
            self.duration,
            self.time_warp + time_warp,
            xp.maximum(self.earliest, release),
            self.latest + time_warp,
        )

"""An instance's travel by road, in place of straight lines."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.read_options import ReadOptions
from jaxvrp.formats.remarks import Remarks
from jaxvrp.model.columns import or_default
from jaxvrp.model.instance import MOST_MATRIX_PLACES, Instance, check_size
from jaxvrp.model.road_paths import RoadPaths
from jaxvrp.roads.profiles import PROFILES, same_profile, server_urls, usual_profile

if TYPE_CHECKING:
    from jaxvrp.roads.router import Router

_FAR = 200  # metres from a road
_MOVED = "Moved to the nearest road, so check their coordinates"
_CUT_OFF = "No road leads from the depot and back for"
_FIXED_PROFILE = (
    "An OSRM server has the one profile that it was prepared with, whatever it is asked for"
)


class Profile(NamedTuple):
    """A profile as the input names it, and the first vehicle that has it."""

    name: str  # empty for that of --profile
    where: str


class ByRoad:
    """The roads of one reading: those of an `earlier` result if they fit, else the routers'."""

    def __init__(self, options: ReadOptions, remarks: Remarks, earlier: Instance | None) -> None:
        self._options, self._remarks, self._label, self._moved = options, remarks, "", np.zeros(0)
        has_matrix = options.matrix or options.durations
        self._earlier = earlier if earlier and earlier.travel.roads and not has_matrix else None
        self._routers: list[Router] = []  # by profile
        for name in ("matrix", "durations") if self.asked else ():
            if getattr(options, name):
                raise InputError(f"--{name} and a router each give the travel; keep one.")

    @property
    def asked(self) -> bool:
        return self._options.osrm is not None or self._options.osm is not None

    @property
    def may_give_times(self) -> bool:
        return self.asked or self._earlier is not None

    @property
    def used(self) -> bool:
        """`tables` has given roads."""
        return bool(self._label)

    def vroom_profile(self, profile: Profile) -> Profile:
        """--profile overrides VROOM's, and an extract drives an unknown one as a car."""
        (name, where), flagged = profile, self._options.profile
        if self.asked and flagged != ReadOptions.profile:
            if name and not same_profile(name, flagged):
                self._remarks.warn(f"{where} has the profile {name!r}, and --profile overrides it")
        elif self._options.osm is not None and name and not usual_profile(name):
            self._remarks.warn(
                f"{where} has the profile {name!r}, which --osm lacks, so it drives as a car"
            )
        else:
            return profile
        return profile._replace(name="")

    def _router(self, profile: Profile, is_alone: bool) -> "Router":
        """One URL with no name serves the usual profile, or the only one."""
        from jaxvrp.roads.router import Router  # it loads an HTTP client

        options, url = self._options, None
        name = usual_profile(profile.name) or profile.name or options.profile
        whose = f"{profile.where} has the profile {profile.name or name!r}"
        if options.osrm is not None:
            urls = server_urls(options.osrm)
            url = next((url for key, url in urls.items() if same_profile(key, name)), None)
            if url is None and "" in urls and (is_alone or same_profile(name, options.profile)):
                url = urls[""]
                if profile.name and not usual_profile(name):
                    self._remarks.warn(f"{whose}. {_FIXED_PROFILE}")
                    name = options.profile
                elif usual_profile(name) != "driving":
                    self._remarks.note(
                        f"{_FIXED_PROFILE}; these are times for {name} only if the server's are"
                    )
            if url is None:
                raise InputError(
                    f"{whose}, and --osrm has no URL for it; give one for each, as in "
                    "--osrm car=URL,bike=URL."
                )
        elif profile.name and not usual_profile(name):
            raise InputError(f"{whose}, which --osm lacks; write {', '.join(PROFILES)}.")
        return Router(url, options.osm, name, options.osrm_timeout)

    def forget_earlier(self) -> None:
        """Fetch the roads anew. An earlier result is no use if the input scaled its times."""
        self._earlier = None

    def tables(
        self,
        points: ndarray,
        used: ndarray,
        profiles: Sequence[Profile],
        source: str,
        units: tuple[float, float],
    ) -> list[tuple[ndarray, ndarray]]:
        """By profile, distances and times between the `used` points, if there are roads.

        They are in `units` of metres and of seconds.
        """
        if self.asked:
            is_alone = all(same_profile(each.name, profiles[0].name) for each in profiles)
            self._routers = [self._router(profile, is_alone) for profile in profiles]
        label = "; ".join(router.label for router in self._routers)
        if stored := self._stored(points, used, label, len(profiles)):
            return stored
        self._earlier = None
        if not self.asked:
            return []
        from jaxvrp.roads.table import road_table

        check_size(count := len(points), source, MOST_MATRIX_PLACES)
        self._label, self._moved, tables = label, np.zeros(count), []
        for router in self._routers:
            table = road_table(router, points[used])
            distances, durations = np.zeros((2, count, count))
            distances[np.ix_(used, used)] = table.metres / units[0]
            durations[np.ix_(used, used)] = table.seconds / units[1]
            self._moved[used] = np.maximum(self._moved[used], table.moved)
            tables.append((distances, durations))
        return tables

    def _stored(
        self, points: ndarray, used: ndarray, label: str, profiles: int
    ) -> list[tuple[ndarray, ndarray]]:
        """The earlier result's tables, if it had these places and routers."""
        if not (earlier := self._earlier):
            return []
        travel, count = earlier.travel, len(points)
        fits = label in ("", travel.roads) and len(travel.profiles) == profiles
        fits &= np.array_equal(np.asarray(travel.points)[:count], points)
        if not (fits and set(used.tolist()) <= set(_used(earlier).tolist())):
            return []
        self._label = travel.roads
        self._remarks.note("The road times are those of the earlier result")
        self._remarks.warnings += [w for w in earlier.warnings if w.startswith((_MOVED, _CUT_OFF))]
        own = np.s_[:count, :count]
        return [
            (np.asarray(t.distances)[own], np.asarray(t.durations)[own]) for t in travel.profiles
        ]

    def onto(self, instance: Instance) -> Instance:
        """Record the roads in an instance whose road matrices, if any, came from `tables`."""
        if not self._label:
            return instance
        travel, source = replace(instance.travel, roads=self._label), None
        if self._routers:
            from jaxvrp.roads.paths import paths_by_profile

            source = partial(paths_by_profile, self._routers, np.asarray(travel.points))
        known = self._earlier.paths.known if self._earlier and self._earlier.paths else {}
        instance = replace(instance, travel=travel, paths=RoadPaths(dict(known), source))
        if not self._earlier:
            self._warn(instance)
        return instance

    def in_km(self, instance: Instance, profiles: Sequence[Profile]) -> Instance:
        """The instance with road matrices in km and minutes. VROOM's input has units of its own."""
        travel = instance.travel
        placed = travel.geographic and travel.points is not None and not instance.links
        if self.asked and not placed:
            raise InputError(
                f"Roads need a latitude and a longitude for each stop, and {instance.name} has "
                "none; name them with --columns latitude=NAME,longitude=NAME."
            )
        tables = placed and self.tables(
            np.asarray(travel.points), _used(instance), profiles, instance.name, (1000, 60)
        )
        if not tables:
            return instance
        first, *others = (
            replace(travel, distances=distances, durations=durations, rounding="none", unit="km")
            for distances, durations in tables
        )
        return self.onto(replace(instance, travel=first.with_profiles(others)))

    def _warn(self, instance: Instance) -> None:
        tasks, fleet = instance.tasks, instance.fleet
        names = dict(enumerate(instance.place_ids.tolist()))
        names |= dict(zip(tasks.entry.tolist()[::-1], tasks.ids.tolist()[::-1], strict=True))
        far = [
            f"{names[at]!r} by {self._moved[at]:,.0f} m"
            for at in np.flatnonzero(self._moved > _FAR).tolist()
        ]
        if far:
            self._remarks.warn(f"{_MOVED}: {', '.join(far)}")
        if instance.travel.lacks_roads:
            places, rows = np.unique(tasks.entry), fleet.kinds[:, None]
            is_missing = instance.travel_of(rows).is_missing
            cut = is_missing(fleet.start[rows], places).all(axis=0)
            cut |= is_missing(places, fleet.end[rows]).all(axis=0)
            if cut.any():
                listed = ", ".join(repr(names[at]) for at in places[cut].tolist())
                self._remarks.warn(f"{_CUT_OFF}: {listed}")


def _used(instance: Instance) -> ndarray:
    fleet, depots = instance.fleet, or_default(instance.fleet.limits.depot, 0, 0)
    places = np.concatenate([instance.tasks.entry, fleet.start, fleet.end, depots])
    return np.unique(places[instance.is_on_map[places]])

"""How to understand an input file."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from jaxvrp.errors import InputError, unknown
from jaxvrp.options import POSITIVE, Options, option

FILE_OPTIONS = ("matrix", "durations", "demands", "fleet", "osm")
MINUTES = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0}


@dataclass(frozen=True)
class ReadOptions(Options):
    """How input files are read. Each field is a flag too."""

    rounding: str = option(
        "auto", "how distances are rounded", ("auto", "none", "nearest", "dimacs")
    )
    capacity: float | None = option(
        None, "what a vehicle can carry: 900, or weight=900,volume=6", least=POSITIVE, as_text=True
    )
    shift: float | None = option(
        None, "longest duration of a route (spreadsheets: minutes)", least=POSITIVE
    )
    depot: str | None = option(None, "the id of the depot in a spreadsheet")
    matrix: str | None = option(None, "a labelled table of road distances")
    durations: str | None = option(None, "a labelled table of travel times")
    durations_unit: str = option("minutes", "the unit of that table", tuple(MINUTES))
    osrm: str | None = option(
        None,
        "the URL of an OSRM server, or one for each profile as in car=URL,bike=URL",
        repeats=True,
    )
    osm: str | None = option(None, "an OpenStreetMap extract, for the same with no server")
    profile: str = option("driving", "the router's profile")
    osrm_timeout: float = option(
        30, "seconds to wait for each answer of the router", least=POSITIVE, most=86_400
    )
    speed: float | None = option(
        None, "distance an hour, which turns distances into times", least=POSITIVE
    )
    traffic: float = option(1, "a factor on all travel times", least=0.01, most=100)
    demands: str | None = option(None, "a table of demands by id; only its stops are served")
    fleet: str | None = option(None, "a table of vehicles")
    columns: str | None = option(
        None, "columns of the stops or the fleet, as in 'id=Shop,capacity=Room'"
    )
    sheet: str | None = option(None, "the sheet of a workbook (default: the first with data)")
    fleet_sheet: str | None = option(None, "the fleet's sheet, in --fleet or beside the stops")
    halves: str = option("file", "a week's AM/PM classes", ("file", "alternate"))
    backhauls: bool = option(False, "collect pickups only after a route's last delivery")
    # What `capacity` and `fleet` hold if it is no number and no path.
    capacity_by_kind: Mapping[str, float] = field(default_factory=dict)
    fleet_table: Any = None
    keeps_done: bool = False  # a replan needs the stops that are done

    def updated(self, changes: Mapping[str, Any]) -> Self:
        changes = dict(changes)
        for name in changes.keys() & {"capacity_by_kind", "fleet_table", "keeps_done"}:
            raise unknown("option", name, ("capacity", "fleet"))
        if isinstance(capacity := changes.get("capacity"), str | Mapping):
            changes |= _capacities(capacity)
        if isinstance(urls := changes.get("osrm"), Mapping):
            changes["osrm"] = [f"{profile}={url}" for profile, url in urls.items()]
        if isinstance(urls := changes.get("osrm"), list | tuple):
            changes["osrm"] = ",".join(map(str, urls))
        if not isinstance(changes.get("fleet"), str | os.PathLike | int | float | None):
            changes |= {"fleet": "the fleet", "fleet_table": changes["fleet"]}
        return super().updated(changes)

    @property
    def renamed(self) -> dict[str, str]:
        return dict(self.column_names)

    @property
    def column_names(self) -> list[tuple[str, str]]:
        """Roles with their headers. A role may stand once for the stops and once for the fleet."""
        pairs = [part.partition("=") for part in (self.columns or "").split(",") if part.strip()]
        if not all(header.strip() for _, _, header in pairs):
            raise InputError(
                f"--columns is {self.columns!r}; write it as 'id=Shop,demand=Pallets'."
            )
        return [(role.strip().lower(), header.strip()) for role, _, header in pairs]


def _capacities(given: str | Mapping[str, Any]) -> dict[str, Any]:
    try:
        if isinstance(given, str) and "=" not in given:
            return {"capacity": float(given)}
        pairs: Any = (
            given.items()
            if isinstance(given, Mapping)
            else [p.split("=") for p in given.split(",")]
        )
        values = {str(kind).strip(): float(value) for kind, value in pairs}
        if not values or len(values) < len(pairs) or "" in values:
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(
            f"The option capacity is {given!r}; give a number, or one for each kind of load, as in "
            "weight=900,volume=6."
        ) from None
    for value in values.values():
        ReadOptions(capacity=value)
    return {"capacity": None, "capacity_by_kind": values}

"""How to understand an input file."""

from dataclasses import dataclass

from jaxvrp.errors import InputError
from jaxvrp.options import POSITIVE, Options, option

FILE_OPTIONS = ("matrix", "durations", "demands", "fleet")
MINUTES = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0}


@dataclass(frozen=True)
class ReadOptions(Options):
    rounding: str = option(
        "auto", "how distances are rounded", ("auto", "none", "nearest", "dimacs")
    )
    capacity: float | None = option(None, "what a vehicle can carry", least=POSITIVE)
    shift: float | None = option(
        None, "longest duration of a route (spreadsheets: minutes)", least=POSITIVE
    )
    depot: str | None = option(None, "the id of the depot in a spreadsheet")
    matrix: str | None = option(None, "a labelled table of road distances")
    durations: str | None = option(None, "a labelled table of travel times")
    durations_unit: str = option("minutes", "the unit of that table", tuple(MINUTES))
    speed: float | None = option(
        None, "distance an hour, which turns distances into times", least=POSITIVE
    )
    demands: str | None = option(None, "a table of demands by id; only its stops are served")
    fleet: str | None = option(None, "a table of vehicles")
    columns: str | None = option(None, "column names, as in 'id=Shop,demand=Pallets'")
    sheet: str | None = option(None, "the sheet of a workbook (default: the first with data)")
    halves: str = option("file", "a week's AM/PM classes", ("file", "alternate"))

    @property
    def renamed(self) -> dict[str, str]:
        pairs = [part.partition("=") for part in (self.columns or "").split(",") if part.strip()]
        if not all(header.strip() for _, _, header in pairs):
            raise InputError(
                f"--columns is {self.columns!r}; write it as 'id=Shop,demand=Pallets'."
            )
        return {role.strip().lower(): header.strip() for role, _, header in pairs}

"""Which rows of a sheet of stops are depots."""

import numpy as np

from jaxvrp.errors import unknown
from jaxvrp.formats.read_options import ReadOptions
from jaxvrp.formats.remarks import Remarks
from jaxvrp.formats.sheets.matrix import Matrix
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.names import matched

DEPOT_WORDS = {"depot", "warehouse", "home", "hub"}


def find_depots(
    sheet: Sheet, ids: list[str], options: ReadOptions, matrix: Matrix | None, fleet: Sheet | None
) -> tuple[list[int], list[str], str]:
    """The depots' rows, the ids with any depot that only the matrix knows, and a note."""

    def find(name: str | None, among: list[str]) -> int:
        return matched([name], among, Remarks(), "")[0] if name else -1

    marked = np.flatnonzero(sheet.marks("depot", DEPOT_WORDS)).tolist()
    wanted = find(options.depot, ids)
    if wanted in marked:
        marked = [wanted, *(row for row in marked if row != wanted and fleet)]
    elif marked and options.depot:
        sheet.remarks.warn(
            f"--depot {options.depot} is ignored, since {sheet.source} marks another"
        )
    if marked:
        return marked, ids, f"Depot: {', '.join(ids[row] for row in marked)} (marked)"
    if wanted >= 0:
        return [wanted], ids, f"Depot: {ids[wanted]} (--depot)"
    labels = matrix.labels if matrix else []
    known = set(matched(ids, labels, Remarks(), ""))
    strangers = [label for at, label in enumerate(labels) if at not in known]
    named = find(options.depot, strangers)
    if named >= 0 or (not options.depot and labels and strangers == labels[:1]):
        depot = strangers[max(named, 0)]
        return [len(ids)], [*ids, depot], f"Depot: {depot} (in the matrix only)"
    if options.depot:
        raise unknown("depot", options.depot, ids + strangers)
    if fleet and all(homes := fleet.texts("start")) and (home := find(homes[0], ids)) >= 0:
        return [home], ids, "Depots: where the fleet starts and ends"
    return [0], ids, f"Depot: {ids[0]} (the first row)"

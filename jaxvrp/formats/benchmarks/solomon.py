"""Solomon's time-window format."""

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.tables.names import check_lengths
from jaxvrp.formats.tables.text import number, whole_number
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.instance import Instance, check_size
from jaxvrp.model.tasks import Tasks
from jaxvrp.model.travel import Travel


def read_solomon(text: str, source: str) -> Instance:
    lines = [(f"{source}, line {at}", line.split()) for at, line in enumerate(text.split("\n"), 1)]
    first = next(at for at, (_, cells) in enumerate(lines) if "".join(cells).upper() == "VEHICLE")
    numeric = [(where, cells) for where, cells in lines[first:] if cells and cells[0][0].isdigit()]
    if len(numeric) < 2 or len(numeric[0][1]) != 2:
        raise InputError(
            f"{source} lacks the vehicles' NUMBER and CAPACITY, or its customers; add them."
        )
    (where, (count, capacity)), *customers = numeric
    vehicles, rows = whole_number(count, where, 1), {}
    for line, cells in customers:
        if len(cells) != 7:
            raise InputError(
                f"{line} has {len(cells)} numbers, where a customer takes 7; correct it."
            )
        if cells[0] in rows:
            raise InputError(f"{line} repeats customer {cells[0]}; give each row its own number.")
        rows[cells[0]] = [number(cell, line) for cell in cells[1:]]
    check_size(len(rows) - 1, source)
    check_lengths(list(rows), len(rows), source)
    ids, table = np.array(list(rows)), np.array(list(rows.values()))
    demand, opens, closes, service = table[1:, 2:].T
    tasks = Tasks.of(
        ids[1:], np.arange(1, len(ids)), demand=demand, service=service, opens=opens, closes=closes
    )
    fleet = Fleet.of(0, capacity=number(capacity, where, 0), opens=table[0, 3], closes=table[0, 4])
    return Instance(source, ids, Travel(table[:, :2]), tasks, fleet, vehicles)

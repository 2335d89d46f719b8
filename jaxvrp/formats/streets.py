"""Street networks: the NEARP and CARP formats, and a table of links."""

import re

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.columns import Sheet
from jaxvrp.formats.headers import LINK_COLUMNS
from jaxvrp.formats.layout import data_rows
from jaxvrp.formats.names import check_lengths
from jaxvrp.formats.read_options import ReadOptions
from jaxvrp.formats.roles import account_for_unused, recognised
from jaxvrp.formats.text import number, whole_number
from jaxvrp.model.instance import MOST_MATRIX_PLACES, Instance
from jaxvrp.model.streets import Street, from_streets

_CARP_LINK = re.compile(
    r"\(\s*(\d{1,15})\s*,\s*(\d{1,15})\s*\)\s*coste\s+(\S+)(?:\s+demanda\s+(\S+))?", re.I
)


def _header(text: str, key: str, source: str) -> float:
    found = re.search(rf"^\s*{key}\s*:[ \t]*(\S*)", text, re.M | re.I)
    if not found:
        raise InputError(f"{source} lacks the line '{key}: <number>'; add it.")
    return number(found[1], f"{source}: {key}")


def _check_count(text: str, key: str, found: int, source: str) -> None:
    if (declared := _header(text, key, source)) != found:
        raise InputError(f"{source} has {key} {declared:g}, but lists {found}; make them agree.")


def _instance(
    text: str, source: str, streets: list[Street], keys: tuple[str, str, str]
) -> Instance:
    depot, capacity, vehicles = (_header(text, key, source) for key in keys)
    return from_streets(
        streets, int(depot), capacity, int(vehicles) if vehicles > 0 else None, name=source
    )


def read_nearp(text: str, source: str) -> Instance:
    streets = []
    for at, line in enumerate(text.split("\n"), 1):
        if not (found := re.fullmatch(r"(NR)?([NEA])(\d+)\s+(.*)", line.strip().upper())):
            continue
        where, (optional, kind, label, rest) = f"{source}, line {at}", found.groups()
        cells = [label, label, "0", *rest.split()] if kind == "N" else rest.split()
        if len(cells) < (3 if optional else 5):
            raise InputError(f"{where} lacks some of its numbers; complete it.")
        tail, head = (whole_number(cell, where) for cell in cells[:2])
        length, *load = (number(cell, where, 0) for cell in cells[2 : 3 if optional else 5])
        demand, service = load or (None, 0.0)
        streets.append(Street(tail, head, length, kind == "E", demand, service, kind + label))
    streets = list(dict.fromkeys(streets))  # one public file lists everything twice
    for kind in "NEA":
        count = sum(street.name[0] == kind and street.demand is not None for street in streets)
        _check_count(text, f"#Required {kind}", count, source)
    return _instance(text, source, streets, ("Depot Node", "Capacity", "#Vehicles"))


def read_carp(text: str, source: str) -> Instance:
    streets: list[Street] = []
    for at, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line.startswith("("):
            continue
        where = f"{source}, line {at}"
        if not (found := _CARP_LINK.fullmatch(line)):
            raise InputError(f"{where} is not of the form '( 1, 2) coste 3 demanda 4'; correct it.")
        demand = number(found[4], where, 0) if found[4] else None
        streets.append(
            Street(int(found[1]), int(found[2]), number(found[3], where, 0), True, demand)
        )
    required = sum(street.demand is not None for street in streets)
    _check_count(text, "ARISTAS_REQ", required, source)
    _check_count(text, "ARISTAS_NOREQ", len(streets) - required, source)
    return _instance(text, source, streets, ("DEPOSITO", "CAPACIDAD", "VEHICULOS"))


def _service(sheet: Sheet) -> np.ndarray:
    """A street's service is a time only if its cells say so, and else a cost."""
    timed = any(re.search(r"[:a-df-z]", cell) for cell in sheet.texts("service"))
    return sheet.minutes("service", 0) if timed else sheet.numbers("service", 0, least=0)


def read_links(sheet: Sheet, options: ReadOptions) -> Instance:
    """Without a `required` column, the links with a demand are tasks; with neither, all are."""
    sheet, axes = (
        recognised(sheet, LINK_COLUMNS, options.renamed),
        ("from-x", "from-y", "to-x", "to-y"),
    )
    sheet = sheet if all(axis in sheet for axis in axes) else sheet.without(*axes)
    sheet = data_rows(sheet.without("one-way") if "two-way" in sheet else sheet)
    tails, heads = sheet.texts("from", required=True), sheet.texts("to", required=True)
    check_lengths(tails + heads + sheet.texts("id"), MOST_MATRIX_PLACES, sheet.source)
    demand = sheet.numbers("demand", 0, least=0)
    required = sheet.flags("required") if "required" in sheet else demand > 0
    if "required" not in sheet and "demand" not in sheet:
        required[:] = True
    two_way = sheet.flags("two-way") if "two-way" in sheet else ~sheet.flags("one-way")
    streets = map(
        Street, tails, heads, sheet.numbers("length", least=0), two_way,
        [load if wanted else None for load, wanted in zip(demand, required, strict=True)],
        _service(sheet), sheet.texts("id"),
    )  # fmt: skip
    coordinates: dict[str, tuple[float, float]] = {}
    if "from-x" in sheet:
        for end, nodes in (("from", tails), ("to", heads)):
            points = zip(sheet.numbers(f"{end}-x"), sheet.numbers(f"{end}-y"), strict=True)
            coordinates.update(zip(nodes, points, strict=True))
    depot = options.depot or tails[0]
    sheet.remarks.note(sheet.summary())
    account_for_unused(sheet, LINK_COLUMNS)
    sheet.remarks.note(f"Depot: node {depot}" + " (the first)" * (not options.depot))
    for row in np.flatnonzero(~required & (demand > 0))[:1]:
        sheet.remarks.warn(f"{sheet.where(row, 'demand')} is not served, since it is not required")
    return from_streets(streets, depot, np.inf, None, coordinates, sheet.source)

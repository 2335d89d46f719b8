"""Street networks: the NEARP and CARP formats."""

import re

from jaxvrp.errors import InputError
from jaxvrp.formats.tables.text import number, whole_number
from jaxvrp.model.instance import Instance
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

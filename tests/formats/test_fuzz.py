"""Any bytes give a result or an InputError."""

import io
import re
import zipfile
from contextlib import suppress

import numpy as np
import pytest
import twins
from twins import read_plans

import jaxvrp
from jaxvrp.formats.config import read_config
from jaxvrp.formats.results.points import read_points
from jaxvrp.settings import Objectives, Settings

LINE = twins.CASES / "line.csv"
TOKENS = [
    *[
        '"',
        ",",
        ";",
        ":",
        "-",
        ".",
        "/",
        "0",
        "-1",
        "1e999",
        "1e14",
        "nan",
        "inf",
        "N/A",
        "²",
        "９",
        "°",
        "٣",
        "{",
        "[",
        "]",
        "null",
        "true",
        "Total",
        "depot",
        "EOF",
        "pm",
        "kg",
    ],
    *["", " ", "\n", "\t", "\0", "9" * 5000, "25:61", "0001-01-01", "9999-12-31 23:59", "1,250"],
]
ROUTES = '{"routes": [{"stops": ["A", "B"], "day": 1, "reversed": []}, ["C"]]}'
VRPLIB = (
    "TYPE: VRPTW\nDIMENSION: 3\nCAPACITY: 9\nVEHICLES: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
    "EDGE_WEIGHT_FORMAT: LOWER_ROW\nEDGE_WEIGHT_SECTION\n1 2 3\nDEMAND_SECTION\n1 0\n2 4\n3 5\n"
    "TIME_WINDOW_SECTION\n1 0 99\n2 0 50\n3 5 60\nCAPACITY_SECTION\n1 5\n2 9\n"
    "DEPOT_SECTION\n1\n-1\n"
)
CONVRP = (
    "DIMENSION: 2\nNUM_DAYS: 2\nDISTANCE: 90\nNODE_COORD_SECTION\n7 1 1\nDEMAND_SECTION\n7 1 2\n"
    "SVC_TIME_SECTION\n7 1 1\nDEPOT_SECTION\n0 0\n"
)
NEARP = (
    "#Vehicles: 2\nCapacity: 5\nDepot Node: 1\n#Nodes: 3\n#Required N: 1\n#Required E: 1\n"
    "#Required A: 0\nN2 1 1\nE1 1 2 3 1 1\nNrA1 2 3 4\n"
)
CARP = (
    "ARISTAS_REQ : 1\nARISTAS_NOREQ : 1\nVEHICULOS : 2\nCAPACIDAD : 5\n( 1, 2) coste 3 demanda 1\n"
    "( 2, 3) coste 4\nDEPOSITO : 1\n"
)


def instance(file):
    Settings().solvable_goal(jaxvrp.read(file))


def beside(option):
    return lambda file: Settings().solvable_goal(jaxvrp.read(LINE, **{option: file}))


def plan(file):
    goal = Objectives().goal(jaxvrp.read(LINE))
    return [jaxvrp.Plan(goal, array).faults for array in read_plans(file, goal)]


def case(name):
    return (twins.CASES / name).read_bytes()


SHEETS = "dates dms military one-cell overnight units mark same-address md-shift"
PARSERS = {
    **{name: (instance, case(f"{name}.csv")) for name in SHEETS.split()},
    "spans": (instance, "id,x,y,window,Mon,Tue\nd,0,0,8-6 PM,0,0\na,1,1,9:00-12:00,1,2\n"),
    "workbook": (instance, case("merged.xlsx")),
    "dated workbook": (instance, case("dates.xlsx")),
    "links": (instance, "from,to,length,demand,one-way\na,b,1,1,\nb,c,2,1,yes\nc,a,2,0,\n"),
    "vrplib": (instance, VRPLIB),
    "coordinates": (
        instance,
        "DIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 0 0\n2 1 1\n",
    ),
    "solomon": (instance, "VEHICLE\n2 9\nCUSTOMER\n0 0 0 0 0 99 0\n1 3 4 5 0 50 2\n"),
    "convrp": (instance, CONVRP),
    "nearp": (instance, NEARP),
    "carp": (instance, CARP),
    "square matrix": (
        beside("matrix"),
        ",Depot,A,B,C\nDepot,0,1,2,3\nA,1,0,1,2\nB,2,1,0,1\nC,3,2,1,0\n",
    ),
    "long matrix": (beside("durations"), case("long-matrix.csv")),
    "demands": (beside("demands"), "id,crates\nA,1\nB,2\n"),
    "fleet": (
        beside("fleet"),
        "name,count,capacity,shift,start,end\nVan,2,9,22:00-6:00,Depot,none\n",
    ),
    "dispatcher's fleet": (
        beside("fleet"),
        "Fahrer,Start,End,x,y,Available,break start,break end\nA,8:00,4:00,1,1,yes,12:00,12:30\n"
        "B,9:00,17:00,,,no,,\n",
    ),
    "kinds": (
        instance,
        "id,x,y,type,status,qty\nd,0,0,depot,,\n1,1,1,pickup,open,2\n"
        "1,2,2,delivery,,2\n2,3,3,pickup,done,1\n",
    ),
    "two places": (instance, "id,from x,from y,to x,to y,qty,prize\nd,0,0,,,,\nr,1,1,2,2,3,4\n"),
    "vroom": (instance, case("vroom-breaks-unsorted-overlap.json")),
    "vroom costs": (instance, case("vroom-costs-max-distance.json")),
    "route sheet": (plan, "route,stop,order,day\n1,A,1,1\n1,B,2,1\n2,C,1,1\n"),
    "sol": (plan, "Route #1: 1 2\nRoute #2: 3\nCost 80\n"),
    "json plan": (plan, ROUTES),
    "points": (read_points, "cost,range\n10,5\n12,1\n"),
    "config": (
        lambda file: Settings().updated(read_config(file)),
        "time = 5\n[auto]\nremovals = 6\n",
    ),
}


def mutated(content, rng):
    if content.startswith(b"PK") and rng.random() < 0.9:
        old, new = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
        with zipfile.ZipFile(new, "w") as book:
            for name in old.namelist():
                book.writestr(
                    name, mutated(old.read(name), rng) if "sheet1" in name else old.read(name)
                )
        return new.getvalue()
    parts = re.findall(rb"[\w.]+|.", content, re.S)
    for _ in range(rng.integers(1, 4)):
        at, other = rng.integers(len(parts), size=2)
        token = TOKENS[rng.integers(len(TOKENS))].encode()
        parts[at] = [token, token, parts[at] + token, parts[other], rng.bytes(2)][rng.integers(5)]
    return b"".join(parts[: rng.integers(len(parts)) if rng.random() < 0.1 else None])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", PARSERS)
def test_a_damaged_file_gives_a_result_or_a_sentence(write, name):
    (parse, sample), rng = PARSERS[name], np.random.default_rng(0)
    sample, accepted = sample if isinstance(sample, bytes) else sample.encode(), []
    for content in [sample, *(mutated(sample, rng) for _ in range(150))]:
        with suppress(jaxvrp.InputError):
            parse(write("file", content))
            accepted.append(content)
    assert accepted[0] == sample and len(accepted) < 150

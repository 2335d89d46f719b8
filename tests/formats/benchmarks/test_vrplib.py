import re

import numpy as np
import pytest
from twins import read_plans

import jaxvrp
from jaxvrp.formats.results.stored import fingerprint
from jaxvrp.model.plan import Plan
from jaxvrp.settings import Objectives

HEAD = "NAME : small\nTYPE : CVRP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\n"
BODY = (
    "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\nDEMAND_SECTION\n1 0\n2 4\n3 5\nDEPOT_SECTION\n1\n-1\n"
)
CLEAN = f"{HEAD}CAPACITY : 9\n{BODY}EOF\n"


def distances(instance):
    places = np.arange(len(instance.place_ids))
    return instance.travel.distance(places[:, None], places)


def test_a_header_key_may_stand_below_a_section(write):
    moved = jaxvrp.read(write("a.vrp", f"{HEAD}{BODY}CAPACITY : 9\n"))
    assert fingerprint(moved) == fingerprint(jaxvrp.read(write("b.vrp", CLEAN)))


def test_geoff_with_shuffled_rows_the_depot_last_and_no_end_mark(write):
    head = "NAME: GEOFF\nDIMENSION: 3\nCAPACITY: 9\n"
    rows = (
        "NODE_COORD_SECTION\n2 6 8\n3 0 0\n1 3 4\nDEMAND_SECTION\n3 0\n1 4\n2 5\nDEPOT_SECTION\n3\n"
    )
    files = (write("a.vrp", head + rows), write("b.vrp", CLEAN))
    odd, clean = (jaxvrp.solve(jaxvrp.read(file), method="exact", vehicles=2) for file in files)
    assert odd.points.tolist() == clean.points.tolist() == [[20, 20], [30, 10]]
    assert sorted(odd[0].routes[0].stops) == ["1", "2"]


@pytest.mark.parametrize(
    ("stop", "flags", "cost", "said"),
    [
        ("1 1", [], "2", "nearest"),
        ("1 1", ["--rounding", "none"], "2.828", "unrounded"),
        ("2.5 0", ["--rounding", "nearest"], "6", "nearest"),
        ("2.5 0", [], "5", "unrounded"),
        ("1 1", ["--rounding", "dimacs"], "2.800", "one decimal"),
    ],
)
def test_rounding_is_applied_and_named(cli, write, stop, flags, cost, said):
    file = write(
        "a.vrp", f"DIMENSION : 2\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 {stop}\n"
    )
    _, out, _ = cli("check", file, write("a.sol", "Route #1: 1\n"), *flags)
    assert f"cost {cost}," in out
    assert said in out


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("LOWER_ROW", "1 2\n4 3 5\n6"),
        ("UPPER_ROW", "1\n2 3 4 5 6"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4\n0 3 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("FULL_MATRIX", "99 1 2 3 1 99 4 5 2 4 99 6 3 5 6 99"),
    ],
)
def test_every_matrix_layout_however_it_is_wrapped(write, layout, weights):
    text = (
        "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: "
        f"{layout}\nEDGE_WEIGHT_SECTION\n{weights}"
    )
    assert distances(jaxvrp.read(write("a.vrp", text))).tolist() == [
        [0, 1, 2, 3],
        [1, 0, 4, 5],
        [2, 4, 0, 6],
        [3, 5, 6, 0],
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("DIMENSION : 3", "DIMENSION : 7", "DIMENSION 7, but 3 rows"),
        ("DIMENSION : 3", "DIMENSION : 9000000000", "limit"),
        ("2 3 4", "2 nan 4", "line 8"),
        ("3 6 8", "2 6 8", "repeats id 2"),
        ("3 5\n", "3 -5\n", "0 or more"),
        ("EOF", "BACKHAUL_SECTION\n2\nEOF", "BACKHAUL_SECTION"),
        ("TYPE : CVRP", "TYPE : PDPTW", "PDPTW"),
        ("EUC_2D", "XRAY1", "XRAY1"),
        ("CAPACITY : 9", "CAPACITY : 4", "'3'.*demand of 5"),
        ("CAPACITY : 9", "CAPACITY : 9\nDISTANCE : 15", "'3'.*alone takes 20"),
        ("CAPACITY : 9", "CAPACITY : 5\nVEHICLES : 1", "fleet is too small"),
        (CLEAN, "", "empty"),
    ],
)
def test_a_bad_file_gets_one_sentence(cli, write, old, new, message):
    status, out, err = cli("solve", write("bad.vrp", CLEAN.replace(old, new)))
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert re.search(message, err)


def public_files(shared, pattern):
    """Of the kinds of problem that jaxvrp models."""
    folders = "a carp cmt convrp e formats large mggdb nearp x"
    return [file for name in folders.split() for file in (shared / "data" / name).rglob(pattern)]


def test_every_public_solution_has_its_stated_cost(shared):
    solutions = public_files(shared, "*.sol")
    assert len(solutions) > 40
    for solution in solutions:
        file = next(
            f for suffix in (".vrp", ".txt") if (f := solution.with_suffix(suffix)).exists()
        )
        rounding = {"F-n72-k4": "nearest", "CMT6": "none"}.get(
            file.stem, "dimacs" if file.suffix == ".txt" else "auto"
        )
        goal = Objectives().goal(jaxvrp.read(file, rounding=rounding))
        plan = Plan(goal, read_plans(solution, goal)[0])
        stated = float(re.search(r"cost:?\s+(\S+)", solution.read_text(), re.I)[1])
        assert (file.name, plan.cost, plan.faults) == (
            file.name,
            pytest.approx(stated, abs=0.01),
            [],
        )


def test_every_public_instance_is_read_or_refused_for_a_known_reason(shared):
    refused = set()
    for file in public_files(shared, "*.*"):
        if file.suffix.lower() not in (".sol", ".md", ".csv") and not file.name.startswith(
            "README"
        ):
            try:
                jaxvrp.read(file)
            except jaxvrp.InputError:
                refused.add(file.name)
    assert refused == {"DepotNotOne.txt", "NoColonSpecification.txt", "E-n33-k4.vrp"}


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("tsplib/burma14.tsp", 3323), ("tsplib/gr17.tsp", 2085), ("vrplib/E-n13-k4.vrp", 247)],
)
def test_published_optima(shared, name, optimum):
    assert (
        jaxvrp.solve(jaxvrp.read(shared / "data/formats" / name), iterations=2)[0].cost == optimum
    )

import datetime
import zipfile

import numpy as np
import pandas as pd
import pytest
import twins
from twins import workbook

import jaxvrp
from jaxvrp.formats.results.stored import fingerprint

CLEAN = "name,lat,lon,demand\nDepot,50.06,19.94,0\nŁódź,51.76,19.46,2.5\nGdańsk,54.35,18.65,4\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
WESTERN = CLEAN.replace("Łódź", "Besançon").replace("Gdańsk", "Orléans-Crèvecœur")


SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "central european": SEMICOLONS.encode("cp1250"),
    "sep line": "sep=;\r\n" + SEMICOLONS.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "headers": CLEAN.replace("name,lat,lon,demand", " NAME , Latitude,LONG ,Demand (kg)"),
    "title and gaps": "Stops, Monday\n\n" + CLEAN.replace("\n", "\n,,,\n"),
    "swapped": "".join("{2},{3},{1},{0}\n".format(*row.split(",")) for row in CLEAN.split()),
    "xlsx": workbook([["Monday"], [], *(line.split(",") for line in CLEAN.split())]),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_equals_the_clean_one(write, form):
    assert fingerprint(jaxvrp.read(write("a.csv", SAVED[form]))) == fingerprint(
        jaxvrp.read(write("b.csv", CLEAN))
    )


def test_a_western_code_page_and_a_data_frame(write):
    clean = write("a.csv", WESTERN)
    others = [
        write("b.csv", WESTERN.encode("cp1252")),
        pd.read_csv(clean),
        pd.read_csv(clean, index_col="name"),
    ]
    assert {fingerprint(jaxvrp.read(source)) for source in others} == {
        fingerprint(jaxvrp.read(clean))
    }


def test_decimal_commas(write):
    assert jaxvrp.read(write("a.csv", "id;lat;lon\nd;44;4\na;44,567;4,8\n")).travel.points[
        1
    ].tolist() == [4.8, 44.567]


def test_a_quoted_semicolon_does_not_change_the_separator(write):
    assert jaxvrp.read(
        write("a.csv", 'id,x,y\n"a;b;c;d",0,0\n"e;f;g;h",1,1\n')
    ).tasks.ids.tolist() == ["e;f;g;h"]


def test_degrees_give_geodesic_kilometres_and_speed_gives_minutes():
    travel = jaxvrp.read({"lat": [0, 0], "lon": [0, 1]}, speed=30).travel
    ends = np.array([0]), np.array([1])
    assert (travel.distance(*ends)[0], travel.time(*ends)[0]) == pytest.approx(
        (111.3195, 222.639), abs=1e-3
    )


@pytest.mark.parametrize(
    ("marks", "options", "note"),
    [
        (["", "yes", ""], {"depot": "c"}, "b (marked)"),
        ([""] * 3, {"depot": "c"}, "c (--depot)"),
        ([""] * 3, {}, "a (the first row)"),
    ],
)
def test_the_depot_is_the_marked_row_else_the_named_one_else_the_first(marks, options, note):
    instance = jaxvrp.read({"id": "abc", "x": [0, 1, 2], "y": [0, 0, 0], "depot": marks}, **options)
    assert f"Depot: {note}" in instance.notes
    assert note[0] not in instance.tasks.ids


def test_matrices_and_demands_are_matched_by_id(write):
    matrix = write("m.csv", ",b,z,d,a\na,4,9,3,0\nd,2,9,0,1\nz,9,0,9,9\nb,0,9,5,6\n")
    demands = write("q.csv", "Shop,Monday crates\nb,7\n")
    instance = jaxvrp.read(
        {"Shop": "dab"} | {"note": "xxx"}, matrix=matrix, demands=demands, columns={"id": "Shop"}
    )
    assert instance.travel.distances.tolist() == [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
    assert (instance.tasks.ids.tolist(), instance.tasks.demand.tolist()) == (["b"], [7])
    with pytest.raises(jaxvrp.InputError, match="row 2, column 'id'.*'q' is missing"):
        jaxvrp.read({"id": "dq"}, matrix=matrix)


@pytest.mark.parametrize(
    ("typed", "minutes"),
    [
        ("8:30", 510),
        ("08:30:00", 510),
        ("2:15 PM", 855),
        ("12:05 am", 5),
        (datetime.time(8, 30), 510),
        (90, 90),
    ],
)
def test_times_as_people_type_them(write, typed, minutes):
    file = write(
        "a.xlsx", workbook([["id", "x", "y", "earliest"], ["d", 0, 0], ["a", 1, 1, typed]])
    )
    assert jaxvrp.read(file).tasks.opens.tolist() == [minutes]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Gdańsk", "Łódź", "row 4, column 'name' repeats"),
        ("51.76", "NaN", "row 3, column 'lat'"),
        ("2.5", "-2", "row 3, column 'demand'.*is -2"),
        ("54.35", "154.35", "row 4, column 'lat'.*is 154.35"),
        ("18.65", "", "row 4, column 'lon'.*is empty"),
        ("2.5", "2,5", "row 3 has more cells"),
        ("lat,lon", "a,b", "no columns for x and y"),
    ],
)
def test_a_bad_cell_is_named_by_row_and_column(write, old, new, message):
    with pytest.raises(jaxvrp.InputError, match=message):
        jaxvrp.read(write("a.csv", CLEAN.replace(old, new)))


def test_an_ambiguous_comma_is_not_guessed(write):
    with pytest.raises(jaxvrp.InputError, match="decimal or thousands"):
        jaxvrp.read(write("a.csv", 'id,x,y,demand\nd,0,0,0\na,1,1,"1,250"\n'))


def test_oversized_files_are_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(10**9)
    with zipfile.ZipFile(
        tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as book:
        book.writestr("xl/sharedStrings.xml", bytes(201 * 10**6))
    for name in ("big.csv", "bomb.xlsx"):
        with pytest.raises(jaxvrp.InputError, match="200 MB"):
            jaxvrp.read(tmp_path / name)


def test_a_fleet_table():
    instance = jaxvrp.read(
        twins.EXAMPLES / "repairs.csv", fleet=twins.EXAMPLES / "repair-fleet.csv"
    )
    fleet = instance.fleet
    assert (fleet.start.tolist(), fleet.end.tolist()) == ([0, 0, 1, 0], [0, -1, 1, 0])
    assert (fleet.closes - fleet.opens).tolist() == [540, 540, 540, 270]
    assert "North home" not in instance.tasks.ids


WEEK = {
    "id": ["d", "near", "far"],
    "x": [0, 5, 40],
    "y": [0, 0, 0],
    "Mon": [0, 1, 1],
    "Tue": [0, "", 1],
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Tue": [0, "x", 1]}, "column 'Tue'.*'near'"),
        ({"AM/PM": ["", "", "PM"], "service": [0, 0, 15]}, "'far'.*half of the day"),
    ],
)
def test_a_weeks_errors_name_the_customer(change, message):
    with pytest.raises(jaxvrp.InputError, match=message):
        jaxvrp.solve(jaxvrp.read(WEEK | change, shift=100), method="exact")


def test_convrp_days_that_do_not_match_name_the_customer(write):
    text = (
        "DIMENSION: 2\nNUM_DAYS: 2\nNODE_COORD_SECTION\n7 1 1\nDEMAND_SECTION\n7 "
        "1\nSVC_TIME_SECTION\n7 1 1\nDEPOT_SECTION\n0 0\n"
    )
    with pytest.raises(jaxvrp.InputError, match="customer 7 has 1 days"):
        jaxvrp.read(write("a.vrp", text))


@pytest.mark.parametrize(
    ("link", "message"),
    [("c,a,1,yes,1", "'A2'.*cannot be reached"), ("a,c,1,yes,1", "'A2'.*cannot get back")],
)
def test_a_street_that_is_cut_off_is_named(write, link, message):
    with pytest.raises(jaxvrp.InputError, match=message):
        jaxvrp.read(write("a.csv", f"from,to,length,one-way,demand\na,b,1,,1\n{link}\n"))


REAL = {
    "auckland": (
        "FoodstuffLocations.csv",
        {
            "matrix": "FoodstuffDistances.csv",
            "durations": "FoodstuffTravelTimes.csv",
            "demands": "all.csv",
        },
        12,
    ),
    "poland": ("orders.csv", {"matrix": "distance_matrix.csv"}, 1000),
    "taipei": (
        "store_metadata.csv",
        {"matrix": "distance_matrix.csv", "demands": "monday_demand.csv"},
        200,
    ),
}


@pytest.mark.parametrize("name", REAL)
def test_real_files_solve_unedited(shared, name):
    folder, (stops, others, capacity) = shared / "data/formats/real" / name, REAL[name]
    instance = jaxvrp.read(
        folder / stops, capacity=capacity, **{k: folder / v for k, v in others.items()}
    )
    assert instance.place_ids[instance.fleet.start[0]] in ("Warehouse", "Kraków", "WH")
    assert jaxvrp.solve(instance, iterations=2).knee().faults == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode().replace(b"Depot", b"Dep\xf4t"), "line 2.*UTF-8"),
        (WESTERN.replace("Besançon", "Москва").encode("cp1251", "replace"), "line 3.*UTF-8"),
    ],
)
def test_what_would_be_misread_is_refused(write, content, message):
    with pytest.raises(jaxvrp.InputError, match=message):
        jaxvrp.read(write("a.csv", content))


def test_a_row_of_units_and_a_repeated_header_in_one_sheet(write):
    text = "id,x,y,demand\n,km,km,kg\nDepot,0,0,0\nA,3,4,5\nid,x,y,demand\nB,6,8,7\n"
    assert jaxvrp.read(write("a.csv", text)).tasks.demand.tolist() == [5, 7]

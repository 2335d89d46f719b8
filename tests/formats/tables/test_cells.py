"""Headers, cells and rows: each is used rightly, or the user hears of it."""

import io
import zipfile

import pytest
from twins import workbook

import jaxvrp

ROWS = [["id", "x", "y", "demand"], ["d", 0, 0, 0], ["a", 1, 2, 6], ["b", 3, 1, 3]]
CSV = "".join(",".join(map(str, row)) + "\n" for row in ROWS)


def stops(**columns):
    return {"id": "dab", "x": [0, 1, 3], "y": [0, 2, 1]} | columns


@pytest.mark.parametrize(
    "header",
    ["Demands", "Deliveries", "weight_kg", "WeightKg", "Weight in lbs", "Quantities", "Pallet"],
)
def test_headers_match_in_the_plural_and_with_units(header):
    assert jaxvrp.read(stops(**{header: [0, 6, 3]})).tasks.demand.tolist() == [6, 3]


@pytest.mark.parametrize(
    ("columns", "options", "warning"),
    [
        ({"Skills": ["", "ice", ""]}, {}, "'Skills' looks like a constraint"),
        ({"Wunsch": ["", "8:00", "9:00"]}, {}, "'Wunsch' looks like a constraint"),
        ({"Windows": [0, 12, 4]}, {}, "'Windows' looks like a constraint"),
        ({"demand": [0, 1, 1], "Mon": [0, 1, 0], "Tue": [0, 0, 1]}, {}, "'Mon', 'Tue' looks"),
        ({"weight": [0, 1, 1], "volume": [0, 2, 2]}, {}, "and 'volume' is ignored"),
        ({"window": ["", "8:00-9:00", ""], "due": ["", "", "9:00"]}, {}, "'due' is ignored"),
        ({"demand": [2, 1, 1]}, {}, "'d' is the depot, so its demand is not delivered"),
        ({"demand": [0, 1, 1]}, {"capacity": 900}, "all demands together are only 2"),
        ({"depot": ["yes", "", ""]}, {"depot": "a"}, "--depot a is ignored"),
        ({}, {"sheet": "Monday"}, "--sheet is ignored"),
        ({}, {"durations_unit": "seconds"}, "--durations-unit is ignored"),
    ],
)
def test_what_has_no_effect_gets_a_warning(columns, options, warning):
    [said] = jaxvrp.read(stops(**columns), **options).warnings
    assert warning in said


def test_every_unused_column_of_every_sheet_is_listed(write):
    fleet = write("f.csv", "name,capacity,colour,tolls (per km)\nVan,9,red,2\n")
    demands = write("q.csv", "id,crates,phone\na,1,555\n")
    stops = write("s.csv", "id,x,y,demand,note,\nd,0,0,0,,\na,1,1,5,gate,?\n")
    instance = jaxvrp.read(stops, fleet=fleet, demands=demands)
    assert {
        "Columns not used: demand, note, column 6 (no header)",
        "Fleet columns not used: colour, tolls (per km)",
        "Demand columns not used: phone",
    } <= set(instance.notes)
    assert instance.fleet.fixed_cost.tolist() == [0]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("demand", ["6 kg", "3kg"], [6, 3]),
        ("demand", ["6 pallets", "1 pallet"], [6, 1]),
        ("demand (kg)", ["1,2 t", "500 g"], [1200, 0.5]),
        ("demand", ["１２", "３．５"], [12, 3.5]),
        ("demand", ["1.250", "2,5"], [1250, 2.5]),
        ("demand", ["-", "1.234.567"], [0, 1234567]),
    ],
)
def test_numbers_as_people_type_them(header, cells, expected):
    assert jaxvrp.read(stops(**{header: ["N/A", *cells]})).tasks.demand.tolist() == expected


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["6 kg", "3 m3"], "'3 m3', and other cells are in kg"),
        (["6", "N/A"], "the placeholder 'N/A'"),
        (["6", "#REF!"], "the spreadsheet error #REF!"),
    ],
)
def test_a_cell_without_a_usable_number_is_refused(cells, message):
    with pytest.raises(jaxvrp.InputError, match=message):
        jaxvrp.read(stops(demand=["", *cells]))


def test_capacities_are_converted_to_the_unit_of_the_demands(write):
    fleet = write("f.csv", "name,Payload (t)\nVan,1.2\n")
    assert jaxvrp.read(stops(**{"Weight (kg)": [0, 600, 700]}), fleet=fleet).fleet.capacity == 1200


@pytest.mark.parametrize("other", ["1,3", "1.3", "1.234,5"])
def test_an_unused_column_changes_no_number(other):
    instance = jaxvrp.read(stops(x=["0", "12.125", "3"], gates=["", other, ""]))
    assert instance.travel.points[1, 0] == 12.125


def test_a_typed_number_is_never_parsed_as_text(write):
    rows = [ROWS[0], ROWS[1], ["a", 12.125, 2, 1.125], ["b", "3,5", 1, "2,5"]]
    instance = jaxvrp.read(write("a.xlsx", workbook(rows)))
    assert instance.travel.points[1:, 0].tolist() == [12.125, 3.5]
    assert instance.tasks.demand.tolist() == [1.125, 2.5]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (CSV + "Total,,,9\n", "row 5 is a total"),
        (CSV + "Total,0,0,9\n", "row 5 is a total"),
        (CSV + ",,,9\n", "row 5 is a total"),
        (CSV.replace("b,", "North subtotal,,,6\nb,"), "row 4 is a total"),
        (CSV.replace("b,", "id,x,y,demand\nb,"), "row 4 is a repeated header"),
        (CSV.replace("d,0", ",km,km,[kg]\nd,0"), "row 2 holds the units"),
        (CSV.replace("d,0", ",-,-,-\nd,0"), "row 2 is only dashes"),
        (CSV + "d,0,0,0\n", "row 5 repeats the first row"),
    ],
)
def test_a_row_that_is_no_stop_is_left_out_by_name(write, text, said):
    instance = jaxvrp.read(write("a.csv", text))
    assert (instance.tasks.ids.tolist(), instance.tasks.demand.tolist()) == (["a", "b"], [6, 3])
    assert any(said in remark for remark in instance.notes + instance.warnings)


def test_a_stop_may_be_called_total(write):
    assert jaxvrp.read(write("a.csv", CSV + "Total,5,5,2\n")).tasks.ids[-1] == "Total"


def test_a_row_of_units_counts(write):
    text = "id,x,y,service\n,,,s\nd,0,0,0\na,1,1,90\n"
    assert jaxvrp.read(write("a.csv", text)).tasks.service.tolist() == [1.5]


def test_quotes_may_hold_lines_but_not_rows(write):
    text = 'id,x,y,note\nd,0,0,"Mill Lane 1,\nLeeds"\na,1,1,{}\nb,2,2,\nc,3,3,{}\n'
    assert len(jaxvrp.read(write("a.csv", text.format('12" pipe', '"open'))).tasks) == 3
    assert "look like rows" in jaxvrp.read(write("a.csv", text.format('"Joe', '12"'))).warnings[0]
    with pytest.raises(jaxvrp.InputError, match="row 3 has a quote that never closes"):
        jaxvrp.read(write("a.csv", text.format('"Joe', '12" pipe')))


def test_a_formula_without_a_value_matters_only_in_a_used_column(write):
    rows = [[*ROWS[0], "note"], *([*row, "=1+1"] for row in ROWS[1:])]
    assert jaxvrp.read(write("a.xlsx", workbook(rows))).tasks.demand.tolist() == [6, 3]


@pytest.mark.parametrize("stored", [0, 6])
def test_a_formula_counts_unless_its_value_was_never_computed(write, stored):
    old, new = zipfile.ZipFile(io.BytesIO(workbook([*ROWS[:2], ["a", 1, 2, "=2*3"]]))), io.BytesIO()
    with zipfile.ZipFile(new, "w") as book:
        for name in old.namelist():
            content = old.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            book.writestr(name, content.replace(b"<v/>", b"<v>%d</v>" % stored))
    file = write("a.xlsx", new.getvalue())
    if stored:
        assert jaxvrp.read(file).tasks.demand.tolist() == [6]
    else:
        with pytest.raises(jaxvrp.InputError, match="cell D3 holds a formula"):
            jaxvrp.read(file)


def test_hidden_rows_and_merged_numbers_get_a_warning(write):
    def change(page):
        page.row_dimensions[3].hidden = True
        page.merge_cells("D3:D4")

    instance = jaxvrp.read(write("a.xlsx", workbook(ROWS, change)))
    assert instance.tasks.demand.tolist() == [6, 6]
    assert "D3:D4 takes the whole value" in instance.warnings[0]
    assert "row 3 is hidden" in instance.warnings[1]

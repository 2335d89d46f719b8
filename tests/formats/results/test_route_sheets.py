"""Route sheets open in other programs, and come back through `check`."""

import shutil
from xml.etree import ElementTree

import openpyxl
import pytest
import twins
from rule_twins import line, plan

import jaxvrp


@pytest.mark.parametrize(
    "names",
    [
        [f"Mercedes Sprinter long wheelbase {k}" for k in (1, 2, 3)],
        [f"The long name of van {k} that differs in its very middle" for k in (1, 2, 3)],
        ["🚚" * 20 + end for end in "abc"],
        ["a/b", "a?b", "A:B"],
    ],
)
def test_each_van_has_its_own_sheet_with_a_title_that_fits(tmp_path, names):
    jaxvrp.write_plan(plan(line(fleet={"name": names}), "A", "B", "C"), tmp_path / "r.xlsx")
    pages = openpyxl.load_workbook(tmp_path / "r.xlsx").worksheets[1:]
    assert [page["A2"].value for page in pages] == names
    assert len({page.title.lower() for page in pages}) == 3
    assert all(len(page.title.encode("utf-16-le")) <= 62 for page in pages)
    if names[0].endswith("1"):
        assert [page.title[-2:] for page in pages] == [" 1", " 2", " 3"]


def test_a_character_that_xml_forbids_leaves_a_workbook_that_checks_out(cli, tmp_path):
    file = twins.CASES / "ffff.csv"
    jaxvrp.write_plan(plan(jaxvrp.read(file), ["A\uffff", "B"]), tmp_path / "r.xlsx")
    assert cli("check", file, "r.xlsx")[0] == 0


def test_gpx_has_no_longitude_of_180(tmp_path):
    jaxvrp.write_plan(plan(jaxvrp.read(twins.CASES / "stops-180.csv"), "ABC"), tmp_path / "r.gpx")
    points = ElementTree.parse(tmp_path / "r.gpx").findall(".//{*}rtept")
    assert [float(point.get("lon")) for point in points][:3] == [179.95, -180, -179.97]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json", ".sol"])
def test_odd_names_and_the_fleets_own_places_come_back(cli, write, tmp_path, suffix):
    text = "name,x,y,start\n's-Hertogenbosch,5,5,\n=Ben,,,none\n"
    fleet, stops = write("f.csv", text), twins.CASES / "yard.csv"
    made = plan(jaxvrp.read(stops, fleet=fleet), "A", "CB")
    status, out, _ = cli(
        "check", stops, jaxvrp.write_plan(made, tmp_path / f"r{suffix}"), "--fleet", fleet
    )
    assert status == 0 and f"cost {made.cost:.3f}" in out and "Warning" not in out


def test_a_move_on_a_drivers_sheet_gets_a_warning(cli, tmp_path):
    stops = shutil.copy(twins.CASES / "yard.csv", tmp_path)
    file = jaxvrp.write_plan(plan(jaxvrp.read(stops), "AB", "C"), tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(file)
    book["Route 2"].append([cell.value for cell in book["Route 1"][4]])
    book["Route 1"].delete_rows(4)
    book.save(file)
    status, out, _ = cli("check", stops, file)
    assert status == 0 and "'Route 1', 'Route 2' differs from 'All routes'" in out


def test_a_drivers_sheet_has_times_own_columns_as_text_and_a_page_set_up(firm):
    made = firm.solve().fairest()
    book = openpyxl.load_workbook(jaxvrp.write_plan(made, firm.folder / "r.xlsx"))
    given = {row["id"]: row for row in firm.rows}
    for route in made.routes:
        page = book[f"Route {route.vehicle}"]
        header, *rows = page.values
        by_stop = {row[header.index("stop")]: dict(zip(header, row, strict=True)) for row in rows}
        for visit in route.visits:
            row, own = by_stop[visit.stop], given[visit.stop]
            assert (row["phone"], row["service"]) == (own["phone"], own["service"])
            assert (row["window"] or "").replace(" to ", "-") == own["window"]
            assert row["leaves"] == "{}:{:02}".format(*divmod(round(visit.leaves), 60))
        assert (by_stop[None].get("wait") or 0) == pytest.approx(route.breaks[0].wait, abs=0.01)
        assert page.sheet_properties.pageSetUpPr.fitToPage and page.print_title_rows


def test_check_of_a_folder_shows_what_a_move_by_hand_did(firm, cli):
    made = firm.solve(out=firm.folder / "day").fairest()
    routes = {route.vehicle: list(route.stops) for route in made.routes}
    routes["Ben"].append(moved := routes["Ada"].pop())
    rows = [{"route": name, "stop": stop} for name, stops in routes.items() for stop in stops]
    _, out, _ = cli("check", "day", file := firm.written(rows, "plan.csv"))
    cost = jaxvrp.check(firm.read(), file).cost
    assert f"{moved!r} moved from Ada to Ben" in out and f"cost {made.cost:.2f} > {cost:.2f}" in out

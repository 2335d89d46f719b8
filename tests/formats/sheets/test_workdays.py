import pytest

import jaxvrp

WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri"]
DATES = [f"2026-03-0{day}" for day in range(4, 9)]  # Wednesday to Sunday


@pytest.fixture
def read(tmp_path):
    def read(cell, days=WEEKDAYS):
        (tmp_path / "team.csv").write_text(f'name,days\nAnn,"{cell}"\nBo,\n', "utf-8")
        stops = {"id": ["depot", "a"], "x": [0, 1], "y": [0, 1]} | {day: [0, 1] for day in days}
        return jaxvrp.read(stops, fleet=tmp_path / "team.csv")

    return read


@pytest.mark.parametrize(
    ("cell", "days", "expected"),
    [
        ("", WEEKDAYS, "12345"),
        ("all", WEEKDAYS, "12345"),
        ("Mon-Wed", WEEKDAYS, "123"),
        ("Mon; Thu", WEEKDAYS, "14"),
        ("monday – Tuesday, FRI", WEEKDAYS, "125"),
        ("Tues and Thurs", WEEKDAYS, "24"),
        ("Mo/We Fr", WEEKDAYS, "135"),
        ("Thu to Mon", WEEKDAYS, "145"),
        ("Wed-Sat", WEEKDAYS, "345"),
        ("1; 3-4", WEEKDAYS, "134"),
        ("Mon-Wed", ["Tue", "Thu", "Wed"], "13"),
        ("day 2 - day 3", ["day 1", "day 2", "day 3"], "23"),
        ("Tue", ["day 1", "day 2", "day 3"], "2"),
        ("weekend", DATES, "45"),
        ("2026-03-05 to 2026-03-06", DATES, "23"),
        ("5.3.2026", ["4.3.2026", "5.3.2026"], "2"),
    ],
)
def test_the_ways_to_write_a_drivers_days(read, cell, days, expected):
    works = read(cell, days).workdays
    assert "".join(str(day + 1) for day in works[0].nonzero()[0]) == expected
    assert works[1].all()


@pytest.mark.parametrize("cell", ["Mon-Xyz", "T", "0", "2-9", "3-1", "Mon-", "Mon-Tue-Wed", "?"])
def test_unclear_days_name_their_row(read, cell):
    with pytest.raises(jaxvrp.InputError, match="row 2.*write days such as Mon-Wed"):
        read(cell)


def test_a_driver_with_no_day_in_this_week_is_left_out_with_a_warning(read):
    with pytest.warns(jaxvrp.InputWarning, match="row 2.*left out"):
        assert read("Sat").vehicle_names.tolist() == ["Bo"]


def test_days_on_a_single_day_are_not_ignored_in_silence(read):
    with pytest.warns(jaxvrp.InputWarning, match="'days' is ignored"):
        read("Mon", ["demand"])

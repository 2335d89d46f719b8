"""Times, spans and dates as people write them."""

import datetime

import numpy as np
import pandas as pd
import pytest
from twins import workbook

import jaxvrp


def stops(**columns):
    count = len(next(iter(columns.values())))
    return {"id": "dabcefg"[:count], "x": range(count), "y": [0] * count} | columns


def hours(instance):
    return np.column_stack([instance.tasks.opens, instance.tasks.closes]).ravel() / 60


@pytest.mark.parametrize(
    ("span", "expected"),
    [
        ("0900-1230", (9, 12.5)),
        ("1-3 PM", (13, 15)),
        ("1:00-3:30 PM", (13, 15.5)),
        ("11-1pm", (11, 13)),
        ("9-12 pm", (9, 12)),
        ("9am-5", (9, 17)),
        ("9am to 11", (9, 11)),
        ("8-12:30", (8, 12.5)),
        ("8.30 - 12 Uhr", (8.5, 12)),
        ("8h30–12h", (8.5, 12)),
        ("8:00-noon", (8, 12)),
        ("before 12:00", (0, 12)),
        ("after 2 PM", (14, np.inf)),
        ("18:00-24:00", (18, 24)),
        ("6:00-0:00", (6, 24)),
        ("23:00-25:30", (23, 25.5)),
        ("10 PM - 2 AM", (22, 26)),
        ("9:00-8:00 +1", (9, 32)),
        ("２２：００〜２３：００", (22, 23)),
        ("2026-03-02 22:00 - 2026-03-03 01:00", (22, 25)),
        ("2026-03-02 08:00-12:00", (8, 12)),
        ("Mon 2 March 2026 22:00 - Mar 3, 2026 1:00 AM", (22, 25)),
        ("N/A", (0, np.inf)),
        ("any time", (0, np.inf)),
    ],
)
def test_a_span_in_one_cell(span, expected):
    assert hours(jaxvrp.read(stops(window=["", span]))).tolist() == list(expected)


@pytest.mark.parametrize(
    ("opens", "closes", "expected"),
    [
        (["0830", "900"], ["1000", "1730"], [8.5, 10, 9, 17.5]),
        (["480", "600"], ["540", "720"], [8, 9, 10, 12]),
        (["02.03.2026 22:00", "03.03.2026 6:00"], ["23:00", "7:00"], [22, 23, 30, 31]),
        (["3/31/2026 10:00 PM", "4/1/2026 6:00 AM"], ["", ""], [22, np.inf, 30, np.inf]),
        (["2026-03-02T08:00:00+01:00", "2026-03-02T08:00:00Z"], ["", ""], [8, np.inf, 9, np.inf]),
        (["", ""], ["2026-03-02", "2026-03-03 12:00"], [0, 24, 0, 36]),
        (pd.to_datetime(["08:00", "09:00"], format="%H:%M"), ["", ""], [8, np.inf, 9, np.inf]),
    ],
)
def test_opening_and_closing_times(opens, closes, expected):
    assert hours(jaxvrp.read(stops(opens=["", *opens], closes=["", *closes]))).tolist() == expected


@pytest.mark.parametrize(
    ("value", "shown", "expected"),
    [
        (900, "0000", 9),
        (900, "General", 15),
        (25 / 24, "h:mm", 25),
        (datetime.timedelta(hours=50), "[h]:mm", 50),
        (datetime.datetime(2026, 3, 2, 8, 30), "yyyy-mm-dd hh:mm", 8.5),
    ],
)
def test_typed_times_of_a_workbook(write, value, shown, expected):
    def formatted(page):
        page["D3"].number_format = shown

    file = write(
        "a.xlsx", workbook([["id", "x", "y", "opens"], ["d", 0, 0], ["a", 1, 1, value]], formatted)
    )
    assert hours(jaxvrp.read(file))[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("header", "cell", "minutes"),
    [
        ("service", "15 min", 15),
        ("service", "1 h 30 min", 90),
        ("service", "1,5 h", 90),
        ("service", "90s", 1.5),
        ("service", "PT15M", 15),
        ("service", "-", 0),
        ("Service mins", "15", 15),
        ("service_time_sec", "90", 1.5),
        ("Service [hrs]", "0.5", 30),
        ("Service (h)", "20 min", 20),
    ],
)
def test_durations(header, cell, minutes):
    assert jaxvrp.read(stops(**{header: ["", cell]})).tasks.service.tolist() == [minutes]


def test_a_night_shift_puts_the_early_hours_behind_midnight(write):
    columns = stops(window=["", "23:00-23:30", "1:00-2:00"])
    instance = jaxvrp.read(columns, fleet=write("f.csv", "name,shift\nOwl,22:00-6:00\n"))
    assert (instance.fleet.opens[0], instance.fleet.closes[0]) == (22 * 60, 30 * 60)
    assert hours(instance).tolist() == [23, 23.5, 25, 26]
    assert "'b' is served in the early hours" in jaxvrp.read(columns).warnings[0]


@pytest.mark.parametrize(
    ("depot", "span", "expected"),
    [
        ("22:00-6:00", "before 2:00", [0, 26]),
        ("22:00-6:00", "after 2:00", [26, np.inf]),
        ("22:00-6:00", "after 0:00", [0, np.inf]),
        ("8:00-24:00", "after 0:00", [0, np.inf]),
        ("8:00-18:00", "before 7:00", [0, 7]),
    ],
)
def test_an_open_ended_window_moves_only_under_a_night_shift(depot, span, expected):
    assert hours(jaxvrp.read(stops(window=[depot, span]))).tolist() == expected


def test_a_morning_shift_meets_the_end_of_a_night_window():
    assert hours(jaxvrp.read(stops(window=["4:00-12:00", "22:00-6:00"]))).tolist() == [0, 6]


def test_a_fleet_shares_the_calendar_of_its_stops(write):
    fleet = write("f.csv", "name,shift start\nOwl,2026-03-01 23:00\n")
    instance = jaxvrp.read(stops(opens=["", "2026-03-02 01:00"]), fleet=fleet)
    assert (instance.fleet.opens[0], instance.tasks.opens[0]) == (23 * 60, 25 * 60)


@pytest.mark.parametrize("span", ["8-12", "8.30-12.00", "900-1700", "46093.25-46093.75"])
def test_plain_numbers_that_look_like_a_clock_stay_minutes_with_a_warning(span):
    instance = jaxvrp.read(stops(window=["", span]))
    assert instance.tasks.opens[0] == float(span.split("-")[0])
    assert "are read as minutes" in instance.warnings[0]


@pytest.mark.parametrize(
    ("span", "message"),
    [
        ("12:00-8:00", "before the opening time"),
        ("8:00-12:00-16:00", "write one span"),
        ("8:75-9:00", "no time of day"),
        ("2026-02-30 8:00-9:00", "no date"),
    ],
)
def test_a_wrong_span_is_refused(span, message):
    with pytest.raises(jaxvrp.InputError, match=message):
        jaxvrp.read(stops(window=["", span]))

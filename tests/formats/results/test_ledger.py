"""The ledger of days worked."""

import shutil

import pytest
import twins
from dispatch_twins import records
from rule_twins import line, plan

import jaxvrp

FLEET = {"name": ["Ann", "Bo", "007"], "shift": [400, 200, 400]}
HEAD = "day,driver,workload,amount,unit,full,format\n"


def carried(ledger, **options):
    goal = plan(line(fleet=FLEET), "A", "B", "C", ledger=str(ledger), **options)._goal
    return goal.carried.tolist()


def test_a_day_is_recorded_once_and_counts_on_other_days(tmp_path):
    file, instance = tmp_path / "ledger.csv", line(fleet=FLEET)
    for day, routes in (("Mon", "CBA"), ("2027-03-02", "BCA"), ("mon", "ABC")):
        jaxvrp.record_day(plan(instance, *routes), file, day)
    assert len(records(file)) == 6
    assert carried(file) == [60, 100, 80] and carried(file, day="2027-03-02") == [20, 40, 60]


def test_a_day_off_counts_as_that_days_mean(write):
    rows = "Mon,Ann,distance,10,,400,1\nMon,Bo,distance,30,,200,1\nMon,Cy,distance,50,,100,1\n"
    assert carried(write("l.csv", HEAD + rows)) == [10, 30, 30]


def test_relative_days_add_up_as_shares(write):
    rows = "Mon,Ann,work,100,min,400,1\nTue,Ann,work,100,min,200,1\nTue,Bo,work,50,min,200,1\n"
    shares = carried(write("l.csv", HEAD + rows), workload="work", relative=True)
    assert shares == pytest.approx([0.75, 0.5, 0.625])


def test_it_survives_a_spreadsheet_and_keeps_the_users_columns(write):
    text = (
        "format;Note;Driver;Day;Workload;Amount;Unit;Full\r\n"
        "1;café;7;02.03.2027;distance;12,5;;400\r\n1;;Ann;02.03.2027;distance;7,5;;400\r\n;;;;;;;\r\n"
    )
    file = write("l.csv", text.encode("cp1252"))
    assert carried(file) == [7.5, 10, 12.5]
    jaxvrp.record_day(plan(line(fleet=FLEET), "A", "B", "C"), file, "=Tue")
    assert carried(file) == [27.5, 50, 72.5] and records(file)[0]["Note"] == "café"
    assert records(file)[-1]["day"] == "'=Tue" and carried(file, day="=Tue") == [7.5, 10, 12.5]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD + "Mon,Ann,distance,1,,,1\nMon,Bo,work,9,min,,1\n", "row 3 records work in min"),
        (HEAD + "Mon,Ann,distance,1,km,,1\n", "row 2 records distance in km"),
        (HEAD + "Mon,Ann,distance,1,,,1\nMon,ann,distance,2,,,1\n", "row 3 repeats"),
        (HEAD + "Mon,Ann,distance,-1,,,1\n", "row 2"),
        (HEAD + "Mon,Ann,distance,1,,,2\n", "has format 2"),
        (HEAD + "Mon,Ann,distance,1,,,1\nMon,Bo,distance,1,,,1\nTotal,,,2,,,2\n", "row 4"),
        ("Our week\n" + HEAD + "Mon,Ann,distance,1,,,1\n", "would lose them"),
        ("id,x,y\nA,1,2\n", "is no ledger"),
    ],
)
def test_a_wrong_ledger_is_refused_and_left_as_it_is(write, text, words):
    file = write("l.csv", text)
    with pytest.raises(jaxvrp.InputError, match=words):
        jaxvrp.record_day(plan(line(fleet=FLEET), "A", "B", "C"), file, "Tue")
    assert file.read_text() == text


def test_tuesday_makes_up_for_monday(firm, cli):
    def solved(day, *flags):
        words = ["--ledger", "week.csv", "--day", day]
        assert (
            cli("solve", firm.stops, *firm.flags, *words, "--iterations", 4, "--out", day)[0] == 0
        )
        status, out, _ = cli("pick", day, *words, *flags)
        assert status == 0 and f"Recorded as '{day}'" in out
        return [float(row["amount"]) for row in records(firm.folder / "week.csv")[-6:]]

    monday, tuesday = solved("Mon", "--plan", 1), solved("Tue", "--max-extra-cost", "1%")
    totals = list(map(sum, zip(monday, tuesday, strict=True)))
    assert max(totals) - min(totals) < 0.6 * (max(monday) - min(monday))


def test_the_sample_of_format_1_opens(tmp_path):
    file = shutil.copy(twins.ROOT / "tests/samples/ledger-1.csv", tmp_path)
    assert carried(file) == [60, 100, 80]

import numpy as np
import pytest
import rule_twins
import twins
from dispatch_twins import records
from week_twins import team_week

import jaxvrp
from jaxvrp.model.routes import completed
from jaxvrp.model.week_views import customer_weeks, driver_weeks


@pytest.fixture
def opened(browser, tmp_path):
    page, troubles = browser.new_page(viewport={"width": 375, "height": 700}), []
    page.on("pageerror", troubles.append)
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "blob:")) or troubles.append(request.url),
    )

    def opened(front):
        jaxvrp.save(front, tmp_path)
        page.goto((tmp_path / "report.html").as_uri())
        assert page.locator("html").bounding_box()["width"] == page.evaluate(
            "document.documentElement.scrollWidth"
        )
        assert page.locator(".scroll").evaluate_all(
            "boxes => boxes.every(box => box.scrollWidth <= box.clientWidth + 1)"
        )
        return page

    yield opened
    assert troubles == []


def test_a_plan_is_chosen_by_keyboard_and_downloaded(opened, cli, write):
    names = ["d", "=1+1", "</script><img src=x>", *"uvwxyz"]
    x, y = twins.stops(8, 1).travel.points.T
    stops = write(
        "s.csv", "id,x,y\n" + "".join(f"{n},{a},{b}\n" for n, a, b in zip(names, x, y, strict=True))
    )
    front = jaxvrp.solve(jaxvrp.read(stops), method="exact", vehicles=3)
    page = opened(front)
    assert f"Plan {front.knee().number} of {len(front)}, the knee" in page.inner_text("#chosen")
    assert page.inner_text("#steps").startswith("Plan\tExtra distance\tGap between drivers")
    page.press("#slider", "End")
    assert page.inner_text("#chosen h2") == f"Plan {len(front)} of {len(front)}"
    assert page.locator("#chosen .bar").count() == len(front[-1].routes)
    page.press("#details summary", "Enter")
    page.get_by_text(names[2]).wait_for()
    with page.expect_download() as download:
        page.press("#download", "Enter")
    status, out, _ = cli("check", stops, download.value.path())
    assert status == 0
    assert f"cost {front[-1].cost:.2f}" in out


def test_a_click_on_the_chart_chooses_the_nearest_plan(opened):
    page = opened(jaxvrp.solve(twins.stops(9, 1), method="exact", vehicles=3))
    page.click("#front", position={"x": 60, "y": 25})
    assert page.inner_text("#chosen h2").startswith("Plan 1 of")


@pytest.mark.parametrize(
    ("third", "words"), [("vehicles", "number of vehicles"), ("range:load", "(in load)")]
)
def test_a_third_objective_has_its_figure_and_its_colours(opened, third, words):
    front = jaxvrp.solve(twins.stops(7, 1, capacity=20), vehicles=4, third=third, iterations=3)
    page = opened(front)
    assert all(words in page.inner_text(part).lower() for part in ("#legend", "#steps"))
    assert page.locator("#legend span").count() == 1 + min(len(set(front.points[:, 2])), 6)
    shown = [float(text.split()[0]) for text in page.locator("#chosen dd").all_inner_texts()]
    assert shown[:3] == pytest.approx(front.knee().objectives, rel=0.01)


def test_a_network_without_coordinates_is_laid_out(opened):
    page = opened(jaxvrp.solve(twins.streets(8), method="exact", vehicles=2))
    assert "laid out from its distances" in page.inner_text("footer")


def test_a_week_shows_its_days_and_each_customers_times(opened):
    page = opened(jaxvrp.solve(twins.week(4, seed=5), method="exact", vehicles=2))
    page.get_by_role("button", name="Day 2").click()
    assert page.get_by_role("button", name="Day 2").get_attribute("aria-pressed") == "true"
    assert page.locator("#stops tr").count() == 5
    assert "driver" in page.inner_text("#legend")


def test_a_teams_week_shows_its_levels_its_drivers_and_its_worst_served_customers(opened, tmp_path):
    front = jaxvrp.solve(team_week(tmp_path, 4), week_balance="range", iterations=4)
    page, levels = opened(front), sorted(set(front.points[:, 1]))

    def table(name):
        return [row.split("\t") for row in page.locator(f"#{name} tr").all_inner_texts()]

    assert [row[0].split()[0] for row in table("levels")[1:]] == [f"{n:g}" for n in levels]
    page.locator("#levels button").last.click()
    plan = front.fairest()
    assert page.inner_text("#chosen h2").startswith(f"Plan {plan.number} of")
    header, *drivers = table("drivers")
    assert header == ["Driver", "Total", "As a full week", "Mon", "Tue", "Wed"]
    scaled = {week.name: week.scaled for week in driver_weeks(plan)}
    assert {row[0]: float(row[2]) for row in drivers} == pytest.approx(scaled, rel=0.01)
    assert next(row for row in drivers if row[0] == "Bo")[4] == "off"
    counts = [week.driver_count for week in customer_weeks(plan)]
    assert [int(row[2]) for row in table("stops")[1:]] == counts == sorted(counts, reverse=True)


def test_warnings_and_dates_are_shown(opened):
    page = opened(jaxvrp.load(twins.ROOT / "tests/samples/format-2"))
    assert "'skills' looks like a constraint" in page.inner_text("#warnings")
    page.get_by_text("2026-03-02 2").first.wait_for()


def test_a_long_list_of_stops_is_shown_whole_on_request(opened):
    page = opened(jaxvrp.solve(twins.stops(1100), iterations=1))
    page.click("#details summary")
    page.wait_for_selector("#stops td")
    assert page.locator("#stops tr").count() == 1 + 1000
    page.click("text=Show all 1,100 rows")
    assert page.locator("#stops tr").count() == 1 + 1100
    assert page.locator("#more").is_hidden()


def test_breaks_loads_and_unserved_stops_are_shown_and_downloaded(opened):
    fleet = {"name": ["Ann", "Bo"], "break": [30, ""], "break window": ["9:00-10:00", ""]}
    columns = {"pickup": [4, 0, 0], "prize": [9, 9, 3], "window": ["9:00-9:00", "", ""]}
    instance = rule_twins.line(fleet=fleet, **columns)
    goal, served = rule_twins.plan(instance, "AB")._goal, rule_twins.plan(instance, "AB")._array
    plans = np.array([completed(served, 3), completed(served[:, :0], 3)])
    points = goal.evaluate(plans).points
    page = opened(jaxvrp.Front(goal, plans[::-1], points[::-1] + [[0, 1, 0], [0, 0, 0]]))
    assert "leaves out 3 of 3 stops" in page.inner_text("#left-out")
    page.press("#slider", "End")
    assert "Would add 20 to the cost, and its prize is 3" in page.inner_text("#unserved")
    assert "Break of 30\xa0min\t9:00" in page.inner_text("#stops")
    assert "Load on board" in page.inner_text("#stops")
    with page.expect_download() as download:
        page.click("#download")
    assert '"unserved","","C"' in download.value.path().read_text()


def test_a_route_with_an_open_start_is_drawn_from_its_first_stop(opened):
    instance = rule_twins.line(fleet={"start": ["none"], "end": ["Depot"]})
    front = jaxvrp.solve(instance, iterations=1)
    assert opened(front).evaluate("data.fleet.start") == [-1]
    assert jaxvrp.plot(front[0]).axes[0].lines[0].get_xdata().tolist() == [30, 20, 10, 0]


def test_a_drivers_day_agrees_with_the_sheet_and_prints_with_the_ledger(opened, firm):
    jaxvrp.record_day(firm.solve().fairest(), ledger := firm.folder / "ledger.csv", "Mon")
    front = firm.solve(ledger=ledger)
    page, plan = opened(front), front.knee()
    sheet = records(jaxvrp.write_plan(plan, firm.folder / "sheet.csv"))
    rows = [row.split("\t") for row in page.locator("#stops tr").all_inner_texts()]
    times = {row["stop"]: (row["arrival"], row["leaves"]) for row in sheet if row["service"]}
    assert {row[2]: (row[3], row[5]) for row in rows if row[1].isdigit()} == times
    assert page.locator("#day-card .day").count() == len(plan.routes)
    page.get_by_role("button", name=plan.routes[0].vehicle).first.click()
    assert page.locator("#day-card .day .service").count() == len(plan.routes[0].stops)
    page.emulate_media(media="print")
    text = page.inner_text("#handouts")
    assert f"{plan.routes[0].vehicle}: why today's plan is fair" in text and "in 1 day" in text


def test_fairness_by_waiting_is_pointed_out(opened):
    windows = ["0:10-0:10", "3:00-3:00", ""]
    instance = rule_twins.line(fleet={"name": ["Ann", "Bo"]}, window=windows, service=[0, 0, 140])
    plan = rule_twins.plan(instance, "AB", "C", workload="duration")
    page = opened(jaxvrp.Front(plan._goal, plan._array[None], plan._evaluation.points))
    assert "--workload work" in page.inner_text("#waiting")


def test_reloads_lateness_and_overtime_are_shown(opened):
    front = jaxvrp.load(twins.ROOT / "tests/samples/format-8")
    page, routes = opened(front), front.knee().routes
    reloads, late = (sum(len(getattr(r, name)) for r in routes) for name in ("reloads", "late"))
    assert reloads and late
    assert page.locator("#day-card .day .reload").count() == reloads
    assert page.locator("#day-card .day .late").count() == late
    assert "Trips\tOvertime\tLate" in page.inner_text("#day-card")
    assert page.inner_text("#details").count("Depot (reload)") == reloads

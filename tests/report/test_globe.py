"""The map of a plan by road, in a browser, with tiles from a local server."""

import io
from dataclasses import replace

import numpy as np
import pytest
import twins
from matplotlib.image import imsave
from road_twins import local_server

import jaxvrp
from jaxvrp.report import globe

MAP = "atlas.get(find('#chosen .map'))"
LINES = f"{MAP}.drawn.getLayers().filter((layer) => layer.getLatLngs)"


@pytest.fixture
def opened(browser, tmp_path):
    imsave(tile := io.BytesIO(), np.zeros((1, 1)), format="png")
    page, troubles, asked = browser.new_page(has_touch=True), [], []
    page.on("pageerror", troubles.append)
    page.on("request", lambda request: request.url.startswith("http") and asked.append(request.url))
    with local_server(lambda handler: handler.reply(200, tile.getvalue())) as (url, served):

        def opened(front=None):
            front = front or jaxvrp.load(twins.ROOT / "tests/samples/format-5-roads")
            jaxvrp.save(replace(front, info={"tiles": url + "/{z}/{x}/{y}.png"}), tmp_path)
            page.goto((tmp_path / "report.html").as_uri())
            page.locator("#chosen .map").scroll_into_view_if_needed()
            return page, asked, served

        yield opened
    assert troubles == [] and all(each.startswith(url) for each in asked)


def test_routes_follow_the_roads_and_tiles_come_only_on_request(opened):
    page, asked, served = opened()
    assert (
        max(page.evaluate(f"{LINES}.flatMap((l) => l.getLatLngs().map((leg) => leg.length))")) > 5
    )
    assert "OpenStreetMap" in page.inner_text("#chosen .map") and not page.inner_text(
        "#chosen .straight"
    )
    page.press("#slider", "End")
    assert asked == []
    page.click("text=Show map")
    page.wait_for_selector("#chosen .leaflet-tile-loaded")
    assert served and page.is_hidden("#no-tiles")


def test_paths_past_the_room_are_straight_and_the_page_says_so(opened, monkeypatch):
    front = jaxvrp.load(twins.ROOT / "tests/samples/format-5-roads")
    cheapest = sum(
        len(front._goal.instance.paths.known[leg]) for leg in globe.legs_by_plan(front)[0]
    )
    monkeypatch.setattr(globe, "_MOST_POINTS", cheapest)
    page, *_ = opened(front)
    page.press("#slider", "End")
    assert "straight lines" in page.inner_text("#chosen") and "straight" not in page.inner_text(
        "#cheapest"
    )


def test_mouse_touch_and_keyboard_pan_and_zoom(opened):
    page, *_ = opened()
    box, session = page.locator("#chosen .map").bounding_box(), page.context.new_cdp_session(page)
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def drag():
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x - 60, y, steps=4)
        page.mouse.up()

    def touch(*frames):
        for at, fingers in enumerate([*frames, ()]):
            kind = "touchEnd" if not fingers else "touchMove" if at else "touchStart"
            points = [{"x": x + shift, "y": y, "id": k} for k, shift in enumerate(fingers)]
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
            page.wait_for_timeout(30)

    pans = [
        drag,
        lambda: touch([0], [-30], [-60]),
        lambda: page.press("#chosen .map", "ArrowRight"),
    ]
    zooms = [lambda: page.mouse.wheel(0, -60), lambda: touch([-20, 20], [-25, 25], [-30, 30])]
    zooms.append(lambda: page.press("#chosen .map", "Equal"))
    for value, actions in (("getCenter().lng", pans), ("getZoom()", zooms)):
        for action in actions:
            before = page.evaluate(f"{MAP}.map.{value}")
            page.evaluate(
                f"window.moved = false; void {MAP}.map.once('moveend', () => (moved = true))"
            )
            action()
            page.wait_for_function(f"() => moved && {MAP}.map.{value} > {before}")


def test_one_driver_is_picked_out_by_mouse_touch_or_keyboard(opened):
    page, *_ = opened()

    def dimmed():
        return sum(o < 0.5 for o in page.evaluate(f"{LINES}.map((line) => line.options.opacity)"))

    routes, button = page.evaluate(f"{LINES}.length"), "#chosen .bars button >> nth=0"
    for action in (page.click, page.tap, lambda where: page.press(where, "Enter")):
        action(button)
        assert dimmed() == routes - 1 > 0 and page.get_attribute(button, "aria-pressed") == "true"
        page.keyboard.press("Escape")
        assert dimmed() == 0
    spot = page.evaluate(f"{MAP}.map.latLngToContainerPoint({LINES}[0].getLatLngs()[1][0])")
    page.click("#chosen .map", position=spot)
    assert dimmed() == routes - 1


def test_a_stops_name_is_text_in_its_tooltip(opened):
    stops = {"id": ["d", "<img src=x>"], "lat": [48, 48.1], "lon": [11, 11]}
    page, *_ = opened(jaxvrp.solve(jaxvrp.read(stops), method="exact"))
    page.hover(
        "#chosen .map", position=page.evaluate(f"{MAP}.map.latLngToContainerPoint([48.1, 11])")
    )
    assert "<img src=x>: stop 1" in page.inner_text("#chosen .leaflet-tooltip")


@pytest.mark.parametrize(
    "tiles", ["https://host/tile.png", "https://a:b@host/{z}/{x}/{y}", "javascript:{z}{x}{y}"]
)
def test_a_wrong_address_for_tiles_is_refused(tiles):
    with pytest.raises(jaxvrp.InputError, match="--tiles is no address"):
        jaxvrp.solve(twins.stops(3), tiles=tiles)


def test_from_a_file_the_default_map_is_not_asked_for(opened, tmp_path):
    page, asked, _ = opened()
    jaxvrp.save(jaxvrp.load(twins.ROOT / "tests/samples/format-5-roads"), tmp_path)
    page.route("http*://**", lambda request: request.abort())
    page.reload()
    page.click("text=Show map")
    assert "jaxvrp view" in page.inner_text("#from-file") and asked == []


def test_a_picked_driver_has_numbered_stops(opened):
    page, *_ = opened()
    page.click("#chosen .bars button >> nth=0")
    numbers = page.locator("#chosen .number").all_inner_texts()
    assert len(numbers) > 1 and numbers == [str(k + 1) for k in range(len(numbers))]

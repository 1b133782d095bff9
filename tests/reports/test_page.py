"""report.html in a real browser: it loads alone, and its map and tables work."""

import math
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely

from tailzone.cases.core.result import read_result
from tailzone.cli import main
from tailzone.models.local_plane import LocalPlane
from tailzone.reports.core.document import Answer, Document, Facts, Figure, Link, Paragraph, ReportTable
from tailzone.reports.core.folder import compose
from tailzone.reports.maps.layers import Label, Layer, Map, Style
from tailzone.reports.page.build import page_text
from tests.conjunction_samples import fields, kvn
from tests.reports.drawing import fallout_with_areas

STORED = Path(__file__).parents[1] / "stored" / "v1"
MARKUP = "</script><!--<script></template><img src=x> & {{7*7}} \"'"
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        pytest.skip("no Chromium is on PATH; install it, or name it in CHROMIUM")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a document or a file. No page may log an error or ask for anything."""
    complaints, pages = [], []

    def open_page(source, width=1100, title="Title", **options):
        path = source if isinstance(source, Path) else tmp_path / f"{len(pages)}.html"
        if path is not source:
            path.write_text(page_text(title, source, {}), encoding="utf-8")
        page = browser.new_page(viewport={"width": width, "height": 1400}, offline=True, **options)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: request.url == path.as_uri() or complaints.append(request.url))
        page.goto(path.as_uri())
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.context.close()
    assert complaints == []


def stored(kind):
    return compose(read_result(STORED / f"{kind}.json"))


def rings_about(origin_deg):
    layers = [
        Layer(f"Risk {km}", shapely.Point(0, 0).buffer(km), Style("red", fill="orange"), role="zone") for km in (20, 10)
    ]
    return Document(
        "", [Figure("map", "", print, map=lambda: Map(layers, layers[0].shape, LocalPlane(*origin_deg)))], []
    )


def position(page):
    found = re.findall(r"([\d.]+)°([NSEW])", page.inner_text(".readout"))
    return [float(angle) * (-1 if side in "SW" else 1) for angle, side in found]


def column(page, number):
    return page.locator(
        f"table >> nth=0 >> :scope > tbody > tr:not(.details) > td:nth-child({number})"
    ).all_inner_texts()


@pytest.mark.parametrize("kind", sorted(path.stem for path in STORED.glob("*.json")))
def test_each_stored_result_has_a_page_that_fits_a_phone(visit, kind):
    document = stored(kind)
    page = visit(document, width=360)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator(".finding").all_inner_texts() == [
        one.text for one in document.blocks if isinstance(one, Answer)
    ]
    assert page.locator("table").count() == sum(isinstance(block, ReportTable) for block in document.blocks)


def test_the_map_zooms_pans_and_switches_layers(visit):
    page = visit(stored("fallout"))
    zone = page.locator("[data-layer^='Risk'] path").first
    first = zone.bounding_box()
    page.get_by_label("Zoom in").click()
    assert zone.bounding_box()["width"] == pytest.approx(2 * first["width"], rel=0.1)
    page.get_by_label("Back to the first view").click()
    page.hover(".sheet > svg")
    sheet, grabbed = page.locator(".sheet > svg").bounding_box(), position(page)
    page.mouse.down()
    page.mouse.move(sheet["x"] + sheet["width"] / 2 + 80, sheet["y"] + sheet["height"] / 2)
    page.mouse.up()
    assert zone.bounding_box()["x"] == pytest.approx(first["x"] + 80, abs=2)
    assert position(page) == pytest.approx(grabbed, abs=1e-3)
    page.mouse.wheel(0, -250)
    wider = "([path, width]) => path.getBoundingClientRect().width > 1.5 * width"
    page.wait_for_function(wider, arg=[zone.element_handle(), first["width"]])
    page.get_by_role("checkbox", name="Risk").first.uncheck()
    assert not zone.is_visible()
    assert page.get_by_role("checkbox", name="Notice polygon").is_checked()


@pytest.mark.parametrize("origin", [(20.7, -52.7), (-89.95, 10), (90, 0), (-17, 179.95)])
def test_positions_agree_with_proj_and_name_the_smallest_zone(visit, origin):
    page, plane = visit(rings_about(origin)), LocalPlane(*origin)
    for point_km, said in (((6, -7.9), "Risk 10"), ((6, -8.1), "Risk 20"), ((900, 400), "Outside every zone")):
        degrees = np.ravel(plane.to_degrees(point_km)).tolist()
        page.get_by_label("Check a place").fill("{:.8f}, {:.8f}".format(*degrees))
        page.keyboard.press("Enter")
        assert page.inner_text(".readout").endswith(said)
        assert position(page) == pytest.approx(degrees, abs=1e-4)
        projected = page.evaluate("([origin, at]) => equalAreaPlane(...origin).toPlane(...at)", [origin, degrees])
        assert math.dist(projected, point_km) < 1e-3


def test_a_protected_area_in_the_tropics_is_named(visit):
    platform = shapely.box(-52.75, 20.75, -52.7, 20.8)
    page = visit(compose(fallout_with_areas((20.72, -52.73), {"Oil platform": platform})))
    for place, named in (("20.775, -52.725", True), ("20.81, -52.725", False)):
        page.get_by_label("Check a place").fill(place)
        page.keyboard.press("Enter")
        assert ("Protected area: Oil platform" in page.inner_text(".readout")) == named


def test_a_launchs_map_has_the_times_of_the_impact_point_at_any_zoom(visit):
    page = visit(stored("launch"))
    times = page.locator(".sheet text").filter(has_text=re.compile(r"^\d+ s$"))
    first = times.all_text_contents()
    page.get_by_label("Zoom in").click()
    assert 2 <= len(first) <= 7 and times.count() >= 2 and times.all_text_contents() != first


def test_positions_are_read_as_notices_print_them(visit):
    page = visit(rings_about((0, -30)))
    for text in ("54-35.00N 038-33.00W", "543500N0383300W", "54°35′N, 38°33′W", "54.583333 -38.55"):
        assert page.evaluate("readPosition", text) == pytest.approx([54 + 35 / 60, -38.55])
    assert [page.evaluate("readPosition", text) for text in ("95, 10", "Paris", "54-75N 38W")] == [None] * 3


def test_the_map_works_by_keyboard_and_by_touch(visit):
    page = visit(rings_about((0, -30)), width=390, has_touch=True)
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowUp")
    north, east = position(page)
    assert north > 0 and east == -30
    for key in ("0", "+", "ArrowUp"):
        page.keyboard.press(key)
    assert position(page)[0] == pytest.approx(north / 2, abs=1e-4)
    page.tap(".sheet > svg", position={"x": 5, "y": 5})
    assert "Outside every zone" in page.inner_text(".readout")


def test_tables_sort_by_value_with_their_details_and_filter(visit):
    misses = ["950 m", "12 km", "–", "1,200 m", *["80 km"] * 12]
    rows = [[f"pair {place}", f"{place}e-{place}", miss] for place, miss in enumerate(misses, 1)]
    table = ReportTable(
        "t", "", ["Pair", "Risk", "Miss"], rows, details=[[Paragraph(f"about {row[0]}")] for row in rows]
    )
    page = visit(Document("", [table], []))
    page.get_by_role("button", name="pair 2").press("Enter")
    page.get_by_role("button", name="Miss").click()
    assert column(page, 3)[:3] == ["950 m", "1,200 m", "12 km"] and column(page, 3)[-1] == "–"
    page.get_by_role("button", name="Risk").press("Space")
    assert column(page, 2) == [row[1] for row in reversed(rows)]
    assert page.locator("tr:has-text('12 km') + tr").inner_text().strip() == "about pair 2"
    page.get_by_role("searchbox").fill("PAIR 1")
    assert page.locator("tbody tr:visible").count() == 8


def test_users_text_stays_text(visit):
    layer = Layer(MARKUP, shapely.Point(0, 0), Style("red"), labels=[Label(MARKUP)])
    chart = Map([layer], shapely.box(-1, -1, 1, 1))
    table = ReportTable(
        MARKUP, MARKUP, [MARKUP], [[MARKUP]], details=[[Facts([("name", MARKUP)]), Link(MARKUP, MARKUP)]]
    )
    blocks = [Answer(MARKUP, notes=[MARKUP]), Figure("map", MARKUP, print, map=lambda: chart), table]
    page = visit(Document(MARKUP, blocks, []), title=MARKUP)
    page.click(".opener")
    for place in ("h1", ".finding", ".notes li", "fieldset label", "th", ".opener", "dd", ".details a"):
        assert page.text_content(place).strip() == MARKUP
    assert page.locator("img").count() == 0


@pytest.mark.parametrize(("kind", "said"), [("conflict", "Closest, as planned"), ("conflict-span", "Riskiest step")])
def test_a_traffics_pairs_open_to_their_details(visit, kind, said):
    page = visit(stored(kind))
    page.locator(".opener").first.click()
    assert said in page.inner_text(".details")


def test_an_inbox_opens_to_its_events_and_their_reports(visit, tmp_path):
    (tmp_path / "inbox").mkdir()
    (tmp_path / "inbox/a #1.cdm").write_text(kvn(fields()))
    (tmp_path / "inbox/broken.cdm").write_text(kvn(fields())[:300])
    assert main(["run", str(tmp_path / "inbox"), "--out", str(tmp_path / "out")]) == 2
    page = visit(tmp_path / "out/report.html")
    assert "broken.cdm" in page.inner_text(".answer")
    page.click(".opener")
    assert "Closest approach" in page.inner_text(".details")
    assert page.locator(".details img").evaluate("image => image.decode().then(() => image.naturalWidth)") > 1000
    assert page.locator(".details a").evaluate("link => link.href") == (tmp_path / "out/a #1/report.html").as_uri()


def test_a_huge_document_gives_a_page_under_5_mb_that_says_what_it_left_out():
    rows = [[f"pair {place}", "1e-6"] for place in range(20_000)]
    table = ReportTable("pairs", "", ["Pair", "Risk"], rows, details=[[Paragraph("word " * 600)]] * len(rows))
    chart = Map([Layer("zone", shapely.Point(0, 0).buffer(1, 100_000), Style("red"))], shapely.box(-1, -1, 1, 1))
    text = page_text("", Document("", [table, Figure("map", "", print, map=lambda: chart)], []), {})
    assert len(text.encode()) < 5e6
    assert "pairs.csv has all 20,000" in text and "outlines are simplified" in text

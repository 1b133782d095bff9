import json
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from shapely.affinity import rotate, scale

from tailzone.cases.core.result import EstimateRecord
from tailzone.cases.core.zone_records import Origin, ZonedResult, ZoneRecord, outline_of
from tailzone.models.local_plane import WGS84
from tailzone.reports.zones.blocks import notice_blocks, zone_answer, zone_table
from tailzone.reports.zones.exports import bound_text, zone_files
from tailzone.reports.zones.layers import Overlay
from tailzone.reports.zones.maps import detail_maps, zone_map
from tests.reports.drawing import drawn

TITLE = "#x $y <b> =1+1"
THIN = rotate(scale(shapely.Point(0, 0).buffer(1, 32), 20, 1.5), 60)


def zone(risk, shape, bound):
    residual = EstimateRecord(value=0.9 * bound, low=0.8 * bound, high=bound, relative_error=0.05, status="ok")
    return ZoneRecord(
        risk=risk,
        area=shape.area,
        residual=residual,
        risk_bound=bound,
        verified=bound <= risk,
        outline=outline_of(shape),
    )


def result(place=(20, -52), shape=THIN):
    return ZonedResult(
        kind="fallout", title=TITLE, command="", scenario={}, method="cmc", calls=1, seed=0, warnings=[],
        zones=[zone(1e-2, scale(shape, 0.6, 0.6), 9e-3), zone(1e-6, shape, 3e-4)],
        origin=place and Origin(latitude_deg=place[0], longitude_deg=place[1]),
    )  # fmt: skip


def test_an_unverified_zone_is_marked_everywhere_and_gets_no_notice(tmp_path):
    files = {name: make() for name, make in zone_files(result()).items()}
    assert zone_answer(result()).alert and [row[-1] for row in zone_table(result()).rows] == [
        "verified",
        "NOT VERIFIED",
    ]
    assert [feature["properties"]["verified"] for feature in json.loads(files["zones.geojson"])["features"]] == [
        True,
        False,
    ]
    names = [name.text for name in ElementTree.fromstring(files["zones.kml"]).iterfind(".//{*}name")]
    assert names == [TITLE, "Risk 1e-2", "Risk 1e-6 (NOT VERIFIED)"]
    verified, unverified = files["notice.txt"].split("1E-6")
    assert "AREA BOUND BY" in verified and "NOT VERIFIED" in unverified and "BOUND" not in unverified
    assert "Risk 1e-6: NOT VERIFIED" in [
        text.get_text() for text in drawn(zone_map(result()), tmp_path).legends[0].texts
    ]


def test_an_extrapolated_zone_says_so_in_every_file():
    guessed = result().model_copy(update={"zones": [zone(1e-6, THIN, 3e-4).model_copy(update={"extrapolated": True})]})
    texts = [
        zone_answer(guessed).text,
        zone_table(guessed).rows[0][-1],
        *(make() for make in zone_files(guessed).values()),
    ]
    assert all("EXTRAPOLATED" in text for text in texts)


@pytest.mark.parametrize("place", [(20, -52), (-16.8, 180), (89.95, 10)])
def test_a_thin_zone_is_legible_and_exported_whole(place, tmp_path):
    canvas = drawn(zone_map(result(place)), tmp_path)
    main = canvas.axes[0]
    (left, bottom), (right, top) = main.transData.transform([(0, 0), (40, 3)]) * 2.54 / canvas.dpi
    assert right - left > 12 and (top - bottom) / (right - left) == pytest.approx(3 / 40)
    assert "°" in main.get_xticklabels()[0].get_text()
    page = canvas.bbox.padded(1)
    assert all(
        page.contains(*corner) for part in canvas.axes + canvas.legends for corner in part.get_tightbbox().corners()
    )
    for feature in json.loads(zone_files(result(place))["zones.geojson"]())["features"]:
        area_m2, _ = WGS84.geometry_area_perimeter(shapely.geometry.shape(feature["geometry"]))
        assert area_m2 / 1e6 == pytest.approx(feature["properties"]["area_km2"], rel=1e-3)


def test_far_apart_parts_get_maps_of_their_own():
    assert len(detail_maps(result(shape=THIN | shapely.Point(300, 0).buffer(5)))) >= 2 and not detail_maps(result())


def test_planar_zones_have_labelled_axes_and_no_files(tmp_path):
    planar = result(place=None, shape=scale(THIN, 1e-9, 1e6))
    (axes,) = drawn(zone_map(planar, labels=("strain", "load (N)")), tmp_path).axes
    left, _, _, top = planar.zones[1].polygon.bounds
    assert 1.2 * left < axes.get_xlim()[0] < left and top < axes.get_ylim()[1] < 1.2 * top
    assert axes.get_ylabel() == "load (N)" and zone_files(planar) == {}


def test_rounding_never_takes_a_verified_bound_past_its_risk():
    assert [bound_text(zone(risk, THIN, bound)) for risk, bound in [(1e-6, 9.771e-7), (1.234e-6, 1.2331e-6)]] == [
        "9.78e-7",
        "1.234e-6",
    ]


@pytest.mark.parametrize(("unit", "heading"), [("", "Area"), ("m", "Area (m²)"), ("m/s", "Area in (m/s)²")])
def test_planar_areas_carry_the_square_of_the_unit(unit, heading):
    planar = result(None).model_copy(update={"unit": unit})
    assert heading in zone_table(planar).columns
    assert ("²" in zone_answer(planar).text) == bool(unit)


@pytest.mark.parametrize(("latitude_deg", "advised"), [(20, False), (89.7, True)])
def test_a_loose_notice_says_what_more_corners_would_save(latitude_deg, advised):
    fallout = result((latitude_deg, 10), scale(THIN, 2, 2)).model_copy(update={"notice_corners": 4})
    assert ("With notice_corners = 12" in notice_blocks(fallout)[1].text) == advised


@pytest.mark.parametrize(("latitude_deg", "arrows"), [(20, 1), (89.8, 0)])
def test_there_is_no_north_arrow_beside_a_pole(latitude_deg, arrows, tmp_path):
    axes = drawn(zone_map(result((latitude_deg, 10))), tmp_path).axes[0]
    assert [text.get_text() for text in axes.texts].count("N") == arrows


def test_a_small_turned_inland_map_shows_its_pad_and_whole_labels(tmp_path):
    small = result((32.99, -106.97), rotate(scale(shapely.Point(0, 0).buffer(1, 32), 0.5, 0.05), 80))
    canvas = drawn(zone_map(small, Overlay(pad_km=("Origin", np.array([0, -0.8])))), tmp_path)
    labels = canvas.axes[0].get_yticklabels()
    assert labels and all(label.get_text().endswith("″W") and label.get_window_extent().x0 > 0 for label in labels)
    assert {"Origin", "Distance from the origin"} <= {text.get_text() for text in canvas.legends[0].get_texts()}

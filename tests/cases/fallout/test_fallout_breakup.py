"""Break-ups in a vacuum, from rest, where a kick of Maxwell's distribution gives a cloud that is known exactly."""

import json

import numpy as np
import pytest
import shapely
from scipy import stats

import tailzone as tz
from tailzone.cases.core.result import read_result
from tailzone.errors import InputError, ModelError
from tailzone.models.local_plane import LocalPlane
from tailzone.reports.core.document import ReportTable
from tailzone.reports.fallout.report import compose

SCENARIO = """kind = "fallout"
[separation]
latitude_deg = 0
longitude_deg = 0
altitude_km = 20
speed_m_s = 0
flight_path_deg = 0
azimuth_deg = 0
{separation}
[breakup]
{breakup}
[[breakup.fragments]]
count = {count}
mass_kg = 1
drag_area_m2 = 0
kick_m_s = {{ distribution = "maxwell", scale = 0.5 }}
{more}
[question]
{question}
"""
# The fall takes 64.1 s, and a kick is too small to change that.
OWN_SD_KM = 0.5 * 64.1 / 1000 * 6378 / 6398


@pytest.fixture
def scenario(tmp_path):
    def write(question, count=1000, separation="", breakup="", more=""):
        path = tmp_path / "breakup.toml"
        path.write_text(
            SCENARIO.format(question=question, count=count, separation=separation, breakup=breakup, more=more)
        )
        return path

    return write


def holds(record, truth):
    """Within the 95% interval made twice as wide, which a sound estimate misses under once in 10,000 runs."""
    return 2 * record.low - record.value < truth < 2 * record.high - record.value and record.high < 2 * record.value


def write_boxes(path, plane, *boxes_km):
    shapes = [
        shapely.transform(shapely.box(*box), lambda km: np.transpose(plane.to_degrees(km)[::-1])) for box in boxes_km
    ]
    features = [{"type": "Feature", "properties": {}, "geometry": each.__geo_interface__} for each in shapes]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def test_zone_distance_and_times_of_a_thousand_pieces(scenario):
    result = tz.run(scenario(f"risks = [1e-4]\nfarther_than_km = {6 * OWN_SD_KM}"), budget=40_000)
    assert holds(result.probability, 1000 * np.exp(-18)) and result.calls <= 40_000
    least_km2 = 2 * np.pi * OWN_SD_KM**2 * np.log(1000 / 1e-4)
    assert result.zones[0].verified and 0.98 < result.zones[0].area / least_km2 < 1.08
    spread_s = stats.norm.isf(1e-4 / 1000) * 0.5 / 9.72
    late_s, early_s = (
        result.impact_times.last_s - result.nominal_impact.time_s,
        result.nominal_impact.time_s - result.impact_times.first_s,
    )
    assert 0.98 < late_s / spread_s < 1.15 and 0.98 < early_s / spread_s < 1.15


def test_range_and_areas_with_a_shared_error(scenario, tmp_path):
    """Pieces land east and west in one run, so the two areas' probabilities do not add."""
    sd_km, count = OWN_SD_KM, 300
    separation = f"position_sd_m = [{500 * sd_km}, 0, 0]"
    plane = tz.load(scenario("risks = 0.1", separation=separation)).impact_model.plane
    write_boxes(tmp_path / "range.geojson", plane, (-6 * sd_km, -1, 6 * sd_km, 1))
    write_boxes(tmp_path / "sides.geojson", plane, (-1, -1, -2.8 * sd_km, 1), (2.8 * sd_km, -1, 1, 1))
    question = 'keep_inside = "range.geojson"\nprotected_areas = "sides.geojson"'
    result = tz.run(scenario(question, count, separation), budget=45_000)

    def any_beyond(west, east):
        def given(score):
            one = stats.norm.sf(east - 0.4984 * score) + stats.norm.sf(west + 0.4984 * score)
            return -np.expm1(count * np.log1p(-one))

        return stats.norm.expect(given, lb=-9, ub=9)

    assert holds(result.keep_inside.probability, any_beyond(6, 6))
    assert holds(result.parts[0].probability, any_beyond(2.8, np.inf))
    assert holds(result.probability, any_beyond(2.8, 2.8))


def test_survival_thins_the_pieces_and_a_plain_method_takes_them_all(scenario):
    question = f"farther_than_km = {3 * OWN_SD_KM}"
    truth = 1 - (1 - np.exp(-4.5)) ** 8
    assert holds(tz.run(scenario(question, 8), method="cmc", budget=2_000).probability, truth)
    assert holds(tz.run(scenario(question, 800, more="survival = 0.01"), budget=8_000).probability, truth)


@pytest.mark.parametrize(("method", "budget"), [("anais", 6_000), ("cmc", 20_000)])
def test_a_zone_by_another_method_holds_every_piece(scenario, method, budget):
    """A zone for one piece alone would have four times the risk. The margins are over four standard errors."""
    result = tz.run(scenario("risks = [1e-2]", count=4), method=method, budget=budget)
    (zone,) = result.zones
    pieces_km = np.random.default_rng(0).normal(0, OWN_SD_KM, (2, 100_000, 4))
    risk = np.mean(~shapely.contains_xy(zone.polygon, *pieces_km).all(axis=1))
    assert zone.verified and 0.4e-2 < risk < 1.35e-2 and result.calls <= budget
    assert 0.95 < zone.area / (2 * np.pi * OWN_SD_KM**2 * np.log(4 / 1e-2)) < 1.25


def test_pieces_like_the_stage_land_with_it_wherever_it_breaks_up(tmp_path):
    text = SCENARIO.replace("speed_m_s = 0", "speed_m_s = 900").replace("drag_area_m2 = 0", "drag_area_m2 = 0.01")
    text = text.replace("scale = 0.5", "scale = 1e-9") + "[stage]\nmass_kg = 100\ndrag_area_m2 = 1"
    impacts = []
    for breakup in ("", "altitude_km = 8", "dynamic_pressure_pa = 1e9"):
        path = tmp_path / "later.toml"
        path.write_text(text.format(question="risks = 0.1", count=1, separation="", breakup=breakup, more=""))
        impacts.append(np.ravel(tz.load(path).impact_model.compute_impacts(np.ones((1, 3)))))
    for latitude_deg, longitude_deg, time_s in impacts[1:]:
        assert LocalPlane(*impacts[0][:2]).distance_km(latitude_deg, longitude_deg) < 0.01
        assert time_s == pytest.approx(impacts[0][2], abs=0.1)


def test_a_piece_that_does_not_land_is_named(scenario):
    fluff = '[[breakup.fragments]]\nname = "dust"\nballistic_kg_m2 = 1e-3'
    with pytest.raises(ModelError, match="a piece of dust is still in the air"):
        tz.run(scenario("risks = 0.1", more=fluff), budget=10_000)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"breakup": "altitude_km = 5"}, "stage: missing"),
        ({"separation": "time_s = 3"}, "separation.time_s: goes with trajectory"),
        ({"separation": "covariance = [[1, 2, 0], [2, 1, 0], [0, 0, 1]]"}, "covariance: is not positive"),
        ({"more": '[[failure]]\nname = "a"\nprobability = 0.1\nmass_kg = 2'}, r"failure\[1\].mass_kg: replaces no"),
        ({"more": '[[correlation]]\ninputs = ["mass_kg", "b"]\ncoefficient = 0.5'}, "not a random input"),
        ({"more": '[estimator]\nmethod = "cmc"'}, "only auto takes more than 200 pieces"),
    ],
)
def test_refusals(scenario, keys, message):
    with pytest.raises(InputError, match=message):
        tz.run(scenario("farther_than_km = 1", **keys))


def test_the_report_names_classes_modes_and_times(tmp_path):
    tz.write_report(tz.run("stage-breakup", budget=20_000), tmp_path, pdf=False)
    result = read_result(tmp_path / "result.json")
    notice = " ".join((tmp_path / "notice.txt").read_text().split())
    assert f"must hold until {np.ceil(result.impact_times.last_s):,.0f} s after separation" in notice
    light, *_, heavy = sorted(result.breakup.classes, key=lambda each: each.ballistic_kg_m2)
    assert light.range_km[1] < heavy.range_km[1] and heavy.time_s[2] < light.time_s[0]
    assert light.time_s[2] < result.impact_times.last_s
    tables = {block.name: block for block in compose(result).blocks if isinstance(block, ReportTable)}
    assert [row[0] for row in tables["classes"].rows] == ["skin panels", "tank sections", "valves and pipes", "engines"]
    assert "early cut-off" in [row[2] for row in tables["modes"].rows]
    assert "Velocity error, along (m/s)" in [row[0] for row in tables["inputs"].rows]

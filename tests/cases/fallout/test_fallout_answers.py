"""Answers against closed forms. Each check allows 4 standard errors or more: under 1e-3 false alarms in all."""

import json

import numpy as np
import pytest
import shapely
from scipy import stats

import tailzone as tz
from tailzone.cases.debris.impacts.areas import add_exclusive
from tailzone.estimators.core.estimate import from_count, from_relative_error
from tailzone.models.local_plane import LocalPlane

# Dropped from rest, the stage drifts with the wind. A weak one hardly changes its fall: the impact is a round normal.
DROP = """
kind = "fallout"
[separation]
latitude_deg = -20
longitude_deg = 179.999
altitude_km = 3
speed_m_s = 0
flight_path_deg = 0
azimuth_deg = 0
[stage]
mass_kg = 1000
drag_area_m2 = 10
[weather]
wind_east_m_s = { law = "normal", mean = 0, sd = 0.5 }
wind_north_m_s = { law = "normal", mean = 0, sd = 0.5 }
"""


@pytest.fixture
def scenario(tmp_path):
    def write(question, text=DROP):
        (tmp_path / "drop.toml").write_text(f"{text}[question]\n{question}")
        return tmp_path / "drop.toml"

    return write


@pytest.fixture
def drop(scenario):
    """The plane, and the standard deviation of its impact in km."""
    case = tz.load(scenario("risks = [0.1]"))
    return LocalPlane(*case.origin_deg), np.hypot(*case.model([[2.0, 0.0]])[0]) / 4


def near(record, truth):
    return record.status == "ok" and record.value == pytest.approx(truth, rel=0.02 + 4 * record.relative_error, abs=0)


def test_zones_distance_and_circle_of_a_round_normal(scenario, drop):
    sd_km = drop[1]
    result = tz.run(scenario(f"risks = [1e-2, 1e-5]\nfarther_than_km = {4 * sd_km}"), budget=12_000)
    assert result.calls <= 12_000 and near(result.probability, np.exp(-8))
    for zone, rival in zip(result.zones, result.rivals, strict=True):
        least_km2 = -2 * np.pi * np.log(zone.risk) * sd_km**2
        assert zone.verified and 0.98 < zone.area / least_km2 < 1.2
        assert rival.circle_area_km2 == pytest.approx(least_km2, rel=0.05)
    assert set(result.summary()["nominal_impact"]) == {"latitude_deg", "longitude_deg", "time_s"}


SPECK, SPECK_CHANCE = shapely.box(0.99, -0.01, 1.01, 0.01), 0.02**2 * stats.norm.pdf(1) * stats.norm.pdf(0)


def write_area(path, drop, *shapes):
    plane, sd_km = drop
    rings = [np.column_stack(plane.to_degrees(shapely.get_coordinates(each) * sd_km)[::-1]) for each in shapes]
    path.write_text(json.dumps({"type": "MultiPolygon", "coordinates": [[ring.tolist()] for ring in rings]}))


def test_a_speck_is_not_hidden_by_a_large_part_of_the_same_area(scenario, drop, tmp_path):
    write_area(tmp_path / "areas.json", drop, SPECK, shapely.box(-30, -20, -6, 20))
    result = tz.run(scenario('protected_areas = "areas.json"'), budget=8_000)
    assert len(result.questions) == 2 and result.calls <= 8_000
    assert near(result.probability, SPECK_CHANCE)


def test_falls_that_do_not_land_are_added_to_a_speck(scenario, drop, tmp_path):
    """A stage that starts below ground does not land, and otherwise the ground's height hardly moves it."""
    write_area(tmp_path / "areas.json", drop, SPECK)
    text = DROP.replace("[weather]", 'ground_m = { distribution = "halfcauchy", scale = 0.5 }\n[weather]')
    result = tz.run(scenario('protected_areas = "areas.json"\n[estimator]\non_failure = "unsafe"', text))
    assert near(result.probability, SPECK_CHANCE + stats.halfcauchy.sf(6000) - stats.halfcauchy.sf(200_000))


def test_a_sum_is_doubtful_if_an_unreached_part_may_outweigh_it():
    measured = from_relative_error(1e-8, 0.01)
    assert add_exclusive([measured, from_count(0, 100)]).status == "doubtful"
    assert add_exclusive([measured, from_count(0, 10**9)]).status == "ok"


def test_areas_near_far_overlapping_and_across_the_180_meridian(scenario, drop, tmp_path):
    plane, sd_km = drop
    boxes = {
        "near": (-1, -1, 1, 1),
        "far": (4, -1, 5, 2),
        "overlapping": (0, 0, 3, 1),
        "out of reach": (-900, 0, -800, 9),
    }
    features = []
    for name, bounds in boxes.items():
        corners = np.column_stack(plane.to_degrees(shapely.get_coordinates(shapely.box(*bounds)) * sd_km)[::-1])
        geometry = {"type": "Polygon", "coordinates": [corners.tolist()]}
        features.append({"type": "Feature", "properties": {"name": name}, "geometry": geometry})
    (tmp_path / "areas.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    result = tz.run(scenario('protected_areas = "areas.json"'), budget=25_000)

    def truth(west, south, east, north):
        return (stats.norm.sf(west) - stats.norm.sf(east)) * (stats.norm.sf(south) - stats.norm.sf(north))

    *reached, beyond = result.parts
    assert [part.name for part in result.parts] == list(boxes) and result.calls <= 25_000
    assert all(near(part.probability, truth(*boxes[part.name])) for part in reached)
    assert beyond.probability.status == "unreached" and beyond.probability.high <= 1e-8
    assert near(result.probability, truth(*boxes["near"]) + truth(1, 0, 3, 1) + truth(*boxes["far"]))
    assert [area.distance_km / sd_km for area in result.areas[:2]] == pytest.approx([0, 4], abs=0.02)
    assert result.driven_event == "a fall in near"


def test_add_exclusive_adds_values_and_unseen_bounds():
    total = add_exclusive([from_relative_error(3e-6, 0.01), from_relative_error(4e-6, 0.01), from_count(0, 10**6)])
    assert (total.value, total.relative_error * total.value, total.status) == pytest.approx((7e-6, 5e-8, "ok"))
    assert total.interval() == pytest.approx((7e-6 - 9.8e-8, 7e-6 + 9.8e-8 + 3.69e-6), rel=1e-3)


def test_kourou_is_calibrated_to_the_book_and_driven_by_path_angle_and_speed():
    result = tz.run(tz.load("kourou-stage").replace({"question.risks": None}), budget=5000)
    assert near(result.probability, 9.9e-7) and result.probability.relative_error < 0.05
    assert "calibrated" in result.notes
    shares = {driver.name: driver.share for driver in result.drivers.inputs}
    assert shares["flight_path_deg"] + shares["speed_m_s"] > 0.8


ESCAPING = DROP.replace("altitude_km = 3", "altitude_km = 300").replace("flight_path_deg = 0", "flight_path_deg = 90")
ESCAPING = ESCAPING.replace("speed_m_s = 0", 'speed_m_s = { law = "pareto", b = 2, scale = 1000 }')


def test_a_stage_that_may_escape_stops_the_run_and_says_why(scenario):
    with pytest.raises(tz.ModelError, match=r"drop\.toml: .*speed_m_s=.*reaches orbit"):
        tz.run(scenario("farther_than_km = 20_000", ESCAPING), budget=2000, method="cmc")


def test_or_counts_as_the_event(scenario):
    result = tz.run(
        scenario('farther_than_km = 20_000\n[estimator]\non_failure = "unsafe"', ESCAPING), budget=4000, method="cmc"
    )
    assert near(result.probability, (1000 / 10_570) ** 2)  # the speed that passes 100,000 km
    assert any("failed" in warning for warning in result.warnings)


def test_a_method_for_one_question_leaves_the_other_to_auto(scenario):
    result = tz.run(scenario("risks = [0.1]\nfarther_than_km = 0.1"), budget=3000, method="qmc")
    assert [question.method for question in result.questions] == ["auto", "qmc"]
    assert "does not answer zones" in result.warnings[0]


def test_both_forms_of_a_real_sounding_give_the_same_zone(scenario, shared_data):
    results = []
    for path in sorted((shared_data / "fallout/wind").glob("*.wyoming.*")):
        text = DROP.replace("altitude_km = 3", "altitude_km = 35") + f"sounding = '{path}'\n"
        text += 'wind_scale = { law = "normal", mean = 1, sd = 0.1 }\n'
        results.append(tz.run(scenario("risks = [1e-3]", text), budget=6000))
    first, second = (result.nominal_impact for result in results)
    calm = tz.load(scenario("risks = [0.1]")).impact_model.plane
    assert calm.distance_km(first.latitude_deg, first.longitude_deg) > 5
    assert (first.latitude_deg, first.longitude_deg) == pytest.approx(
        (second.latitude_deg, second.longitude_deg), abs=3e-4
    )
    assert results[0].zones[0].area == pytest.approx(results[1].zones[0].area, rel=0.08)


def test_two_like_winds_share_a_fall_outside_the_zone(scenario):
    result = tz.run(scenario("risks = [1e-4]"), budget=10_000)
    assert [driver.share for driver in result.drivers.inputs] == pytest.approx([0.5, 0.5], abs=0.12)

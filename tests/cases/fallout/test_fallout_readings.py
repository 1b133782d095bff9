"""Inputs that are easy to misread give the right answer, or say what is wrong."""

import json

import numpy as np
import pytest
from scipy import stats

import tailzone as tz
from tailzone.cases.core.kinds import built_in
from tailzone.cases.core.running import prepare

CHUTE = {
    "separation.latitude_deg": 33,
    "separation.longitude_deg": -67,
    "separation.altitude_km": 2.4,
    "separation.speed_m_s": 0,
    "separation.flight_path_deg": 0,
    "separation.azimuth_deg": 0,
    "stage.mass_kg": '{ distribution = "lognorm", s = 0.1, scale = 20 }',
    "stage.drag_area_m2": 1,
    "stage.ground_m": 1400,
    "question.farther_than_km": 0.001,
}
FAST = {
    "separation__altitude_km": 60,
    "separation__speed_m_s": 1750,
    "separation__flight_path_deg": 30,
    "stage__ground_m": 0,
}
SHEAR = "{{ height_m = {}, speed_m_s = [2, 5, 15], from_deg = [270, 270, 270] }}"


def normal(mean, sd):
    return f'{{ distribution = "normal", mean = {mean}, sd = {sd} }}'


@pytest.fixture
def write(tmp_path):
    """The parachute with some keys changed: `stage__mass_kg` is `stage.mass_kg`, and None removes one."""

    def scenario(**changes):
        keys = CHUTE | {key.replace("__", "."): value for key, value in changes.items()}
        lines = [f"{key} = {value}" for key, value in keys.items() if value is not None]
        (tmp_path / "fall.toml").write_text("\n".join(['kind = "fallout"', *lines]))
        return tmp_path / "fall.toml"

    return scenario


def solve(path, budget=200, method="cmc"):
    return tz.run(path, budget=budget, method=method)


@pytest.mark.parametrize(
    ("key", "centre", "past", "same"),
    [
        ("separation__flight_path_deg", 89, 91, {"separation__flight_path_deg": 89, "separation__azimuth_deg": 180}),
        ("separation__flight_path_deg", -89, -92, {"separation__flight_path_deg": -88, "separation__azimuth_deg": 180}),
        (
            "separation__latitude_deg",
            89,
            91,
            {"separation__latitude_deg": 89, "separation__longitude_deg": 113, "separation__azimuth_deg": 180},
        ),
        ("separation__longitude_deg", 719, 725, {"separation__longitude_deg": 5}),
        ("weather__wind_speed_m_s", 1, -3, {"weather__wind_speed_m_s": 3, "weather__wind_from_deg": 210}),
    ],
)
def test_a_value_past_the_end_is_a_real_state(write, key, centre, past, same):
    shared = {
        "separation__speed_m_s": 200,
        "stage__mass_kg": 500,
        "weather__wind_speed_m_s": 0,
        "weather__wind_from_deg": 30,
    }
    model = tz.load(write(**shared | {key: normal(centre, 2)})).impact_model
    (number,) = model.distributions.values()
    assert number.distribution.pdf(past) == pytest.approx(stats.norm.pdf(past, centre, 2))
    mirrored = tz.load(write(**shared | same | {"stage__drag_scale": normal(1, 0.1)}))
    latitude_deg, longitude_deg, _ = model.compute_impacts(np.array([[past]], dtype=float))
    assert mirrored.impact_model.plane.distance_km(latitude_deg, longitude_deg) < 0.005


def test_a_rocket_past_the_vertical_lands_behind_the_pad(write, tmp_path):
    """Fired east on the equator at 88° ± 1°, it lands west of a vertical shot when it is 2 sd steeper.

    Four standard errors are allowed: false alarms under 1e-4.
    """
    rocket = {"separation__latitude_deg": 0, "separation__speed_m_s": 300, "separation__azimuth_deg": 90}
    edge = tz.load(
        write(**rocket, separation__flight_path_deg=90, stage__drag_area_m2=0)
    ).impact_model.plane.longitude_deg
    ring = [[edge, -1], [edge, 1], [edge - 1, 1], [edge - 1, -1]]
    (tmp_path / "west.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    asked = {"question__farther_than_km": None, "question__protected_areas": '"west.json"'}
    result = solve(write(**rocket, **asked, separation__flight_path_deg=normal(88, 1), stage__drag_area_m2=0), 20_000)
    assert result.probability.status == "ok"
    assert result.probability.value == pytest.approx(stats.norm.sf(2), abs=4 * (0.0228 / 20_000) ** 0.5)


def test_a_cut_that_outweighs_the_risk_leaves_no_zone_verified(write):
    winds = {"weather__wind_east_m_s": normal(0, 2), "weather__wind_north_m_s": normal(0, 2)}
    result = solve(write(**winds, stage__drag_area_m2=normal(1, 0.5), question__risks=[1e-2]), 3000, "auto")
    assert not result.zones[0].verified and result.probability.status == "doubtful"
    assert result.doubts[0].startswith("stage.drag_area_m2: ") and "0.023" in result.doubts[0]


def test_a_parachute_that_fails_lands_short(write):
    """Only a failed one lands over 0.3 km from the nominal impact. Four standard errors: false alarms under 1e-4."""
    flag = '{ distribution = "flag", probability = 0.05, on = 0.01, off = 1 }'
    path = write(stage__drag_area_m2=flag, weather__wind_east_m_s=10, question__farther_than_km=0.3)
    assert solve(path, 8000).probability.value == pytest.approx(0.05, abs=4 * (0.05 / 8000) ** 0.5)


def test_heights_above_the_ground_are_raised_by_it(write):
    from_ground = solve(write(weather__wind_table=SHEAR.format([0, 100, 1000]), weather__wind_heights_above='"Ground"'))
    from_sea = solve(write(weather__wind_table=SHEAR.format([1400, 1500, 2400])))
    assert from_ground.nominal_impact == from_sea.nominal_impact and not from_ground.doubts
    assert "above the ground at 1,400 m" in from_ground.understood[0]


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"weather__wind_table": SHEAR.format([0, 100, 1000])}, "doubts", "all under the ground at 1,400 m"),
        ({"weather__wind_table": SHEAR.format([0, 100, 3000])}, "warnings", "in part under the ground"),
        ({"weather__wind_table": SHEAR.format([0, 1, 3]), "stage__ground_m": 0}, "warnings", "end at 3 m"),
        ({"weather__wind_table": SHEAR.format([900, 1000, 3000]), "stage__ground_m": None}, "warnings", "ground_m"),
        ({"weather__wind_veer_deg": normal(0, 5)}, "warnings", "there is no wind"),
        ({"weather__density_scale": 1.225}, "warnings", "is no density"),
        ({"separation__altitude_km": 2400}, "warnings", "in metres"),
        ({"separation__altitude_km": 160, "separation__speed_m_s": 3.7}, "warnings", "km/s"),
        (FAST | {"separation__speed_m_s": 1.75}, "doubts", "km/s"),
        (FAST | {"failure": '[{ name = "a", probability = 1e-3, speed_m_s = 0.9 }]'}, "doubts", "failure[1], sep"),
        (FAST | {"failure": '[{ name = "a", probability = 1e-3, mass_kg = 0.02 }]'}, "warnings", "tonnes"),
        (FAST | {"separation__flight_path_deg": 0.785, "separation__azimuth_deg": 1.57}, "doubts", "radians"),
        (FAST | {"separation__flight_path_deg": 0.5, "separation__azimuth_deg": 2}, "warnings", "radians"),
        (FAST | {"stage__drag_area_m2": 30}, "warnings", "tonnes"),
        ({"weather__density_scale": normal(100, 5)}, "doubts", "per cent"),
        ({"weather__wind_speed_m_s": 5, "weather__wind_from_deg": 4.71}, "doubts", "give 270"),
        ({"weather__wind_table": SHEAR.format([1400, 2000, 3000]).replace("270", "4.6")}, "doubts", "radians"),
        (FAST | {"weather__wind_table": SHEAR.format([0, 10, 30])}, "doubts", "in km"),
        (FAST | {"weather__wind_table": SHEAR.format([850, 500, 200])}, "doubts", "hPa"),
        ({"separation__flight_path_deg": 91}, "understood", "89° on the opposite azimuth"),
        ({"stage__ground_m": None}, "understood", "to sea level"),
    ],
)
def test_a_likely_slip_is_named(write, changes, field, words):
    assert any(words in line for line in getattr(solve(write(**changes)), field))


def test_a_level_flight_to_the_north_in_a_north_wind_is_not_doubted(write):
    wind = SHEAR.format([0, 850, 20_000]).replace("270", "5")
    angles = {"separation__flight_path_deg": 1.2, "separation__azimuth_deg": 5.5}
    assert not solve(write(**FAST | angles, weather__wind_table=wind)).doubts


@pytest.mark.parametrize(("latitude", "warned"), [(33.5, False), (68, True)])
def test_a_sounding_has_its_place_and_time_and_a_far_one_is_named(write, tmp_path, latitude, warned):
    rows = [f"1999-01-02 00:00,-67,{latitude},{height},270,4" for height in (1400, 20_000)]
    (tmp_path / "w.csv").write_text("\n".join(["time,longitude,latitude,height_m,from_deg,speed_m_s", *rows]))
    result = solve(write(weather__sounding='"w.csv"'))
    assert (result.wind.place_deg, result.wind.time) == ((latitude, -67), "1999-01-02 00:00")
    assert f"latitude {latitude}°, longitude -67°, time 1999-01-02 00:00" in result.understood[0]
    assert any("km from the nominal impact" in warning for warning in result.warnings) == warned


def test_a_column_above_ground_may_not_be_contradicted(write, tmp_path):
    (tmp_path / "w.csv").write_text("Height (m AGL),u (m/s),v (m/s)\n0,1,0\n2000,5,0")
    assert solve(write(weather__sounding='"w.csv"')).wind.height_m == [1400, 3400]
    with pytest.raises(tz.InputError, match="heights are above ground, but"):
        solve(write(weather__sounding='"w.csv"', weather__wind_heights_above='"sea_level"'))


@pytest.mark.parametrize(
    ("centre", "slip"),
    [((33, -67), "swapped"), ((67, 33), "sign of longitude"), ((-67, -33), "sign of latitude"), ((10, 10), None)],
)
def test_an_area_that_is_far_only_by_a_slip_is_doubted(write, tmp_path, centre, slip):
    ring = (np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 10 + centre).tolist()
    (tmp_path / "a.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    result = solve(write(question__protected_areas='"a.json"'))
    assert [slip in doubt for doubt in result.doubts] == ([True] if slip else [])
    assert result.probability.status == ("doubtful" if slip else "unreached")


@pytest.mark.parametrize(
    ("old", "new", "kept"),
    [("mean = 3700", "mean = 3600", False), ("distribution =", "law =", True), ("_km = 20", "_km = 25", True)],
)
def test_a_copy_with_other_numbers_loses_the_built_ins_notes(tmp_path, old, new, kept):
    (tmp_path / "copy.toml").write_bytes(built_in()["kourou-stage"].read_bytes().replace(old.encode(), new.encode()))
    scenario = prepare(tmp_path / "copy.toml").scenario
    assert ("no real launcher" in scenario.notes) == kept
    assert scenario.title.startswith("Edited from") != kept

"""The state from a trajectory or with a covariance, failure modes, and many winds, on a stage that stays whole."""

import numpy as np
import pytest
from scipy import stats

import tailzone as tz
from tailzone.errors import InputError
from tailzone.models.fall.flight import Fall, impacts, trajectory

EASTWARD = "latitude_deg = 0\nlongitude_deg = 0\naltitude_km = 5\nspeed_m_s = 10\nflight_path_deg = 0\nazimuth_deg = 90"
NO_DRAG, PARACHUTE = "mass_kg = 1\ndrag_area_m2 = 0", "mass_kg = 50\ndrag_area_m2 = 8"
FALL_S = (2 * 5000 / 9.77) ** 0.5


@pytest.fixture
def scenario(tmp_path):
    def write(separation, stage=NO_DRAG, more="", question="farther_than_km = 1"):
        path = tmp_path / "state.toml"
        path.write_text(
            f'kind = "fallout"\n[separation]\n{separation}\n[stage]\n{stage}\n{more}\n[question]\n{question}'
        )
        return path

    return write


def covariance_km2(path):
    case = tz.load(path)
    shifts_km = case.model(case.inputs.to_physical(np.eye(len(case.names))))
    return shifts_km.T @ shifts_km


@pytest.mark.parametrize(
    "errors",
    [
        "position_sd_m = [100, 30, 0]",
        'axes = "NED"\ncovariance = [[900], [0, 1e4], [0, 0, 0]]',
        f'axes = "rtn"\nposition_sd_m = [0, 100, 0]\nvelocity_sd_m_s = [0, 0, {30 / FALL_S}]',
        'axes = "ecef"\nposition_sd_m = [0, 100, 30]',
    ],
)
def test_errors_lie_on_their_axes(scenario, errors):
    assert covariance_km2(scenario(f"{EASTWARD}\n{errors}")) == pytest.approx(np.diag([0.1**2, 0.03**2]), abs=5e-5)


def test_correlated_errors_and_inputs(scenario):
    matrix = np.eye(6)
    matrix[0, 3] = matrix[3, 0] = -0.5
    errors = f"position_sd_m = [100, 0, 0]\nvelocity_sd_m_s = [{100 / FALL_S}, 0, 0]\ncorrelation = {matrix.tolist()}"
    assert covariance_km2(scenario(f"{EASTWARD}\n{errors}"))[0, 0] == pytest.approx(0.01, rel=0.01)
    state = EASTWARD.replace(
        "longitude_deg = 0", 'longitude_deg = { distribution = "normal", mean = 0, sd = 8.983e-4 }'
    )
    state = state.replace("= 10", f'= {{ distribution = "normal", mean = 50, sd = {100 / FALL_S} }}')
    pair = '[[correlation]]\ninputs = ["separation.speed_m_s", "longitude_deg"]\ncoefficient = 0.5'
    assert covariance_km2(scenario(state, more=pair))[0, 0] == pytest.approx(0.03, rel=0.01)


def test_a_stage_that_leaves_a_free_flight_lands_where_that_does(scenario, tmp_path):
    path, _ = trajectory(Fall(28, -80, 60, 1500, 30, 45, 1, 0))
    slope, azimuth = np.radians(path.measure_angles_deg())
    velocity = path.speed_m_s * [np.cos(slope) * np.sin(azimuth), np.cos(slope) * np.cos(azimuth), np.sin(slope)]
    header = "time_s,latitude_deg,longitude_deg,altitude_m,velocity_east_m_s,velocity_north_m_s,velocity_up_m_s"
    rows = np.column_stack(
        [path.time_s + 100, path.latitude_deg, path.longitude_deg, 1000 * path.altitude_km, *velocity]
    )
    np.savetxt(tmp_path / "ascent.csv", rows[:30], delimiter=",", header=header, comments="")
    state = 'trajectory = "ascent.csv"\ntime_s = {{ distribution = "normal", mean = {}, sd = 10 }}\nposition_sd_m = 100'
    model = tz.load(scenario(state.format(130))).impact_model
    found = model.compute_impacts(np.array([[111.1, 0, 0, 0], [150.7, 0, 0, 0]]))
    assert model.plane.distance_km(path.latitude_deg[-1], path.longitude_deg[-1]) < 0.005
    assert np.abs(model.to_plane_km(found)).max() < 0.005
    assert found.time_s == pytest.approx(100 + path.time_s[-1], abs=0.02)
    result = tz.run(scenario(state.format(110), question="farther_than_km = 0.5"), budget=500)
    assert "falls outside the trajectory" in result.doubts[0] and "probability 0.16" in result.doubts[0]
    with pytest.raises(InputError, match=r"time_s: 20 s is outside ascent\.csv"):
        tz.load(scenario(state.format(20)))


def test_a_parachute_that_fails_once_in_ten_thousand(scenario):
    """It lands far upwind, beyond any distance that the wind's spread gives."""
    wind = '[weather]\nwind_east_m_s = { distribution = "normal", mean = 20, sd = 1 }'
    failure = '[[failure]]\nname = "no parachute"\nprobability = 1e-4\ndrag_area_m2 = 0.01'
    sd_km = covariance_km2(scenario(EASTWARD, PARACHUTE, wind))[0, 0] ** 0.5
    result = tz.run(scenario(EASTWARD, PARACHUTE, f"{wind}\n{failure}", f"farther_than_km = {3.7 * sd_km}"))
    drift = 2 * stats.norm.sf(3.7)
    assert result.probability.value == pytest.approx(1e-4 + drift, rel=0.15)
    _, failed = result.mode_shares[0].modes
    assert failed.name == "no parachute" and failed.share == pytest.approx(1e-4 / (1e-4 + drift), abs=0.08)


def test_winds_are_drawn_from_the_months_asked(scenario, tmp_path):
    """Each January's wind is the same at all heights, so the drift goes as that wind."""
    speeds = stats.norm.ppf((np.arange(40) + 0.5) / 40, 10, 3)
    rows = [f"{1980 + year}-01-05,{height},{speed},0" for year, speed in enumerate(speeds) for height in (0, 3e3, 6e3)]
    rows += [f"2000-07-05,{height},-60,0" for height in (0, 3e3, 6e3)]
    (tmp_path / "winds.csv").write_text("\n".join(["date,height_m,east_m_s,north_m_s", *rows]))
    points, _ = impacts(Fall(0, 0, 5, 10, 0, 90, 50, 8, wind_east_m_s=np.array([10, 10 + speeds.std(ddof=1)])))
    sd_km = np.diff(points.longitude_deg)[0] * 111.32
    weather = '[weather]\nwinds = "winds.csv"\nmonths = ["jan"]'
    result = tz.run(scenario(EASTWARD, PARACHUTE, weather, f"farther_than_km = {4 * sd_km}"), budget=3_000)
    assert result.probability.value == pytest.approx(2 * stats.norm.sf(4), rel=0.15)
    assert any("covariance across heights" in line for line in result.understood)
    resampled = scenario(EASTWARD, PARACHUTE, f'{weather}\nwind_draw = "resample"', f"farther_than_km = {2 * sd_km}")
    assert tz.run(resampled, budget=3_000).probability.value == pytest.approx(2 / 40, rel=0.25)

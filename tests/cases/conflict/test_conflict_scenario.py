import numpy as np
import pytest

import tailzone as tz
from benchmarks.conflict_reference import aircraft, scenario, solve

OTHER = aircraft(0, 30, 90)
UNCERTAIN = {"law": "normal", "mean": 480, "sd": 5}
TWO_LINES = "12:00:00>CRE A B744 0 0 90 FL300 300\n12:02:00>CRE B B744 0.4 2 270 FL300 M.8\n12:03:00>HDG B 10\n"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (scenario(OTHER), "aircraft: a conflict takes two or more"),
        (scenario(OTHER, aircraft(0, 0, 90, 0)), r"aircraft\[2\].speed_kt: is 0; it should be above 0"),
        (scenario(OTHER, aircraft(0, 0, 400)), r"aircraft\[2\].track_deg: is 400; it should be from 0 to 360"),
        (scenario(OTHER, aircraft(0, 0, 90, speed_kts=1)), "did you mean speed_kt"),
        (scenario(OTHER, aircraft(0, 0, 90, [400, 500])), "one for each leg"),
        (scenario(OTHER, aircraft(0, 0, 90, flight_level=35_000)), "flight_level: is 35000"),
        (scenario(OTHER, aircraft(0, 0, 90, flight_level=350)), r"aircraft\[1\].flight_level: missing"),
        (scenario(OTHER, aircraft(0, 0, 90, to_flight_level=350)), "climb_ft_per_min: missing"),
        (scenario(OTHER, aircraft(0, 0, 90, entry_min=20)), "entry_min"),
        (scenario(OTHER, aircraft(0, 0, 90, name="aircraft 1")), "is taken"),
        (scenario(OTHER, aircraft(0, 0, 90, waypoints_nmi=[[1, 1]])), "the waypoints set the track"),
        (scenario(OTHER, {"speed_kt": 400, "waypoints_nmi": [[1, 1], [1, 1]]}), "waypoints 1 and 2 are the same"),
        (scenario(OTHER, {"speed_kt": 400, "waypoints_deg": [[1, 1], [2, 1]]}), "not in the frame"),
        (scenario(OTHER, {"speed_kt": 400, "start_nmi": [1], "track_deg": 0}), r"\[east, north\]"),
        (scenario(OTHER, OTHER, time_step_min=1e-5), "time_step_min"),
        (scenario(*[OTHER] * 201), "200"),
        (scenario(OTHER, OTHER, estimator={"alpha": 2}), "alpha: the default method takes no settings"),
        (scenario(OTHER, OTHER, estimator={"method": "directional-union"}), "not half-spaces"),
        (scenario(OTHER, OTHER, estimator={"method": "gaiza"}), "gaisa"),
        (scenario(OTHER, OTHER, estimator={"budget": 10}), "at least 200"),
        (scenario(OTHER, OTHER, estimator={"budget": 10**8 + 1}), "at most 100,000,000"),
        (scenario(OTHER, aircraft(0, 0, 90, UNCERTAIN), estimator={"method": "wir"}), "needs fixed flight plans"),
        (scenario(*[OTHER] * 5, aircraft(0, 0, 90, UNCERTAIN)), "distributions are limited to 5"),
    ],
)
def test_bad_input_is_named(table, message):
    with pytest.raises(tz.InputError, match=f"^scenario: .*{message}"):
        solve(table)


def test_speeds_and_levels_by_leg():
    plan = {
        "start_nmi": [0, 0],
        "waypoints_nmi": [[40, 0], [40, 30]],
        "speed_kt": [480, 360],
        "flight_level": [300, 300, 350],
    }
    table = scenario(plan, aircraft(0, 30, 90, flight_level=200, climb_ft_per_min=1000, to_flight_level=150))
    turning, descending = tz.load(table).plans.median_traffic.flights
    times_min = np.array([2.5, 7.5, 15])
    assert turning.position_nmi(times_min)[:, :2] == pytest.approx(np.array([[20, 0], [40, 15], [40, 60]]))
    assert turning.altitude_ft(times_min).tolist() == [30_000, 32_500, 35_000]
    assert descending.altitude_ft(times_min).tolist() == [17_500, 15_000, 15_000]


def test_a_traffic_file_runs_alone_or_with_a_scenario_s_errors(tmp_path):
    (tmp_path / "two.scn").write_text(TWO_LINES)
    (tmp_path / "wide.toml").write_text('kind = "conflict"\ntraffic = "two.scn"\ncross_track_nmi_per_min = 0.6')
    alone, wide = (tz.run(tmp_path / name, budget=500) for name in ("two.scn", "wide.toml"))
    assert [flight.times_min[0] for flight in alone.flights] == [0, 2]
    assert alone.ignored_commands == {"HDG": 1}
    assert "HDG (line 3) would change the flights" in alone.doubts[0]
    assert 0 < alone.probability.value < 1e-9 < 1e-3 < wide.probability.value


def test_real_files(shared_data):
    results = {path.stem: tz.run(path, budget=8000) for path in (shared_data / "aircraft").glob("*.scn")}
    across = results["testdateline"]
    assert across.probability.low > 0.99
    # One degree of the equator, closed at twice the true airspeed of 300 kt at FL300.
    assert across.approaches[0].time_min == pytest.approx(60.11 / (2 * 465.9) * 60, rel=2e-3)
    assert len(results["nosyn-super-8"].parts) == 28
    assert 0.8 < results["ASAS-01"].probability.value < 0.95

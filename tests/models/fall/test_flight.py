from dataclasses import replace

import numba
import numpy as np
import pytest

from benchmarks.fall_reference import JET, KOUROU, OTHER_FALLS, REFERENCE_IMPACTS, solve
from tailzone.models.fall.flight import Fate, impacts, trajectory
from tailzone.models.local_plane import WGS84


def miss(fall, latitude_deg, longitude_deg, time_s):
    point, fate = impacts(fall)
    assert fate == [Fate.LANDED]
    assert point.altitude_km[0] * 1000 == pytest.approx(fall.ground_m, abs=0.5)
    distance_m = WGS84.inv(point.longitude_deg[0], point.latitude_deg[0], longitude_deg, latitude_deg)[2]
    return distance_m, abs(point.time_s[0] - time_s)


@pytest.mark.parametrize("name", REFERENCE_IMPACTS)
def test_reference_impacts(name):
    fall, reference = REFERENCE_IMPACTS[name]
    distance_m, delay_s = miss(fall, *reference)
    assert distance_m < 10 and delay_s < 0.05


@pytest.mark.parametrize("name", OTHER_FALLS)
def test_agrees_with_solve_ivp(name):
    distance_m, delay_s = miss(OTHER_FALLS[name], *solve(OTHER_FALLS[name], "LSODA", 1e-11))
    assert distance_m < 10 and delay_s < 0.1


def test_each_fate_in_one_batch():
    batch = replace(
        KOUROU,
        altitude_km=np.array([164, 400, 400, -0.1, 164, 164]),
        speed_m_s=np.array([3700, 7800, 12_000, 3700, np.nan, 3700]),
        flight_path_deg=np.array([20, 0, 30, 20, 20, 20]),
        mass_kg=np.array([2600, 2600, 2600, 2600, 2600, 1e-3]),
    )
    points, fate = impacts(batch)
    assert list(fate) == [Fate.LANDED, Fate.IN_ORBIT, Fate.IN_ORBIT, Fate.BELOW_GROUND, Fate.ADRIFT, Fate.ADRIFT]
    assert list(np.isnan(points.latitude_deg)) == [False] + [True] * 5


def test_a_fall_does_not_depend_on_its_batch_or_on_threads(monkeypatch):
    rng = np.random.default_rng(3)
    mass_kg, speed_m_s = 10 ** rng.uniform(1.5, 4, 700), rng.uniform(0, 5000, 700)
    fall = replace(KOUROU, wind_profile=JET)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    whole = impacts(replace(fall, mass_kg=mass_kg, speed_m_s=speed_m_s))[0]
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    some = rng.permutation(700)[:601]
    part = impacts(replace(fall, mass_kg=mass_kg[some], speed_m_s=speed_m_s[some]))[0]
    assert np.array_equal(part.time_s, whole.time_s[some])
    assert np.array_equal(part.latitude_deg, whole.latitude_deg[some])


def test_empty_batch():
    points, fate = impacts(replace(KOUROU, mass_kg=np.empty(0)))
    assert len(points.time_s) == len(fate) == 0


def test_trajectory_runs_from_separation_to_the_reference_impact():
    path, fate = trajectory(KOUROU)
    assert fate == Fate.LANDED and (np.diff(path.time_s) > 0).all() and len(path.time_s) > 100
    assert (path.latitude_deg[0], path.altitude_km[0], path.speed_m_s[0]) == pytest.approx((7.5, 164, 3700))
    assert (path.latitude_deg[-1], path.longitude_deg[-1]) == pytest.approx((20.718803, -52.732496), abs=1e-4)

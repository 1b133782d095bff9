from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from tailzone.errors import InputError
from tailzone.models.orbits import frames
from tailzone.models.orbits.bodies import EquinoctialBody
from tailzone.models.orbits.covariance import square_root
from tailzone.models.orbits.element_set import ElementSet
from tailzone.models.orbits.sgp4_body import Sgp4Body

EPOCH = datetime(2020, 3, 1, tzinfo=UTC)
FACTOR = np.diag([1, 1, 1, 1e-3, 1e-3, 1e-3]) @ np.random.default_rng(0).standard_normal((6, 6)) * 30
LOW = ElementSet("low", 1, EPOCH, 14.3, 0.0016, 74.0, 19.5, 98.7, 261.6, 1e-5)


def assert_errors_arrive_at_the_epoch(body, tolerance):
    states = body.draw(np.vstack([np.zeros(6), np.eye(6)])).at(np.array([body.epoch_s]))[:, 0]
    assert states[0] == pytest.approx(body.state, abs=2e-3)
    assert np.abs((states[1:] - states[0]).T - FACTOR)[:3].max() < tolerance * 30
    assert np.abs((states[1:] - states[0]).T - FACTOR)[3:].max() < tolerance * 0.03


@pytest.mark.parametrize("velocity", [[0, 7546.05329, 0], [0, -7546.05329, 0], [0, 0, 7500], [2000, 6000, 7500]])
def test_equinoctial_errors_keep_the_covariance_on_any_orbit(velocity):
    assert_errors_arrive_at_the_epoch(EquinoctialBody(np.array([7e6, 0, 0, *velocity]), FACTOR, -50.0), 1e-3)


def test_a_long_equinoctial_error_stays_on_the_orbit():
    along = np.zeros((6, 6))
    along[[1, 3], 0] = 5e5, -5e5 * 7546.05329 / 7e6
    state = EquinoctialBody(np.array([7e6, 0, 0, 0, 7546.05329, 0]), along, 0.0).draw(np.eye(1, 6)).at(np.zeros(1))
    assert state[0, 0, :3] == pytest.approx(7e6 * np.array([np.cos(5 / 70), np.sin(5 / 70), 0]), abs=0.01)


@pytest.mark.parametrize(
    "source",
    [
        LOW,
        replace(LOW, inclination_deg=0.0),
        replace(LOW, inclination_deg=140.0, eccentricity=1e-4),
        replace(LOW, mean_motion_rev_day=2.006, eccentricity=0.7, inclination_deg=63.4),
        replace(LOW, mean_motion_rev_day=1.0027, eccentricity=2e-4, inclination_deg=0.05),
    ],
)
def test_sgp4_errors_are_state_errors_about_the_element_sets_own_orbit(source):
    body = Sgp4Body.from_elements(source, FACTOR, -1000.0)
    # SGP4 itself is rough on a geostationary orbit.
    assert_errors_arrive_at_the_epoch(body, 0.05 if source.mean_motion_rev_day < 2 else 0.002)
    for times_s in (np.array([85_400.0]), np.array([[85_400.0]])):
        assert body.nominal().at(times_s)[0, 0] == pytest.approx(source.state(86_400), abs=1e-3)


def test_mean_elements_are_fitted_to_a_state():
    source = replace(LOW, bstar=0.0)
    body = Sgp4Body.from_state("low", source.state(), EPOCH, FACTOR, 0.0)
    assert body.nominal().at(np.array([86_400.0]))[0, 0] == pytest.approx(source.state(86_400), abs=0.5)


def test_a_decayed_object_is_an_error_even_long_after():
    falling = replace(LOW, mean_motion_rev_day=16.3, bstar=0.01)
    with pytest.raises(InputError, match=r"low: SGP4 fails .* days from the epoch \(error"):
        Sgp4Body.from_elements(falling, FACTOR, -300 * 86_400.0).require_in_orbit("low", 100)


def test_a_singular_covariance_is_factored_as_it_is():
    covariance = FACTOR[:, :2] @ FACTOR[:, :2].T
    factor, shortfall = square_root(covariance)
    assert shortfall == 0
    assert factor @ factor.T == pytest.approx(covariance, rel=1e-9)


def test_repair_leaves_a_sound_position_block_alone():
    covariance = FACTOR @ FACTOR.T
    covariance[1, 3] = covariance[3, 1] = 1.5 * np.sqrt(covariance[1, 1] * covariance[3, 3])
    factor, shortfall = square_root(covariance)
    assert shortfall >= 0.5
    assert (factor @ factor.T)[:3, :3] == pytest.approx(covariance[:3, :3], rel=1e-9)


def test_frames_match_vallados_example():
    # Vallado et al. (2006), "Revisiting Spacetrack Report #3", appendix C.
    epoch = datetime(2004, 4, 6, 7, 51, 28, 386009, tzinfo=UTC)
    fixed = 1e3 * np.array([-1033.4793830, 7901.2952754, 6380.3565958, -3.225636520, -2.872451450, 5.531924446])
    position, velocity = frames.without_spin(fixed, "ITRF").reshape(2, 3) @ frames.rotation("ITRF", "TEME", epoch).T
    assert position == pytest.approx([5094180.1621, 6127644.6595, 6380344.5327], abs=0.5)
    assert velocity == pytest.approx([-4746.131487, 785.818041, 5531.931288], abs=5e-3)
    # The frame bias is 23 milliarcseconds.
    bias = frames.rotation("EME2000", "GCRF", epoch)
    assert np.linalg.norm(bias - np.eye(3)) / np.sqrt(2) == pytest.approx(np.radians(0.023 / 3600), rel=0.5)


def test_elapsed_time_counts_a_leap_second():
    assert frames.elapsed_s(datetime(2016, 12, 31, tzinfo=UTC), datetime(2017, 1, 1, tzinfo=UTC)) == pytest.approx(
        86_401
    )

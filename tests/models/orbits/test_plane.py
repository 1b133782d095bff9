import numpy as np
import pytest
from scipy import integrate, stats

from tailzone.models.orbits.plane import EncounterPlane


def plane(miss_m, variances_m2):
    return EncounterPlane.across(np.array([*miss_m, 3.0, 0, 0, 1e4]), np.diag([*variances_m2, 99.0]))


@pytest.mark.parametrize(("miss_m", "sd_m"), [(0, 1e5), (30, 20), (300, 20), (9.9, 0.1), (10.05, 0.01), (0, 0.01)])
def test_a_round_covariance_gives_the_noncentral_chi_square(miss_m, sd_m):
    expected = stats.ncx2.cdf((10 / sd_m) ** 2, 2, (miss_m / sd_m) ** 2)
    found = plane([0.6 * miss_m, -0.8 * miss_m], [sd_m**2] * 2).probability(10)
    assert found == pytest.approx(expected, rel=1e-7, abs=0)


def test_a_long_covariance_matches_plain_quadrature():
    density = stats.multivariate_normal([12, 400], np.diag([9.0, 1e6])).pdf
    expected = integrate.dblquad(lambda r, a: r * density([r * np.cos(a), r * np.sin(a)]), 0, 2 * np.pi, 0, 10)[0]
    assert plane([12, 400], [9, 1e6]).probability(10) == pytest.approx(expected, rel=1e-6)


def test_a_singular_covariance_gives_the_mass_of_one_chord():
    assert plane([6, 0], [0, 100]).probability(10) == pytest.approx(2 * stats.norm.cdf(0.8) - 1, rel=1e-6)


def test_objects_at_rest_have_no_plane():
    assert EncounterPlane.across(np.array([1.0, 0, 0, 0, 0, 0]), np.eye(3)) is None

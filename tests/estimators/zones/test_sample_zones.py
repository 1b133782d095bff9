import numpy as np
import pytest
from scipy import stats

from tailzone.errors import InputError
from tailzone.estimators.zones.from_runs import GivenRuns
from tailzone.estimators.zones.from_samples import count_outside, gaussian_ellipse, sample_zones


def banana(size, seed):
    u = np.random.default_rng(seed).normal(size=(size, 2))
    return np.column_stack([300 * u[:, 0], 20 * u[:, 1] + 30 * u[:, 0] ** 2])


def test_zones_hold_on_fresh_points_and_say_how_they_were_made():
    """False alarms: at most 1 in 1,000, for bounds that hold 95 times in 100."""
    fresh, leaks = banana(300_000, 99), np.zeros(2, int)
    for seed in range(5):
        found = sample_zones(banana(1000, seed), [0.05, 2e-4], 0.95, seed)
        certified, extrapolated = found.zones
        assert certified.verified
        assert certified.residual.value == count_outside(certified.polygon, found.held_out.points) / 500
        assert (extrapolated.verified, extrapolated.residual.status) == (False, "approximate")
        assert extrapolated.polygon.covers(certified.polygon)
        assert "EXTRAPOLATED" in found.zones.warnings[0]
        leaks += [count_outside(zone.polygon, fresh) > zone.risk * len(fresh) for zone in found.zones]
    assert stats.binom.sf(leaks.max() - 1, 5, 0.05) > 1e-3 / 2


def test_the_order_of_the_rows_does_not_matter():
    points = banana(300, 0)
    first, second = (sample_zones(rows, [0.1], 0.95, 0).zones[0] for rows in (points, points[::-1]))
    assert first.polygon.equals_exact(second.polygon, 0)


def test_the_ellipse_is_the_gaussians():
    points = np.random.default_rng(0).multivariate_normal([5, 1], [[4, 1.5], [1.5, 1]], 100_000)
    assert count_outside(gaussian_ellipse(points, 2), points) / len(points) == pytest.approx(np.exp(-2), rel=0.03)


def test_points_on_a_coarse_grid_give_a_doubtful_extrapolation():
    points = np.random.default_rng(0).integers(0, 3, (300, 2)).astype(float)
    assert "doubtful" in " ".join(sample_zones(points, [1e-3], 0.95, 0).zones.warnings)


def two_stages(runs, rng):
    """Each run has a point in each of two far Gaussians."""
    return rng.normal(size=(2 * runs, 2)) + np.tile([[0, 0], [20, 0]], (runs, 1)), np.arange(2 * runs) // 2


def test_a_zone_holds_every_point_of_a_run():
    """False alarms: under 1 in 1,000, for a bound that fails 5 times in 100."""
    rng = np.random.default_rng(0)
    fresh, leaks = GivenRuns.of(*two_stages(50_000, rng)), 0
    for seed in range(8):
        points, run_of = two_stages(1000, rng)
        (zone,) = sample_zones(points, [0.1], 0.95, seed, run_of).zones
        assert zone.verified
        assert zone.area < 2 * 2 * (2 * np.pi * -np.log(1 - 0.9**0.5))  # twice the two least discs
        leaks += fresh.count_outside(zone.polygon) > 0.1 * len(fresh)
    assert leaks <= 3


@pytest.mark.parametrize("tail", ["standard_normal", "standard_cauchy"])
def test_the_least_certifiable_risk_is_always_verified_and_holds(tail):
    """False alarms: under 1 in 1,000, for a bound that fails 5 times in 100."""
    draw = getattr(np.random.default_rng(0), tail)
    fresh = draw((20_000, 2))
    zones = [sample_zones(draw((60, 2)), [0.1], 0.95, seed).zones[0] for seed in range(20)]
    assert all(zone.verified for zone in zones)
    assert sum(count_outside(zone.polygon, fresh) > 0.1 * len(fresh) for zone in zones) <= 5


@pytest.mark.parametrize(
    ("points", "risk", "said"),
    [
        (banana(100, 0), 1e-6, "ask for 1e-05 or more, or give 3,100,000 points"),
        (banana(5, 0), 0.9, "too few"),
        (banana(100, 0)[:, [0, 0]], 0.1, "one line"),
        (np.ones((100, 2)), 0.1, "one line"),
    ],
)
def test_what_the_points_cannot_give_is_refused(points, risk, said):
    with pytest.raises(InputError, match=said):
        sample_zones(points, [risk], 0.95, 0)

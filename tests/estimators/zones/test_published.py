"""The thesis's algorithms against its formulae, written out again over the calls that the model really got."""

import numpy as np
import pytest
import shapely
from scipy import stats
from scipy.special import ndtr

import tailzone as tz
from tailzone.estimators.core.simulator import simulating
from tailzone.estimators.zones.published import anais, ast, crude
from tailzone.estimators.zones.published.input_kernels import CubeKernels
from tailzone.methods import AnaisMvs, AstMvs, CmcMvs

A = (5 / 24 + 7 / 32) / 2  # equation 8.22, for two outputs


def kernel_density(points, centres, weights, half_widths):
    t = (points[:, None] - centres) / half_widths
    return np.prod(0.75 * (1 - t**2).clip(0) / half_widths, axis=2) @ weights / weights.sum()


def run(algorithm, inputs, *settings):
    """The pilot, and the batches of inputs in order. The outputs are the first two inputs."""
    batches = []

    def model(x):
        batches.append(x.copy())
        return x[:, :2]

    options = {"executor": None, "journal": None, "on_failure": "raise"}
    with simulating(model, inputs, outputs=2, budget=10**6, **options) as simulator:
        return algorithm.explore(simulator, *settings, np.random.default_rng(0)), batches


def test_crude_cuts_at_the_order_statistic_of_its_own_points():
    pilot, (y,) = run(crude, 2, 1500)
    values = np.sort(kernel_density(y, y, np.ones(1500), y.std(axis=0) * 1500**-A))
    assert pilot.family.quantile(0.3003) == pytest.approx(values[450], rel=1e-4)
    assert pilot.family.quantile(1e-6) == pytest.approx(values[0], rel=1e-4)


@pytest.mark.parametrize("bounded", [True, False])
def test_anais_weights_each_batch_by_the_kernels_of_equation_9_6(bounded):
    pilot, batches = run(anais, [stats.uniform()] * 3 if bounded else 3, 1200, 1e-9, 400, 0.9)
    assert [len(batch) for batch in batches] == [400] * 3
    x, weights = batches[0], np.ones(400)
    scales = x[:, :2].std(axis=0)
    for batch in batches[1:]:
        values = kernel_density(x[:, :2], x[:, :2], weights, scales * len(x) ** -A)
        kept = values <= np.sort(values[-400:])[40] * (1 + 1e-12)
        sd = x.std(axis=0) * (4 / (5 * len(x))) ** (1 / 7)
        if bounded:
            ratios = kernel_density(batch, x[kept], weights[kept], 2.18864 * sd)
        else:
            kernels = stats.norm.pdf(batch[:, None], x[kept], sd).prod(axis=2)
            ratios = np.average(kernels, axis=1, weights=weights[kept]) / stats.norm.pdf(batch).prod(axis=1)
        x, weights = np.vstack([x, batch]), np.r_[weights, 1 / ratios]
    np.testing.assert_allclose(pilot.cloud.weights, weights / weights.sum(), rtol=0.02)


def test_anais_spends_the_rest_at_once_when_its_threshold_reaches_the_quantile():
    pilot, batches = run(anais, 2, 20_000, 1e-3, 500, 0.9)
    sizes = [len(batch) for batch in batches]
    assert sizes[: len(pilot.levels)] == [500] * len(pilot.levels)
    assert len(pilot.levels) < 6
    assert sum(sizes) == 20_000
    assert pilot.levels[-1].probability >= 1e-3


def test_cut_kernels_draw_what_rejection_would():
    """False alarms: 1 in 5,000."""
    rng, centres = np.random.default_rng(0), np.array([[0.02, 0.9], [0.5, 0.5]])
    drawn = ndtr(CubeKernels(centres, np.array([0.7, 0.3]), np.full(2, 0.3)).draw(4000, rng)[0])
    free = centres[(rng.random(8000) > 0.7) * 1] + 0.3 * (2 * rng.beta(2, 2, (8000, 2)) - 1)
    kept = free[((free > 0) & (free < 1)).all(axis=1)]
    assert min(stats.ks_2samp(drawn, kept).pvalue) > 1e-4


def test_ast_keeps_only_accepted_moves_weighted_by_powers_of_the_survival():
    pilot, batches = run(ast, 2, 125 + 3 * 500 + 499, 1e-9, 125, 0.6, 4)
    assert [len(batch) for batch in batches] == [125] * 13
    first, proposed = batches[0], np.vstack(batches[1:5])
    widths = first.std(axis=0) * 125**-A
    threshold = np.sort(kernel_density(first, first, np.ones(125), widths))[74]
    accepted = proposed[kernel_density(proposed, first, np.ones(125), widths) <= threshold]
    weights = pilot.cloud.weights / pilot.cloud.weights[0]
    np.testing.assert_array_equal(pilot.cloud.points[weights == 1], accepted)
    assert np.unique(weights) == pytest.approx([0.36, 0.6, 1])
    assert pilot.family.half_widths == pytest.approx(first.std(axis=0) * len(weights) ** -A, rel=1e-5)


def test_ast_stops_at_its_quantile_or_after_its_last_level():
    assert len(run(ast, 2, 10**6, 0.2, 125, 0.6, 4)[0].levels) < 10
    assert len(run(ast, 2, 10**6, 1e-20, 125, 0.6, 2)[0].levels) <= 22


@pytest.mark.parametrize("method", [CmcMvs, AnaisMvs, AstMvs])
def test_a_published_zone_leaks_and_its_measured_risk_says_so(method):
    """At four combined standard errors, false alarms are under 1 in 1,000 for the three."""
    zones = tz.safety_zones(
        lambda x: x * [1, 1e3], 2, risks=[0.1, 1e-5], budget=12_500, method=method(published=True), rng=0
    )
    plain = np.random.default_rng(1).standard_normal((2, 100_000)) * [[1], [1e3]]
    assert zones[1].polygon.covers(zones[0].polygon)
    assert not zones[1].verified
    assert zones[1].density_threshold < zones[0].density_threshold < 1 / (2 * np.pi * 1e3)
    for zone in zones:
        risk = 1 - shapely.intersects_xy(zone.polygon, *plain).mean()
        error = np.hypot(zone.residual.relative_error, (risk * 100_000) ** -0.5)
        assert zone.residual.value == pytest.approx(risk, rel=4 * error)


def test_published_takes_the_thesis_settings_unless_others_are_given():
    method = AstMvs(published=True, moves=3)
    assert (method.calibrate, method.survival, method.moves) == (False, 0.6, 3)
    with pytest.raises(tz.InputError, match="needs 3,250"):
        tz.safety_zones(lambda x: x, 2, risks=0.1, budget=1000, method=AstMvs(published=True))


@pytest.mark.parametrize("method", [AnaisMvs(published=True, batch=200), AstMvs(published=True, moves=2)])
def test_failed_runs_and_a_constant_output_leave_a_zone_that_is_not_verified(method):
    def model(x):
        return np.where(x[:, 1:] > 1.5, np.nan, x * [1, 0])

    (zone,) = tz.safety_zones(model, 2, risks=1e-3, budget=2000, method=method, on_failure="unsafe", rng=0)
    assert not zone.verified
    assert zone.risk_bound > stats.norm.sf(1.5) / 2

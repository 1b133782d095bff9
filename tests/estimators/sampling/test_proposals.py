"""A proposal's draws must follow its stated density, or every estimate made with it is biased."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.problems import rotation
from tailzone.estimators.core.inputs import as_space
from tailzone.estimators.sampling.fitting.mixture_weights import fit_mixture_weights
from tailzone.estimators.sampling.fitting.points import FittingPoints
from tailzone.estimators.sampling.fitting.tables import fit_histograms
from tailzone.estimators.sampling.layout import InputLayout
from tailzone.estimators.sampling.proposals.base import Blend, Mirrored, Plain
from tailzone.estimators.sampling.proposals.bent import Bent, Shear
from tailzone.estimators.sampling.proposals.mixture import Gaussian, Mixture
from tailzone.estimators.sampling.proposals.ring import Ring
from tailzone.estimators.sampling.proposals.widened import Widened
from tailzone.estimators.sampling.subspace import active_subspace

AXES = rotation(4, 0).T
MEAN = np.array([1.0, -0.5, 0.2, 0.4])
CONTINUOUS = InputLayout.all_continuous(4)
MIXED = InputLayout.of(as_space([stats.bernoulli(0.01), stats.norm(), stats.poisson(0.5), stats.norm()]))
MIXTURE = Mixture(
    CONTINUOUS,
    [
        Gaussian(MEAN, AXES[:1], np.array([0.5]), 1.2),
        Gaussian(-MEAN, AXES, np.array([0.4, 0.7, 1.0, 1.3])),
        Gaussian.round(0 * MEAN, 0.6),
    ],
    np.array([3.0, 2.0, 1.0]),
)
PROPOSALS = {
    "mixture": MIXTURE,
    "with categories": Mixture(
        MIXED,
        [Gaussian.flattened(MEAN[:2], 0.5), Gaussian.round(-MEAN[:2])],
        np.ones(2),
        np.array([MIXED.tempered(0.3), MIXED.tempered(0.7)]),
    ),
    "histograms": fit_histograms(FittingPoints.equal(CONTINUOUS, MIXTURE.draw(500, np.random.default_rng(0)))),
    "mirrored": Mirrored(MIXTURE, np.array([-1.0, -1, 1, -1])),
    "widened": Widened(CONTINUOUS, 1e-3),
    "widened in a plane": Widened(CONTINUOUS, 1e-6, AXES[:2]),
    "widened with categories": Widened(MIXED, 1e-6),
    "ring": Ring(AXES[:3], 0.5, 0.1),
    "bent": Bent(Shear(MEAN, AXES[:1], AXES[1:2], np.array([[0.1, 0.3, -0.2, 0.15]])), MIXTURE),
}


@pytest.mark.parametrize("name", PROPOSALS)
def test_weighted_draws_have_the_moments_of_the_inputs(name):
    """Ten moments within 4.5 standard errors of independent points: under one false alarm in 1,000 for them all."""
    proposal = Blend((0.8, PROPOSALS[name]), (0.2, Plain(4)))
    u = proposal.draw(10_000, np.random.default_rng(0))
    terms = np.exp(-proposal.log_ratio(u))[:, None] * np.c_[np.ones(len(u)), u, u**2, u[:, 0] * u[:, 1]]
    misses = terms.mean(axis=0) - [1, 0, 0, 0, 0, 1, 1, 1, 1, 0]
    assert np.all(abs(misses) < 4.5 * terms.std(axis=0) / np.sqrt(len(u)))


def test_a_thin_gaussian_has_the_density_that_scipy_gives():
    scales = np.array([1e-4, 0.1, 0.2, 0.3])
    proposal = Mixture(CONTINUOUS, [Gaussian(3 * MEAN, AXES, scales)], np.ones(1))
    u = proposal.draw(50, np.random.default_rng(0))
    own, copy = (stats.norm(0, width * scales).pdf((u - 3 * MEAN) @ AXES.T).prod(axis=1) for width in (1, 3))
    expected = np.log(0.85 * own + 0.15 * copy) - stats.norm.logpdf(u).sum(axis=1)
    np.testing.assert_allclose(proposal.log_ratio(u), expected, atol=1e-5)


def covariance_of(gaussian):
    stretch = np.diag(gaussian.scales**2 - gaussian.across**2)
    return gaussian.across**2 * np.eye(4) + gaussian.axes.T @ stretch @ gaussian.axes


def test_each_component_has_the_ratio_that_scipy_gives():
    mixture, u = Mixture.of(MIXTURE.gaussians), np.random.default_rng(0).normal(size=(50, 4))
    densities = np.array(
        [stats.multivariate_normal(each.mean, covariance_of(each)).pdf(u) for each in mixture.gaussians]
    )
    ratios, counts = densities / stats.norm.pdf(u).prod(axis=1), np.array([7, 0, 2])
    np.testing.assert_allclose(mixture.component_ratios(u), ratios)
    np.testing.assert_allclose(mixture.pooled_ratio(u, counts), counts @ ratios)


@pytest.mark.parametrize("name", ["mixture", "with categories"])
def test_draws_from_chosen_components_follow_their_ratios(name):
    """Eight moments within 4.5 standard errors, which are some 2%: under one false alarm in 1,000."""
    mixture, rng = PROPOSALS[name], np.random.default_rng(0)
    counts = 4000 * np.arange(1, len(mixture) + 1)
    u = np.vstack([mixture.draw_from(np.repeat(np.arange(len(mixture)), counts), rng), rng.normal(size=(4000, 4))])
    terms = len(u) / (mixture.pooled_ratio(u, counts) + 4000)[:, None] * np.c_[u, u**2 - 1]
    assert np.all(abs(terms.mean(axis=0)) < 4.5 * stats.sem(terms))
    weights = mixture.weights / mixture.weights.sum()
    np.testing.assert_allclose(np.log(weights @ mixture.component_ratios(u)), mixture.log_ratio(u), atol=1e-5)


def test_mixture_weights_for_disjoint_components_are_neymans():
    """Each component covers one point, so the best weights go as the roots of the squares."""
    squares = np.array([1.0, 4, 49])
    assert fit_mixture_weights(np.eye(3), squares, steps=30) == pytest.approx([0.1, 0.2, 0.7])
    reserved = np.array([0.55, 0, 0])
    assert fit_mixture_weights(np.eye(3), squares, 60, reserved=reserved) == pytest.approx([0.55, 0.1, 0.35])


def test_the_active_subspace_is_that_of_the_gradients():
    gradients = np.random.default_rng(0).normal(size=(3, 2)) @ AXES[:2]
    found = active_subspace(gradients, above=1e-6)
    np.testing.assert_allclose(found.T @ found, AXES[:2].T @ AXES[:2], atol=1e-12)
    whole = active_subspace(gradients, min_rank=4)
    np.testing.assert_allclose(whole @ whole.T, np.eye(4), atol=1e-12)

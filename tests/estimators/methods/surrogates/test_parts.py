"""The parts of the surrogates, each against a library or a closed form."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from scipy.spatial.distance import cdist, pdist
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from tailzone.estimators.methods.surrogates import criteria, designs
from tailzone.estimators.methods.surrogates.chaos import sparse_fit
from tailzone.estimators.methods.surrogates.population import settled, wide
from tailzone.estimators.methods.surrogates.process import GaussianProcess, MaternKernel, likeliest_kernel
from tailzone.estimators.methods.surrogates.scales import Scales, finite, scales

POINTS = np.random.default_rng(0).normal(size=(25, 3))
VALUES = np.sin(POINTS[:, 0]) + POINTS[:, 1] ** 2
PLAIN = Scales(VALUES[:, None], np.zeros(1))


def test_the_process_is_scikit_learns_with_a_vague_constant():
    lengths, roughness = np.array([1.0, 2.0, 3.0]), 0.2
    ours = GaussianProcess(POINTS, PLAIN, MaternKernel(lengths, roughness))
    kernel = (
        kernels.Matern(lengths, nu=2.5)
        + roughness * kernels.Matern(lengths / 5**0.5, nu=0.5)
        + kernels.ConstantKernel(1e6)
    )
    theirs = GaussianProcessRegressor(kernel, optimizer=None).fit(POINTS, VALUES)
    u = np.random.default_rng(1).normal(size=(7, 3)) * 2
    mean, covariance = theirs.predict(u, return_cov=True)
    assert ours.mean(u) == pytest.approx(mean, abs=1e-4)
    assert ours.covariance(u) / ours.variance == pytest.approx(covariance, abs=1e-4)
    assert ours.predict(u)[1] ** 2 == pytest.approx(ours.covariance(u).diagonal())


def test_the_likelihoods_gradient():
    def process(logs):
        return GaussianProcess(POINTS, PLAIN, MaternKernel(np.exp(logs[:-1]), np.exp(logs[-1])))

    logs = np.array([0.2, 0.7, 1.0, -4.0])
    numeric = optimize.approx_fprime(logs, lambda at: process(at).cost, 1e-6)
    assert process(logs).cost_gradient() == pytest.approx(numeric, rel=1e-3)


def test_an_unused_input_gets_a_long_length():
    lengths = likeliest_kernel(POINTS, PLAIN, MaternKernel.usual(3)).lengths
    assert lengths[2] > 5 * lengths[:2].max()


def test_an_exponential_output_is_learnt_by_its_logarithm():
    exponents = 4 * POINTS.sum(axis=1)
    process = GaussianProcess(POINTS, scales(np.exp(exponents), 20.0), MaternKernel.usual(3))
    assert np.corrcoef(process.values, exponents)[0, 1] == pytest.approx(1)


def test_infinite_and_tied_scores_keep_their_side_of_the_threshold():
    scores = np.array([-np.inf, 0, 0, 1, np.inf])
    values, threshold = finite(scores, 0.0)
    assert np.isfinite(values).all()
    assert (np.sign(values - threshold) == [-1, -1, -1, 1, 1]).all()


def test_the_uncertainty_removed_is_a_bivariate_normal_integral():
    z, share = np.meshgrid([0.0, 0.5, 1.5, 2.5], [0.0, 0.3, 0.9, 1.0])
    exact = special.ndtr(z) * special.ndtr(-z) - 2 * special.owens_t(z, np.sqrt((1 - share) / (1 + share)))
    assert criteria.uncertainty_removed(z, share) == pytest.approx(exact, rel=0.01, abs=1e-12)


def test_egra_picks_the_greatest_expected_feasibility():
    gaps, deviations = np.array([0.0, 1.0, 5.0, -0.2]), np.array([0.3, 1.0, 2.0, 0.6])

    def feasibility(gap, sd):
        return integrate.quad(lambda y: (2 * sd - abs(y)) * stats.norm.pdf(y, gap, sd), -2 * sd, 2 * sd)[0]

    candidates = criteria.CallCandidates(gaps, np.diag(deviations**2), np.ones(4), np.ones(4))
    assert criteria.choose("egra", candidates, 4) == np.argsort(-np.vectorize(feasibility)(gaps, deviations)).tolist()


@pytest.mark.parametrize("criterion", criteria.CriterionName.__args__)
def test_a_batch_does_not_ask_twice_for_the_same_thing(criterion):
    twins_and_another = np.array([[1, 0.9999, 0], [0.9999, 1, 0], [0, 0, 0.9]])
    candidates = criteria.CallCandidates(np.array([0.3, 0.3, 0.5]), twins_and_another, np.ones(3), np.ones(3))
    first, second = criteria.choose(criterion, candidates, 2)
    assert first in (0, 1)
    assert second == 2


def test_each_design_is_best_by_its_own_measure():
    rng = np.random.default_rng(2)
    made = {name: designs.first_design(name, 30, 2, 5.0, rng) for name in designs.DesignName.__args__}
    ball = designs.ball(4000, 2, 5.0, rng)
    least_gap = {name: pdist(u).min() for name, u in made.items()}
    widest_hole = {name: cdist(ball, u).min(axis=1).max() for name, u in made.items()}
    assert all(u.shape == (30, 2) and np.linalg.norm(u, axis=1).max() <= 5 for u in made.values())
    assert max(least_gap, key=least_gap.get) == "maximin"
    assert min(widest_hole, key=widest_hole.get) == "minimax"
    assert (pdist(made["strauss"]) < 1).sum() < (pdist(made["lhs"]) < 1).sum()


@pytest.mark.parametrize(("dimension", "beta"), [(1, 0.0), (2, -2.0), (6, 7.0)])
def test_the_population_integrates_a_half_space(dimension, beta):
    population = settled(wide(dimension), lambda u: 50 * (u[:, 0] - beta), 24_000, np.random.default_rng(3), rounds=4)
    value, error = population.integral(1.0 * (population.margins > 0))
    assert value == pytest.approx(stats.norm.sf(beta), rel=0.08)
    assert abs(value - stats.norm.sf(beta)) < 4.5 * error  # false alarms: 1 in 1,000


def test_a_sparse_polynomial_is_recovered_from_fewer_points_than_terms():
    def model(u):
        return 2 + u[:, 0] * u[:, 3] - 0.5 * u[:, 5] ** 3

    u, fresh = np.random.default_rng(4).normal(size=(2, 60, 8)) * 2
    assert sparse_fit(u, model(u), 3)(fresh) == pytest.approx(model(fresh))

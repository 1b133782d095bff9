import numpy as np
import pytest
from scipy import stats

from tailzone.estimators.sampling import checks, weighted
from tailzone.estimators.sampling.proposals.kernels import Defended, Kernels, Laplace


def tail_only(count, seed):
    """Draws from 4 + Exp(4): a law that covers the tail of a standard normal and nothing else."""
    law = stats.expon(4, 0.25)
    x = law.rvs(count, random_state=seed)
    return weighted.Weighted(x[:, None], x, stats.norm.logpdf(x) - law.logpdf(x))


def test_a_quantile_from_the_tail_alone_is_not_normalised():
    """False alarms: 1 in 1,000."""
    bounds = [weighted.quantile(tail_only(500, seed), 1e-5).interval() for seed in range(300)]
    held = sum(low <= stats.norm.isf(1e-5) <= high for low, high in bounds)
    assert stats.binomtest(held, 300, 0.95).pvalue > 1e-3


def test_a_quantile_below_all_that_the_sample_covers_is_doubted():
    assert weighted.quantile(tail_only(500, 0), 0.01).status == "doubtful"


def test_weights_far_below_the_smallest_float_keep_their_mean():
    sample = tail_only(2000, 0)
    shifted = weighted.Weighted(sample.u, sample.scores, sample.log_weights - 2000)
    assert weighted.mean(shifted, 4).value == pytest.approx(stats.truncnorm(4, np.inf).mean(), abs=0.02)


def test_the_error_of_replicates_is_that_of_their_means():
    terms = np.random.default_rng(0).random(8000) + np.repeat(np.arange(8), 1000)
    error, dof = weighted.standard_error(terms, np.repeat(np.arange(8), 1000))
    assert (error, dof) == pytest.approx((stats.sem(terms.reshape(8, -1).mean(1)), 7), rel=1e-3)


@pytest.mark.parametrize("shape", [-0.3, 0.3, 1.0])
def test_the_pareto_shape(shape):
    values = stats.genpareto(shape).rvs(200_000, random_state=0)
    assert checks.pareto_shape(values) == pytest.approx(shape, abs=0.2)


def test_few_or_heavy_weights_are_doubted():
    assert not checks.weight_doubts(np.ones(100))
    assert "size of 10 samples" in checks.weight_doubts(np.ones(10))[0]
    assert "heavy tail" in checks.weight_doubts(stats.genpareto(0.8).ppf(np.linspace(0, 1, 20_000)[1:-1]))[0]


KERNELS = Kernels(np.array([[1.0, 2], [-2, 0]]), np.array([0.3, 0.7]), np.array([1.0, 2]))


def kernels_pdf(u):
    parts = [stats.multivariate_normal(centre, [1, 4]).pdf(u) for centre in KERNELS.centres]
    return 0.3 * parts[0] + 0.7 * parts[1]


def laplace_pdf(u):
    return stats.laplace(scale=1.5).pdf(u).prod(1)


@pytest.mark.parametrize(
    ("law", "pdf"),
    [
        (KERNELS, kernels_pdf),
        (Laplace(1.5), laplace_pdf),
        (Defended(KERNELS, Laplace(1.5), 0.2), lambda u: 0.8 * kernels_pdf(u) + 0.2 * laplace_pdf(u)),
    ],
)
def test_a_law_draws_from_the_density_that_it_states(law, pdf):
    u = law.place(np.random.default_rng(0).random((40_000, 3)))
    ratios = np.exp(law.log_ratio(u))
    assert ratios == pytest.approx(pdf(u) / stats.norm.pdf(u).prod(1), rel=1e-5)
    terms = (u[:, 0] < 0.5) / ratios
    assert abs(terms.mean() - stats.norm.cdf(0.5)) < 4 * stats.sem(terms)

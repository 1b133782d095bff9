import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tailzone.estimators.sampling import checks, weighted
from tailzone.estimators.sampling.proposals.kernels import Defended, Kernels, Laplace


def tail_only(count, seed):
    """Draws from 4 + Exp(4): a distribution that covers the tail of a standard normal and nothing else."""
    distribution = stats.expon(4, 0.25)
    x = distribution.rvs(count, random_state=seed)
    return weighted.Weighted(x[:, None], x, stats.norm.logpdf(x) - distribution.logpdf(x))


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


@pytest.mark.parametrize(
    ("terms", "narrow", "doubt"),
    [
        (np.ones(30), False, None),
        (np.ones(29), False, "effective sample size of 29 samples, and 30 are needed"),
        (np.ones(79), True, "effective sample size of 79 samples, and 80 are needed"),
        (np.r_[11, np.ones(89)], False, "one of the samples makes 11%"),
        (stats.genpareto(0.8).ppf(np.linspace(0, 1, 20_000)[1:-1]), False, "heavy tail"),
        (stats.genpareto(0.65).ppf(np.linspace(0, 1, 4_000)[1:-1]), False, None),
        (stats.genpareto(0.65).ppf(np.linspace(0, 1, 4_000)[1:-1]), True, "heavy tail"),
    ],
)
def test_few_or_heavy_weights_are_doubted(terms, narrow, doubt):
    estimate = weighted.from_weights(np.log(terms), 10**9, narrow=narrow)
    assert estimate.status == ("doubtful" if doubt else "ok")
    assert doubt is None or doubt in estimate.warnings[0]


def test_replicates_that_disagree_are_doubted():
    replicates = np.arange(800) % 8
    estimate = weighted.from_weights(np.where(replicates < 3, -9.0, -np.inf), replicates=replicates)
    assert estimate.status == "doubtful" and "replicates disagree" in estimate.warnings[0]


def test_draws_outside_the_event_need_not_be_listed():
    log_weights = np.random.default_rng(0).normal(-12, 0.5, 200)
    listed = weighted.from_weights(np.r_[log_weights, np.full(300, -np.inf)])
    assert weighted.from_weights(log_weights, 500).interval() == pytest.approx(listed.interval(), rel=1e-12, abs=0)


def test_strata_add_up_their_means_and_variances():
    """Against SciPy's standard errors. Counting the largest term once more adds under 1%."""
    rng = np.random.default_rng(0)
    first, second = rng.uniform(50, 60, 3000), np.r_[rng.uniform(1, 9, 500), np.zeros(500)]
    weights, strata = np.r_[first, second[:500]], np.repeat([0, 2], [3000, 500])
    estimate = weighted.from_weights(np.log(weights), np.array([3000, 0, 1000]), strata=strata, ceiling=np.inf)
    assert estimate.value == pytest.approx(first.mean() + second.mean())
    error = np.hypot(stats.sem(first), stats.sem(second))
    assert estimate.relative_error * estimate.value == pytest.approx(error, rel=0.01)
    assert estimate.interval()[1] > estimate.value > 1


def test_the_interval_holds_near_the_least_effective_sample_size():
    """A Gaussian tail from a shifted Gaussian. False alarms: 1 in 1,000. It catches a coverage of 91%."""
    held = []
    for u in np.random.default_rng(0).normal(4, 1, (1500, 200)):
        estimate = weighted.from_weights((8 - 4 * u)[u > 4], 200)
        if estimate.status == "ok":
            low, high = estimate.interval()
            held.append(low <= stats.norm.sf(4) <= high)
    assert len(held) > 1000
    assert stats.binomtest(sum(held), len(held), 0.95, alternative="less").pvalue > 1e-3


def test_the_manual_gives_every_rule_for_doubt_and_no_other():
    text = (Path(__file__).parents[3] / "docs" / "methods" / "doubts.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| `([a-z-]+)` \| at \w+ (\S+) \| (.*) \|$", text)
    assert [(code, float(limit), reason) for code, limit, reason in rows] == list(checks.RULES)


KERNELS = Kernels(np.array([[1.0, 2], [-2, 0]]), np.array([0.3, 0.7]), np.array([1.0, 2]))


def kernels_pdf(u):
    parts = [stats.multivariate_normal(centre, [1, 4]).pdf(u) for centre in KERNELS.centres]
    return 0.3 * parts[0] + 0.7 * parts[1]


def laplace_pdf(u):
    return stats.laplace(scale=1.5).pdf(u).prod(1)


@pytest.mark.parametrize(
    ("distribution", "pdf"),
    [
        (KERNELS, kernels_pdf),
        (Laplace(1.5), laplace_pdf),
        (Defended(KERNELS, Laplace(1.5), 0.2), lambda u: 0.8 * kernels_pdf(u) + 0.2 * laplace_pdf(u)),
    ],
)
def test_a_proposal_draws_from_the_density_that_it_states(distribution, pdf):
    u = distribution.place(np.random.default_rng(0).random((40_000, 3)))
    ratios = np.exp(distribution.log_ratio(u))
    assert ratios == pytest.approx(pdf(u) / stats.norm.pdf(u).prod(1), rel=1e-5)
    terms = (u[:, 0] < 0.5) / ratios
    assert abs(terms.mean() - stats.norm.cdf(0.5)) < 4 * stats.sem(terms)

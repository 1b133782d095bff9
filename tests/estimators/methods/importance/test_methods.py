"""Every method against closed forms. A 99.99% interval is checked, so a false alarm here is about 1 in 200."""

import numpy as np
import pytest
from scipy import stats

import tailzone as tz
from benchmarks.problems import TAILS, norm
from tailzone.estimators.methods.importance.anais import Anais
from tailzone.estimators.methods.importance.cross_entropy import CrossEntropy
from tailzone.estimators.methods.importance.given import ImportanceSampling
from tailzone.estimators.methods.importance.kernel import Nais
from tailzone.estimators.sampling.fitting import kernels as fitting
from tailzone.estimators.sampling.modes.checks import LOST

SAMPLERS = ["is", "ce", "nais", "nis", "defensive-is", "anais"]
EVERY = [*SAMPLERS, "fixed-splitting", "ast"]
RADIUS = np.sqrt(-2 * np.log(1e-4))


def first(x):
    return x[:, 0]


def assert_holds(estimate, truth, error):
    low, high = estimate.interval(0.9999)
    assert low <= truth <= high
    assert estimate.status == "ok"
    assert estimate.relative_error < error


@pytest.mark.parametrize(
    "method",
    [
        *EVERY,
        CrossEntropy(family="laplace"),
        CrossEntropy(family="centred"),
        Anais(bandwidth="AMISE"),
        Nais(bandwidth=1),
    ],
)
def test_the_three_questions(method):
    options = {"method": method, "rng": 0, "budget": 20_000}
    assert_holds(tz.probability(norm, 2, above=RADIUS, **options), 1e-4, 0.3)
    assert_holds(tz.quantile(lambda x: -norm(x), 2, risk=1e-4, tail="lower", **options), -RADIUS, 0.02)
    beyond = RADIUS + np.sqrt(2 * np.pi) * stats.norm.sf(RADIUS) / 1e-4
    assert_holds(tz.mean(norm, 2, above=RADIUS, **options), beyond, 0.01)
    assert_holds(tz.mean(norm, 2, **options), np.sqrt(np.pi / 2), 0.02)


@pytest.mark.parametrize("method", SAMPLERS)
def test_intervals_hold(method):
    """False alarms: 1 in 1,000 a method."""
    runs = [tz.probability(norm, 3, above=4.5, budget=3000, method=method, rng=seed) for seed in range(36)]
    trusted = [run.interval() for run in runs if run.status == "ok"]
    held = sum(low <= stats.chi.sf(4.5, 3) <= high for low, high in trusted)
    assert len(trusted) >= 18
    assert stats.binomtest(held, len(trusted), 0.95, alternative="less").pvalue > 1e-3


@pytest.mark.parametrize("method", SAMPLERS)
def test_awkward_models(method):
    options = {"method": method, "rng": 0, "budget": 5000}
    impossible = tz.probability(lambda x: -norm(x), 2, above=1, **options)
    assert (impossible.value, impossible.status) == (0, "unreached")
    assert 0 < impossible.interval()[1] < 0.05
    assert tz.mean(lambda x: -norm(x), 2, above=1, **options).status == "unreached"
    assert_holds(tz.probability(lambda x: np.floor(x[:, 0]), 1, above=2, **options), stats.norm.sf(3), 0.2)
    assert_holds(tz.probability(norm, 2, above=-1, **options), 1, 0.05)
    for budget in (2, 7, 40):
        for question in (tz.probability, tz.mean):
            assert question(first, 2, above=5, **options | {"budget": budget}).status != "ok"
        assert tz.quantile(first, 2, risk=1e-6, **options | {"budget": budget}).status != "ok"


def test_one_heavy_point_does_not_take_all_the_kernels():
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    ring, weights = 5 * np.c_[np.cos(angles), np.sin(angles)], np.r_[1e6, np.ones(199)]
    proposal = fitting.kernels(ring, weights / weights.sum(), None, np.random.default_rng(0))
    assert proposal.weights.max() == pytest.approx(0.1)
    assert np.ptp(proposal.log_ratio(ring)) < 2


def test_a_lost_mode_is_found_by_the_search_alone():
    problem = TAILS["RP110"]

    def confidently_wrong(share):
        method = CrossEntropy(search_share=share)
        runs = [tz.probability(problem.model, 2, above=0, method=method, rng=seed) for seed in range(10)]
        return sum(run.status == "ok" and run.interval()[1] < problem.truth / 2 for run in runs)

    assert confidently_wrong(0) >= 3
    assert confidently_wrong(0.1) == 0


def test_a_given_proposal_is_in_physical_units():
    inputs = {"load": stats.expon(), "spare": stats.poisson(3)}
    method = ImportanceSampling(law={"load": stats.expon(loc=20)})
    assert tz.probability(first, inputs, above=20, method=method, rng=0).value == pytest.approx(np.exp(-20), rel=1e-6)


def test_a_given_proposal_may_be_correlated_or_overflow_the_inputs():
    covariance = [[1, 0.6], [0.6, 4]]
    method = ImportanceSampling(law=stats.multivariate_normal([2.5, 7.5], [[1.5, 0.5], [0.5, 4]]))
    estimate = tz.probability(lambda x: x.sum(1), covariance, above=10, method=method, rng=0)
    assert_holds(estimate, stats.norm.sf(10 / 6.2**0.5), 0.03)

    def bounded(x):
        assert (x <= 1).all()
        return x.sum(1)

    method = ImportanceSampling(law=[stats.norm(1, 0.01)] * 2)
    assert_holds(tz.probability(bounded, [stats.uniform()] * 2, above=1.99, method=method, rng=0), 0.01**2 / 2, 0.05)


def test_a_given_proposal_that_leaves_out_part_of_the_event_is_doubted():
    method = ImportanceSampling(law=[stats.expon(loc=4, scale=0.3)])
    estimate = tz.probability(lambda x: abs(x[:, 0]), 1, above=4, method=method, rng=0)
    assert (estimate.status, estimate.warnings) == ("doubtful", (LOST,))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ImportanceSampling(law=[stats.norm()]), "law: it has 1 inputs"),
        (lambda: ImportanceSampling(law={"x9": stats.norm()}), "x9 is not an input"),
        (lambda: ImportanceSampling(law=[stats.poisson(1)] * 2), "discrete"),
        (lambda: ImportanceSampling(law="wide"), "law: cannot use"),
        (lambda: CrossEntropy(batch=20_000), "too small for a batch"),
        (lambda: CrossEntropy(family="cauchy"), "family"),
        (lambda: Anais(bandwidth=-1), 'bandwidth: is -1; give a positive number or "amise"'),
        (lambda: Anais(quantile_level=1), "quantile_level"),
    ],
)
def test_bad_settings(make, words):
    with pytest.raises(tz.InputError, match=words):
        tz.probability(first, 2, above=3, method=make())


def test_monotone_anais_never_steps_back_and_is_still_right():
    """At four standard errors, false alarms are under 1 in 1,000."""

    def levels(monotone):
        method = tz.methods.Anais(batch=50, bandwidth=1.5, monotone=monotone)
        estimate = tz.probability(lambda x: np.sin(40 * x).sum(axis=1), 6, above=5.9, method=method, budget=2000, rng=0)
        return [step.level for step in estimate.steps]

    assert np.diff(levels(False)).min() < 0 <= np.diff(levels(True)).min()
    estimate = tz.probability(lambda x: x[:, 0], 2, above=4, method=tz.methods.Anais(monotone=True), rng=0)
    assert estimate.value == pytest.approx(3.16712e-5, rel=4 * estimate.relative_error)

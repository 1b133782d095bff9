"""`auto` against exact answers. A check of one run against its 99.9% interval is a false alarm once in 1,000."""

import numpy as np
import pytest
from scipy import stats

import tailzone as tz
from benchmarks.problems import SETS, TAILS, over_normal
from benchmarks.problems.more import balls, half_spaces, turned
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.simulator import simulating
from tailzone.estimators.methods.auto.audit import Gap
from tailzone.estimators.methods.auto.final import FinalSample
from tailzone.estimators.methods.auto.run import AutoQuestion, AutoRun
from tailzone.estimators.sampling.layout import InputLayout
from tailzone.estimators.sampling.proposals.mixture import Gaussian, Mixture

normal = stats.norm
pytestmark = pytest.mark.filterwarnings("error", "ignore::tailzone.ResultWarning")


def total(x):
    return x.sum(1) / np.sqrt(x.shape[1])


def assert_close(estimate, truth, error):
    low, high = estimate.interval(0.999)
    assert (estimate.status, estimate.method) == ("ok", "auto"), estimate.warnings
    assert low <= truth <= high
    assert estimate.relative_error < error


def test_a_thin_event_is_audited_beside_a_rare_corner_of_failures():
    def model(x):
        return np.where(x[:, 1] < -5, np.nan, -np.hypot(x[:, 0] - 1, x[:, 1]))

    estimate = tz.probability(model, 2, above=-0.01, on_failure="unsafe", rng=0)
    assert_close(estimate, stats.ncx2(2, 1).cdf(1e-4) + normal.sf(5), 0.05)


@pytest.mark.parametrize("name", ["norm, 20-D", "four branches", "quartic, 20-D", "RP77", "RP110"])
def test_it_beats_the_peer(name):
    problem = TAILS[name]
    estimate = tz.probability(problem.model, problem.inputs, above=problem.threshold, rng=0)
    assert_close(estimate, problem.truth, problem.peer)


@pytest.mark.parametrize(
    "name",
    [
        "5 Cauchy, sum",
        "8 uniforms, least",
        "parabola, 100-D",
        "20 exponentials, 1e-12",
        "5 of 20 faults",
        "load and 5 faults",
        "3 of 20 inputs",
        "ratio",
        "thin slab, 20-D",
        "thin ring",
        "2 small balls, 12-D",
        "wrong way, 20-D",
        "dead end, 10-D",
        "trapdoor, 10-D",
        "20 Poisson, sum",
        "8 correlated lognormals",
        "double cone",
        "oscillator",
        "damped oscillator",
    ],
)
def test_hard_problems(name):
    problem = SETS["more"][name]
    assert_close(tz.probability(problem.model, problem.inputs, above=problem.threshold, rng=0), problem.truth, 0.08)


def test_no_small_part_of_the_event_is_lost():
    problem = balls([[3, 0, 0, 0], [0, 3, 0, 0], [0, -2, 2.2, 0], [-2, 0, 0, -2.2]], 0.2)
    assert_close(tz.probability(problem.model, 4, above=problem.threshold, rng=0), problem.truth, 0.05)


def test_the_far_ends_of_a_thin_curve_are_counted():
    estimate = tz.probability(lambda x: abs(x[:, 0] - 3 - x[:, 1] ** 2 / 2), 2, below=1e-4, rng=0)
    assert_close(estimate, 2e-4 * over_normal(lambda z: normal.pdf(3 + z**2 / 2)), 0.3)


def test_an_event_that_no_mixture_fits_goes_to_splitting():
    def rippled(x):
        return abs(x[:, 0] - np.sin(40 * x[:, 1]))

    truth = 2e-5 * np.mean(normal.pdf(np.sin(np.linspace(0, np.pi, 100, endpoint=False))))
    estimate = tz.probability(rippled, 2, below=1e-5, budget=20_000, rng=0)
    assert_close(estimate, truth, 0.6)
    assert not estimate.sample.log_weights.any()  # particles weigh the same


def test_intervals_hold():
    """Fails with chance under 1 in 500 if they hold in 95% of runs."""
    problem = TAILS["RP111"]
    runs = [tz.probability(problem.model, 2, above=problem.threshold, budget=1500, rng=seed) for seed in range(30)]
    assert sum(low <= problem.truth <= high for low, high in (run.interval() for run in runs)) >= 24


def test_a_wrong_surrogate_adds_no_bias():
    class Contrary:
        def margins(self, u):
            return 20 * (u[:, 1] + u[:, 0] - 4.3)

    proposal = Mixture(InputLayout.all_continuous(2), [Gaussian.flattened(np.array([4.2, 0.0]), 0.4)], np.ones(1))
    settings = {"outputs": 1, "budget": 30_000, "executor": None, "journal": None, "on_failure": "raise"}
    with simulating(lambda x: x[:, 0], 2, **settings) as simulator:
        run = AutoRun(LimitState(simulator), AutoQuestion(4.0), np.random.default_rng(0))
        estimate = FinalSample.draw(run, proposal, Contrary(), normal.sf(4), Gap()).probability(4.0)
    assert estimate.value == pytest.approx(normal.sf(4), rel=4.8 * estimate.relative_error)
    assert estimate.relative_error < 0.03


def test_quantiles_in_either_tail():
    assert_close(tz.quantile(total, 10, risk=1e-9, tail="lower", budget=4000, rng=0), normal.ppf(1e-9), 1e-3)
    assert_close(tz.quantile(lambda x: x.sum(1), [stats.expon()] * 3, risk=0.3, rng=0), stats.gamma(3).isf(0.3), 0.01)
    problem = SETS["more"]["dead end, 10-D"]
    assert_close(tz.quantile(problem.model, 10, risk=problem.truth, rng=0), problem.threshold, 0.01)


def test_tail_means():
    assert_close(tz.mean(total, 5, above=5, budget=4000, rng=0), normal.pdf(5) / normal.sf(5), 1e-3)
    assert_close(tz.mean(lambda x: x[:, 0], [stats.pareto(1.5)], above=1e4, rng=0), 3e4, 0.03)


@pytest.mark.parametrize(
    ("model", "truth", "error"),
    [
        (lambda x: (x**2).sum(1), 3, 2e-3),
        (lambda x: np.exp(5 * total(x)), np.exp(12.5), 0.03),
        (lambda x: x[:, 1] - 1e6 * np.maximum(x[:, 0] - 4, 0), -1e6 * (normal.pdf(4) - 4 * normal.sf(4)), 0.05),
    ],
    ids=["smooth", "heavy tail", "rare cost"],
)
def test_plain_means(model, truth, error):
    assert_close(tz.mean(model, 3, rng=0), truth, error)


def test_a_mean_carried_by_a_hidden_spike_is_doubted():
    """Walter (2016): a spike of probability 1e-27 or so makes 100 of the mean of 101."""

    def spiked(x):
        return 100 * normal(0, 0.01).pdf(x).prod(1) + normal(0, 0.1).pdf(x).prod(1)

    assert tz.mean(spiked, [stats.uniform(-0.5, 1)] * 20, rng=0).status == "doubtful"


def test_the_sample_follows_the_distribution_given_the_event_and_the_steps_end_at_the_answer():
    problem = half_spaces([4.0, 4.3])
    estimate = tz.probability(problem.model, 2, above=0, budget=4000, rng=0)
    sample, last = estimate.sample, estimate.steps[-1]
    assert np.all(sample.scores > 0)
    assert sample.shares @ (sample.u[:, 1] > 4.3) == pytest.approx(normal.sf(4.3) / problem.truth, abs=0.04)
    assert (last.calls, last.level, last.probability) == (4000, 0, estimate.value)
    assert [step.calls for step in estimate.steps] == sorted(step.calls for step in estimate.steps)


def test_it_keeps_clear_of_inputs_too_far_out_to_matter():
    problem = turned(half_spaces([4.5]), 1, 12)

    def fragile(x):
        return np.where(abs(x).max(1) > 9, np.nan, problem.model(x))

    assert_close(tz.probability(fragile, 12, above=0, rng=0), problem.truth, 0.01)


def test_a_quantile_of_outputs_that_are_nearly_all_infinite():
    estimate = tz.quantile(lambda x: np.where(total(x) > 3.5, np.inf, -np.inf), 7, risk=2e-4, budget=601, rng=567)
    assert estimate.status != "ok" or np.isinf(estimate.value)


@pytest.mark.parametrize("name", ["30 Lévy, sum", "10 half-spaces, 30-D"])
def test_more_parts_than_a_small_budget_can_explore_give_no_confident_wrong_answer(name):
    problem = SETS["more"][name]
    for seed in range(3):
        estimate = tz.probability(problem.model, problem.inputs, above=problem.threshold, budget=1000, rng=seed)
        low, high = estimate.interval(0.999)
        assert estimate.status == "doubtful" or low <= problem.truth <= high

"""One set of checks for every probability method in the table. A new method is tested as soon as it is listed.

A method with an interval is run on two problems in turn. What the checks can catch depends on its number of runs:

    runs   fails at a coverage of   a true coverage that fails 19 times in 20   a bias that does, in one run's errors
    240    88.7%                    85%                                         0.4
    120    85%                      80%                                         0.55
    40     75%                      65%                                         1

A method whose intervals hold 95% of the time fails the check of coverage at most once in 10,000 draws of its seeds, and
at 94% once in 700. Resampling 18,000 runs on other seeds gives a false alarm for the whole file once in 200.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

import tailzone as tz
from benchmarks.problems import over_normal
from tailzone.estimators.table import names

FALSE_ALARMS = 1e-4
METHODS = names("probability")


class Parabola(NamedTuple):
    """The output is one direction, off the axes, plus `curvature` times the square of the direction across it."""

    inputs: object
    standardised: Callable
    curvature: float

    def __call__(self, x):
        a, b = self.standardised(x)
        return 0.96 * a + 0.28 * b + self.curvature * (0.28 * a - 0.96 * b) ** 2


# The bowl curves away from the origin, and has an input that does nothing. The dome curves round the origin.
BOWL = Parabola((stats.norm(1, 2), stats.norm(), stats.norm()), lambda x: ((x[:, 0] - 1) / 2, x[:, 1]), -0.1)
DOME = Parabola(2, np.transpose, 0.04)


@cache
def truth(problem, threshold):
    return over_normal(lambda across: stats.norm.sf(threshold - problem.curvature * across**2))


class Settings(NamedTuple):
    threshold: float = 3.5  # a probability near 2e-4
    budget: int = 3000
    runs: int = 240
    within: float | None = None  # for an approximation: the factor by which it may be off


# These share one walk and one interval, so their runs are also judged together.
WALKS = ["ams", "last-particle", "moving-particles", "strict-walk", "non-strict-walk", "pure-poisson"]
SETTINGS = {
    **dict.fromkeys(["cmc", "qmc", "lhs", "antithetic", "control-variates"], Settings(1.5, 4000)),
    **dict.fromkeys(["is", "stratified"], Settings(3.0, 10_000)),
    **dict.fromkeys(["nais", "defensive-is", "conditional", "line-sampling"], Settings(runs=120)),
    **dict.fromkeys(["scaling", "directional", "ads"], Settings(3.0, 10_000, 120)),
    **dict.fromkeys(WALKS, Settings(2.0, 2500, 40)),
    "auto": Settings(runs=40),  # methods/auto/test_failure_modes.py judges it on harder problems
    "meta-is": Settings(3.0, 50, 6),  # and methods/surrogates/test_methods.py this one
    **dict.fromkeys(["kriging", "sur", "surrogate-splitting", "bmp", "pce"], Settings(3.0, 50, 2, within=1.4)),
    "svm": Settings(3.0, 300, 2, within=1.8),
    "form": Settings(runs=2, within=1.4),
    "sorm": Settings(runs=2, within=1.03),
    "large-deviations": Settings(1.5, 4000, 2, within=7),
}


def settings_of(method):
    return SETTINGS.get(method, Settings())


def run(method, seed, model=BOWL, inputs=BOWL.inputs, threshold=None, budget=None):
    """An estimate, checked against the rows that the model really got."""
    rows = []

    def counted(x):
        rows.append(len(x))
        return model(x)

    budget = budget or settings_of(method).budget
    above = settings_of(method).threshold if threshold is None else threshold
    estimate = tz.probability(counted, inputs, above=above, budget=budget, method=method, rng=seed)
    assert estimate.calls == sum(rows) <= budget
    return estimate


class Outcomes(NamedTuple):
    ratios: np.ndarray  # of each estimate to the truth
    ok: np.ndarray
    held: np.ndarray
    stated_errors: np.ndarray


@cache
def outcomes(method):
    """Runs on the two problems in turn. No two methods have a seed in common, so their runs can be pooled."""
    settings, rows = settings_of(method), []
    for index in range(settings.runs):
        problem = (BOWL, DOME)[index % 2]
        estimate = run(method, np.random.default_rng([index, *method.encode()]), problem, problem.inputs)
        exact = truth(problem, settings.threshold)
        low, high = estimate.interval()
        rows.append((estimate.value / exact, estimate.status == "ok", low <= exact <= high, estimate.relative_error))
    return Outcomes(*map(np.array, zip(*rows, strict=True)))


def assert_coverage(held):
    assert stats.binom.cdf(held.sum(), len(held), 0.95) > FALSE_ALARMS, f"{held.sum()} of {len(held)} intervals held"


@pytest.mark.parametrize("method", [method for method in METHODS if not settings_of(method).within])
def test_bias_and_coverage(method):
    found = outcomes(method)
    assert found.ratios.std() > 0
    assert stats.ttest_1samp(found.ratios, 1).pvalue > FALSE_ALARMS / 5  # skewed ratios make the true rate higher
    assert found.ok.mean() >= 0.75
    assert_coverage(found.held[found.ok])
    # An interval can also hold by being too wide to use.
    assert np.median(found.stated_errors[found.ok]) < min(0.6, 2 * found.ratios.std() + 0.015)


def test_the_coverage_of_the_walks_together():
    assert_coverage(np.concatenate([found.held[found.ok] for found in map(outcomes, WALKS)]))


def test_the_check_of_coverage_has_the_power_that_it_states():
    for runs, coverage in [(240, 0.85), (120, 0.8), (40, 0.65)]:
        with pytest.raises(AssertionError):
            assert_coverage(np.arange(runs) < stats.binom.ppf(0.93, runs, coverage))


@pytest.mark.parametrize("method", [method for method in METHODS if settings_of(method).within])
def test_an_approximation_is_near_and_says_what_it_is(method):
    settings = settings_of(method)
    for seed in range(settings.runs):
        estimate = run(method, seed)
        assert estimate.status == "approximate"
        assert 1 / settings.within < estimate.value / truth(BOWL, settings.threshold) < settings.within


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_gives_the_same_answer(method):
    first, again = run(method, 0), run(method, 0)
    assert again == first
    np.testing.assert_equal(again.interval(), first.interval())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("budget", [1, 13, 41])
def test_a_tiny_budget_is_kept_or_refused_with_the_one_needed(method, budget):
    try:
        estimate = run(method, 1, threshold=1.0, budget=budget)
    except tz.InputError as error:
        assert "budget" in str(error)
    else:
        assert 0 <= estimate.value <= 1


@pytest.mark.parametrize("method", METHODS)
def test_an_impossible_event_is_not_given_a_trusted_probability(method):
    budget = min(settings_of(method).budget, 1013)
    estimate = run(method, 2, lambda x: np.zeros(len(x)), threshold=1.0, budget=budget)
    assert estimate.status != "ok"
    assert estimate.value == 0 or estimate.status == "doubtful"
    assert estimate.warnings

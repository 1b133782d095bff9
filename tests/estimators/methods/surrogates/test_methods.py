import math

import numpy as np
import pytest
from scipy import stats

import tailzone as tz
from benchmarks.problems import four_branch
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.simulator import simulating
from tailzone.estimators.methods.surrogates.splitting import LevelSurrogate

FOUR_BRANCH = {10: 2.22280e-3, 12: 1.21641e-6}  # by quadrature
BARE = {"kriging": 50, "sur": 50, "surrogate-splitting": 80, "bmp": 40, "svm": 400, "pce": 40}


def plane(x):
    return x.sum(axis=1) / math.sqrt(x.shape[1])


def holds(estimate, truth):
    low, high = estimate.interval()
    return low <= truth <= high


@pytest.mark.parametrize(("threshold", "budget", "error"), [(10, 90, 0.03), (12, 200, 0.1)])
def test_four_branches_within_the_targets(threshold, budget, error):
    estimate = tz.probability(four_branch, 2, above=threshold, budget=budget, method="kriging", rng=0)
    assert estimate.value == pytest.approx(FOUR_BRANCH[threshold], rel=error)
    assert estimate.status == "approximate"


@pytest.mark.parametrize("method", BARE)
def test_a_bare_surrogate_is_near_the_truth_and_says_what_it_is(method):
    rows = []

    def counted(x):
        rows.extend(map(tuple, x))
        return plane(x)

    estimate = tz.probability(counted, 2, below=-4, budget=BARE[method], method=method, rng=1)
    assert estimate.value == pytest.approx(stats.norm.sf(4), rel=0.3)
    assert estimate.calls == len(rows) == len(set(rows)) <= BARE[method]
    assert estimate.status == "approximate"
    assert "surrogate alone" in estimate.warnings[0]
    assert estimate.sample.shares @ plane(estimate.sample.u) == pytest.approx(-4.226, abs=0.1)


@pytest.mark.parametrize("method", [*BARE, "meta-is"])
def test_an_impossible_event_gets_a_bound_and_a_tiny_budget_is_refused(method):
    budget = 100 if method == "svm" else 40
    estimate = tz.probability(lambda x: np.tanh(x[:, 0]), 2, above=2, budget=budget, method=method, rng=0)
    assert (estimate.value, estimate.status) == (0, "unreached")
    assert estimate.interval()[1] > 0
    with pytest.raises(tz.InputError, match="budget=3 is too small"):
        tz.probability(plane, 2, above=2, budget=3, method=method)


def test_the_intervals_of_meta_is_hold():
    """At a corner: 8 runs with a good surrogate, and 32 with a poor one, which leaves the interval all the work.

    Intervals that hold 95% of the time fail this once in 1,400, and a true coverage of 70% fails it 19 times in 20.
    The mean is known to 0.7%, so its check adds a false alarm in 10,000, and catches a bias of 4% 9 times in 10.
    """

    def corner(x):
        return np.minimum(x[:, 0], x[:, 1] + 0.5)

    truth = stats.norm.sf(3) * stats.norm.sf(2.5)
    poor = tz.methods.MetaIs(max_points=20, first_points=12)
    runs = [tz.probability(corner, 2, above=3, budget=90, method="meta-is", rng=seed) for seed in range(8)]
    runs += [tz.probability(corner, 2, above=3, budget=400, method=poor, rng=seed) for seed in range(8, 40)]
    assert sum(run.status == "ok" and holds(run, truth) for run in runs) >= 33
    assert np.mean([run.value for run in runs]) == pytest.approx(truth, rel=0.03)


def test_meta_is_removes_the_bias_of_a_poor_surrogate():
    def worst_error(settings):
        method = settings(max_points=14, first_points=12)
        runs = [tz.probability(four_branch, 2, above=10, budget=6000, method=method, rng=seed) for seed in range(3)]
        return max(abs(run.value / FOUR_BRANCH[10] - 1) for run in runs)

    assert worst_error(tz.methods.Kriging) > 0.2
    assert worst_error(tz.methods.MetaIs) < 0.1


def test_meta_is_doubts_itself_where_kriging_cannot_learn():
    estimate = tz.probability(lambda x: (x**4).sum(axis=1), 12, above=700, budget=100, method="meta-is", rng=0)
    assert estimate.status == "doubtful"


AWKWARD = {
    "tiny outputs": (lambda x: 1e-12 * plane(x), 2, 4e-12, stats.norm.sf(4), 0.05),
    "one input, two sides": (lambda x: np.abs(x[:, 0]), 1, 6, 2 * stats.norm.sf(6), 0.05),
    "heavy tail": (lambda x: x[:, 0], [stats.pareto(1.0), stats.uniform()], 1e9, 1e-9, 0.05),
    "common": (plane, 2, -1, stats.norm.cdf(1), 0.01),
    "certain": (lambda x: np.ones(len(x)), 2, 0, 1.0, 1e-9),
    "infinite": (lambda x: np.where(x[:, 0] > 4.5, np.inf, x[:, 0]), 2, 3, stats.norm.sf(3), 0.05),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_models(case):
    model, inputs, threshold, truth, error = AWKWARD[case]
    estimate = tz.probability(model, inputs, above=threshold, budget=50, method="kriging", rng=2)
    assert estimate.value == pytest.approx(truth, rel=error)


def test_kriging_places_a_step():
    """Whole numbers, an output of 0 or 1, and failed runs that count as the event.

    One run's error has a standard deviation of 2%, 5% and 4% on these. So a false alarm is rarer than 1 in 1,000, and
    a bias of 7%, or errors three times as large, fail 19 times in 20.
    """
    steps = [
        (lambda x: np.floor(x[:, 0]), 3, stats.norm.sf(4)),
        (lambda x: 1.0 * (x[:, 0] > 3.5), 0, stats.norm.sf(3.5)),
        (lambda x: np.where(x[:, 0] < -3.5, np.nan, x[:, 0]), 3.5, 2 * stats.norm.sf(3.5)),
    ]
    errors = []
    for seed, (model, threshold, truth) in enumerate(4 * steps):
        estimate = tz.probability(model, 1, above=threshold, budget=60, method="kriging", rng=seed, on_failure="unsafe")
        errors.append(estimate.value / truth - 1)
    assert any("model runs failed" in warning for warning in estimate.warnings)
    assert abs(np.mean(errors)) < 0.05
    assert math.sqrt(np.mean(np.square(errors))) < 0.07


@pytest.mark.parametrize(("budget", "status"), [(40, "approximate"), (120, "ok")])
def test_auto_takes_a_surrogate_for_few_calls(budget, status):
    estimate = tz.probability(plane, 3, above=5, budget=budget, rng=0)
    assert estimate.status == status
    assert estimate.value == pytest.approx(stats.norm.sf(5), rel=0.05)


def pass_or_fail(x):
    return 1.0 * (plane(x) > 4)


@pytest.mark.parametrize("refinement", ["clusters", "max-min"])
def test_the_classifier_reaches_a_rare_event_with_no_slope_to_follow(refinement):
    """Every run must be near. The logarithm of a run's ratio to the truth is -0.07, with a standard deviation of 0.17.

    So a false alarm is rarer than 1 in 1,000. A method that is far too low in 4 runs of 10 fails 49 times in 50, and
    one that is 40% too low in all of them fails as often.
    """
    method = tz.methods.Svm(refinement=refinement, particles=5000)
    runs = [tz.probability(pass_or_fail, 2, above=0, budget=500, method=method, rng=seed) for seed in range(8)]
    log_ratios = np.log([run.value / stats.norm.sf(4) for run in runs])
    assert np.abs(log_ratios).max() < math.log(2.3)
    assert abs(log_ratios.mean()) < math.log(1.4)


@pytest.mark.parametrize("method", ["bmp", "pce", "surrogate-splitting"])
def test_a_smooth_surrogate_does_not_vouch_for_an_output_of_0_or_1(method):
    """They are out by factors of tens to hundreds there. No seed gives a false alarm: the ties are counted."""
    estimate = tz.probability(pass_or_fail, 2, above=0, budget=40, method=method, rng=0)
    assert estimate.status in ("doubtful", "unreached")


def test_levels_that_are_not_nested_make_splitting_doubtful():
    """Each level is one input above 1: the same input, or a new one. With 20,000 particles no seed confuses the two."""

    def status(columns):
        levels = (
            LevelSurrogate(lambda u, column=column: u[:, column] - 1, 1.0, last=index == len(columns) - 1)
            for index, column in enumerate(columns)
        )
        settings = {"outputs": 1, "budget": 1, "executor": None, "journal": None, "on_failure": "raise"}
        with simulating(plane, 5, **settings) as simulator:
            estimate = tz.methods.Svm().split(
                LimitState(simulator), lambda *_: next(levels), 0, np.random.default_rng(0)
            )
        return estimate.status

    assert status([0, 0, 0, 0, 0]) == "approximate"
    assert status([0, 1, 2, 3, 4]) == "doubtful"

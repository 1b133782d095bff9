"""Single runs are held to their 99.99% interval. Counts of intervals have a false alarm in 1,000."""

import numpy as np
import pytest
from scipy import stats

import tailzone as tz
from benchmarks.unions import POLYGON, outside_polygon, polygon, shells

HALF_SPACE_METHODS = ["aloe", "directional-union"]


def holds(estimate, truth):
    low, high = estimate.interval(0.9999)
    return estimate.status == "ok" and low <= truth <= high


@pytest.mark.parametrize("method", HALF_SPACE_METHODS)
def test_le_bail_s_polygon(method):
    estimate = tz.union_probability(polygon(360), 2, above=6, method=method, rng=0)
    assert estimate.value == pytest.approx(POLYGON, rel=0.01, abs=0)
    assert holds(estimate, outside_polygon(360, 6))


@pytest.mark.parametrize("method", HALF_SPACE_METHODS)
def test_student_inputs(method):
    truth = outside_polygon(5, 30, lambda squared: stats.f.sf(squared / 2, 2, 4))
    inputs = stats.multivariate_t([0, 0, 7], np.eye(3), df=4)
    assert holds(tz.union_probability(np.c_[polygon(5), np.zeros(5)], inputs, above=30, method=method, rng=1), truth)


@pytest.mark.parametrize("method", [*HALF_SPACE_METHODS, "aloe-mls"])
def test_correlated_inputs_with_a_threshold_each(method):
    law = stats.multivariate_normal([1, -2], [[4, 1.7], [1.7, 1]])
    truth = 1 - stats.multivariate_normal.cdf([5, 4.8], -law.mean, law.cov, abseps=1e-10)
    assert holds(tz.union_probability(np.eye(2), law, below=[-5, -4.8], method=method, budget=20_000, rng=2), truth)


def test_disjoint_repeated_empty_and_certain_half_spaces():
    tail = stats.norm.sf(30)
    assert holds(tz.union_probability([[1], [-1], [0]], 1, above=30, rng=0), 2 * tail)
    assert tz.union_probability([[1], [2], [3]], 1, above=[30, 60, 90], rng=0).value == pytest.approx(
        tail, rel=1e-9, abs=0
    )
    assert tz.union_probability([[0.0]], 1, above=0).interval() == (0, 0)
    assert tz.union_probability([[0.0], [1]], 1, above=-1).interval() == (1, 1)
    assert tz.union_probability([[1.0]], 1, above=50).status == "unreached"


@pytest.mark.parametrize(
    ("events", "inputs", "above", "truth", "budget"),
    [(polygon(12), 2, 4, outside_polygon(12, 4), 256), (shells, 6, 14, 1 - (1 - np.exp(-7)) ** 3, 20_000)],
)
def test_intervals_hold(events, inputs, above, truth, budget):
    runs = [tz.union_probability(events, inputs, above=above, budget=budget, rng=seed) for seed in range(30)]
    held = sum(run.interval()[0] <= truth <= run.interval()[1] for run in runs)
    assert stats.binomtest(held, len(runs), 0.95, alternative="less").pvalue > 1e-3
    assert stats.ttest_1samp([run.value for run in runs], truth).pvalue > 1e-4


def test_a_list_of_overlapping_models_is_counted_once_within_the_budget():
    """The mean of four runs is known to 10%, so a false alarm is rarer than 1 in 1,000. Counting twice always fails."""
    rows = []

    def first(x):
        rows.append(len(x))
        return x[:, 0]

    events = [first, lambda x: x[:, 0]]
    runs = [tz.union_probability(events, [stats.expon()], above=12, budget=60_000, rng=seed) for seed in range(4)]
    assert all(holds(run, np.exp(-12)) and run.calls <= 60_000 for run in runs)
    assert np.mean([run.value for run in runs]) == pytest.approx(np.exp(-12), rel=0.4)
    assert sum(run.calls for run in runs) == sum(rows)


def test_an_event_that_no_walk_reaches_is_a_doubt_and_spoils_nothing_else():
    """No walk can prove it impossible. Its bound is wide enough for a doubt in 9 runs of 10.

    So no doubt in four runs is a false alarm once in 10,000, and a bound that is dropped fails every time.
    """
    events = [lambda x: x[:, 0], lambda x: x[:, 0], lambda x: np.tanh(x[:, 0])]
    runs = [tz.union_probability(events, [stats.expon()], above=12, budget=60_000, rng=seed) for seed in range(4)]
    assert all(low <= np.exp(-12) <= high for low, high in (run.interval(0.9999) for run in runs))
    assert any("1 of the events were not reached" in warning for run in runs for warning in run.warnings)
    assert all(run.status == "doubtful" for run in runs if run.warnings)


def test_an_event_that_no_walk_can_find_is_not_passed_over():
    estimate = tz.union_probability(lambda x: np.c_[x[:, 0], 9.0 * (x[:, 1] > 4)], 2, above=4, budget=30_000, rng=4)
    assert estimate.status == "doubtful"
    assert estimate.interval()[1] > 2 * stats.norm.sf(4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"events": [1, 2]}, "matrix"),
        ({"inputs": 3}, "2 columns for 3"),
        ({"above": [1, 2, 3]}, "3 thresholds for 2"),
        ({"above": np.nan}, "finite"),
        ({"inputs": [stats.expon()] * 2}, "as a function"),
        ({"events": abs, "method": "aloe"}, "aloe-mls"),
        ({"above": -1, "method": "directional-union"}, "centre"),
        ({"method": "aloe-mls", "budget": 100}, "too small"),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(tz.InputError, match=message):
        tz.union_probability(**{"events": np.eye(2), "inputs": 2, "above": 4, **changes})


def test_the_answer_keeps_what_was_asked():
    asked = tz.union_probability(np.eye(2), 2, above=4, rng=3).asked
    assert (asked.question, asked.model.name, asked.seed) == ("probability", "a union of 2 events", 3)

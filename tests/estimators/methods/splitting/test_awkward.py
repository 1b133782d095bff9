"""Adaptive splitting on awkward models, each with a known answer.

A run is sound if it is "ok", with a useful 99% interval that holds. That is so 97 times in 100 or more. Then fewer than
12 sound runs of 16 is a false alarm once in 13,000 for each model. A model on which only half are sound fails 24 times
in 25.
"""

import math

import numpy as np
import pytest
from scipy import stats

import tailzone as tz
from benchmarks.problems import TAILS
from tailzone.estimators.methods.splitting.adaptive import Ast
from tailzone.estimators.methods.splitting.fixed import FixedSplitting

sf = stats.norm.sf


def first(x):
    return x[:, 0]


def plateau(x):
    return np.where(x[:, 0] < 1, x[:, 0], np.maximum(1, x[:, 0] - 1.5))


def altering(x):
    value = x[:, 0].copy()
    x[:] = 0
    return value


def ast(model, inputs=2, **options):
    return tz.probability(model, inputs, **{"method": "ast", "rng": 1, **options})


def assert_mostly_sound(run, truth):
    sound = 0
    for estimate in map(run, range(16)):
        low, high = estimate.interval(0.99)
        assert estimate.calls <= 10_000
        if estimate.status == "ok" and low <= truth <= high and estimate.relative_error < 0.65:
            sound += 1
        if sound == 12:
            return
    pytest.fail(f"only {sound} of 16 runs were sound")


@pytest.mark.parametrize(
    ("model", "inputs", "event", "truth"),
    [
        pytest.param(lambda x: np.floor(x[:, 0]), 2, {"above": 3}, sf(4), id="ties at the threshold"),
        pytest.param(lambda x: np.floor(x[:, 0]), 2, {"below": -3}, sf(3), id="ties, below"),
        pytest.param(
            lambda x: x.sum(1), [stats.bernoulli(0.2)] * 12, {"above": 8}, stats.binom.sf(8, 12, 0.2), id="counts"
        ),
        pytest.param(plateau, 2, {"above": 2.5}, sf(4), id="plateau"),
        pytest.param(lambda x: np.minimum(x[:, 0], 4), 2, {"above": 3.9}, sf(3.9), id="saturated"),
        pytest.param(lambda x: x[:, 0] > 2.8, 2, {"above": 0.5}, sf(2.8), id="0/1"),
        pytest.param(lambda x: x[:, 0] > 2.8, 2, {"above": 0}, sf(2.8), id="0/1, above 0"),
        pytest.param(first, 2, {"above": -0.5}, sf(-0.5), id="common"),
        pytest.param(lambda x: np.where(x[:, 0] > 4, np.inf, x[:, 0]), 2, {"above": 1e9}, sf(4), id="inf"),
        pytest.param(lambda x: np.where(x[:, 0] < 2, -np.inf, x[:, 0]), 2, {"above": 4}, sf(4), id="-inf"),
        pytest.param(first, 1, {"above": 4.5}, sf(4.5), id="one input"),
        pytest.param(first, 30, {"above": 4.5}, sf(4.5), id="unused inputs"),
        pytest.param(lambda x: 1e-12 * x[:, 0], 2, {"above": 4e-12}, sf(4), id="tiny"),
        pytest.param(lambda x: 1e12 * x[:, 0], 2, {"above": 4e12}, sf(4), id="huge"),
        pytest.param(altering, 2, {"above": 4}, sf(4), id="alters its argument"),
    ],
)
def test_known_answers(model, inputs, event, truth):
    assert_mostly_sound(lambda seed: ast(model, inputs, rng=seed, **event), truth)


@pytest.mark.parametrize(
    "model",
    [lambda x: -(x**2).sum(1), lambda x: np.tanh(x[:, 0]), lambda x: 0 * x[:, 0], lambda x: 0 * x[:, 0] - np.inf],
)
def test_an_impossible_event_is_unreached_with_a_bound(model):
    estimate = ast(model, above=1)
    assert (estimate.value, estimate.status) == (0, "unreached")
    assert estimate.interval()[0] == 0 < estimate.interval()[1] < 1e-3
    assert estimate.warnings
    assert estimate.calls <= 10_000


def test_a_certain_event():
    estimate = ast(lambda x: x[:, 0] ** 2, above=-1)
    assert estimate.value == estimate.interval()[1] == 1
    assert estimate.interval()[0] > 0.999


def test_nan_in_a_corner():
    def model(x):
        return np.where(x[:, 0] > 3.5, np.nan, x[:, 0])

    with pytest.raises(tz.ModelError):
        ast(model, above=4)
    assert_mostly_sound(lambda seed: ast(model, above=4, on_failure="unsafe", rng=seed), sf(3.5))
    assert "100.0% of the estimate" in ast(model, above=4, on_failure="unsafe").warnings[-1]


def test_the_wrong_shape():
    with pytest.raises(tz.ModelError):
        ast(lambda x: x, above=4)


@pytest.mark.parametrize("budget", [1, 2, 3, 10, 41, 100, 300])
@pytest.mark.parametrize("method", ["ast", "fixed-splitting", Ast(moves=3), Ast(survival=0.01), Ast(survival=0.99)])
def test_a_tiny_budget_never_gives_a_confident_wrong_answer(budget, method):
    for seed in range(3):
        estimate = ast(first, above=5, budget=budget, rng=seed, method=method)
        assert estimate.calls <= budget
        assert estimate.status == "doubtful" or estimate.interval(0.999)[0] <= sf(5) <= estimate.interval(0.999)[1]
        assert tz.quantile(first, 2, risk=1e-7, budget=budget, method=method, rng=seed).status == "doubtful"


def test_a_score_that_leads_the_wrong_way_is_not_trusted():
    """The first input leads to a small part of the event; the second jumps into a far likelier one."""

    def model(x):
        return np.where(x[:, 1] > 4, 10, np.where(x[:, 1] > 0, -10, x[:, 0]))

    runs = [ast(model, above=5, rng=seed) for seed in range(10)]
    assert not any(run.status == "ok" and run.interval()[1] < sf(4) for run in runs)


def test_a_quantile_that_the_score_leads_away_from_is_not_trusted():
    """Unchecked, 45% of runs would be confidently wrong. At 7%, 8 of 30 is a false alarm once in 1,000."""
    problem = TAILS["RP110"]
    runs = [tz.quantile(problem.model, 2, risk=problem.truth, method="ast", rng=seed) for seed in range(30)]
    assert sum(run.status == "ok" and run.interval()[1] < problem.threshold for run in runs) < 8


@pytest.mark.parametrize(
    ("model", "risk", "truth"),
    [(lambda x: np.floor(x[:, 0]), 3e-4, 3), (plateau, 0.03, 1), (lambda x: x[:, 0] > 2, 0.1, 0)],
)
def test_a_quantile_on_a_tie_is_that_value(model, risk, truth):
    estimate = tz.quantile(model, 2, risk=risk, method="ast", rng=1)
    assert (estimate.value, estimate.status) == (truth, "ok")
    assert estimate.interval() == (truth, truth)


@pytest.mark.parametrize("method", ["ast", "cmc", "ce"])
def test_the_top_of_a_saturated_output_is_its_quantile(method):
    estimate = tz.quantile(lambda x: np.minimum(x[:, 0], 2), 2, risk=1e-3, method=method, rng=1)
    assert estimate.value == estimate.interval()[0] == 2


def test_the_mean_of_infinite_outputs_is_not_trusted():
    estimate = tz.mean(lambda x: np.where(x[:, 0] > 3.2, np.inf, x[:, 0]), 2, above=3, method="ast", rng=1)
    assert (estimate.value, estimate.status) == (math.inf, "doubtful")


def test_a_level_that_no_particle_passes_leaves_the_event_unreached():
    estimate = ast(first, above=7, method=FixedSplitting(levels=[1, 6]))
    assert estimate.status == "unreached"
    assert estimate.interval()[1] > sf(7)

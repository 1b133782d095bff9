"""The check for modes that a method has missed, on events whose output leads away from their likeliest mode.

A check fails in under 5% of runs, so 3 failures in 5 are a false alarm once in 1,000.
"""

import numpy as np
import pytest
from scipy import stats

import tailzone as tz
from benchmarks.problems import SETS
from tailzone.estimators.core.inputs import as_space
from tailzone.estimators.sampling.layout import InputLayout
from tailzone.estimators.sampling.modes.checks import LOST

HARD = SETS["hard"]


def run(name, method, budget, seed):
    problem = HARD[name]
    return tz.probability(
        problem.model, problem.inputs, above=problem.threshold, method=method, budget=budget, rng=seed
    )


def mostly(passes):
    """Whether 3 of 5 seeds pass, with no more runs than that takes."""
    passed = 0
    for seed in range(5):
        passed += passes(seed)
        if passed == 3:
            return True
    return False


@pytest.mark.parametrize("method", ["ast", "ce", "last-particle"])
@pytest.mark.parametrize("name", ["series2 mixed d10", "redundant2 mixed d6", "fault 1e-4 d10"])
def test_a_lost_mode_is_not_called_ok(name, method):
    def is_honest(seed):
        estimate = run(name, method, 8000, seed)
        return estimate.status != "ok" or estimate.interval(0.99)[1] > HARD[name].truth

    assert mostly(is_honest)


@pytest.mark.parametrize("name", ["series2 same d10", "chain 30", "noise 0.3 d10"])
def test_a_sound_run_is_not_doubted(name):
    assert mostly(lambda seed: LOST not in run(name, "ast", 20_000, seed).warnings)


@pytest.mark.parametrize("name", ["series2 mixed d10", "cantilever MPa+m"])
def test_a_surrogate_learns_a_margin_in_other_units(name):
    """The first is out of the process's sight, and the second makes a kink that it cannot fit."""

    def is_near(seed):
        return 0.5 < run(name, "auto", 260, seed).value / HARD[name].truth < 1.7  # 0.08 without that mode

    assert mostly(is_near)


def test_the_released_name_of_the_search_share_still_works():
    method = tz.methods.Ast(scout_share=0.2)
    assert method == tz.methods.Ast(search_share=0.2)
    assert method.scout_share == 0.2
    with pytest.raises(tz.InputError, match="keep one"):
        tz.methods.Ast(scout_share=0.2, search_share=0.1)


@pytest.mark.parametrize(
    "method", ["form", "sorm", "line-sampling", "twisting", "translation", "kriging", "pce", "ast"]
)
def test_no_search_calls_the_model_with_an_input_at_its_median(method):
    def model(x):
        assert x.all()
        return x[:, 0]

    budget = 25 if method in ("kriging", "pce") else 1500
    assert tz.probability(model, 3, above=3, method=method, budget=budget, rng=0).value > 0


def test_an_independent_flag_stays_discrete_beside_correlated_inputs():
    correlation = np.eye(4)
    correlation[0, 2] = correlation[2, 0] = 0.5
    correlation[0, 3] = correlation[3, 0] = 0.1
    inputs = tz.GaussianCopula([stats.norm(), stats.bernoulli(1e-4), stats.norm(), stats.bernoulli(0.3)], correlation)
    assert as_space(inputs).discrete == [False, True, False, False]
    estimate = tz.probability(lambda x: (x[:, 0] + x[:, 2]) / 3**0.5 + 3 * x[:, 1], inputs, above=5.2, rng=0)
    assert estimate.value == pytest.approx(stats.norm.sf(5.2) + 1e-4 * stats.norm.sf(2.2), rel=0.15)


def test_a_listed_distribution_keeps_256_categories():
    listed = stats.rv_discrete(values=(np.arange(256), np.full(256, 1 / 256)))
    layout = InputLayout.of(as_space([listed, stats.randint(0, 256)]))
    assert layout.discrete.tolist() == [0]
    np.testing.assert_allclose(layout.probabilities, 1 / 256)

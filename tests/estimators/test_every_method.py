"""One set of checks for every probability method in the table. A new method is tested as soon as it is listed.

Each statistical check raises a false alarm once in 10,000 draws of its seeds, so under once in 100 for the file.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from scipy import integrate, stats

import tailzone as tz
from tailzone.estimators.table import names

FALSE_ALARMS = 1e-4
METHODS = names("probability")
INPUTS = [stats.norm(1, 2), stats.norm(), stats.norm()]


def bowl(x):
    """Curved, off the axes, and with one input that does nothing."""
    a, b = (x[:, 0] - 1) / 2, x[:, 1]
    return 0.96 * a + 0.28 * b - 0.1 * (0.28 * a - 0.96 * b) ** 2


@cache
def truth(threshold):
    return integrate.quad(lambda v: stats.norm.pdf(v) * stats.norm.sf(threshold + 0.1 * v**2), -9, 9, epsabs=0)[0]


class Suit(NamedTuple):
    threshold: float = 3.5  # a chance of 1.8e-4
    budget: int = 3000
    runs: int = 25
    within: float | None = None  # for an approximation: the factor by which it may be off


COMMON = Suit(1.5, 4000, 100)
QUICK = Suit(runs=50)
SUITS = {
    **dict.fromkeys(["cmc", "qmc", "lhs", "antithetic", "control-variates"], COMMON),
    **dict.fromkeys(["ce", "translation", "twisting", "line-sampling", "conditional"], QUICK),
    **dict.fromkeys(["is", "scaling", "stratified"], Suit(3.0, 10_000, 50)),
    **dict.fromkeys(["directional", "ads"], Suit(3.0, 10_000, 30)),
    **dict.fromkeys(["kriging", "sur", "surrogate-splitting", "bmp", "pce"], Suit(3.0, 50, 2, within=1.4)),
    **dict.fromkeys(["ams", "last-particle", "moving-particles"], Suit(2.5, 5000)),
    **dict.fromkeys(["strict-walk", "non-strict-walk", "pure-poisson"], Suit(2.5, 5000, 15)),
    "svm": Suit(3.0, 300, 2, within=1.8),
    "auto": Suit(runs=15),
    "meta-is": Suit(3.0, 100, 6),
    "form": Suit(runs=2, within=1.4),
    "sorm": Suit(runs=2, within=1.03),
    "large-deviations": Suit(1.5, 4000, 2, within=7),
}


def run(method, seed, model=bowl, threshold=None, budget=None):
    """An estimate, checked against the rows that the model really got."""
    suit, rows = SUITS.get(method, Suit()), []

    def counted(x):
        rows.append(len(x))
        return model(x)

    budget = budget or suit.budget
    above = suit.threshold if threshold is None else threshold
    estimate = tz.probability(counted, INPUTS, above=above, budget=budget, method=method, rng=seed)
    assert estimate.calls == sum(rows) <= budget
    return estimate


@pytest.mark.parametrize("method", METHODS)
def test_bias_coverage_and_repeatability(method):
    suit = SUITS.get(method, Suit())
    estimates, exact = [run(method, seed) for seed in range(suit.runs)], truth(suit.threshold)
    again = run(method, 0)
    assert again == estimates[0]
    np.testing.assert_equal(again.interval(), estimates[0].interval())
    ratios = np.array([estimate.value for estimate in estimates]) / exact
    if suit.within:
        assert {estimate.status for estimate in estimates} == {"approximate"}
        assert np.abs(np.log(ratios)).max() < np.log(suit.within)
        return
    assert ratios.std() > 0
    assert stats.ttest_1samp(ratios, 1).pvalue > FALSE_ALARMS
    trusted = [estimate for estimate in estimates if estimate.status == "ok"]
    assert len(trusted) >= 0.7 * suit.runs
    held = sum(low <= exact <= high for low, high in (estimate.interval() for estimate in trusted))
    assert stats.binom.cdf(held, len(trusted), 0.95) > FALSE_ALARMS
    # An interval can also hold by being too wide to use.
    assert np.median([estimate.relative_error for estimate in trusted]) < min(0.6, 3 * ratios.std() + 0.02)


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
def test_an_impossible_event_is_not_given_a_trusted_chance(method):
    estimate = run(method, 2, lambda x: np.zeros(len(x)), 1.0, min(SUITS.get(method, Suit()).budget, 1013))
    assert estimate.status != "ok"
    assert estimate.value == 0 or estimate.status == "doubtful"
    assert estimate.warnings
